"""Planning against operating: python benchmarks/operate.py NETWORK [OPTIONS]

Plans a network under ac, then completes and operates the plans of other flow models under AC physics, each
solve in a fresh process. With --at, each plan is also operated at that resolution. A year of hours at 100
buses: europe-1024.nc --clusters 100 --resolution 168h --at 1h --models ac
"""

import argparse
import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pypsa
from measuring import in_own_process, peak_gb, print_header, print_row

from flowassets import grid, planning
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.stress import stressed_network
from flowassets.planning import operation
from flowassets.planning.formulation.built import capacities
from flowassets.planning.size import SizeEstimate
from flowassets.results.netcdf import read_network, write_network
from flowassets.results.tabulate import assessment
from flowassets.solver.warm_up import warm_up
from flowassets.study import Scenario

logging.disable(logging.WARNING)


def measured(solve: Callable[[], pypsa.Network], scenario: Scenario) -> tuple[pypsa.Network, dict]:
    warm_up()
    began, cpu = time.perf_counter(), time.process_time()
    solved = solve()
    times = {"seconds": time.perf_counter() - began, "cpu": time.process_time() - cpu}
    figures = assessment.operation(solved, scenario.shedding.cost_eur_per_mwh)
    record = solved.meta["flowassets"]["solve"] | {"snapshots": len(solved.snapshots), "peak_gb": peak_gb()}
    return solved, record | figures | times


def prepare(path: Path, scenario: Scenario, folder: Path) -> float | None:
    """Write the networks, and return the memory that `check` expects of the stress test."""
    source = grid.read_network(path)
    n = shape(normalise(source), scenario)
    write_network(n, folder / "network.nc")
    if not scenario.stress_tests:
        return None
    busmap = n.meta["flowassets"]["busmap"]
    write_network(stressed_network(source, None, scenario, "finer", busmap), folder / "finer.nc")
    return SizeEstimate(source, scenario).stress_test_gb("finer", None)


def plan(folder: Path, flow_model: str, scenario: Scenario) -> dict:
    n = read_network(folder / "network.nc")
    solved, figures = measured(lambda: deque(planning.plan(n, flow_model, scenario), maxlen=1)[0], scenario)
    write_network(solved, folder / "plan.nc")
    return figures


def test(folder: Path, network: str, solve: Callable[..., pypsa.Network], scenario: Scenario) -> dict:
    n = read_network(folder / network)
    built = capacities(read_network(folder / "plan.nc"), n)
    return measured(partial(solve, n, built, scenario=scenario), scenario)[1]


def show(flow_model: str, solve: str, figures: dict, ac_cost: float) -> None:
    cost = figures["operated_cost_eur"]
    print_row(
        *(flow_model, solve, figures["snapshots"], figures["iterations"]),
        *(f"{figures[name]:.1f}" for name in ("seconds", "cpu", "peak_gb")),
        f"{100 * (cost / ac_cost - 1):+.2f}",
        f"{figures['operated_load_shed_mwh'] / 1e6:.1f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", type=Path)
    parser.add_argument("--clusters", type=int)
    parser.add_argument("--resolution", help="of the plans")
    parser.add_argument("--at", help="a finer resolution to operate the plans at")
    parser.add_argument("--models", nargs="+", default=["transport"], help="ac is always planned")
    options = parser.parse_args()
    tests = {"finer": {"resolution": options.at}} if options.at else {}
    scenario = Scenario(clusters=options.clusters, resolution=options.resolution, stress_tests=tests)
    operate = partial(operation.operate, flow_model="ac")
    solves = {"completed": ("network.nc", operation.complete), "operated": ("network.nc", operate)}
    if options.at:
        solves[f"operated at {options.at}"] = "finer.nc", operate

    with TemporaryDirectory() as temporary:
        folder, ac_cost = Path(temporary), None
        if expected_gb := in_own_process(prepare, options.network, scenario, folder):
            print(f"At {options.at}, the check expects {expected_gb:.1f} GB.\n")
        figures = "Snapshots", "Iterations", "Time, s", "CPU, s", "Peak GB", "Cost over ac, %", "Shed, TWh"
        print_header("Plan", "Solve", *figures)
        for flow_model in dict.fromkeys(["ac", *options.models]):
            planned = in_own_process(plan, folder, flow_model, scenario)
            ac_cost = ac_cost or planned["operated_cost_eur"]
            show(flow_model, "planned", planned, ac_cost)
            for name, (network, solve) in solves.items() if flow_model in options.models else ():
                show(flow_model, name, in_own_process(test, folder, network, solve, scenario), ac_cost)


if __name__ == "__main__":
    main()
