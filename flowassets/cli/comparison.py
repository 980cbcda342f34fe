"""The table that ends a run. It fits 80 columns."""

import textwrap
from collections import defaultdict
from typing import Any, NamedTuple

from flowassets.cli import terminal
from flowassets.pipeline.case import PLAN_STAGES, Case
from flowassets.pipeline.task import Summary
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage

WIDTH = 80


class Column(NamedTuple):
    name: str
    heading: str
    unit: str
    decimals: int


COLUMNS = (
    Column("total_cost_eur", "Cost", "EUR", 3),
    Column("losses_pct", "Losses", "%", 1),
    Column("network_expansion_twkm", "Grid+", "TWkm", 2),
    Column("ac_converged_pct", "AC ok", "%", 1),
    Column("flow_rmse_mw", "Flow err", "MW", 1),
    Column("solve_seconds", "Time", "s", 1),
)
_MAGNITUDES = ((1e9, "bn "), (1e6, "M "), (1e3, "k "))


def show(folder: ResultsFolder, cases: list[Case]) -> None:
    for case in cases:
        models = [model for model in FLOW_MODELS if model in case.flow_models]
        done = [model for model in models if case.is_current(folder, Stage.STATISTICS, model)]
        summaries = {m: [Summary.of(folder, case.partition(stage, m)) for stage in PLAN_STAGES] for m in done}
        print(f"\n{terminal.printable(case.name)}")
        print(table({model: summaries[model][-1].figures if model in done else None for model in models}))
        for note in _warnings(summaries):
            print(textwrap.fill(note, WIDTH, subsequent_indent="  "))
    print()


def table(indicators: dict[str, dict[str, Any] | None]) -> str:
    """One row for each flow model; None stands for one that failed."""
    largest = max((abs(row["total_cost_eur"] or 0) for row in indicators.values() if row), default=0)
    scale, prefix = next((magnitude for magnitude in _MAGNITUDES if largest >= magnitude[0]), (1, ""))
    rows = [
        ["Flow model", *(c.heading for c in COLUMNS)],
        ["", prefix + "EUR", *(c.unit for c in COLUMNS[1:])],
    ]
    for model, row in indicators.items():
        values = row and row | {"total_cost_eur": (row["total_cost_eur"] or 0) / scale}
        cells = [_cell(values[c.name], c.decimals) for c in COLUMNS] if values else ["failed"]
        rows.append([model, *cells, *[""] * (len(COLUMNS) - len(cells))])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(2, ["-" * width for width in (first, *widths)])
    lines = ("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in rows)
    return "\n".join(lines)


def _cell(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:z.{0 if abs(value) >= 1000 else decimals}f}"


def _warnings(summaries: dict[str, list[Summary]]) -> list[str]:
    failing = defaultdict(list)
    for model, stages in summaries.items():
        for check in (check for summary in stages for check in summary.checks if not check.passed):
            failing[check.name].append(model)
    return [f"Check {name} warns of {', '.join(models)}." for name, models in failing.items()]
