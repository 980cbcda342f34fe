"""Time the N-1 check and measure its screen: python benchmarks/outages.py NETWORK [--snapshots 2920]

A network that flowassets solved is taken as it is, and any other is planned under ac first.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pypsa
from acflow import keep_snapshots, planned
from measuring import print_header, print_row

from flowassets.acflow import Outages, check_outages
from flowassets.acflow.flow import PowerFlow
from flowassets.acflow.outage_flow import OutageFlow
from flowassets.study import Scenario

SCENARIO = Scenario()


def margin_used(n: pypsa.Network) -> float:
    """The largest error of the screen's estimate over its margin; infinite if it misses a failed AC flow."""
    outages, flow = Outages(n, SCENARIO.security), PowerFlow(n, SCENARIO.ac, SCENARIO.voltage)
    per_mw = np.tile(1 / np.where(outages.closed, outages.branches.capacity, np.inf), (len(n.snapshots), 1))
    used = 0.0
    for island in (island for island in flow.islands() if len(island.branches)):
        after = OutageFlow(flow, island, per_mw, apparent=False)
        for outage in np.flatnonzero(~outages.splits & np.isin(outages.branch, island.branches)):
            lowest, highest, is_doubtful = after.bounds(outages, outage, slice(None))
            screened = np.flatnonzero(after.has_flow & ~is_doubtful)
            has_flow, loading, _ = after.solve(outages, outage, screened)
            estimate, margin = (highest + lowest)[screened] / 2, (highest - lowest)[screened] / 2
            shares = np.abs(loading - estimate) / margin
            used = max(used, shares.max(initial=0) if has_flow.all() else np.inf)
    return used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--snapshots", type=int, default=2920)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)

    n = planned(arguments.network, "ac")
    used = margin_used(n)
    check_outages(n, SCENARIO)  # compiles
    keep_snapshots(n, np.resize(np.arange(len(n.snapshots)), arguments.snapshots))
    print_header("As used in", "Outages × snapshots", "AC flows solved", "Time, s", "Margin used, %")
    for label, options in {"The AC check": {"exact_worst": True}, "Planning": {"near": 0.95}}.items():
        began = time.perf_counter()
        check = check_outages(n, SCENARIO, **options)
        seconds, pairs = time.perf_counter() - began, check.no_flow[~check.outages.splits].size
        print_row(label, f"{pairs:,}", f"{check.ac_flows:,}", f"{seconds:.1f}", f"{100 * used:.0f}")


if __name__ == "__main__":
    main()
