"""`flowassets export`."""

from dataclasses import dataclass, field
from pathlib import Path

from flowassets.cli import upgrading
from flowassets.results import ResultsFolder, export_network, export_tables
from flowassets.study import InputError, Problem

FORMAT_OF_SUFFIX = {".duckdb": "duckdb", ".db": "duckdb", ".nc": "netcdf", ".xlsx": "xlsx", "": "csv"}
_AS_PLANNED = (
    "It has the capacities and impedances from before the plan, and the results beside them. "
    "For a power flow, --as-built writes the grid as built."
)
_AS_BUILT = (
    "It is the grid as built, with the plan's dispatch as set points for n.pf(). Only a plan of ac has the "
    "exact losses; for another, n.pf(distribute_slack=True) shares out the difference."
)


@dataclass(frozen=True)
class Options:
    views: list[str] = field(default_factory=list)
    scenario: str | None = None
    flow_model: str | None = None
    iteration: int | None = None
    as_built: bool = False
    period: int | None = None
    condition: str | None = None

    def misfits(self, file_format: str) -> list[str]:
        """The flags that were given, and mean nothing for this format."""
        of_networks = {"--iteration": self.iteration is not None, "--as-built": self.as_built}
        of_networks |= {"--period": self.period is not None, "--condition": self.condition is not None}
        given = {} if file_format == "netcdf" else of_networks
        given["--view"] = bool(self.views) and file_format in ("netcdf", "xlsx")
        return [flag for flag, is_given in given.items() if is_given]


def export(out: Path, target: Path, file_format: str | None, options: Options) -> None:
    file_format = file_format or FORMAT_OF_SUFFIX.get(target.suffix.lower())
    if file_format is None:
        remedy = "Name a .xlsx, .duckdb or .nc file, or a directory with --format csv or --format parquet"
        raise InputError([Problem(str(target), "export", "the format is not clear from this name", remedy)])
    if flags := options.misfits(file_format):
        cause = f"does not apply to {file_format}"
        raise InputError(Problem(str(target), flag, cause, "Leave it out") for flag in flags)
    if file_format == "netcdf":
        print(f"Wrote {_network(ResultsFolder(out), target, options)}")
        print(_AS_BUILT if options.as_built else _AS_PLANNED)
    elif file_format == "xlsx":
        from flowassets.report.workbook import write_workbook

        print(f"Wrote {write_workbook(upgrading.opened(out), target, options.scenario, options.flow_model)}")
    else:
        chosen = {"scenario": options.scenario, "flow_model": options.flow_model}
        files = export_tables(upgrading.opened(out), target, str(file_format), views=options.views, **chosen)
        print(f"Wrote {files[0]}" if len(files) == 1 else f"Wrote {len(files)} files to {target.resolve()}")


def _network(folder: ResultsFolder, target: Path, options: Options) -> Path:
    edit = None
    if options.as_built:
        from flowassets.planning.as_built import as_built  # It imports PyPSA.

        edit = as_built
    plan = options.scenario, options.flow_model, options.iteration
    return export_network(
        folder, target, *plan, period=options.period, condition=options.condition, edit=edit
    )
