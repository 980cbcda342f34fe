import numpy as np
import pandas as pd
import pypsa
import pytest

from flowassets.electrical import topology
from flowassets.grid.normalise import normalise
from flowassets.study import InputError
from flowassets_tests.grid.networks import least_cost, two_towns

LINE_TYPE = "Al/St 240/40 4-bundle 380.0"


def test_types_become_the_values_that_pypsa_gives_them():
    n = two_towns()
    n.add("Line", "typed", bus0="a1", bus1="b2", type=LINE_TYPE, length=100.0, num_parallel=2, s_nom=500.0)
    n.add("Bus", "low", v_nom=110.0)
    n.add("Transformer", "t", bus0="a1", bus1="low", type="160 MVA 380/110 kV", tap_position=2)
    explicit = normalise(n)
    assert explicit.lines.loc["typed", ["r", "x"]].tolist() == pytest.approx([1.5, 12.3])
    assert {*explicit.lines.type, *explicit.transformers.type} == {""}
    assert normalise(explicit).equals(explicit)
    assert n.lines.x["typed"] == 0
    n.calculate_dependent_values()
    explicit.calculate_dependent_values()
    for name in ("Line", "Transformer"):
        columns = ["s_nom", "r_pu_eff", "x_pu_eff", "b_pu", "g_pu"]
        pd.testing.assert_frame_equal(explicit.c[name].static[columns], n.c[name].static[columns])


def test_an_unknown_type_is_named():
    n = two_towns()
    n.lines.loc["ab", "type"] = "copper"
    with pytest.raises(InputError, match="'copper' is not defined"):
        normalise(n)


@pytest.mark.parametrize(
    "dead",
    [
        {"x": 1.0},
        {"x": 1.0, "s_nom_extendable": True, "s_nom_max": 0.0},
        {"x": np.inf, "s_nom": 900.0},
        {"type": LINE_TYPE, "length": 5.0, "num_parallel": 0, "s_nom_extendable": True},
        {"type": LINE_TYPE, "length": 5.0, "num_parallel": 0, "s_nom": 900.0},
    ],
)
def test_a_line_without_capacity_is_dropped_with_a_warning(dead, caplog):
    n = two_towns()
    n.add("Line", "dead", bus0="a2", bus1="b1", **dead)
    assert list(normalise(n).lines.index) == ["a", "b", "ab"]
    assert "1 lines with no capacity: 'dead'" in caplog.text


def test_dead_lines_neither_block_nor_carry():
    n = two_towns()
    n.add("Line", "unrated", bus0="a2", bus1="b1", x=1.0)
    n.add(
        "Line", "no circuits", bus0="a2", bus1="b1", type=LINE_TYPE, length=5.0, num_parallel=0, s_nom=900.0
    )
    n.lines.loc["ab", "s_nom"] = 15.0
    n.add("Generator", ["cheap", "dear"], bus=["a1", "b1"], p_nom=100.0, marginal_cost=[1.0, 10.0])
    assert least_cost(normalise(n)) == pytest.approx(2 * (35 * 1 + 5 * 10))


@pytest.mark.parametrize(
    ("given", "rating"),
    [
        ({"s_nom_set": 70.0, "s_nom_min": 50.0}, 70),
        ({"s_nom_min": 50.0}, 50),
        ({"s_nom_max": 500.0}, 500),
        ({"s_nom_max": 1e6, "num_parallel": 2}, 2 * 3**0.5 * 380 * 2.58),
        ({"type": "243-AL1/39-ST1A 110.0", "length": 10.0}, 3**0.5 * 380 * 0.645),
    ],
)
def test_the_capacity_that_a_new_lines_impedance_belongs_to(given, rating, caplog):
    n = two_towns()
    n.buses["v_nom"] = 380.0
    n.add("Line", "new", bus0="a1", bus1="b2", x=9.0, s_nom_extendable=True, **given)
    lines = normalise(normalise(n)).lines
    assert topology.rating(lines).tolist() == pytest.approx([*n.lines.s_nom[:-1], rating])
    assert lines.s_nom["new"] == 0
    assert caplog.text.count(f"For 'new', {rating:.6g} MW are assumed") == 1


@pytest.mark.parametrize(
    ("version", "limits", "in_force"),
    [
        ("1.4.0", (0, 0), np.inf),
        ("1.4.0", (-360, 360), np.inf),
        ("1.4.0", (-np.inf, 0), 0),
        ("0.35.1", (-np.inf, 0), np.inf),
        ("0.35.1", (-30, 30), 30),
    ],
)
def test_angle_limits_that_mean_none(version, limits, in_force):
    n = two_towns()
    n.lines.loc["ab", ["v_ang_min", "v_ang_max"]] = limits
    n.meta = {"flowassets": {"written_by": version}}
    assert normalise(n).lines.v_ang_max["ab"] == in_force


def test_old_defaults_neither_limit_ramps_nor_make_storage_cyclic():
    n = two_towns()
    n.add("Link", "cable", bus0="a1", bus1="b1", p_min_pu=-1, ramp_limit_start_up=1.0)
    n.add("Store", "tank", bus="a1", e_cyclic_per_period=True)
    n.investment_periods = [2030]
    n.meta = {"flowassets": {"written_by": "0.35.1"}}
    flat = normalise(n)
    assert flat.links.ramp_limit_start_up.isna().all() and not flat.stores.e_cyclic["tank"]


def test_earlier_results_and_inactive_components_go():
    n = two_towns()
    n.add("Generator", "gas", bus="a1", p_nom_extendable=True, capital_cost=1.0)
    n.add("Generator", "retired", bus="a1", p_nom=5.0, p_max_pu=[0.5, 0.7], active=False)
    least_cost(n)
    n.lines["r_pu_built"] = 1.0
    clean = normalise(n)
    assert n.generators.p_nom_opt["gas"] == pytest.approx(40)
    assert clean.generators.p_nom_opt.to_dict() == {"gas": 0}
    assert not clean.is_solved
    assert clean.sub_networks.empty
    assert not [key for c in clean.components for key, frame in c.dynamic.items() if frame.shape[1]]
    assert not {"v_nom", "r_pu_built"} & set(clean.lines)


@pytest.mark.parametrize(
    ("version", "trace", "p_set", "kept"),
    [
        ("0.35.1", False, [5.0, np.nan], False),
        ("1.0.0", True, [5.0, 0.0], True),
        (None, True, [5.0, np.nan], False),
        (None, False, [5.0, 0.0], False),
        (None, False, [5.0, np.nan], True),
    ],
)
def test_p_set_fixes_dispatch_only_since_pypsa_1(version, trace, p_set, kept, caplog):
    n = two_towns()
    n.add("Generator", ["g", "h"], bus="a1", p_nom=50.0, p_set=pd.Series(p_set, ["g", "h"]))
    n.meta = {"flowassets": {"written_by": version}}
    if trace:
        n.now = "2011-01-01"
    clean = normalise(n)
    assert clean.generators.p_set.notna().any() == kept
    assert ("Ignored the p_set" in caplog.text) != kept
    assert (clean.loads.p_set == 10).all()


def test_one_investment_period_is_an_ordinary_network(tmp_path):
    n = two_towns()
    hours = n.snapshots
    n.add("Generator", "now", bus="a1", p_nom=99.0, marginal_cost=[2.0, 3.0], lifetime=25)
    n.add("Generator", ["later", "gone"], bus="a1", p_nom=99.0, build_year=[2040, 1990], lifetime=30)
    n.investment_periods = [2030]
    n.investment_period_weightings["years"] = 10.0
    n.add("GlobalConstraint", "cap", sense="<=", constant=500.0, investment_period=2030)
    flat = normalise(n)
    assert list(flat.snapshots) == list(hours)
    assert flat.global_constraints.constant["cap"] == 50
    flat.export_to_netcdf(tmp_path / "flat.nc")
    assert least_cost(pypsa.Network(tmp_path / "flat.nc")) == pytest.approx(40 * (2 + 3))


def test_several_periods_and_scenarios_are_refused():
    periods, stochastic = two_towns(), two_towns()
    periods.investment_periods = [2030, 2040]
    stochastic.set_scenarios(["wet", "dry"])
    with pytest.raises(InputError, match="several investment periods"):
        normalise(periods)
    with pytest.raises(InputError, match="stochastic"):
        normalise(stochastic)
