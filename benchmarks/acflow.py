"""Time the AC check beside PyPSA's power flow: python benchmarks/acflow.py NETWORK [--snapshots 2920]

A network that flowassets solved is taken as it is, and any other is planned first. The snapshots in which
its AC flow converges are repeated up to the number asked for. Both times include the set-up.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from measuring import best_seconds, print_header, print_row

from flowassets import grid, planning
from flowassets.acflow import ac_flow, check_outages
from flowassets.grid.editing import all_series, set_time
from flowassets.grid.normalise import normalise
from flowassets.study import Scenario

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from flowassets_tests.acflow.oracle import as_built, largest_difference, pypsa_flow


def planned(path: Path, flow_model: str) -> pypsa.Network:
    n = grid.read_network(path)
    if "solve" in n.meta["flowassets"]:
        return n
    return list(planning.plan(normalise(n), flow_model, Scenario()))[-1]


def keep_snapshots(n: pypsa.Network, rows: np.ndarray) -> None:
    hours = pd.date_range("2030-01-01", periods=len(rows), freq="h")
    series = {key: frame.iloc[rows] for key, frame in all_series(n).items()}
    set_time(n, n.snapshot_weightings.iloc[rows].set_axis(hours), series)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--snapshots", type=int, default=2920)
    parser.add_argument("--flow-model", default="lossy", choices=planning.FLOW_MODELS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)

    n, settings = planned(arguments.network, arguments.flow_model), Scenario().ac
    converging = np.flatnonzero(ac_flow(n, settings)["converged"].all(axis=1))
    if not len(converging):
        parser.error("the plan's AC flow converges in no snapshot")
    keep_snapshots(n, np.resize(converging, arguments.snapshots))
    ours = best_seconds(lambda: ac_flow(n, settings))
    screen = best_seconds(lambda: check_outages(n, Scenario(), linear=True))
    oracle = as_built(n)
    theirs = best_seconds(lambda: pypsa_flow(oracle), runs=1)
    print_header("The AC check, s", "The N-1 screen, s", "PyPSA's pf, s", "Largest difference, MW or Mvar")
    difference = largest_difference(ac_flow(n, settings), oracle)
    print_row(f"{ours:.2f}", f"{screen:.2f}", f"{theirs:.0f}", f"{difference:.0e}")


if __name__ == "__main__":
    main()
