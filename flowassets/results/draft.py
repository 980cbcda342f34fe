"""A partition while it is being written, out of every reader's sight."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowassets.results import atomic, parquet
from flowassets.results.layout import NETWORK_FILE, Partition
from flowassets.results.schema import TABLES, tables_of

if TYPE_CHECKING:
    from flowassets.time_axis import System

# A table's name and some of its rows, column by column. Long tables come in many such pieces.
Rows = tuple[str, Mapping[str, Any]]


class Draft(ExitStack):
    """The files of one partition. Every table of the stage gets one, even if it stays empty."""

    def __init__(self, directory: Path, partition: Partition, key: str) -> None:
        super().__init__()
        self.directory = directory
        self.row_counts = Counter({table.name: 0 for table in tables_of(partition.stage)})
        self._partition_columns = partition.columns
        self._first_rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._writers = {
            name: self.enter_context(
                parquet.open_writer(directory / f"{name}.parquet", TABLES[name].arrow_schema, key)
            )
            for name in self.row_counts
        }

    def write(self, tables: Iterable[Rows]) -> None:
        """Append rows, as the functions of `tabulate` yield them."""
        for name, columns in tables:
            rows = parquet.conform(TABLES[name], {**self._partition_columns, **columns})
            if rows.num_rows:
                self._writers[name].write_table(rows)
                self._first_rows[name] += rows.slice(length=1).to_pylist()
                self.row_counts[name] += rows.num_rows

    def first_row(self, table: str) -> dict[str, Any]:
        """Without the columns that name the partition."""
        return self.first_rows(table)[0]

    def first_rows(self, table: str) -> list[dict[str, Any]]:
        """That of each piece that was written, such as one for each period."""
        own = self._partition_columns
        return [
            {name: cell for name, cell in row.items() if name not in own} for row in self._first_rows[table]
        ]

    def write_network(self, network: "System") -> None:
        """Keep the network of the network stage."""
        from flowassets.results import netcdf  # Readers of the folder do without PyPSA's slow import.

        netcdf.write_network(network, self.directory / NETWORK_FILE)

    def adopt(self, file: Path) -> None:
        """Keep a finished file, such as a solved network, under its own name."""
        atomic.link(file, self.directory)
