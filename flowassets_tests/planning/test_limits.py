"""Line maxima, the angle limit, the volume limit, and the warnings about a plan."""

import numpy as np
import pytest

from flowassets.planning.formulation.limits import apply_limits
from flowassets.study.settings import GridLimits
from flowassets_tests.networks import VOLTAGE, side_by_side, supply_and_demand, triangle, two_buses
from flowassets_tests.planning.solving import solve, total_cost

EXTENDABLE = {"s_nom_extendable": True, "s_nom_min": 1000, "capital_cost": 1}
EXACT = {"tolerance": 1e-9}


def losses(n):
    return (n.lines_t.p0 + n.lines_t.p1).iloc[0]


def with_maxima():
    return side_by_side({str(most): two_buses(900, s_nom_max=most, **EXTENDABLE) for most in (2000, 6000)})


def test_the_papers_tangents_depend_on_a_maximum_that_does_not_bind(caplog):
    solved = solve(with_maxima(), "lossy", grid={"max_loading": 1})
    assert losses(solved).tolist() == pytest.approx([32.28, 0], abs=0.01)
    assert "50 % of the flow lies in the loss-free zone" in caplog.text


def test_capacity_aware_tangents_do_not(caplog):
    solved = solve(with_maxima(), "capacity_aware", solver=EXACT)
    capacity, loss = solved.lines.s_nom_opt, losses(solved)
    assert 1300 < capacity.iloc[0] < 2000
    assert (capacity.iloc[1], loss.iloc[1]) == pytest.approx((capacity.iloc[0], loss.iloc[0]), rel=1e-6)
    parabola = solved.lines.r_pu_planned * (900 + loss / 2) ** 2
    assert (0.95 * parabola < loss).all() and (loss <= parabola).all()
    assert solved.lines.r_pu_planned.tolist() == pytest.approx(6 / VOLTAGE**2 * 1000 / capacity)
    assert not caplog.text


def test_the_angle_limit_holds_on_the_grid_as_built_even_without_a_voltage_law():
    long_and_short = {str(x): two_buses(900, x=x, **EXTENDABLE) for x in (200, 20)}
    solved = solve(side_by_side(long_and_short), "transport", grid={"max_angle_deg": 30}, solver=EXACT)
    x_built = solved.lines.x / VOLTAGE**2 * 1000 / solved.lines.s_nom_opt
    assert np.degrees(900 * x_built["200 ab"]) == pytest.approx(30)
    assert solved.lines.s_nom_opt["20 ab"] == pytest.approx(900 / 0.7)


def test_default_maxima_respect_what_must_be_built():
    n = triangle()
    n.lines["s_nom_extendable"] = True
    n.lines[["s_nom", "s_nom_min"]] = [[500.0, 0.0], [8000.0, 0.0], [500.0, 9000.0]]
    apply_limits(n, GridLimits())
    assert n.lines.s_nom_max.tolist() == [5500, 16_000, 9000]


def test_without_cycles_transport_equals_lossless():
    n = triangle([900, 2500])
    n.remove("Line", "ab")
    n.lines.loc["ac", ["s_nom_extendable", "capital_cost"]] = True, 1
    by_hand = 2000 + 10 * (900 + 1400) + 50 * 1100
    assert [total_cost(solve(n, model)) for model in ("transport", "lossless")] == pytest.approx(
        [by_hand] * 2, rel=1e-5
    )


def test_a_volume_limit_counts_each_cable_once(caplog):
    n = supply_and_demand(900)
    cable = {"carrier": "DC", "length": 100, "p_nom_extendable": True, "capital_cost": 1}
    n.add("Link", "two-way", bus0="b", bus1="a", p_min_pu=-1, p_nom_max=300, efficiency=0.9, **cable)
    n.add("Link", ["pair", "pair-reversed"], bus0=["b", "a"], bus1=["a", "b"], efficiency=0.5, **cable)
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "DC"}
    n.add("GlobalConstraint", "volume", sense="<=", constant=50_000, **volume)
    solved = solve(n, "lossy", solver=EXACT)
    assert solved.links.p_nom_opt.tolist() == pytest.approx([300, 200, 200])
    assert "lossy sheds 501 MWh of load, at worst 501 MW at 'b'" in caplog.text
    assert "such as 'two-way', is replaced" in caplog.text


@pytest.mark.parametrize(
    ("flow_model", "of_line", "of_link"),
    [
        ("transport", 40, 40),
        ("lossy_transport", 0.99 * 50 - 10, 0.994 * 50 - 10),
    ],
)
def test_a_full_branchs_shadow_price_is_the_worth_of_more_flow(flow_model, of_line, of_link):
    n = supply_and_demand(5000)
    n.add("Generator", "dear", bus="b", p_nom=5000, marginal_cost=50)
    ends = {"bus0": ["a", "b"], "bus1": ["b", "a"], "length": 200}
    n.add("Line", ["there", "back"], r=6, x=50, s_nom=1000, **ends)
    n.add("Link", ["there", "back"], carrier="DC", p_nom=500, p_min_pu=-1, **ends)
    solved = solve(n, flow_model)
    for series, worth in ((solved.lines_t, of_line), (solved.links_t, of_link)):
        upper, lower = series.mu_upper.iloc[0], series.mu_lower.iloc[0]
        assert [lower.there, upper.back] == pytest.approx([0, 0], abs=1e-3)
        assert (lower.back - upper.there) / 2 == pytest.approx(worth, rel=1e-3)
