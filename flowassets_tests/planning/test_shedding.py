"""Load that is shed is counted, and the warning says where, when and what would help."""

import pytest

from flowassets import electrical
from flowassets_tests import networks
from flowassets_tests.planning.solving import solve


def short_of_generation(n):
    n.generators["p_nom"] = 500.0


def behind_a_full_line(n):
    n.lines["s_max_pu"] = 0.5


def under_a_co2_cap(n):
    n.generators["carrier"] = "coal"
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("GlobalConstraint", "cap", sense="<=", constant=0)


def dear_to_build(n):
    short_of_generation(n)
    n.add("Generator", "peaker", bus="b", p_nom_extendable=True, capital_cost=2e5)


def slow_to_ramp(n):
    n.generators["ramp_limit_up"] = 0.01


def cut_off(n):
    n.remove("Line", "ab")


@pytest.mark.parametrize(
    ("spoil", "worst", "advice"),
    [
        (short_of_generation, 100, "All generators that reach it are at their limit"),
        (behind_a_full_line, 100, "the grid is full at 'ab'"),
        (under_a_co2_cap, 600, "held back by the CO2 cap 'cap'"),
        (dear_to_build, 100, "Shedding costs less than building more of 'peaker'"),
        (slow_to_ramp, 100, "Capacity stands idle at 'cheap'"),
        (cut_off, 600, "No generator is connected"),
    ],
)
def test_the_warning_gives_the_one_advice_that_fits(spoil, worst, advice, caplog):
    n = networks.two_buses([300, 600, 300])
    spoil(n)
    solve(n, "lossless")
    (warning,) = [line for line in caplog.messages if "sheds" in line]
    facts, only_advice = warning.split(". ")
    assert f"at worst {worst} MW at 'b' at 2030-01-01 01:00" in facts
    assert advice in only_advice


@pytest.mark.parametrize(
    ("name", "shedding"),
    [
        ("b load", {"carrier": "load", "sign": 1e-3, "p_nom": 1e9, "marginal_cost": 10}),
        ("load shedding b", {"p_nom": 1e6, "marginal_cost": 1e4}),
    ],
)
def test_a_networks_own_shedding_counts(name, shedding, caplog):
    n = networks.two_buses([300, 600, 300])
    short_of_generation(n)
    n.add("Generator", name, bus="b", **shedding)
    solved = solve(n, "lossless")
    assert solved.objective == pytest.approx(1100 * 10 + 100 * 1e4, rel=1e-5)
    assert electrical.load_shed(solved)[:, 1] == pytest.approx([0, 100, 0], rel=1e-4)
    assert "sheds 100 MWh" in caplog.text and "own shedding generators" in caplog.text
