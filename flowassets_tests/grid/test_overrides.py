import pytest

from flowassets.study import InputError
from flowassets_tests.grid.networks import least_cost, shaped, two_towns


@pytest.fixture
def n():
    n = two_towns()
    n.snapshot_weightings = n.snapshot_weightings * 4380
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Generator", "gas", bus="a1", carrier="gas", p_nom=99.0, efficiency=0.5, marginal_cost=[10.0, 30.0])
    annuity = {"overnight_cost": 1000.0, "discount_rate": 0.0, "lifetime": 10.0, "fom_cost": 20.0}
    n.add("Generator", "wind", bus="a1", carrier="wind", p_nom_extendable=True, marginal_cost=50.0, **annuity)
    return n


@pytest.mark.parametrize(
    ("override", "cost"),
    [
        ({"capital_cost_factor": 0.5}, 60),
        ({"capital_cost": 7}, 7),
        ({"capital_cost": 7, "capital_cost_factor": 2}, 14),
    ],
)
def test_a_capital_cost_covers_the_annuity_and_the_upkeep(n, override, cost):
    result = shaped(n, costs={"wind": override})
    assert result.c["Generator"].periodized_cost.to_numpy() == pytest.approx([0, cost])


@pytest.mark.parametrize(
    ("override", "cost"), [({"marginal_cost_factor": 2}, [20, 60]), ({"marginal_cost": 5}, [5, 5])]
)
def test_a_marginal_cost_reaches_the_series(n, override, cost):
    prices = shaped(n, costs={"gas": override}).get_switchable_as_dense("Generator", "marginal_cost")
    assert prices.to_dict("list") == {"gas": cost, "wind": [50, 50]}
    assert n.generators_t.marginal_cost.gas.tolist() == [10, 30]


def test_lines_are_ac_and_hvdc_links_are_dc_and_paid_once(n):
    n.lines["capital_cost"] = 10.0
    n.add("Link", ["cable", "cable-reversed"], bus0=["a1", "b1"], bus1=["b1", "a1"], carrier="DC")
    n.add("Link", "two-way", bus0="a1", bus1="b1", carrier="AC", p_min_pu=-1.0)
    result = shaped(n, costs={"AC": {"capital_cost_factor": 3}, "DC": {"capital_cost": 4}})
    assert result.lines.capital_cost.tolist() == [30, 30, 30]
    assert result.links.capital_cost.tolist() == [4, 0, 4]


def test_a_misspelt_carrier_gets_the_nearest_match(n):
    with pytest.raises(InputError, match=r"costs\.wnd.*'wind'"):
        shaped(n, costs={"wnd": {"capital_cost": 1}})


def test_the_co2_cap_replaces_the_networks_own(n):
    n.add("GlobalConstraint", "old", sense="<=", constant=0.0)
    # Gas, at 0.4 t/MWh, may serve the cheap half of the year. Wind serves the other.
    half = 40 * 4380
    assert least_cost(shaped(n, co2_cap_t=0.4 * half)) == pytest.approx(half * (10 + 50) + 40 * 120)
