"""The tables that end a run. They fit 80 columns."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from flowassets.cli import terminal
from flowassets.cli.tables import aligned
from flowassets.pipeline.case import PLAN_STAGES, Case
from flowassets.pipeline.task import Summary
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage

WIDTH = 80

Figures = Mapping[str, Any]


class Column(NamedTuple):
    name: str
    heading: str
    unit: str
    decimals: int
    sign: str = ""


COLUMNS = (
    Column("total_cost_eur", "Cost", "EUR", 3),
    Column("losses_pct", "Losses", "%", 1),
    Column("network_expansion_twkm", "Grid+", "TWkm", 2),
    Column("ac_converged_pct", "AC ok", "%", 1),
    Column("flow_rmse_mw", "Flow err", "MW", 1),
    Column("solve_seconds", "Time", "s", 1),
)
_AGAINST_AC = (
    Column("cost_difference_pct", "Cost", "%", 2, "+"),
    Column("expansion_difference_pct", "Grid+", "%", 1, "+"),
    Column("generation_difference_pct", "Generation", "%", 1, "+"),
    Column("grid_mismatch_pct", "Grid", "mismatch %", 1),
    Column("generation_mismatch_pct", "Generation", "mismatch %", 1),
)
_MAGNITUDES = ((1e9, "bn "), (1e6, "M "), (1e3, "k "))


def show(folder: ResultsFolder, cases: list[Case]) -> None:
    indicators, deviations = _read(folder, "indicators", "ac_comparison")
    for case in cases:
        models = [model for model in FLOW_MODELS if model in case.flow_models]
        done = [model for model in models if case.is_current(folder, Stage.STATISTICS, model)]
        outdated = [model for model in done if folder.outdated(case.partition(Stage.STATISTICS, model))]
        print(f"\n{terminal.printable(case.name)}")
        print(table({m: indicators[case.name].get(m) if m in done else None for m in models}, outdated))
        if outdated:
            print("* outdated: computed by a method that a release has changed since")
        if compared := {m: deviations[case.name][m] for m in done if m in deviations[case.name]}:
            print(f"\n{_table('Against ac', _AGAINST_AC, compared)}")
            print("ac plans under AC physics, to a local optimum. A mismatch adds up the")
            print("differences in capacity, branch by branch or plant by plant.")
        summaries = {m: [Summary.of(folder, case.partition(stage, m)) for stage in PLAN_STAGES] for m in done}
        for note in _warnings(summaries):
            print(textwrap.fill(note, WIDTH, subsequent_indent="  "))
    print()


def table(indicators: Mapping[str, Figures | None], outdated: Collection[str] = ()) -> str:
    """One row for each flow model; None stands for one that failed."""
    largest = max((abs(row["total_cost_eur"] or 0) for row in indicators.values() if row), default=0)
    scale, prefix = next((magnitude for magnitude in _MAGNITUDES if largest >= magnitude[0]), (1, ""))
    scaled = {
        model: row and {**row, "total_cost_eur": (row["total_cost_eur"] or 0) / scale}
        for model, row in indicators.items()
    }
    return _table("Flow model", [COLUMNS[0]._replace(unit=f"{prefix}EUR"), *COLUMNS[1:]], scaled, outdated)


def _read(folder: ResultsFolder, *views: str) -> list[dict[str, dict[str, Figures]]]:
    """The rows of each view by scenario and flow model."""
    found: list[dict[str, dict[str, Figures]]] = [defaultdict(dict) for _ in views]
    with folder.reading() as connection:
        for view, rows in zip(views, found, strict=True):
            for row in connection.table(view).to_arrow_table().to_pylist():
                rows[row["scenario"]][row["flow_model"]] = row
    return found


def _table(
    title: str, columns: Sequence[Column], figures: Mapping[str, Figures | None], marked: Collection[str] = ()
) -> str:
    rows = [
        [model, *(_cell(row[c.name], c) for c in columns), "*" * (model in marked)]
        if row
        else [model, "failed", *[""] * len(columns)]
        for model, row in figures.items()
    ]
    header = [f"{title}\n", *(f"{column.heading}\n{column.unit}" for column in columns), ""]
    return aligned(header, rows, is_number=[False, *[True] * len(columns), False])


def _cell(value: float | None, column: Column) -> str:
    if value is None:
        return "-"
    return f"{value:{column.sign}z.{0 if abs(value) >= 1000 else column.decimals}f}"


def _warnings(summaries: dict[str, list[Summary]]) -> list[str]:
    failing = defaultdict(list)
    for model, stages in summaries.items():
        for check in (check for summary in stages for check in summary.checks if not check.passed):
            failing[check.name].append(model)
    return [f"Check {name} warns of {', '.join(models)}." for name, models in failing.items()]
