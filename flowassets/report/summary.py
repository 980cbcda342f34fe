"""The report in brief, for Dagster's UI: the verdicts, a row for each plan, and one picture."""

import io
from dataclasses import dataclass

from matplotlib.figure import Figure

from flowassets.report import blocks
from flowassets.report.data import Row, ScenarioData, read_scenarios
from flowassets.report.site import last_thresholds
from flowassets.report.verdict import judge
from flowassets.results import ResultsFolder
from flowassets.results.layout import REPORT

MOST_SCENARIOS = 6
_WIDTH = 120
_COLUMNS = {
    "total_cost_eur": "cost EUR",
    "losses_pct": "losses %",
    "network_expansion_twkm": "grid+ TWkm",
    "ac_converged_pct": "AC converged %",
    "flow_error_pct": "flow err %",
}


@dataclass(frozen=True)
class Summary:
    verdict: str
    plans: list[Row]
    figure: bytes
    """A PNG, empty without plans."""


def summarise(folder: ResultsFolder) -> Summary:
    """Of the first scenarios, by the thresholds of the folder's report."""
    with folder.reading() as connection:
        scenarios, thresholds = read_scenarios(connection), last_thresholds(folder.path / REPORT)
    shown, lines = sorted(scenarios, key=lambda data: not data.plans)[:MOST_SCENARIOS], []
    for data in shown:
        lines.append(f"{data.name}: {judge(data, thresholds).text(_WIDTH)}")
    if more := len(scenarios) - len(shown):
        lines.append(f"The report has {more} more scenario{'s' * (more > 1)}.")
    plans = [
        {"plan": f"{data.name} / {model}"}
        | {heading: plan[name] and round(plan[name], 3) for name, heading in _COLUMNS.items()}
        for data in shown
        for model, plan in data.plans.items()
    ]
    figure = _figure([data for data in shown if data.plans]) if plans else b""
    return Summary("\n\n".join(lines) or "There are no results.", plans, figure)


def _figure(scenarios: list[ScenarioData]) -> bytes:
    heights = [1 + 0.25 * len(data.plans) for data in scenarios]
    figure = Figure(figsize=(8, sum(heights)), layout="constrained")
    rows = figure.subplots(len(scenarios), 2, sharey="row", squeeze=False, height_ratios=heights)
    for data, (left, right) in zip(scenarios, rows, strict=True):
        divisor, unit = blocks.money(plan["total_cost_eur"] for plan in data.plans.values())
        colours = [data.palette.models[model] for model in data.plans]
        for axes, column, scale, label in (
            (left, "total_cost_eur", divisor, f"Cost, {unit}"),
            (right, "flow_error_pct", 1, "Error against AC flow, %"),
        ):
            values = [plan[column] for plan in data.plans.values()]
            bars = axes.barh(data.models, [(value or 0) / scale for value in values], color=colours)
            axes.bar_label(bars, [blocks.number(value, 1, scale) for value in values], padding=3)
            axes.set(xlabel=label, xticks=[], xmargin=0.3)
            axes.spines[["top", "right", "bottom"]].set_visible(False)
        left.set_title(data.name, loc="left", parse_math=False)
        left.invert_yaxis()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=80)
    return picture.getvalue()
