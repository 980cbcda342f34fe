"""Which sheets a workbook has, and what they hold."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection
from openpyxl import Workbook

from flowassets.report import regions, settings
from flowassets.report.data import ScenarioData, choose_plans, read_scenarios
from flowassets.report.narrowing import widen
from flowassets.report.paths import without_folders
from flowassets.report.summary import last_thresholds
from flowassets.report.verdict import judge
from flowassets.report.workbook import sheets, summary
from flowassets.results import ResultsFolder, atomic
from flowassets.results.errors import refusal
from flowassets.results.export import checked_target
from flowassets.results.schema import Column
from flowassets.results.schema.definition import UNITS, flag
from flowassets.results.views import all_views


class Sheet(NamedTuple):
    title: str
    about: str
    views: tuple[str, ...]
    """Those that describe its columns."""
    query: str
    is_optional: bool = False


def _of_plans(view: str, order: str = "place") -> str:
    return f"SELECT {view}.* FROM {view} JOIN shown USING (scenario, flow_model) ORDER BY place, {order}"


_INVESTMENTS = """
SELECT * EXCLUDE (place) FROM (
    SELECT *, false AS is_free FROM investments
    UNION ALL BY NAME
    SELECT *, true AS is_free, 0.0::DOUBLE AS annual_cost_eur FROM free_capacity
) JOIN shown USING (scenario, flow_model)
ORDER BY place, annual_cost_eur DESC, name
"""
_RANGES = """
FROM shown_ranges WHERE flow_model IN (SELECT flow_model FROM shown)
ORDER BY flow_model, regions_of, max_annual_cost_eur DESC
"""
_CHANGES = (
    "SELECT network_changes.* FROM network_changes JOIN shown USING (scenario) ORDER BY place, position"
)
_SHEETS = (
    Sheet(
        "Investments",
        "Each thing to build. What has no capital cost in the network is marked as free.",
        ("investments", "free_capacity"),
        _INVESTMENTS,
    ),
    Sheet(
        "Capacities",
        "Every plant, store and branch, before and after the plan.",
        ("capacities",),
        _of_plans("capacities", "component, carrier, name"),
    ),
    Sheet(
        "Balances",
        "The energy that each technology feeds in or takes, and its worth at nodal prices.",
        ("energy_balance",),
        _of_plans("energy_balance", "bus_carrier, energy_mwh DESC"),
    ),
    Sheet(
        "Security",
        "Whether each plan survives the loss of any one circuit (N-1).",
        ("security_summary",),
        _of_plans("security_summary"),
    ),
    Sheet(
        "Branch loading",
        "The circuits of each line and transformer, and its loading after its worst outage.",
        ("circuits",),
        _of_plans("circuits", "post_outage_loading_pu DESC"),
        is_optional=True,
    ),
    Sheet(
        "Stress tests",
        "Each plan operated under other conditions, with nothing added.",
        ("stress_tests",),
        _of_plans("stress_tests", "stress_test"),
        is_optional=True,
    ),
    Sheet(
        "Projects",
        "What each project is worth: the plan with it, less the plan without it. Benefits do not add up.",
        ("project_benefits",),
        _of_plans("project_benefits", "annual_cost_eur DESC"),
        is_optional=True,
    ),
    Sheet(
        "Ranges",
        "The least and the most that the scenarios build of each corridor, and of each plant.",
        ("investment_ranges",),
        _RANGES,
        is_optional=True,
    ),
    Sheet(
        "Changes", "How each scenario changes its network.", ("network_changes",), _CHANGES, is_optional=True
    ),
)
_OWN_COLUMNS = {
    "is_free": Column(
        "is_free", *flag("Whether it has no capital cost; any amount above its use may be as good")
    )
}
_LABELS = {
    "bus0": "From bus",
    "bus1": "To bus",
    "country1": "To country",
    "co2": "CO2",
    "co2_change": "CO2 change",
}
_LEFT_OUT = ("iteration", "solve_seconds", "ac_flows", "position")


def write_workbook(
    folder: ResultsFolder, target: Path, scenario: str | None = None, flow_model: str | None = None
) -> Path:
    """One plan of each scenario: that of the flow model, or else the one that its verdict is about."""
    target, thresholds = checked_target(folder, target, scenario, flow_model), last_thresholds(folder)
    book = Workbook()
    with folder.reading() as connection:
        scenarios = read_scenarios(connection, () if scenario else folder.removed_scenarios())
        scenarios = [data for data in scenarios if scenario in (None, data.name)]
        verdicts = {data.name: judge(data, thresholds) for data in scenarios}
        wanted = {data.name: flow_model or verdicts[data.name].reference for data in scenarios}
        shown = {data.name: str(wanted[data.name]) for data in scenarios if wanted[data.name] in data.plans}
        if not shown:
            raise refusal(folder.path, "export", "there is no current plan", "Run `flowassets run` first")
        choose_plans(connection, shown)
        widen(connection)
        columns, contents = list[tuple[str, str, str]](), {}
        for sheet in _SHEETS:
            if found := _add_sheet(book, connection, sheet, target):
                contents[sheet.title] = sheet.about
                columns += [(sheet.title, _heading(column), column.description) for column in found]
        figures = connection.sql(_of_plans("plan_summary")).to_arrow_table().to_pylist()
    planned = [data for data in scenarios if data.name in shown]
    sheets.add_table(book, "Settings", ["Scenario", "Setting", "Value"], list(_settings(planned)))
    sheets.add_table(book, "Columns", ["Sheet", "Column", "Meaning"], columns)
    contents |= {"Settings": "What each scenario assumes.", "Columns": "What each column means."}
    summary.fill(book.worksheets[0], scenarios, verdicts, figures, regions.warning(planned), contents)
    with atomic.replacing(target) as aside:
        book.save(aside)
    return target


def _add_sheet(book: Workbook, connection: DuckDBPyConnection, sheet: Sheet, target: Path) -> list[Column]:
    """Returns its columns. Those without any value are left out."""
    rows = connection.sql(sheet.query).to_arrow_table()
    if sheet.is_optional and not rows.num_rows:
        return []
    if rows.num_rows >= sheets.MOST_ROWS:
        cause = f"{sheet.title} has {rows.num_rows:,} rows, more than a sheet can hold"
        raise refusal(target, "export", cause, "Name one scenario with --scenario")
    tables = {view.table.name: view.table for view in all_views()}
    known = {column.name: column for name in reversed(sheet.views) for column in tables[name].columns}
    columns = [
        (known | _OWN_COLUMNS)[name]
        for name in rows.column_names
        if name not in _LEFT_OUT and rows[name].null_count < max(rows.num_rows, 1)
    ]
    values = [
        [
            without_folders(cell) if cell and column.name == "failure" else cell
            for cell in rows[column.name].to_pylist()
        ]
        for column in columns
    ]
    sheets.add_table(book, sheet.title, list(map(_heading, columns)), list(zip(*values, strict=True)))
    return columns


def _heading(column: Column) -> str:
    """Such as "Annual cost (EUR)" for annual_cost_eur."""
    ending = next((ending for ending in UNITS if column.name.endswith(ending)), "")
    name = column.name.removesuffix(ending).removeprefix("is_")
    label = _LABELS.get(name) or name.replace("_", " ").capitalize()
    return f"{label} ({column.unit})" if column.unit else label


def _settings(scenarios: list[ScenarioData]) -> Iterator[tuple[str, str, str]]:
    for data in scenarios:
        yield from ((data.name, label, value) for label, value in settings.in_words(data))
