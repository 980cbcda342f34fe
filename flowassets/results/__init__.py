"""Table schemas, networks to tables, Parquet and DuckDB, and statistics."""

from flowassets.results.errors import SupersededError
from flowassets.results.export import export_network, export_tables
from flowassets.results.folder import ResultsFolder
from flowassets.results.formatting import format_rows
from flowassets.results.layout import Partition
from flowassets.results.queries import query
from flowassets.results.records import Provenance, Record
from flowassets.results.schema import TABLES, Stage, tables_of
from flowassets.results.statistics import statistic_tables

__all__ = [
    "TABLES",
    "Partition",
    "Provenance",
    "Record",
    "ResultsFolder",
    "Stage",
    "SupersededError",
    "export_network",
    "export_tables",
    "format_rows",
    "query",
    "statistic_tables",
    "tables_of",
]
