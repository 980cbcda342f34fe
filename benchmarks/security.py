"""Secure plans on real networks: their cost and worst outage, and their time beside a plain plan.

python benchmarks/security.py NETWORK... [--plain]    secure plans under ac; "built-in" is that system
python benchmarks/security.py NETWORK --pypsa         lossless beside optimize_security_constrained
"""

import argparse
import time
from collections import deque
from pathlib import Path

import numpy as np
import pypsa
from measuring import in_own_process, peak_gb, print_header, print_row

from flowassets import acflow, electrical, grid, planning
from flowassets.electrical.circuits import circuit_ratings
from flowassets.electrical.ratings import thermal_ratings
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.results.solve_record import SolveRecord
from flowassets.solver.warm_up import warm_up
from flowassets.study import InputError, Scenario
from flowassets.study.settings import BUILT_IN, BUILT_IN_SIZE
from flowassets.time_axis import TimeAxis

SECURE = {"security": {"n_minus_1": True}, "grid": {"whole_circuits": True}}


def shaped(network: str) -> pypsa.Network:
    scenario = Scenario(network=network, **BUILT_IN_SIZE if network == BUILT_IN else {})
    return shape(normalise(grid.read_network(grid.locate(scenario.network))), scenario)


def round_maxima_up(n: pypsa.Network) -> None:
    """A file's own maxima are rounded down for whole circuits, which would put the secure plan behind."""
    circuit = circuit_ratings(n, "Line")
    n.lines["s_nom_max"] = n.lines.s_nom + circuit * np.ceil(
        (n.lines.s_nom_max - n.lines.s_nom) / circuit - 1e-6
    )


def timed_plan(n: pypsa.Network, flow_model: str, scenario: Scenario) -> tuple[pypsa.Network, float]:
    warm_up()
    began = time.perf_counter()
    (solved,) = deque(planning.plan(n, flow_model, scenario), maxlen=1)
    return solved, time.perf_counter() - began


def plan_row(network: str, flow_model: str, settings: dict, round_up: bool) -> list[object]:
    n, scenario = shaped(network), Scenario(**settings)
    if round_up:
        round_maxima_up(n)
    try:
        solved, seconds = timed_plan(n, flow_model, scenario)
    except (InputError, planning.PlanningError) as error:
        return [error]
    peak, record = peak_gb(), SolveRecord.of(solved)
    check = acflow.check_outages(solved, scenario, ratings=thermal_ratings(n), exact_worst=True)
    rounding = record.objective / (record.continuous_objective or record.objective) - 1
    return [
        f"{record.objective:.6e}",
        f"{100 * rounding:.3f}",
        f"{TimeAxis.of(n).energy(electrical.load_shed(solved)).sum():,.0f}",
        f"{100 * check.by_outage.worst_loading_pu.max():.1f}",
        int(check.no_flow.sum()),
        record.solves,
        f"{seconds:.0f}",
        f"{peak:.1f}",
    ]


def beside_pypsa(network: str) -> None:
    """Fixed lines as single circuits at their full rating, and every outage that is no bridge."""
    n = shaped(network)
    n.lines = n.lines.assign(s_nom_extendable=False, s_max_pu=1.0, circuit_mw=n.lines.s_nom)
    outages = acflow.Outages(n, Scenario().security, electrical.branch_table(n, capacity=None))
    names = outages.names[~outages.splits]
    limits = {"hvdc_max_mw": 1e9}
    scenario = Scenario(security={"n_minus_1": True, "outages": list(names)}, grid=limits)
    solved, ours = timed_plan(n, "lossless", scenario)
    began = time.perf_counter()
    n.optimize.optimize_security_constrained(
        branch_outages=list(names),
        model_kwargs={"include_objective_constant": False},
        solver_name="highs",
        solver_options={"solver": "hipo", "run_crossover": "off", "output_flag": False},
    )
    theirs = time.perf_counter() - began
    print_header("Cost", "PyPSA's", "Solves", "Time, s", "PyPSA's time, s")
    solves = SolveRecord.of(solved).solves
    print_row(f"{solved.objective:.7e}", f"{n.objective:.7e}", solves, f"{ours:.1f}", f"{theirs:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="+")
    parser.add_argument("--flow-model", default="ac", choices=planning.FLOW_MODELS)
    parser.add_argument("--plain", action="store_true", help="also plan under the 70 %% rule")
    parser.add_argument("--round-up", action="store_true", help="raise the maxima of lines to whole circuits")
    parser.add_argument("--pypsa", action="store_true")
    arguments = parser.parse_args()
    if arguments.pypsa:
        beside_pypsa(arguments.networks[0])
        return
    figures = "Cost, EUR", "Rounding, %", "Shed, MWh", "Worst outage, %", "No AC flow", "Solves", "s", "GB"
    print_header("Network", "Plan", *figures)
    plans = {"70 % rule": {}, "Secure": SECURE} if arguments.plain else {"Secure": SECURE}
    for network in arguments.networks:
        for name, settings in plans.items():
            row = in_own_process(plan_row, network, arguments.flow_model, settings, arguments.round_up)
            print_row(Path(network).name, name, *row)


if __name__ == "__main__":
    main()
