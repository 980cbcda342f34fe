"""Plans over periods and conditions: beside PyPSA with HiPO, and beside a plan of one of them.

python benchmarks/periods.py pypsa NETWORK...    files with periods or scenarios, under lossless
python benchmarks/periods.py scaling NETWORK     four periods and four conditions of a network, under ac
"""

import argparse
import time
from collections import deque
from pathlib import Path

from measuring import in_own_process, peak_gb, print_header, print_row

import flowassets
from flowassets import grid, planning
from flowassets.grid.horizon.making import shape_system
from flowassets.grid.silence import silenced
from flowassets.results.solve_record import SolveRecord
from flowassets.solver.warm_up import warm_up
from flowassets.study import Scenario

AS_PYPSA = {"grid": {"max_loading": 1}, "shedding": {"enabled": False}}
FACTORS = (1.0, 1.05, 1.1, 1.15)
STUDIES = {
    "One": {},
    "Four periods": {"periods": {2030 + 5 * i: {"load_factor": factor} for i, factor in enumerate(FACTORS)}},
    "Four conditions": {"conditions": {f"{f:g}": {"weight": 0.25, "load_factor": f} for f in FACTORS}},
}


def ours(path: Path, threads: int | None) -> tuple[float, float, float]:
    """The objective, the seconds from a network in memory to its results, and those in the solver."""
    n = grid.read_network(path)
    warm_up()
    began = time.perf_counter()
    with silenced("flowassets"):
        solved = flowassets.optimize(n, "lossless", solver={"threads": threads}, **AS_PYPSA)
    return solved.objective, time.perf_counter() - began, SolveRecord.of(solved).solver_seconds


def pypsas(path: Path, threads: int | None) -> tuple[float, float]:
    n = grid.read_network(path)
    options = {"solver": "hipo", "run_crossover": "off", "output_flag": False, "threads": threads or 0}
    began = time.perf_counter()
    with silenced("pypsa"), silenced("linopy"):
        status = n.optimize(
            multi_investment_periods=n.has_investment_periods,
            include_objective_constant=False,
            solver_options=options,
            io_api="direct",
        )
    if status != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ended {status}")
    return n.objective, time.perf_counter() - began


def scaled(path: Path, settings: dict, threads: int | None) -> tuple[float, int | None, float, float]:
    scenario = Scenario(**settings, solver={"threads": threads})
    with silenced("flowassets"):
        system, _ = shape_system(grid.read_network(path), scenario, {})
        warm_up()
        began = time.perf_counter()
        (solved,) = deque(planning.plan(system, "ac", scenario), maxlen=1)
    return solved.objective, SolveRecord.of(solved).iterations, time.perf_counter() - began, peak_gb()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("comparison", choices=["pypsa", "scaling"])
    parser.add_argument("networks", nargs="+", type=Path, metavar="NETWORK")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if arguments.comparison == "pypsa":
        print_header(
            "Network", "Objective", "PyPSA's", "Time, s", "In the solver, s", "PyPSA's time, s", "Speed-up"
        )
        for path in arguments.networks:
            objective, seconds, solving = in_own_process(ours, path, arguments.threads)
            expected, theirs = in_own_process(pypsas, path, arguments.threads)
            times = (f"{value:.1f}" for value in (seconds, solving, theirs, theirs / seconds))
            print_row(path.name, f"{objective:.7e}", f"{expected:.7e}", *times)
        return
    print_header("Network", "Plan", "Objective", "Iterations", "Time, s", "Over one", "GB", "Over one")
    for path in arguments.networks:
        found = {name: in_own_process(scaled, path, own, arguments.threads) for name, own in STUDIES.items()}
        *_, one_seconds, one_gb = found["One"]
        for name, (objective, iterations, seconds, gb) in found.items():
            figures = (f"{value:.1f}" for value in (seconds, seconds / one_seconds, gb, gb / one_gb))
            print_row(path.name, name, f"{objective:.6e}", iterations, *figures)


if __name__ == "__main__":
    main()
