"""The report, written again only when the results, the thresholds or the release have changed."""

from pathlib import Path

import flowassets
from flowassets.pipeline import keys, progress
from flowassets.results import ResultsFolder
from flowassets.results.layout import REPORT, REPORT_STAMP
from flowassets.study.settings import Thresholds


def page(folder: ResultsFolder) -> Path:
    return folder.path / REPORT / "index.html"


def is_current(folder: ResultsFolder, thresholds: Thresholds | None) -> bool:
    stamp = _stamp(folder)
    return page(folder).exists() and stamp.exists() and stamp.read_text() == key(folder, thresholds)


def write(folder: ResultsFolder, thresholds: Thresholds | None) -> Path:
    """Without thresholds, those last used for this folder apply."""
    from flowassets.report import write_report

    progress.show("Writing the report")
    with folder.scratch.lock("report-stamp"):
        folder.verify(pattern="*.parquet")
        shown = key(folder, thresholds)
        _stamp(folder).unlink(missing_ok=True)
        path = write_report(folder, thresholds)
        _stamp(folder).write_text(shown)
    return path


def key(folder: ResultsFolder, thresholds: Thresholds | None) -> str:
    return keys.digest(folder.state(), thresholds and thresholds.model_dump(), flowassets.__version__)


def _stamp(folder: ResultsFolder) -> Path:
    return folder.path / REPORT_STAMP
