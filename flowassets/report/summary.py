"""The report in brief, for the terminal and Dagster's UI: the verdicts, a row for each plan, and a picture.

It is kept beside the pages, so that asking for it again reads no results.
"""

import base64
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Self

from pydantic import BaseModel, ValidationError

import flowassets
from flowassets.report.data import Row, ScenarioData, read_scenarios
from flowassets.report.paths import without_folders
from flowassets.report.rendering import render
from flowassets.report.verdict import Verdict, judge
from flowassets.report.verdict.across import Comparison, compare
from flowassets.results import ResultsFolder
from flowassets.results.layout import REPORT
from flowassets.study import quantities
from flowassets.study.settings import Thresholds

SUMMARY_FILE = "summary.json"
THRESHOLDS_FILE = "thresholds.json"
_MOST_SCENARIOS = 6
_COLUMNS = {
    "total_cost_eur": ("cost", "EUR"),
    "regret_pct": ("regret", "%"),
    "co2_t": ("CO2", "t"),
    "network_expansion_twkm": ("grid+", "TWkm"),
    "ac_converged_pct": ("AC converged", "%"),
    "flow_error_pct": ("flow error", "%"),
}


class Summary(BaseModel):
    """`paragraphs`, `plans` and `figure` cover the first scenarios only."""

    source: str
    verdicts: dict[str, Verdict]
    comparison: Comparison
    paragraphs: dict[str, str]
    """The verdicts, and why any scenario has none, under headings."""
    plans: list[Row]
    figure: str
    """The data URI of a picture."""

    @classmethod
    def of(
        cls, scenarios: list[ScenarioData], thresholds: Thresholds, state: str, removed: dict[str, str]
    ) -> Self:
        verdicts = {data.name: judge(data, thresholds) for data in scenarios}
        shown = sorted(scenarios, key=lambda data: not data.plans)[:_MOST_SCENARIOS]
        comparison = compare(scenarios, verdicts)
        paragraphs = {"verdict": f"{comparison.headline} {comparison.reason}"} if len(scenarios) > 1 else {}
        paragraphs |= {"regions": comparison.regions} if comparison.regions else {}
        paragraphs |= {
            f"{data.name}: {heading}": text
            for data in shown
            for heading, text in _paragraphs(verdicts[data.name])
        }
        paragraphs |= {f"{name}: left out": without_folders(note) for name, note in removed.items()}
        if len(scenarios) > len(shown):
            paragraphs["more"] = f"These are {len(shown)} of the report's {len(scenarios)} scenarios."
        picture = render("summary.svg", scenarios=[data for data in shown if data.plans])
        return cls(
            source=_source(state, thresholds),
            verdicts=verdicts,
            comparison=comparison,
            paragraphs=paragraphs or {"verdict": "There are no results."},
            plans=_plans(shown),
            figure=f"data:image/svg+xml;base64,{base64.b64encode(picture.encode()).decode()}",
        )


def _paragraphs(verdict: Verdict) -> Iterator[tuple[str, str]]:
    parts = {
        "verdict": [f"{verdict.headline} {verdict.reason}".strip()],
        "figures": ["; ".join(f"{label}: {value}" for label, value in verdict.figures.items())],
        "builds": verdict.builds.splitlines(),
        "problem": verdict.objections,
        "checks": [" ".join([verdict.security, *verdict.coverage]).strip()],
        "linear models": [verdict.alternative],
        "next step": verdict.next_steps,
        "notice": verdict.notices,
    }
    for heading, texts in parts.items():
        for position, text in enumerate(filter(None, texts), 1):
            yield f"{heading} {position}" if len(texts) > 1 else heading, text


def _plans(scenarios: list[ScenarioData]) -> list[Row]:
    plans = {f"{data.name} / {model}": plan for data in scenarios for model, plan in data.plans.items()}
    rows: list[Row] = [{"plan": name} for name in plans]
    for column, (heading, unit) in _COLUMNS.items():
        fitting = quantities.scale(
            (plan[column] for plan in plans.values()), unit, digits=4 if unit == "EUR" else 3
        )
        for row, plan in zip(rows, plans.values(), strict=True):
            row[f"{heading}, {fitting.unit}"] = fitting(plan[column])
    return rows


def summarise(folder: ResultsFolder, thresholds: Thresholds | None = None) -> Summary:
    """Without thresholds, those of the folder's last report apply."""
    thresholds, state = thresholds or last_thresholds(folder), folder.state()
    with suppress(OSError, ValidationError):
        kept = Summary.model_validate_json((folder.path / REPORT / SUMMARY_FILE).read_bytes())
        if kept.source == _source(state, thresholds):
            return kept
    with folder.reading() as connection:
        removed = folder.removed_scenarios()
        return Summary.of(read_scenarios(connection, removed), thresholds, state, removed)


def verdicts(folder: ResultsFolder, thresholds: Thresholds | None = None) -> dict[str, Verdict]:
    """The verdict on each scenario."""
    return summarise(folder, thresholds).verdicts


def judgement(
    folder: ResultsFolder, names: Collection[str], thresholds: Thresholds | None = None
) -> tuple[dict[str, Verdict], Comparison]:
    """The verdict on each of these scenarios, and that on all of them. The folder may hold others."""
    summary = summarise(folder, thresholds)
    chosen = {name: summary.verdicts[name] for name in names if name in summary.verdicts}
    if len(chosen) in (1, len(summary.verdicts)):
        return chosen, summary.comparison
    with folder.reading() as connection:
        scenarios = [data for data in read_scenarios(connection) if data.name in chosen]
    return chosen, compare(scenarios, chosen)


def last_thresholds(folder: ResultsFolder) -> Thresholds:
    with suppress(FileNotFoundError, ValidationError):
        return Thresholds.model_validate_json((folder.path / REPORT / THRESHOLDS_FILE).read_bytes())
    return Thresholds()


def _source(state: str, thresholds: Thresholds) -> str:
    return f"{flowassets.__version__} {state} {thresholds}"
