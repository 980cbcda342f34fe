"""Plotly figures and the HTML pages, from SQL alone."""

from flowassets.report.site import write_report

__all__ = ["write_report"]
