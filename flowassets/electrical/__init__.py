"""A network's electrical quantities, as planning and the AC check both see them."""

from flowassets.electrical.branches import (
    BRANCHES,
    angle_limits,
    apparent_power,
    branch_column,
    branch_labels,
    branch_series,
    branch_table,
    mid_line_flows,
    set_branch_columns,
)
from flowassets.electrical.injections import by_bus, injections, load, load_shed, port_rates, series
from flowassets.electrical.linear_flow import LinearFlow, phase_shifts

__all__ = [
    "BRANCHES",
    "LinearFlow",
    "angle_limits",
    "apparent_power",
    "branch_column",
    "branch_labels",
    "branch_series",
    "branch_table",
    "by_bus",
    "injections",
    "load",
    "load_shed",
    "mid_line_flows",
    "phase_shifts",
    "port_rates",
    "series",
    "set_branch_columns",
]
