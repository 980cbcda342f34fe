"""The flow model ac: python benchmarks/ac.py {ipopt,starts} NETWORK..., or random COUNT

ipopt   Beside Ipopt on the same problem, which is stopped at PATIENCE times our time, or after a minute.
starts  From five starting points, and how far apart they end.
random  On seeded random meshed networks with long lines, congestion and negative prices.

It takes Ipopt's formulation and the random networks from the tests, so run it in a clone.
"""

import argparse
import logging
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pypsa
from measuring import ac_check, print_header, print_row

from flowassets import grid, planning
from flowassets.grid.normalise import normalise
from flowassets.solver import start
from flowassets.solver.blocks import Blocks, Point
from flowassets.study import Scenario

sys.path.append(str(Path(__file__).parents[1]))
from flowassets_tests import networks
from flowassets_tests.planning.ac_networks import random_meshed

PATIENCE = 105
logging.disable(logging.WARNING)


def plan(network: pypsa.Network) -> tuple[pypsa.Network, dict]:
    (solved,) = planning.plan(network, "ac", Scenario())
    return solved, solved.meta["flowassets"]["solve"]


def read(path: Path) -> pypsa.Network:
    return normalise(grid.read_network(path))


def ipopt(paths: list[Path]) -> None:
    from flowassets_tests.planning.ipopt import solve_with_ipopt

    plan(normalise(networks.triangle()))
    print_header("Network", "Ours, s", "Ipopt, s", "Its iterations", "Its status", "Difference in cost")
    for path in paths:
        network = read(path)
        _, ours = plan(network)
        theirs = solve_with_ipopt(network, max(60, PATIENCE * ours["solver_seconds"]))
        finished = theirs.status == "Solve_Succeeded"
        difference = f"{ours['objective'] / theirs.objective - 1:.0e}" if finished else ""
        seconds = f"{ours['solver_seconds']:.2f}", f"{theirs.seconds:.1f}"
        print_row(path.name, *seconds, theirs.iterations, theirs.status, difference)


def scattered(blocks: Blocks, seed: int) -> Iterator[Point]:
    """The usual starts with each slack scaled at random, which also puts each flow anywhere in its range."""
    rng = np.random.default_rng(seed)
    for point in start.cold_starts(blocks):
        factor = rng.lognormal(0, 1 if seed else 0, len(point.s))
        yield point._replace(s=point.s * factor * 2**seed, lam=point.lam / factor)


def starts(paths: list[Path]) -> None:
    print_header("Network", "Iterations", "Spread of the cost", "Largest spread of a line, MW")
    for path in paths:
        network, plans = read(path), []
        for seed in range(5):
            with patch("flowassets.solver.driver.cold_starts", partial(scattered, seed=seed)):
                plans.append(plan(network))
        costs = np.array([record["objective"] for _, record in plans])
        spread = np.ptp([solved.lines.s_nom_opt for solved, _ in plans], axis=0).max()
        iterations = ", ".join(str(record["iterations"]) for _, record in plans)
        print_row(path.name, iterations, f"{np.ptp(costs) / costs.min():.0e}", f"{spread:.2g}")


def random(count: int) -> None:
    iterations, failed, negative = [], [], 0
    for seed in range(count):
        try:
            solved, record = plan(normalise(random_meshed(seed)))
        except planning.PlanningError:
            failed.append(seed)
            continue
        converged, flow_error, _ = map(float, ac_check(solved))
        verified = all(violation.passed for violation in planning.verify(solved, "ac").values())
        if not (verified and converged == 100 and flow_error < 0.1):
            failed.append(seed)
        iterations.append(record["iterations"])
        negative += bool((solved.buses_t.marginal_price < -1).any(axis=None))
    print_header("Networks", "With negative prices", "Median iterations", "Most", "Seeds that failed")
    print_row(count, negative, np.median(iterations), max(iterations), failed)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    for benchmark in (ipopt, starts, random):
        command = commands.add_parser(benchmark.__name__)
        command.add_argument(
            "input", **({"type": int} if benchmark is random else {"type": Path, "nargs": "+"})
        )
        command.set_defaults(benchmark=benchmark)
    arguments = parser.parse_args()
    arguments.benchmark(arguments.input)


if __name__ == "__main__":
    main()
