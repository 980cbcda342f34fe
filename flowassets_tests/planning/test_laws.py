"""What every flow model must obey, on a network with a bit of everything."""

import networkx as nx
import numpy as np
import pandas as pd
import pypsa
import pytest

from flowassets import planning, solver
from flowassets_tests.planning.solving import LINEAR_MODELS, MODELS, SINGLE_SOLVE_MODELS, record, total_cost

ROUND_OFF_MW = 0.02


def flow(n, component):
    series = n.c[component].dynamic
    return (series["p0"] - series["p1"]) / 2


def cycle_angles(n):
    """The drops in angle around each cycle of buses and branches, in degrees."""
    graph = nx.DiGraph()
    for component in ("Line", "Transformer"):
        for name, branch in n.c[component].static.iterrows():
            drop = np.degrees(flow(n, component)[name] * branch.x_pu_planned) + branch.get("phase_shift", 0)
            for bus, sign in ((branch.bus0, 1), (branch.bus1, -1)):
                graph.add_edge(bus, (component, name), drop=sign * drop / 2)
                graph.add_edge((component, name), bus, drop=-sign * drop / 2)
    cycles = nx.cycle_basis(graph.to_undirected(as_view=True))
    assert len(cycles) == 4
    return np.array(
        [sum(graph.edges[edge]["drop"] for edge in nx.utils.pairwise(c, cyclic=True)) for c in cycles]
    )


@pytest.mark.parametrize("flow_model", MODELS)
def test_each_bus_is_in_balance(meshed, flow_model):
    n = meshed.result(flow_model)
    ports = [("Generator", "p", 1), ("StorageUnit", "p", 1), ("Store", "p", 1), ("Load", "p", -1)]
    ports += [(c, f"p{end}", -1) for c in ("Line", "Transformer", "Link") for end in "01"]
    fed = pd.concat(
        sign * n.c[c].dynamic[p].rename(columns=n.c[c].static[p.replace("p", "bus")]).T
        for c, p, sign in ports
    )
    fed = fed.groupby(level=0).sum()
    if flow_model == "ac":
        fed.loc["suburb"] -= 1e-5 * (220 * n.buses_t.v_mag_pu["suburb"]) ** 2  # the capacitor's conductance
    assert fed.abs().max(axis=None) < ROUND_OFF_MW
    assert not n.buses_t["load_shed"].any(axis=None)


@pytest.mark.parametrize("flow_model", LINEAR_MODELS)
def test_voltage_law_holds_in_the_linear_models_that_have_it(meshed, flow_model):
    holds = np.abs(cycle_angles(meshed.result(flow_model))).max() < 1e-3
    assert holds == ("transport" not in flow_model)


@pytest.mark.parametrize("flow_model", MODELS)
def test_lines_keep_their_limits_and_reach_them(meshed, flow_model):
    n = meshed.result(flow_model)
    usable = meshed.network.get_switchable_as_dense("Line", "s_max_pu").clip(upper=0.7) * n.lines.s_nom_opt
    excess = np.maximum(n.lines_t.p0, n.lines_t.p1) - usable
    assert -30 < excess.max(axis=None) < ROUND_OFF_MW
    assert n.lines.s_nom_max[["ne", "sw"]].tolist() == [5600, np.inf]
    assert n.links.p_nom_max[["cable", "electrolyser"]].tolist() == [20_000, np.inf]


@pytest.mark.parametrize("flow_model", MODELS)
def test_only_models_with_losses_lose_power(meshed, flow_model):
    n = meshed.result(flow_model)
    for loss in (n.lines_t.p0 + n.lines_t.p1, (n.links_t.p0 + n.links_t.p1)[["cable"]]):
        assert loss.min(axis=None) > -ROUND_OFF_MW
        assert (loss.max(axis=None) > 1) == planning.FLOW_MODELS[flow_model].has_losses


@pytest.mark.parametrize("flow_model", MODELS)
def test_every_solve_passes_verification(meshed, flow_model):
    for solved in meshed[flow_model]:
        assert all(violation.passed for violation in planning.verify(solved, flow_model).values())


@pytest.mark.parametrize("flow_model", SINGLE_SOLVE_MODELS)
def test_highs_finds_the_same_optimum(meshed, flow_model):
    outcome = solver.solve(planning.build_model(meshed.network, flow_model, meshed.scenario), "highs")
    assert outcome.objective == pytest.approx(total_cost(meshed.result(flow_model)), rel=1e-5)


def test_more_physics_never_costs_less(meshed):
    costs = [total_cost(meshed.result(name)) for name in ("transport", "lossless", "lossy")]
    assert costs == sorted(costs)


def test_planning_changes_no_input(meshed):
    solved = meshed.result("iterative_lossy")
    for component, inputs in {
        "Line": ["r", "x", "b", "s_nom", "s_nom_extendable"],
        "Link": ["efficiency"],
    }.items():
        pd.testing.assert_frame_equal(
            solved.c[component].static[inputs], meshed.network.c[component].static[inputs]
        )
    assert (meshed.network.lines.s_max_pu == 1).all()
    assert not meshed.network.is_solved


def test_a_solved_network_survives_a_file(meshed, tmp_path):
    solved = meshed.result("iterative_lossy")
    solved.export_to_netcdf(tmp_path / "solved.nc")
    with pypsa.option_context("general.allow_network_requests", False):
        read = pypsa.Network(tmp_path / "solved.nc")
    assert record(read) == record(solved)
    assert planning.verify(read, "iterative_lossy") == planning.verify(solved, "iterative_lossy")


def overproduce(n):
    n.generators_t.p.loc[n.snapshots[2], "gas"] += 5


def circulate(n):
    n.lines_t.p0[["ns", "ns 2"]] += 5
    n.lines_t.p1[["ns", "ns 2"]] -= 5


def shrink_line(n):
    n.lines.loc["sw", "s_nom_opt"] = 10


def shrink_cable(n):
    n.links.loc["cable", "p_nom_opt"] = 10


def exceed_potential(n):
    n.generators.loc["wind", "p_nom_max"] = 10


def lose_a_value(n):
    n.stores_t.p.iloc[0, 0] = np.nan


@pytest.mark.parametrize(
    ("tamper", "law", "place"),
    [
        (overproduce, "energy_balance", "Bus south at 2030-01-01 02:00"),
        (lose_a_value, "energy_balance", "Bus hydrogen"),
        (circulate, "voltage_law", "Line ns"),
        (shrink_line, "limits", "Line sw"),
        (shrink_cable, "limits", "Link cable"),
        (exceed_potential, "limits", "Generator wind"),
    ],
)
def test_verification_finds_a_breach(meshed, tamper, law, place):
    n = meshed.result("lossy").copy()
    tamper(n)
    violation = planning.verify(n, "lossy")[law]
    assert not violation.passed
    assert place in violation.where
