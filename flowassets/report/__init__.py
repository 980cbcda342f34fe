"""The verdict and the HTML pages, from SQL alone."""

from flowassets.report.site import write_report
from flowassets.report.summary import verdicts
from flowassets.report.verdict import Verdict

__all__ = ["Verdict", "verdicts", "write_report"]
