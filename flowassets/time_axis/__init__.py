"""The snapshots of a network and the time that they stand for."""

from flowassets.time_axis.axis import HOURS_PER_YEAR, TimeAxis

__all__ = ["HOURS_PER_YEAR", "TimeAxis"]
