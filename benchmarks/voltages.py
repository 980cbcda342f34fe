"""Voltages under ac: python benchmarks/voltages.py {pglib FOLDER, planned NETWORK..., random COUNT}

pglib    PGLib-OPF's cases beside their published costs, and beside Ipopt in polar voltages.
planned  Planned voltages beside given ones, and how far PyPSA's power flow is from the plan.
random   Seeded networks from 0.4 to 380 kV without shedding, against PyPSA's power flow and Ipopt.

It takes Ipopt's formulation and the random networks from the tests, so run it in a clone.
"""

import argparse
import logging
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pypsa
from measuring import print_header, print_row

from flowassets import electrical, grid, planning
from flowassets.grid.normalise import normalise
from flowassets.planning.as_built import as_built
from flowassets.results.solve_record import SolveRecord
from flowassets.study import Scenario

sys.path.append(str(Path(__file__).parents[1]))
from flowassets_tests.planning.ipopt_voltages import solve_with_ipopt
from flowassets_tests.planning.voltage_networks import difference_from_pypsa, random_levels

NO_SHEDDING = {"shedding": {"enabled": False}}
UNCOMPENSATED = {"voltage": {"optimize": True, "compensation": False}}
AGREEMENT = 1e-5  # of the largest load
logging.disable(logging.WARNING)
warnings.simplefilter("ignore")


def plan(network: pypsa.Network, scenario: Scenario) -> tuple[pypsa.Network, SolveRecord]:
    """Raises `PlanningError` if there is none."""
    (solved,) = planning.plan(network, "ac", scenario)
    return solved, SolveRecord.of(solved)


def is_verified(solved: pypsa.Network) -> bool:
    return all(violation.passed for violation in planning.verify(solved, "ac").values())


def pglib(folder: str) -> None:
    scenario = Scenario(grid={"max_loading": 1}, **UNCOMPENSATED, **NO_SHEDDING)
    baseline = Path(folder, "BASELINE.md").read_text()
    ours, theirs = (
        ("Over the published cost", "Verified", "Iterations", "Solver, s"),
        ("Ipopt, s", "Its iterations"),
    )
    print_header("Case", *ours, *theirs, "Its cost over ours")
    for path in sorted(Path(folder).glob("*.m"), key=lambda path: path.stat().st_size):
        published = float(re.search(rf"\| {path.stem} \|(?:[^|]*\|){{3}}([^|]*)", baseline)[1])
        network = normalise(grid.read_network(path))
        (solved, record), ipopt = plan(network, scenario), solve_with_ipopt(network, scenario)
        cost = record.objective + solved.generators.no_load_cost.sum()
        finished = ipopt.status == "Solve_Succeeded"
        print_row(
            path.stem.removeprefix("pglib_opf_"),
            f"{cost / published - 1:.0e}",
            is_verified(solved),
            record.iterations,
            f"{record.solver_seconds:.2f}",
            f"{ipopt.seconds:.2f}",
            int(ipopt.iterations),
            f"{ipopt.objective / record.objective - 1:.0e}" if finished else ipopt.status,
        )


def planned(*paths: str) -> None:
    figures = "Iterations", "Solver, s", "Objective", "Compensation, Gvar", "Verified"
    print_header("Network", "Voltages", *figures, "Difference from pf, MW")
    for path in paths:
        network = normalise(grid.read_network(Path(path)))
        for kind in ("given", "planned"):
            solved, record = plan(network, Scenario(voltage={"optimize": kind == "planned"}))
            print_row(
                Path(path).name,
                kind,
                record.iterations,
                f"{record.solver_seconds:.1f}",
                f"{record.objective:.7e}",
                f"{solved.buses.compensation_mvar.sum() / 1e3:.1f}" if kind == "planned" else "",
                is_verified(solved),
                f"{difference_as_exported(solved):.0e}",
            )


def difference_as_exported(solved: pypsa.Network) -> float:
    """The most by which a line's power differs from a plain pf() of the grid as built."""
    n = as_built(solved)
    if not n.pf().converged.all(axis=None):
        return np.inf
    return max((n.lines_t[end] - solved.lines_t[end]).abs().max(axis=None) for end in ("p0", "p1"))


def random(count: str) -> None:
    """A plan must be verified and agree with pf. Where there is none, Ipopt must find none either."""
    print_header("Voltages", "Plans", "Infeasible", "Median iterations", "Most", "Seeds that failed")
    for kind, settings in (("given", {}), ("planned", UNCOMPENSATED)):
        scenario, iterations, infeasible, failed = Scenario(**settings, **NO_SHEDDING), [], 0, []
        for seed in range(int(count)):
            network = normalise(random_levels(seed))
            try:
                solved, record = plan(network, scenario)
            except planning.PlanningError as error:
                infeasible += 1
                if (
                    error.status != "infeasible"
                    or solve_with_ipopt(network, scenario).status == "Solve_Succeeded"
                ):
                    failed.append(seed)
                continue
            iterations.append(record.iterations)
            if not (
                is_verified(solved)
                and difference_from_pypsa(solved) < AGREEMENT * electrical.load(network).max()
            ):
                failed.append(seed)
        print_row(kind, len(iterations), infeasible, np.median(iterations), max(iterations), failed)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (pglib, planned, random)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("inputs", nargs="+")
    arguments = parser.parse_args()
    benchmarks[arguments.benchmark](*arguments.inputs)


if __name__ == "__main__":
    main()
