"""The report's files: a page for each scenario, one across them, and Plotly beside them."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from flowassets.report import sections, settings
from flowassets.report.data import ScenarioData, read_pages, read_scenarios
from flowassets.report.paths import without_folders
from flowassets.report.rendering import page_name, render
from flowassets.report.sections import plan
from flowassets.report.summary import SUMMARY_FILE, THRESHOLDS_FILE, Summary, last_thresholds
from flowassets.report.verdict import Verdict, across
from flowassets.report.verdict.choice import Choice
from flowassets.results import ResultsFolder, atomic
from flowassets.results.layout import REPORT
from flowassets.study.settings import Thresholds

logger = logging.getLogger(__name__)

_SCENARIO_PAGE = re.compile(r"scenario-.+-[0-9a-f]{12}\.html")


def write_report(folder: ResultsFolder, thresholds: Thresholds | None = None) -> Path:
    """Write the report on all current results and return its index.html.

    Without thresholds, those of the folder's last report apply, or else the defaults.
    """
    # A folder that was moved learns its new place here, without a run.
    directory = ResultsFolder.create(folder.path).path / REPORT
    directory.mkdir(exist_ok=True)
    with folder.scratch.lock("report"), folder.scratch.directory() as aside:
        written, state = set(), folder.state()
        damage = [f"{found} Until then the report leaves it out." for found in folder.damage()]
        for note in damage:
            logger.warning("%s", note)
        for name, content in _files(folder, thresholds or last_thresholds(folder), state, damage):
            (aside / name).write_text(content, encoding="utf-8")
            atomic.move(aside / name, directory / name)
            written.add(name)
        for file in directory.iterdir():
            if _SCENARIO_PAGE.fullmatch(file.name) and file.name not in written:
                file.unlink()
        folder.mark_report_unless(state)
    return directory / "index.html"


def _files(
    folder: ResultsFolder, thresholds: Thresholds, state: str, damage: list[str]
) -> Iterator[tuple[str, str]]:
    """Names and contents, each file before those that refer to it."""
    from plotly.offline import get_plotlyjs

    with folder.reading() as connection:
        scenarios = read_scenarios(connection, removed := folder.removed_scenarios())
        summary = Summary.of(scenarios, thresholds, state, removed)
        verdicts = summary.verdicts
        read_pages(connection, scenarios, {name: v.reference for name, v in verdicts.items() if v.reference})
    damage = damage + [f"Scenario {name} is left out. {note}" for name, note in removed.items()]
    damage = list(map(without_folders, damage))
    yield "plotly.min.js", get_plotlyjs()
    yield THRESHOLDS_FILE, thresholds.model_dump_json(indent=2)
    yield SUMMARY_FILE, summary.model_dump_json()
    for data in scenarios:
        page = _scenario_page(data, verdicts[data.name], thresholds, damage, is_alone=len(scenarios) == 1)
        yield page_name(data.name), page
    if len(scenarios) != 1:
        page = _index_page(scenarios, summary, damage)
    yield "index.html", page


def _index_page(scenarios: list[ScenarioData], summary: Summary, damage: list[str]) -> str:
    verdicts, comparison = summary.verdicts, summary.comparison
    lead = next((data for data in scenarios if data.name == comparison.recommended), None)
    return render(
        "index.html",
        scenarios=scenarios,
        verdicts=verdicts,
        comparison=comparison,
        builds=lead and plan.builds(lead, str(verdicts[lead.name].reference)),
        notices=across.notices(verdicts),
        sections=sections.across(scenarios, verdicts, comparison.recommended),
        damage=damage,
    )


def _scenario_page(
    data: ScenarioData, verdict: Verdict, thresholds: Thresholds, damage: list[str], is_alone: bool
) -> str:
    """The page of a folder's only scenario is its index too."""
    model = verdict.reference
    return render(
        "scenario.html",
        data=data,
        verdict=verdict,
        settings=settings.in_words(data),
        builds=model and plan.builds(data, model),
        sections=sections.for_planners(Choice(data, thresholds)) if model else [],
        appendix=sections.for_modellers(data, model) if model else [],
        damage=damage if is_alone else [],
        is_alone=is_alone,
    )
