"""A plan small enough to total by hand. Its results are set, not solved, and obey no physics.

Two snapshots of 10 and 30 hours. Buses a, b and c form a zone; d hangs on an HVDC link; h holds hydrogen.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from flowassets.acflow import check_outages, voltage_ranges
from flowassets.electrical import topology
from flowassets.results import Partition, Provenance, Stage, statistic_tables
from flowassets.results.tabulate import ac_tables, network_tables, outage_tables, solution_tables
from flowassets.results.tabulate.voltages import voltage_range_tables
from flowassets.study import Scenario

SETTINGS = Scenario()


def network(prefix=""):
    """The unsolved system. Every name and carrier starts with `prefix`."""
    n = pypsa.Network()
    n.set_snapshots(pd.to_datetime(["2030-01-01 00:00", "2030-01-01 10:00"]))
    n.snapshot_weightings.loc[:, :] = np.array([[10.0], [30.0]])
    a, b, c, d, h = (prefix + name for name in "abcdh")
    n.add("Bus", [a, b, c, d], v_nom=380, x=[6, 9, 8, 4], y=[50, 50, 53, 54], carrier="AC")
    n.add("Bus", h, carrier="H2", x=9, y=50)
    n.add("Load", prefix + "town", bus=b, p_set=[100, 200])
    n.add("Load", prefix + "steel", bus=h, p_set=7)
    growing = {"p_nom_extendable": True}
    wind = {"carrier": prefix + "wind", "capital_cost": 100, **growing}
    n.add("Generator", prefix + "wind a", bus=a, p_nom=50, p_max_pu=[1, 0.5], **wind)
    n.add("Generator", prefix + "wind d", bus=d, p_max_pu=[0.5, 0.25], **wind)
    n.add(
        "Generator",
        prefix + "gas",
        bus=c,
        carrier=prefix + "gas",
        p_nom=80,
        capital_cost=10,
        marginal_cost=[50, 60],
    )
    costs = {"marginal_cost": 2, "marginal_cost_storage": 0.1, "spill_cost": 3}
    n.add("StorageUnit", prefix + "dam", bus=c, carrier="hydro", p_nom=20, max_hours=10, inflow=5, **costs)
    n.add("Store", prefix + "cavern", bus=h, carrier="H2", e_nom_extendable=True, capital_cost=1)
    n.add(
        "Line", [prefix + name for name in ("ab", "bc", "ca")], bus0=[a, b, c], bus1=[b, c, a],
        r=14.44, x=144.4, s_nom=100, s_nom_extendable=True, length=[50, 200, 400], capital_cost=5,
    )  # fmt: skip
    hvdc = {
        "carrier": "DC",
        "p_nom": 10,
        "p_min_pu": -1,
        "length": 1000,
        "capital_cost": 20,
        "marginal_cost": 1,
    }
    n.add("Link", prefix + "cable", bus0=d, bus1=a, **hvdc, **growing)
    n.add("Link", prefix + "electrolyser", bus0=b, bus1=h, carrier="electrolysis", p_nom=10, efficiency=0.7)
    return n


def solved(n, iteration=1, scale=1.0):
    """The system with a plan. `scale` multiplies the wind capacities."""
    n = n.copy()

    def put(component, **results):
        components = n.components[component]
        for name, columns in results.items():
            components.dynamic[name] = pd.DataFrame(
                np.array(columns, float).T, n.snapshots, components.static.index
            )

    n.generators["p_nom_opt"] = [200.0 * scale, 40.0 * scale, 80.0]
    n.storage_units["p_nom_opt"] = 20.0
    n.stores["e_nom_opt"] = 300.0
    n.lines["s_nom_opt"] = [200.0, 100.0, 150.0]
    n.links["p_nom_opt"] = [30.0, 10.0]
    n.lines["s_max_pu"] = 0.7
    n.lines[["r_pu_planned", "x_pu_planned", "tangent_step_mw"]] = [1e-4, 1e-3, 50.0]
    n.lines["r_pu_built"] = 1e-4 * 100 / n.lines.s_nom_opt
    n.lines["x_pu_built"] = 1e-3 * 100 / n.lines.s_nom_opt
    put("Generator", p=[[150, 100], [20, 10], [0, 80]])
    put("StorageUnit", p=[[-10, 20]], p_dispatch=[[0, 20]], state_of_charge=[[100, 0]], spill=[[4, 0]])
    put("Store", p=[[0, 0]], e=[[30, 30]])
    # Flows are 100, 139 on ab; 0, -60 on bc; -20, 40 on ca. Losses are 1, 1 on ab and 0, 2 on bc.
    put("Line", p0=[[100.5, 139.5], [0, -59], [-20, 40]], p1=[[-99.5, -138.5], [0, 61], [20, -40]])
    put("Link", p0=[[20, -9.7], [10, 10]], p1=[[-19.4, 10], [-7, -7]])
    put("Bus", marginal_price=[[-5, 40], [10, 100], [10, 60], [0, 41], [-99, 999]])
    put("Bus", load_shed=[[0, 0], [0, 0.5], [0, 0], [0, 0], [0, 0]])
    n.meta["flowassets"] = {"solve": solve_facts(iteration)}
    return n


def solve_facts(iteration):
    return {
        "iteration": iteration, "grid_fixed": False, "capacity_change": 0.5 / iteration, "settled": None,
        "tangents": 3, "seconds": 2.0 * iteration, "solver_seconds": 1.0, "peak_memory_gb": 1 / iteration,
        "status": "optimal", "solver": "highs", "fallback_reason": None, "iterations": 12, "objective": 1.0,
        "gap": 1e-9, "primal_residual": None, "dual_residual": None, "variables": 40, "constraints": 90,
    }  # fmt: skip


def ac_frames(n, failed=()):
    """AC results in which the main zone fails in the snapshots at the positions `failed`."""
    zones = topology.zones(n)

    def frame(names, columns):
        values = pd.DataFrame(np.array(columns, float).reshape(len(names), 2).T, n.snapshots, names)
        values.iloc[list(failed)] = np.nan
        return values

    flow, loss = np.array([[110, 210], [0, -60], [-20, 30]]), np.array([[1, 4], [0, 2], [0, 0]])
    lines = {
        "p0_mw": flow + loss / 2, "p1_mw": loss / 2 - flow, "q0_mvar": np.zeros((3, 2)),
        "q1_mvar": np.zeros((3, 2)), "angle_deg": [[5, 30], [0, -3], [-35, 1]],
    }  # fmt: skip
    frames = {f"line_{name}": frame(n.lines.index, values) for name, values in lines.items()}
    frames |= {f"transformer_{name}": frame([], []) for name in lines}
    frames |= {
        name: frame(zones.index, np.ones((4, 2))) for name in ("v_mag_pu", "v_ang_deg", "p_mw", "q_mvar")
    }
    frames["q_support_mvar"] = frame(zones.index, [[10, -4], [3, 8], [-2, -6], [0, 0]])
    converged = pd.DataFrame(True, n.snapshots, zones.unique())
    converged.iloc[list(failed), 0] = False
    steps = converged * 3
    return frames | {
        "converged": converged,
        "iterations": steps,
        "mismatch_mw": steps * 0.0,
        "slack_mw": steps * 1.0,
    }


def outage_check(n):
    """A check of the plan, with its figures set."""
    check, lines = check_outages(n, SETTINGS, linear=True), n.lines.index
    by_outage = check.by_outage.assign(
        worst_loading_pu=[1.2, 0.9, 0.8], worst_branch=lines[[1, 0, 0]], worst_snapshot=[1, 1, 0],
        overloaded_pct=[75.0, 0, 0], fails=[True, False, False],
    )  # fmt: skip
    by_branch = check.by_branch.assign(
        base_loading_pu=[0.695, 0.6, 0.65], post_outage_loading_pu=[0.9, 1.2, 0.94],
        is_overloaded=[False, True, False],
    )  # fmt: skip
    return replace(check, by_outage=by_outage, by_outage_on_lines=by_outage, by_branch=by_branch)


def origin(key="key", settings=SETTINGS):
    return Provenance(key, settings, input_checksum="c0ffee", dagster_run_id="run-1")


def store_network(folder, scenario, n, key="key", settings=SETTINGS):
    with folder.publishing(Partition(Stage.NETWORK, scenario), origin(key, settings)) as draft:
        draft.write(network_tables(n))


def store_solution(folder, scenario, flow_model, solves, key="key", settings=SETTINGS):
    with folder.publishing(Partition(Stage.SOLUTION, scenario, flow_model), origin(key, settings)) as draft:
        for solve in solves:
            draft.write(solution_tables(solve, settings, is_final=solve is solves[-1]))


def store_ac_flow(folder, scenario, flow_model, n, frames, check, settings=SETTINGS):
    with folder.publishing(Partition(Stage.AC_FLOW, scenario, flow_model), origin("key", settings)) as draft:
        draft.write(ac_tables(n, frames))
        draft.write(voltage_range_tables(voltage_ranges(n, frames, settings.voltage)))
        draft.write(outage_tables(n, check))


def store_statistics(folder, scenario, flow_model, settings=SETTINGS):
    partition = Partition(Stage.STATISTICS, scenario, flow_model)
    with folder.publishing(partition, origin("key", settings)) as draft:
        draft.write(statistic_tables(folder, partition, settings))


def store_plan(folder, scenario, flow_model, solves, failed=(), settings=SETTINGS):
    """Every stage after the network."""
    final = solves[-1]
    store_solution(folder, scenario, flow_model, solves, settings=settings)
    store_ac_flow(
        folder, scenario, flow_model, final, ac_frames(final, failed), outage_check(final), settings
    )
    store_statistics(folder, scenario, flow_model, settings)


def ask(folder, sql):
    """Rows as tuples."""
    with folder.connect() as connection:
        return connection.sql(sql).fetchall()
