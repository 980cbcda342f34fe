"""Plans that survive any single outage, against cases solved by hand and PyPSA."""

import pandas as pd
import pytest

import flowassets
from flowassets_tests import networks
from flowassets_tests.planning.circuits import small_grid, worst_loading_in_pypsa
from flowassets_tests.planning.solving import record, solve

N_MINUS_1 = {"security": {"n_minus_1": True}}
SECURE = N_MINUS_1 | {"grid": {"whole_circuits": True}}
NO_SHEDDING = {"shedding": {"enabled": False}}


def growing(capital_cost=1.0, least=1000.0):
    return {"s_nom_extendable": True, "s_nom_min": least, "capital_cost": capital_cost}


def binding(solved):
    return pd.DataFrame(solved.meta["flowassets"]["binding_outages"])


def test_the_weak_side_of_a_triangle_limits_the_transfer():
    """Without "ac" or "cb", all that "a" sends takes "ab", of 500 MW. The rest is made at "b"."""
    n = solve(networks.triangle(900), "lossless", **N_MINUS_1)
    assert n.objective == pytest.approx(10 * 500 + 50 * 400, rel=1e-5)
    assert set(binding(n).name) == {"ab"}
    assert set(binding(n).outage) == {"ac", "cb"}
    assert binding(n).shadow_price_eur_per_mw.sum() == pytest.approx(50 - 10, rel=1e-3)
    assert binding(n).hours.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("security", "sent"),
    [
        ({"emergency_rating": 1.2}, 600),
        ({"outages": ["ab"]}, 750),
        ({"monitored": ["ac", "cb"]}, 750),
        ({"outages": [], "groups": {"tower": ["ac"]}}, 500),
    ],
)
def test_users_choose_the_outages_and_the_limits(security, sent):
    """Intact, "ab" carries two thirds of what is sent."""
    n = solve(networks.triangle(900), "lossless", security={"n_minus_1": True} | security)
    assert n.generators_t.p.cheap.item() == pytest.approx(sent, rel=1e-5)


def test_under_ac_the_flow_after_the_outage_decides():
    n = solve(networks.triangle(900), "ac", **N_MINUS_1)
    assert n.generators_t.p.cheap.item() == pytest.approx(500, rel=0.02)
    assert 0.99 < worst_loading_in_pypsa(n) < 1.002


def resistive_short_cut(**line):
    """A higher voltage at "b" than at "a" steers the cheap power from "ab" to the strong way round."""
    n = networks.blank(*"abc", snapshots=3)
    short_cut = {"bus0": "a", "bus1": "b", "r": 2, "x": 8, "s_nom": 3000} | line
    n.add("Line", "ab", **short_cut, num_parallel=6)
    n.add("Line", ["ac", "cb"], bus0=["a", "c"], bus1=["c", "b"], r=0.5, x=8, s_nom=9000, num_parallel=6)
    n.add("Generator", list("abc"), bus=list("abc"), p_nom=20_000, marginal_cost=[0, 100, 300])
    n.add("Load", "b", bus="b", p_set=[9000, 6000, 1000])
    return n


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("line", "voltage", "most_solves"),
    [
        ({}, {}, 3),
        ({"bus0": "b", "bus1": "a"}, {}, 3),
        (growing(1e4, 3000), {}, 4),
        ({}, {"compensation": False}, 6),
    ],
)
def test_planned_voltages_do_not_answer_an_outage_limit_with_more_reactive_flow(line, voltage, most_solves):
    """If they do, each solve tightens the limit anew, until the voltages are at the ends of their band."""
    plan = solve(resistive_short_cut(**line), "ac", voltage={"optimize": True} | voltage, **N_MINUS_1)
    assert 0.97 < worst_loading_in_pypsa(plan, planned_voltages=True) < 1.002
    assert plan.buses_t.v_mag_pu.b.iloc[0] < 1.03
    assert record(plan)["solves"] <= most_solves


@pytest.mark.parametrize("flow_model", ["lossless", "ac"])
def test_what_is_left_of_little_more_than_one_circuit_is_not_overloaded(flow_model):
    n = networks.two_buses(100.0, s_nom=1005, circuit_mw=1000, r=0.1, x=1)
    n.add("Generator", "dear", bus="b", p_nom=1000, marginal_cost=50)
    assert solve(n, flow_model, **N_MINUS_1).generators_t.p.cheap.item() == pytest.approx(5, rel=2e-3)


@pytest.mark.parametrize(("given", "sent"), [({}, 1200 * 2 / 3), ({"max_loading": 0.5}, 500)])
def test_security_replaces_the_shared_margin_and_keeps_dynamic_ratings(given, sent, caplog):
    n = networks.two_buses([2000, 2000], s_max_pu=0.7, num_parallel=3)
    n.lines_t["s_max_pu"] = pd.DataFrame({"ab": [0.7, 0.84]}, n.snapshots)
    plan = flowassets.optimize(n, "lossless", grid=given, **N_MINUS_1)
    assert plan.lines_t.p0.ab.iloc[1] == pytest.approx(sent, rel=1e-3)
    assert "s_max_pu is divided by 0.7" in caplog.text
    assert "the outage 'ab'" in caplog.text or given


def test_a_given_70_percent_stays_when_the_plan_is_operated():
    n = networks.two_buses(2000, num_parallel=10)
    plan = flowassets.optimize(n, "lossless", grid={"max_loading": 0.7}, **N_MINUS_1)
    assert flowassets.operate(plan, flow_model="lossless").lines_t.p0.ab.item() == pytest.approx(
        700, rel=1e-4
    )


@pytest.mark.parametrize(
    ("flow_model", "settings", "capacity"),
    [
        ("lossless", N_MINUS_1, 2200),
        ("lossless", SECURE, 3000),
        ("lossy", SECURE, 3000),
        ("ac", SECURE, 3000),
    ],
)
def test_an_extendable_bridge_gets_a_spare_circuit(flow_model, settings, capacity):
    """Rounding 2.2 circuits down would shed load."""
    n = solve(networks.two_buses(1200, x=20, r=1, **growing()), flow_model, **settings)
    assert n.lines.s_nom_opt.ab == pytest.approx(capacity, rel=1e-4)
    assert not n.buses_t.load_shed.any(axis=None)
    generated = n.generators_t.p.cheap.item()
    assert n.objective == pytest.approx(capacity + 10 * generated, rel=1e-4)


@pytest.mark.parametrize(("capital_cost", "capacity"), [(5, 1500), (20, 0)])
def test_a_new_bridge_is_built_only_if_it_is_worth_its_spare_circuit(capital_cost, capacity):
    n = networks.two_buses(500, **growing(capital_cost, least=0))
    n.add("Generator", "dear", bus="b", p_nom=500, marginal_cost=50)
    plan = solve(n, "lossless", **N_MINUS_1)
    assert plan.lines.s_nom_opt.ab == pytest.approx(capacity, rel=1e-4)


def test_without_a_secure_plan_the_error_names_the_outage_and_the_branch():
    n = networks.triangle(900)
    n.generators.loc["dear", "p_nom"] = 300
    with pytest.raises(
        flowassets.PlanningError, match=r"outage '(ac|cb)' leaves the branch 'ab' .* MW short"
    ):
        solve(n, "lossless", **N_MINUS_1, **NO_SHEDDING)
    n = networks.two_buses(1200, s_nom_max=2000, **growing())
    with pytest.raises(flowassets.PlanningError, match=r"outage 'ab' leaves the branch 'ab' 199.9 MW short"):
        solve(n, "lossless", **SECURE, **NO_SHEDDING)


def test_a_model_without_a_voltage_law_is_refused():
    with pytest.raises(flowassets.InputError, match="'transport' has no voltage law"):
        flowassets.optimize(networks.triangle(), "transport", **N_MINUS_1)


def test_operation_sheds_load_for_its_outages_and_completion_adds_circuits():
    plan = flowassets.optimize(networks.two_buses(995, x=20, r=6, **growing()), "lossless", **SECURE)
    assert plan.lines.loc["ab", ["s_nom_opt", "circuit_mw"]].tolist() == [2000, 1000]
    operated = flowassets.operate(plan, flow_model="lossless", load_factor=2)
    assert operated.buses_t.load_shed.b.item() == pytest.approx(990, rel=1e-3)
    # With its losses, the flow no longer fits into the one circuit that is left.
    completed = flowassets.complete(plan)
    assert completed.lines.s_nom_opt.ab == 3000
    assert record(completed)["continuous_objective"] < completed.objective


def test_the_loss_of_infeed_is_capped():
    n = networks.supply_and_demand(900)
    n.add("Link", "cable", bus0="b", bus1="a", carrier="DC", p_nom=2000, p_min_pu=-1, length=1000)
    n.add("Generator", "large", bus="b", p_nom=2000, p_nom_mod=1000, marginal_cost=20)
    n.add("Generator", "small", bus="b", p_nom=2000, p_nom_mod=100, marginal_cost=30)
    plan = solve(n, "lossy", security={"max_infeed_loss_mw": 250})
    assert plan.generators_t.p.iloc[0].tolist() == pytest.approx([250 / 0.97, 250, 400], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore")
def test_pypsas_power_flow_finds_random_plans_secure(seed, monkeypatch):
    """With a transformer, a new line, unequal circuits and a bridge."""
    monkeypatch.setattr("flowassets.planning.refinements.base.MOST_SPARE_SOLVES", 0)
    n = small_grid(seed)
    n.add("Bus", "town", v_nom=220)
    n.add("Load", "town", bus="town", p_set=330)
    n.add("Generator", "town", bus="town", p_nom=10, marginal_cost=200)
    n.add("Transformer", "down", bus0="b", bus1="town", r=0.003, x=0.1, s_nom=300, **growing(1e4, 300))
    n.add("Line", "new", bus0="b", bus1="d", r=4, x=40, s_nom=600, **growing(2e4, 0))
    plan = solve(n, "ac", **SECURE)
    assert plan.transformers.s_nom_opt.down == 900
    assert not plan.buses_t.load_shed.any(axis=None)
    assert 0.9 < worst_loading_in_pypsa(plan) < 1.002


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 5, 7])
@pytest.mark.filterwarnings("ignore")
def test_random_plans_with_planned_voltages_are_secure_after_a_few_solves(seed, monkeypatch):
    """The branches are resistive, so voltages can steer their flows."""
    monkeypatch.setattr("flowassets.planning.refinements.base.MOST_SPARE_SOLVES", 0)
    n = small_grid(seed)
    n.lines[["r", "x"]] *= [3, 0.4]
    n.add("Transformer", "bd", bus0="b", bus1="d", r=0.01, x=0.04, s_nom=600, num_parallel=3)
    plan = solve(n, "ac", voltage={"optimize": True}, **SECURE)
    assert 0.9 < worst_loading_in_pypsa(plan, planned_voltages=True) < 1.002
    assert record(plan)["solves"] <= 6


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [0, 1])
def test_on_a_fixed_grid_the_cost_is_that_of_pypsas_security_constrained_optimum(seed):
    n = small_grid(seed)
    n.lines["s_nom_extendable"] = False
    plan = solve(n, "lossless", **N_MINUS_1)
    n.optimize.optimize_security_constrained(solver_name="highs", output_flag=False)
    assert plan.objective == pytest.approx(n.objective, rel=1e-5)
