"""The terms in which tables are defined."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from flowassets.results.stages import Stage

ARROW_TYPES = {
    "VARCHAR": pa.dictionary(pa.int32(), pa.string()),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "TIMESTAMP": pa.timestamp("us"),
}

# A name's ending is its unit. Where one ending ends another, the longer comes first.
UNITS = {
    "_eur_per_mwh": "EUR/MWh",
    "_eur_per_mw": "EUR/MW",
    "_eur_per_t": "EUR/t",
    "_eur_per_mvar": "EUR/Mvar",
    "_eur_per_mvarh": "EUR/Mvarh",
    "_t_per_mwh": "t/MWh",
    "_twh_km": "TWh km",
    "_twkm": "TW km",
    "_eur": "EUR",
    "_mw": "MW",
    "_mwh": "MWh",
    "_mvar": "Mvar",
    "_mva": "MVA",
    "_kv": "kV",
    "_km": "km",
    "_ohm": "ohm",
    "_siemens": "S",
    "_pu": "per unit",
    "_pct": "%",
    "_deg": "degrees",
    "_t": "t",
    "_h": "h",
    "_seconds": "s",
    "_gb": "GB",
}


class Kind(NamedTuple):
    """A column that has no name yet."""

    sql_type: str
    description: str
    is_addition: bool = False


@dataclass(frozen=True)
class Column:
    """A column, as files, views, Dagster and the manual know it."""

    name: str
    sql_type: str
    description: str
    is_addition: bool = False

    @property
    def unit(self) -> str | None:
        return next((unit for ending, unit in UNITS.items() if self.name.endswith(ending)), None)

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


@dataclass(frozen=True)
class Table:
    """A table with one file in each partition of its stage, or, with no stage, a view of other things."""

    name: str
    description: str
    columns: tuple[Column, ...]
    stage: Stage | None = None
    is_addition: bool = False

    @property
    def has_additions(self) -> bool:
        return any(column.is_addition for column in self.columns)

    @property
    def block_labels(self) -> list[str]:
        """Which of the columns period and condition it has."""
        return [name for name in ("period", "condition") if name in self.column_names]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([(column.name, ARROW_TYPES[column.sql_type]) for column in self.columns])


def table(stage: Stage | None, name: str, description: str, /, **columns: Kind) -> Table:
    """Define a table. Those of a stage begin with the columns that name the partition."""
    if stage is not None:
        columns = (SCENARIO if stage is Stage.NETWORK else PLAN) | columns
    return Table(name, description, tuple(Column(key, *kind) for key, kind in columns.items()), stage)


def added_table(definition: Table) -> Table:
    """A table that the first release did not store. It has no rows for partitions without its file."""
    return replace(definition, is_addition=True)


def added(column: Kind) -> Kind:
    """A column that the first release did not store. It is NULL for files without it."""
    return column._replace(is_addition=True)


def text(description: str) -> Kind:
    return Kind("VARCHAR", description)


def number(description: str) -> Kind:
    return Kind("DOUBLE", description)


def integer(description: str) -> Kind:
    return Kind("INTEGER", description)


def count(description: str) -> Kind:
    return Kind("BIGINT", description)


def flag(description: str) -> Kind:
    return Kind("BOOLEAN", description)


def timestamp(description: str) -> Kind:
    return Kind("TIMESTAMP", description)


SCENARIO = {"scenario": text("Name of the scenario")}
PLAN = SCENARIO | {"flow_model": text("Flow model that made the plan")}
SOLVE = {
    "iteration": integer("Number of the solve, from 1"),
    "is_final": flag("Whether this solve is the flow model's result"),
}
SNAPSHOT = {
    "snapshot": integer("Position of the snapshot, from 0 and through all periods and conditions"),
    "time": timestamp("Start of the snapshot; NULL if the network's snapshots are not dates"),
    "weight_h": number("Hours that the snapshot stands for; power times this is energy"),
}
PERIOD = {"period": added(integer("First year of the investment period; NULL without periods"))}
CONDITION = {"condition": added(text("Name of the operating condition; NULL without conditions"))}
BUS = {"bus": text("Name of the bus")}
LINE = {"line": text("Name of the line")}
TRANSFORMER = {"transformer": text("Name of the transformer")}
LINK = {"link": text("Name of the link or process")}
LINK_KIND = {"is_process": added(flag("Whether it is a Process, which may have the name of a Link"))}
ZONE = {"zone": text("Synchronous zone")}
TECHNOLOGY = {
    "component": text("generator, storage_unit, store, line, transformer, hvdc_link, link or process"),
    "carrier": text("Carrier; the kind of component where the network names none"),
}
UNIT = TECHNOLOGY | {"name": text("Name of the component"), "bus": text("Its bus; bus0 of a branch")}
BRANCH_FLOW = {
    "flow_mw": number("Mid-line flow from bus0 to bus1, (p0 - p1) / 2"),
    "loss_mw": number("Loss, p0 + p1"),
}
