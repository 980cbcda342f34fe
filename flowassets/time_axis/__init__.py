"""The snapshots of a network, the time that they stand for, and the periods and conditions of a plan."""

from flowassets.time_axis.axis import HOURS_PER_YEAR, TimeAxis
from flowassets.time_axis.horizon import AnySystem, Horizon, System, TimeBlock, blocks, shaped_like

__all__ = [
    "HOURS_PER_YEAR",
    "AnySystem",
    "Horizon",
    "System",
    "TimeAxis",
    "TimeBlock",
    "blocks",
    "shaped_like",
]
