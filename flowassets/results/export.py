"""Copies of results that need neither flowassets nor the folder."""

import shutil
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import duckdb

from flowassets.results import atomic, database
from flowassets.results.errors import refusal
from flowassets.results.folder import ResultsFolder
from flowassets.results.formatting import FORMULA_START
from flowassets.results.layout import SCENARIOS
from flowassets.results.records import warn_of_outdated
from flowassets.results.schema import Stage, Table
from flowassets.results.views import all_views, comments, identifier, literal
from flowassets.study.problems import raise_errors
from flowassets.time_axis import System, blocks
from flowassets.time_axis.horizon import BLOCK

if TYPE_CHECKING:
    import pypsa

_T = TypeVar("_T")
_COPY_OPTIONS = {"csv": "FORMAT csv, HEADER", "parquet": "FORMAT parquet, COMPRESSION zstd"}


def export_tables(
    folder: ResultsFolder,
    target: Path,
    file_format: str,
    *,
    views: Collection[str] = (),
    scenario: str | None = None,
    flow_model: str | None = None,
) -> list[Path]:
    """Write views as one `duckdb` file, or as a directory of `csv` or `parquet` files; all by default."""
    _choose(folder, "format", file_format, ["duckdb", *_COPY_OPTIONS])
    known = {view.table.name: view.table for view in all_views()}
    tables = [known[_choose(folder, "view", name, known)] for name in dict.fromkeys(views or known)]
    filters = {
        key: name for key, name in (("scenario", scenario), ("flow_model", flow_model)) if name is not None
    }
    target = checked_target(folder, target, scenario, flow_model, is_directory=file_format != "duckdb")
    with folder.reading() as connection:
        if file_format == "duckdb":
            return [_write_database(connection, tables, filters, target)]
        return [_write_file(connection, table, filters, target, file_format) for table in tables]


def export_network(
    folder: ResultsFolder,
    target: Path,
    scenario: str | None = None,
    flow_model: str | None = None,
    iteration: int | None = None,
    *,
    period: int | None = None,
    condition: str | None = None,
    edit: "Callable[[pypsa.Network], pypsa.Network] | None" = None,
) -> Path:
    """Copy a solved network as NetCDF. By default the only scenario, its only model and the final solve."""
    solutions = [r for r in folder.records() if r.stage == Stage.SOLUTION and r.status == "current"]
    if not any(scenario in (None, r.scenario) and flow_model in (None, r.flow_model) for r in solutions):
        _require_whole(folder, scenario, flow_model)  # It may be its record that is damaged.
    scenario = _choose(folder, "scenario", scenario, {r.scenario for r in solutions})
    models = {r.flow_model for r in solutions if r.scenario == scenario and r.flow_model}
    flow_model = _choose(folder, "flow model", flow_model, models)
    _require_whole(folder, scenario, flow_model)
    files = dict(enumerate(folder.solve_files(scenario, flow_model), start=1))
    source = files[_choose(folder, "iteration", len(files) if iteration is None else iteration, files)]
    target = _prepare(folder, target, is_directory=False)
    with atomic.replacing(target) as aside:
        if edit is None and period is None and condition is None and not _has_blocks(folder, scenario):
            shutil.copyfile(source, aside)
        else:
            from flowassets.results import netcdf  # A plain copy does without PyPSA's slow import.

            n = _one_network(folder, netcdf.read_network(source), period, condition, may_join=edit is None)
            netcdf.write_network(edit(n) if edit else n, aside)
    return target


def checked_target(
    folder: ResultsFolder,
    target: Path,
    scenario: str | None,
    flow_model: str | None,
    *,
    is_directory: bool = False,
) -> Path:
    """Where to write these results, provided that they exist and are whole."""
    if scenario is not None:
        _choose(folder, "scenario", scenario, folder.scenarios())
    if flow_model is not None:
        _choose(
            folder, "flow model", flow_model, {r.flow_model for r in folder.records(scenario) if r.flow_model}
        )
    _require_whole(folder, scenario, flow_model)
    return _prepare(folder, target, is_directory=is_directory)


def _has_blocks(folder: ResultsFolder, scenario: str) -> bool:
    with folder.reading() as connection:
        return bool(connection.execute("FROM blocks WHERE scenario = ? LIMIT 1", [scenario]).fetchall())


def _one_network(
    folder: ResultsFolder, plan: System, period: int | None, condition: str | None, *, may_join: bool
) -> "pypsa.Network":
    """All periods and conditions in PyPSA's layout, unless one is named or needed."""
    from flowassets.results import joining

    horizon = blocks(plan)
    if may_join and period is None and condition is None and joining.can_be_joined(horizon):
        return joining.joined(horizon)
    for flag, wanted, known in (
        ("--period", period, horizon.periods),
        ("--condition", condition, horizon.conditions),
    ):
        if wanted is not None and known == [None]:
            raise refusal(folder.path, flag, "the plan has none", "Leave it out")
        _choose(folder, flag, wanted, known)
    (n,) = horizon.select(period, condition)
    n.meta["flowassets"].pop(BLOCK, None)
    return n


def _require_whole(folder: ResultsFolder, scenario: str | None, flow_model: str | None) -> None:
    """A copy must not pass for whole where the original is not."""
    records = folder.records(scenario)
    wanted = {r.flow_model for r in records} if flow_model is None else {None, flow_model}
    elsewhere = {folder.path / r.partition.directory.parent for r in records if r.flow_model not in wanted}
    altered = folder.verify(record.partition for record in records if record.flow_model in wanted)
    damage = dict.fromkeys([*folder.damage(scenario), *altered])
    raise_errors(found.problem for found in damage if found.file.parents[1] not in elsewhere)
    warn_of_outdated(record for record in records if record.flow_model in wanted)


def _choose(folder: ResultsFolder, item: str, wanted: _T | None, available: Iterable[_T]) -> _T:
    options = sorted(available, key=str)
    if wanted is None and len(options) == 1:
        return options[0]
    if wanted is not None and wanted in options:
        return wanted
    if not options:
        raise refusal(folder.path, item, "there is no current result", "Run `flowassets run` first")
    cause = "there are several" if wanted is None else f"there is no {wanted!r} to export"
    raise refusal(folder.path, item, cause, f"Name one of {', '.join(map(repr, options))}")


def _prepare(folder: ResultsFolder, target: Path, *, is_directory: bool) -> Path:
    target = Path(target).resolve()
    # Replacing any folder's own database would lose the tables that users keep in it.
    is_live_database = target.name == folder.database.name and (target.parent / SCENARIOS).is_dir()
    if is_live_database or target.is_relative_to(folder.path / SCENARIOS):
        raise refusal(target, "export", "this belongs to a results folder", "Choose another path")
    if target.exists() and target.is_dir() != is_directory:
        wanted = "a directory" if is_directory else "a file"
        raise refusal(target, "export", f"this exists and is not {wanted}", f"Name {wanted}")
    (target if is_directory else target.parent).mkdir(parents=True, exist_ok=True)
    return target


def _rows(table: Table, filters: dict[str, str]) -> str:
    conditions = [
        f"({column} IS NULL OR {column} = {literal(value)})"
        for column, value in filters.items()
        if column in table.column_names
    ]
    return f"FROM {identifier(table.name)} WHERE {' AND '.join(conditions) or 'true'}"


def _write_database(
    connection: duckdb.DuckDBPyConnection, tables: list[Table], filters: dict[str, str], target: Path
) -> Path:
    with atomic.replacing(target) as aside:
        connection.sql(f"ATTACH {literal(aside)} AS exported (STORAGE_VERSION '{database.STORAGE_VERSION}')")
        for table in tables:
            connection.sql(f"CREATE TABLE exported.{identifier(table.name)} AS {_rows(table, filters)}")
        connection.sql("USE exported")
        connection.sql(";".join(comments(table, "TABLE") for table in tables))
        connection.sql("USE memory; DETACH exported")
        Path(f"{target}.wal").unlink(missing_ok=True)
    return target


def _write_file(
    connection: duckdb.DuckDBPyConnection, table: Table, filters: dict[str, str], directory: Path, suffix: str
) -> Path:
    rows = _rows(table, filters)
    if suffix == "csv":
        described = connection.sql(f"SELECT column_name, column_type FROM (DESCRIBE {rows})").fetchall()
        rows = f"SELECT {', '.join(_csv_column(*column) for column in described)} {rows}"
    target = directory / f"{table.name}.{suffix}"
    with atomic.replacing(target) as aside:
        connection.sql(f"COPY ({rows}) TO {literal(aside)} ({_COPY_OPTIONS[suffix]})")
    return target


def _csv_column(name: str, sql_type: str) -> str:
    column = identifier(name)
    if sql_type != "VARCHAR":
        return column
    return rf"regexp_replace({column}, {literal(FORMULA_START)}, '''\1') AS {column}"
