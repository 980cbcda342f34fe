"""`flowassets export`."""

from pathlib import Path

from flowassets.cli import upgrading
from flowassets.results import ResultsFolder, export_network, export_tables
from flowassets.study import InputError, Problem

FORMAT_OF_SUFFIX = {".duckdb": "duckdb", ".db": "duckdb", ".nc": "netcdf", "": "csv"}


def export(
    out: Path,
    target: Path,
    file_format: str | None,
    views: list[str],
    scenario: str | None,
    flow_model: str | None,
    iteration: int | None,
) -> None:
    file_format = file_format or FORMAT_OF_SUFFIX.get(target.suffix.lower())
    if file_format is None:
        remedy = "Name a .duckdb or .nc file, or a directory with --format csv or --format parquet"
        raise InputError([Problem(str(target), "export", "the format is not clear from this name", remedy)])
    if views if file_format == "netcdf" else iteration is not None:
        flag = "--view" if file_format == "netcdf" else "--iteration"
        raise InputError([Problem(str(target), flag, f"does not apply to {file_format}", "Leave it out")])
    if file_format == "netcdf":
        files = [export_network(ResultsFolder(out), target, scenario, flow_model, iteration)]
    else:
        folder = upgrading.opened(out)
        files = export_tables(
            folder, target, str(file_format), views=views, scenario=scenario, flow_model=flow_model
        )
    print(f"Wrote {files[0]}" if len(files) == 1 else f"Wrote {len(files)} files to {target.resolve()}")
