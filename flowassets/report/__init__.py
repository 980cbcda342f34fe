"""The verdict and the HTML pages, from SQL alone."""

from flowassets.report.site import write_report
from flowassets.report.summary import judgement, verdicts
from flowassets.report.verdict import Verdict

__all__ = ["Verdict", "judgement", "verdicts", "write_report"]
