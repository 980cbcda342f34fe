"""Networks and AC results as the rows of tables, for `Draft.write`."""

from flowassets.results.tabulate.ac_flow import ac_tables
from flowassets.results.tabulate.network import network_tables
from flowassets.results.tabulate.security import outage_tables
from flowassets.results.tabulate.solution import solution_tables

__all__ = ["ac_tables", "network_tables", "outage_tables", "solution_tables"]
