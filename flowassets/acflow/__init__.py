"""Check a plan on the grid as built: the AC power flow, with the grid intact and after each outage."""

from flowassets.acflow.flow import ac_flow
from flowassets.acflow.outage_check import check_outages
from flowassets.acflow.outage_results import OVERLOAD_TOLERANCE, OutageCheck
from flowassets.acflow.outages import Outages
from flowassets.acflow.support import voltage_ranges, warn_of_shortfalls

__all__ = [
    "OVERLOAD_TOLERANCE",
    "OutageCheck",
    "Outages",
    "ac_flow",
    "check_outages",
    "voltage_ranges",
    "warn_of_shortfalls",
]
