"""Cases solved by hand, under every flow model. They are islands of one network, to share its solves."""

import numpy as np
import pytest

from flowassets.planning import FLOW_MODELS
from flowassets_tests.networks import VOLTAGE, blank, side_by_side, supply_and_demand, triangle, two_buses
from flowassets_tests.planning.solving import MODELS, Plans

R_PU, X_PU = 6 / VOLTAGE**2, 50 / VOLTAGE**2
EXACT = {"tolerance": 1e-9}

pytestmark = pytest.mark.parametrize("flow_model", MODELS)


def linked(*links):
    n = supply_and_demand(450)
    for name, attributes in links:
        n.add("Link", name, **{"bus0": "a", "bus1": "b", "carrier": "DC", "length": 1000} | attributes)
    return n


def with_dead_lines():
    n = two_buses(600)
    n.add("Line", "unrated", bus0="a", bus1="b", r=6, x=50, s_nom=0, length=200)
    no_circuits = {"type": "Al/St 240/40 4-bundle 380.0", "num_parallel": 0, "length": 200}
    n.add("Line", "no circuits", bus0="a", bus1="b", s_nom=1000, **no_circuits)
    return n


def with_transformer():
    n = supply_and_demand(600)
    n.buses.loc["b", "v_nom"] = 220
    n.add("Transformer", "ab", bus0="a", bus1="b", r=0.01, x=0.1, s_nom=700)
    return n


def dc_lines():
    n = two_buses(600, r=1, x=1)
    n.add("Line", "resistive", bus0="a", bus1="b", r=2, x=1, s_nom=1000, length=200)
    n.buses["carrier"] = "DC"
    return n


def unserved():
    n = blank("a")
    n.add("Load", "town", bus="a", p_set=7)
    return n


@pytest.fixture(scope="module")
def cases():
    new = {"p_nom_extendable": True, "capital_cost": 3}
    backward = {"bus0": "b", "bus1": "a"}
    one_way = {"efficiency": 0.9, **new}
    network = side_by_side(
        {
            "pair": two_buses(600),
            "triangle": triangle(),
            "dead": with_dead_lines(),
            "transformer": with_transformer(),
            "dc": dc_lines(),
            "backward": linked(
                ("link", {"p_min_pu": -1, "efficiency": 0.9, "marginal_cost": 2} | backward | new)
            ),
            "forward": linked(("link", {"p_min_pu": -1, "marginal_cost": 2} | new)),
            "pinned": linked(("link", {"p_min_pu": -1, "p_nom": 500, "p_set": -100} | backward)),
            "twins": linked(("link", one_way | backward), ("link-reversed", one_way)),
            "island": unserved(),
        }
    )
    return Plans(network, iteration={"max_solves": 1}, solver=EXACT, shedding={"cost_eur_per_mwh": 1000})


def now(frame, name):
    return frame[name].iloc[0]


def near(value):
    return pytest.approx(value, abs=2e-3)


def loss_on_tangent(r, touching, load):
    """ψ = r(2·p_k·p − p_k²), where the flow p is the load and half of ψ."""
    return r * (2 * touching * load - touching**2) / (1 - r * touching)


def squared_voltage(r, x, load=600):
    """At a load that is fed from 1 pu: V⁴ − (1 − 2rP)·V² + |z|²P² = 0."""
    half = 0.5 - r * load
    return half + np.sqrt(half**2 - (r**2 + x**2) * load**2)


def expected_loss(flow_model, r, x, usable, constant_loss):
    """With 600 MW of load. In both kinds of tangent the third is the highest there."""
    return {
        "lossy_transport": 600 / (1 - constant_loss) - 600,
        "ac": r * 600**2 / squared_voltage(r, x),
        "lossy": loss_on_tangent(r, usable, 600),
        "capacity_aware": loss_on_tangent(r, 3 / 3.5 * usable, 600),
    }.get(flow_model.removeprefix("iterative_"), 0)


def cable_efficiency(flow_model):
    return 0.97 if FLOW_MODELS[flow_model].has_losses else 1


def test_one_line(cases, flow_model):
    n, loss = cases.result(flow_model), expected_loss(flow_model, R_PU, X_PU, 700, 0.01)
    assert now(n.generators_t.p, "pair cheap") == near(600 + loss)
    assert (now(n.lines_t.p0, "pair ab"), now(n.lines_t.p1, "pair ab")) == (near(600 + loss), near(-600))


def test_price_behind_a_line_pays_for_the_marginal_loss(cases, flow_model):
    slope = {"lossy": R_PU * 700, "capacity_aware": R_PU * 600}.get(flow_model.removeprefix("iterative_"), 0)
    markup = 1 / 0.99 if flow_model == "lossy_transport" else (1 + slope) / (1 - slope)
    if flow_model == "ac":
        less, more = (load + R_PU * load**2 / squared_voltage(R_PU, X_PU, load) for load in (599.5, 600.5))
        markup = more - less
    assert now(cases.result(flow_model).buses_t.marginal_price, "pair b") == near(10 * markup)


def test_only_the_voltage_law_congests_the_triangle(cases, flow_model):
    n = cases.result(flow_model)
    dear, prices = now(n.generators_t.p, "triangle dear"), n.buses_t.marginal_price
    if "transport" in flow_model:
        assert dear == near(0)
    elif "lossless" in flow_model:
        assert dear == near(900 - 350 * 1.5)
        assert [now(prices, f"triangle {bus}") for bus in "abc"] == near([10, 50, 30])
        assert now(n.buses_t.v_ang, "triangle b") == pytest.approx(-350 * 50 / VOLTAGE**2, rel=1e-5)
    else:
        assert 375 < dear < 390


def test_dead_lines_neither_block_nor_carry(cases, flow_model):
    n = cases.result(flow_model)
    assert now(n.lines_t.p1, "dead ab") == near(-600)


def test_transformer_losses_are_in_the_balance(cases, flow_model):
    n, loss = cases.result(flow_model), expected_loss(flow_model, 0.01 / 700, 0.1 / 700, 700, 0)
    assert now(n.generators_t.p, "transformer cheap") == near(600 + loss)
    assert now(n.transformers_t.p0 + n.transformers_t.p1, "transformer ab") == near(loss)


def test_dc_lines_share_by_resistance(cases, flow_model):
    n = cases.result(flow_model)
    flows = n.lines_t.p0 - n.lines_t.p1
    ratio = now(flows, "dc ab") / max(now(flows, "dc resistive"), 1e-9)
    assert (ratio == near(2)) == FLOW_MODELS[flow_model].needs_reactance


@pytest.mark.parametrize(
    ("case", "sending", "receiving"), [("forward", "p0", "p1"), ("backward", "p1", "p0")]
)
def test_a_two_way_link_is_the_same_both_ways(cases, flow_model, case, sending, receiving):
    n, efficiency = cases.result(flow_model), cable_efficiency(flow_model)
    assert now(n.generators_t.p, f"{case} cheap") == near(450 / efficiency)
    assert now(n.links_t[sending], f"{case} link") == near(450 / efficiency)
    assert now(n.links_t[receiving], f"{case} link") == near(-450)
    assert n.links.p_nom_opt[f"{case} link"] == near(450 / efficiency)
    first = cases[flow_model][0]
    assert now(first.buses_t.marginal_price, f"{case} b") == near((10 + 2 + 3) / efficiency)


def test_a_set_point_may_point_backward(cases, flow_model):
    assert now(cases.result(flow_model).links_t.p0, "pinned link") == near(
        -100 * cable_efficiency(flow_model)
    )


def test_twins_keep_their_efficiency_and_share_a_capacity_paid_once(cases, flow_model):
    n = cases[flow_model][0]
    assert n.links.p_nom_opt[["twins link", "twins link-reversed"]].tolist() == near([500, 500])
    assert now(n.buses_t.marginal_price, "twins b") == near((10 + 3) / 0.9)


def test_only_load_that_cannot_be_served_is_shed(cases, flow_model):
    shed = cases.result(flow_model).buses_t["load_shed"].iloc[0]
    expected = {"island a": 7, "pinned b": 450 - 100 * cable_efficiency(flow_model)}
    assert shed[shed > 0].to_dict() == near(expected)


def test_tangents_are_where_the_network_says(cases, flow_model):
    line = cases.result(flow_model).lines.loc["pair ab"]
    step = {"lossy": 700 / 3, "capacity_aware": 200}.get(flow_model.removeprefix("iterative_"), np.nan)
    assert (line.tangent_step_mw, line.r_pu_planned) == pytest.approx((step, R_PU), nan_ok=True)
