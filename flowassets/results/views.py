"""The views over a folder's Parquet files."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import PurePosixPath

from flowassets.results import methods
from flowassets.results.layout import RECORD_FILE, SCENARIOS, SETTINGS_FILE, stage_directory
from flowassets.results.schema import Stage, Table, bookkeeping, comparisons, tables_of
from flowassets.results.schema.solution import SOLVES

# The SQL macros through which every view finds its folder, and makes sure that it is its own.
FOLDER_MACRO = "flowassets_folder"
GUARD_MACRO = "flowassets_is_own_folder"

# Given the pattern of a table's files within the folder, the patterns or files that its view is to read.
Finder = Callable[[PurePosixPath], list[PurePosixPath]]
Row = Mapping[str, object]


@dataclass(frozen=True)
class View:
    table: Table
    query: str

    @property
    def definition(self) -> str:
        return f"CREATE OR REPLACE VIEW {identifier(self.table.name)} AS {self.query}"

    @property
    def deferred_definition(self) -> str:
        """DuckDB then opens the view's files only for a query that uses it."""
        return f"CREATE VIEW {identifier(self.table.name)} WITH (DEFER_BINDING) AS {self.query}"


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def read_sql(name: str) -> str:
    return (files("flowassets.results") / "sql" / f"{name}.sql").read_text(encoding="utf-8")


def comments(table: Table, kind: str) -> str:
    """Statements that attach the descriptions and units to a TABLE or VIEW."""
    name = identifier(table.name)
    statements = [f"COMMENT ON {kind} {name} IS {literal(table.description)}"]
    statements += [
        f"COMMENT ON COLUMN {name}.{identifier(c.name)} IS {literal(c.comment)}" for c in table.columns
    ]
    return ";\n".join(statements)


def all_views(find: Finder = lambda pattern: [pattern], damaged: Sequence[Row] = ()) -> list[View]:
    """Every view, each after those it reads. `damaged` are the records whose files `find` leaves out."""
    stored = [view for stage in Stage for view in stage_views(stage, stage_directory(stage, "*", "*"), find)]
    derived = [View(table, read_sql(f"views/{table.name}")) for table in comparisons.VIEWS]
    return [*_bookkeeping_views(find, damaged), *stored, *derived]


def stage_views(stage: Stage, directory: PurePosixPath, find: Finder) -> Iterator[View]:
    """Views of a stage's tables. So that no sum counts a plan twice, plain names hold final solves only."""
    for table in tables_of(stage):
        source = _scan(table, find(directory / f"{table.name}.parquet"), columns_vary=table.has_additions)
        if stage is not Stage.SOLUTION or table is SOLVES:
            yield _selection(table, source)
            continue
        final = tuple(column for column in table.columns if column.name != "is_final")
        yield _selection(replace(table, columns=final), f"{source} WHERE is_final")
        every = f"As {table.name}, for every solve of a flow model rather than its last."
        yield _selection(replace(table, name=f"{table.name}_by_iteration", description=every), source)


def _bookkeeping_views(find: Finder, damaged: Sequence[Row]) -> Iterator[View]:
    settings = _scan(bookkeeping.SCENARIOS, find(SCENARIOS / "*" / SETTINGS_FILE), columns_vary=True)
    yield View(bookkeeping.SCENARIOS, f"FROM {settings}")
    paths = [path for stage in Stage for path in find(stage_directory(stage, "*", "*") / RECORD_FILE)]
    records = f"""(
        SELECT * REPLACE (coalesce(method_version, {methods.FIRST_VERSION}) AS method_version)
        FROM {_scan(bookkeeping.RECORD, paths, columns_vary=True)}
        UNION ALL BY NAME {_values(bookkeeping.RECORD, damaged)}
    )"""
    changes = [
        {"stage": stage, "reaches": later, "version": version, "flow_model": model, "reason": change.reason}
        for later in Stage
        for stage in later.lineage
        for version, change in methods.changes(stage)
        for model in change.flow_models or [None]
    ]
    inputs = f"WITH records AS {records}, changes AS {_values(bookkeeping.CHANGES, changes)}"
    yield View(bookkeeping.PARTITIONS, f"{inputs}\n{read_sql('views/partitions')}")
    yield _selection(bookkeeping.PROVENANCE, f"{records} WHERE status = 'current'")


def _selection(table: Table, source: str) -> View:
    return View(table, f"SELECT {', '.join(map(identifier, table.column_names))} FROM {source}")


def _scan(table: Table, patterns: Sequence[PurePosixPath], *, columns_vary: bool) -> str:
    """The rows of a table's files. Where their columns vary, those that a file lacks are NULL."""
    if not patterns:
        return _values(table)
    paths = ", ".join(f"{FOLDER_MACRO}() || {literal(f'/{pattern}')}" for pattern in patterns)
    # A directory named like a=b above the folder must not turn into a column.
    options = f"hive_partitioning = false, union_by_name = {columns_vary}"
    rows = f"(FROM read_parquet([{paths}], {options}) WHERE {GUARD_MACRO}())"
    return f"({_values(table)} UNION ALL BY NAME {rows})" if columns_vary else rows


def _values(table: Table, rows: Iterable[Row] = ()) -> str:
    """These rows, or none, with all of a table's columns."""

    def selection(row: Row) -> str:
        cells = ((c, "NULL" if row.get(c.name) is None else literal(row[c.name])) for c in table.columns)
        return "SELECT " + ", ".join(f"{cell}::{c.sql_type} AS {identifier(c.name)}" for c, cell in cells)

    return f"({' UNION ALL '.join(map(selection, rows)) or selection({}) + ' WHERE false'})"
