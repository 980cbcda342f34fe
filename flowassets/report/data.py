"""What the verdict and the pages show, read from a folder by the scripts in sql/."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files
from typing import Any

from duckdb import DuckDBPyConnection

from flowassets.report.narrowing import narrow
from flowassets.report.palette import Palette, in_model_order
from flowassets.report.paths import without_folders
from flowassets.results.views import read_sql

Row = dict[str, Any]

# A leap year, and 53 weeks, count too.
_YEAR_H = (8700, 8910)
_MESSAGES = ("error", "failure", "true_cost_failure")


@dataclass
class ScenarioData:
    """One scenario's rows of each table that has been read."""

    name: str
    palette: Palette
    tables: dict[str, list[Row]] = field(default_factory=dict)

    def rows(self, table: str, **matching: object) -> list[Row]:
        return [row for row in self.tables.get(table, []) if matching.items() <= row.items()]

    def by_model(self, table: str) -> dict[str, list[Row]]:
        """The rows of each finished flow model that has any, simplest model first."""
        return {model: rows for model in self.models if (rows := self.rows(table, flow_model=model))}

    def one_by_model(self, table: str) -> dict[str, Row]:
        return {model: rows[0] for model, rows in self.by_model(table).items()}

    @cached_property
    def plans(self) -> dict[str, Row]:
        """The key figures of each finished flow model."""
        plans = {row["flow_model"]: row for row in self.rows("plans")}
        return {model: plans[model] for model in in_model_order(plans)}

    @property
    def models(self) -> list[str]:
        return list(self.plans)

    @property
    def size(self) -> Row:
        """The counts of buses, lines, snapshots and hours; empty without a network."""
        return next(iter(self.rows("size")), {})

    @property
    def has_lines(self) -> bool:
        return bool(self.size.get("lines"))

    @property
    def period(self) -> str:
        """What a sum over the snapshots covers."""
        hours = self.size.get("hours", 0)
        return "per year" if _YEAR_H[0] <= hours <= _YEAR_H[1] else f"over {hours:,.6g} h"

    def place(self, *buses: str | None) -> str:
        """A bus, or the two ends of a branch, each with its country unless its name has that."""
        return " – ".join(self._place_names.get(bus, bus) for bus in buses if bus)

    @cached_property
    def _place_names(self) -> dict[str, str]:
        located = [(row["bus"], row["country"]) for row in self.rows("buses") if row["country"]]
        is_abroad = len({country for _, country in located}) > 1
        return {bus: f"{bus} ({country})" for bus, country in located if is_abroad and country not in bus}


def read_scenarios(connection: DuckDBPyConnection, left_out: Collection[str] = ()) -> list[ScenarioData]:
    """Every scenario, with what its verdict needs."""
    narrow(connection)
    tables = dict(_run(connection, "verdict")) | dict(_run(connection, "horizon"))
    colours = [(row["technology"], row["colour"]) for row in tables["colours"]]
    palette = Palette([row["flow_model"] for row in tables["plans"]], colours)
    names = {row["scenario"] for row in tables["states"] + tables["settings"]} - set(left_out)
    scenarios = [ScenarioData(name, palette) for name in sorted(names, key=natural_order)]
    _distribute(tables, scenarios)
    return scenarios


def read_pages(
    connection: DuckDBPyConnection, scenarios: list[ScenarioData], shown: Mapping[str, str]
) -> None:
    """Add what the pages need. `shown` is each scenario's flow model whose plan they give in detail."""
    choose_plans(connection, shown)
    for script in ("plan", "models", "reactive", "periods", "handover"):
        _distribute(dict(_run(connection, script)), scenarios)
    for data in scenarios:
        for model, details in data.one_by_model("details").items():
            data.plans[model] |= details


def choose_plans(connection: DuckDBPyConnection, shown: Mapping[str, str]) -> None:
    """Make the table `shown`, and the view `shown_ranges`, which covers its scenarios alone."""
    connection.execute(
        "CREATE TABLE shown (scenario, flow_model, place) AS "
        "SELECT unnest(?::TEXT[]), unnest(?::TEXT[]), unnest(?::INTEGER[])",
        [list(shown), list(shown.values()), list(range(len(shown)))],
    )
    own = "solves AS (FROM main.solves SEMI JOIN shown USING (scenario))"
    connection.execute(f"CREATE VIEW shown_ranges AS WITH {own} FROM ({read_sql('views/investment_ranges')})")


def natural_order(name: str) -> list[str | float]:
    """Sorts clusters=50 before clusters=100."""
    return [float(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+(?:\.\d+)?)", name))]


def _run(connection: DuckDBPyConnection, script: str) -> Iterator[tuple[str, list[Row]]]:
    """The tables that a script makes in the schema of its own name."""
    connection.execute(f"CREATE SCHEMA {script}")
    connection.execute((files("flowassets.report") / "sql" / f"{script}.sql").read_text(encoding="utf-8"))
    made = connection.execute("SELECT table_name FROM duckdb_tables() WHERE schema_name = ?", [script])
    for (table,) in made.fetchall():
        rows = connection.execute(f"FROM {script}.{table}").fetchall()
        columns = [name for name, *_ in connection.description]
        yield table, [dict(zip(columns, row, strict=True)) for row in rows]


def _distribute(tables: dict[str, list[Row]], scenarios: list[ScenarioData]) -> None:
    by_name = {data.name: data for data in scenarios}
    for table, rows in tables.items():
        for row in rows:
            row |= {name: without_folders(row[name]) for name in _MESSAGES if row.get(name)}
            if data := by_name.get(row["scenario"]):
                data.tables.setdefault(table, []).append(row)
