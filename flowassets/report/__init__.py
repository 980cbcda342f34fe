"""The verdict and the HTML pages, from SQL alone."""

from flowassets.report.site import verdicts, write_report
from flowassets.report.verdict import Verdict

__all__ = ["Verdict", "verdicts", "write_report"]
