"""The plans as an Excel workbook, for a reader who has neither flowassets nor the results folder."""

from flowassets.report.workbook.contents import write_workbook

__all__ = ["write_workbook"]
