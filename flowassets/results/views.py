"""The views over a folder's Parquet files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import PurePosixPath

from flowassets.results.layout import RECORD_FILE, SCENARIOS, SETTINGS_FILE, stage_directory
from flowassets.results.schema import TABLES, Stage, Table, bookkeeping, comparisons
from flowassets.results.schema.solution import SOLVES

# The SQL macros through which every view finds its folder, and makes sure that it is its own.
FOLDER_MACRO = "flowassets_folder"
GUARD_MACRO = "flowassets_is_own_folder"


@dataclass(frozen=True)
class View:
    table: Table
    query: str

    @property
    def definition(self) -> str:
        return f"CREATE OR REPLACE VIEW {identifier(self.table.name)} AS {self.query}"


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


def all_views() -> list[View]:
    """Every view, each after those it reads."""
    stored = [view for stage in Stage for view in stage_views(stage, stage_directory(stage, "*", "*"))]
    derived = [View(table, read_sql(f"views/{table.name}")) for table in comparisons.VIEWS]
    return [*_bookkeeping_views(), *stored, *derived]


def stage_views(stage: Stage, directory: PurePosixPath) -> Iterator[View]:
    """Views of a stage's tables. So that no sum counts a plan twice, plain names hold final solves only."""
    for table in TABLES.values():
        if table.stage is not stage:
            continue
        source = _scan(directory / f"{table.name}.parquet")
        if stage is not Stage.SOLUTION or table is SOLVES:
            yield _selection(table, source)
            continue
        final = tuple(column for column in table.columns if column.name != "is_final")
        yield _selection(replace(table, columns=final), f"{source} AND is_final")
        every = f"As {table.name}, for every solve of a flow model rather than its last."
        yield _selection(replace(table, name=f"{table.name}_by_iteration", description=every), source)


def _bookkeeping_views() -> Iterator[View]:
    settings = _scan(SCENARIOS / "*" / SETTINGS_FILE, options=", union_by_name = true")
    yield View(bookkeeping.SCENARIOS, f"SELECT * FROM {settings}")
    records = _scan(*(stage_directory(stage, "*", "*") / RECORD_FILE for stage in Stage))
    yield _selection(bookkeeping.PARTITIONS, records)
    yield _selection(bookkeeping.PROVENANCE, f"{records} AND status = 'current'")


def _selection(table: Table, source: str) -> View:
    return View(table, f"SELECT {', '.join(map(identifier, table.column_names))} FROM {source}")


def _scan(*patterns: PurePosixPath, options: str = "") -> str:
    paths = ", ".join(f"{FOLDER_MACRO}() || {literal(f'/{pattern}')}" for pattern in patterns)
    # A directory named like a=b above the folder must not turn into a column.
    return f"read_parquet([{paths}], hive_partitioning = false{options}) WHERE {GUARD_MACRO}()"
