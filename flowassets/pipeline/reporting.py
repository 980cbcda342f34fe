"""The report, written again only when the results, the thresholds or its own code have changed."""

from pathlib import Path

from flowassets.pipeline import keys, progress
from flowassets.results import ResultsFolder
from flowassets.study.settings import Thresholds


def page(folder: ResultsFolder) -> Path:
    return folder.path / "report" / "index.html"


def is_current(folder: ResultsFolder, thresholds: Thresholds | None) -> bool:
    stamp = _stamp(folder)
    return page(folder).exists() and stamp.exists() and stamp.read_text() == key(folder, thresholds)


def write(folder: ResultsFolder, thresholds: Thresholds | None) -> Path:
    """Without thresholds, those last used for this folder apply."""
    from flowassets.report import write_report

    progress.show("Writing the report")
    with folder.scratch.lock("report-stamp"):
        shown = key(folder, thresholds)
        _stamp(folder).unlink(missing_ok=True)
        path = write_report(folder, thresholds)
        _stamp(folder).write_text(shown)
    return path


def key(folder: ResultsFolder, thresholds: Thresholds | None) -> str:
    results = [(record.revision, record.status) for record in folder.records()]
    code = keys.code_version("report", "results/sql/views")
    return keys.digest(results, folder.scenarios(), thresholds and thresholds.model_dump(), code)


def _stamp(folder: ResultsFolder) -> Path:
    return folder.scratch.path / "report-key"
