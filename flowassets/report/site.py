"""The report's files: one page across scenarios, one for each scenario, and Plotly beside them."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import ValidationError

from flowassets.report import blocks, charts, sections
from flowassets.report.data import ScenarioData, read_pages, read_scenarios
from flowassets.report.verdict import Verdict, judge
from flowassets.results import ResultsFolder, atomic
from flowassets.results.layout import REPORT, slug
from flowassets.study.settings import Thresholds

logger = logging.getLogger(__name__)

_THRESHOLDS_FILE = "thresholds.json"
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
        for name, content in _files(folder, thresholds or last_thresholds(directory), damage):
            (aside / name).write_text(content, encoding="utf-8")
            atomic.move(aside / name, directory / name)
            written.add(name)
        for file in directory.iterdir():
            if _SCENARIO_PAGE.fullmatch(file.name) and file.name not in written:
                file.unlink()
        folder.mark_report_unless(state)
    return directory / "index.html"


def verdicts(folder: ResultsFolder, thresholds: Thresholds | None = None) -> dict[str, Verdict]:
    """The verdict on each scenario. Without thresholds, those of the folder's last report apply."""
    thresholds = thresholds or last_thresholds(folder.path / REPORT)
    with folder.reading() as connection:
        return {data.name: judge(data, thresholds) for data in read_scenarios(connection)}


def page_name(scenario: str) -> str:
    return f"scenario-{slug(scenario)}.html"


def _files(
    folder: ResultsFolder, thresholds: Thresholds, damage: list[str]
) -> Iterator[tuple[str, str]]:
    """Names and contents, each file before those that refer to it."""
    from plotly.offline import get_plotlyjs

    yield "plotly.min.js", get_plotlyjs()
    yield _THRESHOLDS_FILE, thresholds.model_dump_json(indent=2)
    templates = _templates()
    with folder.reading() as connection:
        scenarios = read_scenarios(connection)
        verdicts = {data.name: judge(data, thresholds) for data in scenarios}
        read_pages(connection, scenarios, {name: v.reference for name, v in verdicts.items() if v.reference})
    for data in scenarios:
        verdict = verdicts[data.name]
        content = sections.of_scenario(data, verdict.reference) if verdict.reference else []
        yield (
            page_name(data.name),
            templates.get_template("scenario.html").render(data=data, verdict=verdict, sections=content),
        )
    content = sections.across(scenarios)
    yield (
        "index.html",
        templates.get_template("index.html").render(
            scenarios=scenarios, verdicts=verdicts, sections=content, damage=damage
        ),
    )


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("flowassets.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {
        "number": blocks.number,
        "for_browser": charts.for_browser,
        "page_name": page_name,
        "from_json": json.loads,
    }
    templates.globals["theme"] = charts.THEME
    return templates


def last_thresholds(directory: Path) -> Thresholds:
    with suppress(FileNotFoundError, ValidationError):
        return Thresholds.model_validate_json((directory / _THRESHOLDS_FILE).read_bytes())
    return Thresholds()
