"""Check a plan on the grid as built: AC power flow, and the outage of each line."""

from flowassets.acflow.flow import ac_flow
from flowassets.acflow.outages import screen_outages

__all__ = ["ac_flow", "screen_outages"]
