"""The report in brief, for the terminal and Dagster's UI: the verdicts, a row for each plan, and a picture.

It is kept beside the pages, so that asking for it again reads no results.
"""

import base64
from contextlib import suppress
from typing import Self

from pydantic import BaseModel, ValidationError

import flowassets
from flowassets.report.data import Row, ScenarioData, read_scenarios
from flowassets.report.rendering import render
from flowassets.report.verdict import Verdict, judge
from flowassets.results import ResultsFolder
from flowassets.results.layout import REPORT
from flowassets.study.settings import Thresholds

SUMMARY_FILE = "summary.json"
THRESHOLDS_FILE = "thresholds.json"
_MOST_SCENARIOS = 6
_WIDTH = 110
_COLUMNS = {
    "total_cost_eur": "cost EUR",
    "regret_pct": "regret %",
    "co2_t": "CO2 t",
    "network_expansion_twkm": "grid+ TWkm",
    "ac_converged_pct": "AC converged %",
    "flow_error_pct": "flow error %",
}


class Summary(BaseModel):
    """`verdict`, `plans` and `figure` cover the first scenarios only."""

    source: str
    verdicts: dict[str, Verdict]
    verdict: str
    plans: list[Row]
    figure: str
    """The data URI of a picture."""

    @classmethod
    def of(cls, scenarios: list[ScenarioData], thresholds: Thresholds, state: str) -> Self:
        verdicts = {data.name: judge(data, thresholds) for data in scenarios}
        shown = sorted(scenarios, key=lambda data: not data.plans)[:_MOST_SCENARIOS]
        texts = [f"{data.name}: {verdicts[data.name].text(_WIDTH)}" for data in shown]
        if len(scenarios) > len(shown):
            texts.append(f"These are {len(shown)} of the report's {len(scenarios)} scenarios.")
        plans = [
            {"plan": f"{data.name} / {model}"}
            | {heading: plan[name] and round(plan[name], 3) for name, heading in _COLUMNS.items()}
            for data in shown
            for model, plan in data.plans.items()
        ]
        picture = render("summary.svg", scenarios=[data for data in shown if data.plans])
        return cls(
            source=_source(state, thresholds),
            verdicts=verdicts,
            verdict="\n\n".join(texts) or "There are no results.",
            plans=plans,
            figure=f"data:image/svg+xml;base64,{base64.b64encode(picture.encode()).decode()}",
        )


def summarise(folder: ResultsFolder, thresholds: Thresholds | None = None) -> Summary:
    """Without thresholds, those of the folder's last report apply."""
    thresholds, state = thresholds or last_thresholds(folder), folder.state()
    with suppress(OSError, ValidationError):
        kept = Summary.model_validate_json((folder.path / REPORT / SUMMARY_FILE).read_bytes())
        if kept.source == _source(state, thresholds):
            return kept
    with folder.reading() as connection:
        return Summary.of(read_scenarios(connection), thresholds, state)


def verdicts(folder: ResultsFolder, thresholds: Thresholds | None = None) -> dict[str, Verdict]:
    """The verdict on each scenario."""
    return summarise(folder, thresholds).verdicts


def last_thresholds(folder: ResultsFolder) -> Thresholds:
    with suppress(FileNotFoundError, ValidationError):
        return Thresholds.model_validate_json((folder.path / REPORT / THRESHOLDS_FILE).read_bytes())
    return Thresholds()


def _source(state: str, thresholds: Thresholds) -> str:
    return f"{flowassets.__version__} {state} {thresholds}"
