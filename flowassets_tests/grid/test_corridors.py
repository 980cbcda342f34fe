import numpy as np
import pypsa
import pytest

from flowassets.electrical import topology
from flowassets.grid.clustering import min_clusters
from flowassets_tests.grid.networks import KM_PER_DEGREE, hourly, shaped, two_towns


def test_a_line_runs_from_centre_to_centre_at_its_values_per_km():
    n = two_towns()
    n.lines.loc["ab", ["overnight_cost", "discount_rate", "lifetime"]] = [8760 * 50.0, 0.0, 1.0]
    line = shaped(n, clusters=2).lines.loc["ab"]
    per_km = line[["r", "x", "b", "capital_cost"]] / KM_PER_DEGREE
    assert line.length == pytest.approx(KM_PER_DEGREE)
    assert per_km.tolist() == pytest.approx([0.03, 0.3, 1e-6, 1.0])


def test_parallel_lines_keep_their_angle_loss_and_usable_capacity():
    n = two_towns(located=False)
    n.add("Line", "ba", bus0="b2", bus1="a1", x=60.0, r=0.0, b=2e-4, s_nom=300.0, s_max_pu=[0.5, 0.9])
    result = shaped(n, clusters=2)
    # Two thirds of the flow take the line of 3 ohms, and the other one has no loss.
    assert result.lines[["x", "r", "b", "s_nom"]].to_numpy().ravel() == pytest.approx([20, 4 / 3, 3e-4, 400])
    assert (400 * result.lines_t.s_max_pu).to_numpy().ravel() == pytest.approx([250, 370])


def test_a_fixed_line_does_not_become_extendable():
    n = two_towns(located=False)
    n.add("Line", ["e", "f"], bus0="b2", bus1="a1", x=90.0, s_nom=50.0, s_nom_extendable=True, s_nom_max=80.0)
    lines = shaped(n, clusters=2).lines
    assert lines[["s_nom", "s_nom_extendable", "s_nom_max"]].to_numpy().tolist() == [
        [100, False, np.inf],
        [100, True, 160],
    ]


def test_levelling_the_voltages_keeps_every_power_flow(tmp_path):
    """Only the stub joins its neighbour, so PyPSA's AC flow must stay as it was."""
    n = hourly(1)
    n.add("Bus", ["h1", "h2", "l1", "l2", "stub"], v_nom=[380.0, 380.0, 220.0, 220.0, 220.0])
    n.add("Line", ["high", "low"], bus0=["h1", "l1"], bus1=["h2", "l2"], x=40.0, r=4.0, b=1e-4, s_nom=900.0)
    n.add("Line", "stub", bus0="l2", bus1="stub", x=0.01, s_nom=900.0, owner="town")
    n.add("Transformer", ["t1", "t2"], bus0=["h1", "h2"], bus1=["l1", "l2"], x=0.1, r=0.01, s_nom=500.0)
    n.transformers.loc["t2", "phase_shift"] = 2.0
    n.add("ShuntImpedance", "capacitor", bus="l2", b=1e-3)
    n.add("Generator", "g", bus="h1", control="Slack")
    n.add("Load", ["h2", "l2"], bus=["h2", "l2"], p_set=[100.0, 200.0])
    shaped(n, clusters=4).export_to_netcdf(tmp_path / "level.nc")
    level = pypsa.Network(tmp_path / "level.nc")
    assert set(level.buses.v_nom) == {380}
    assert list(level.transformers.index) == ["t2"]
    n.pf()
    level.pf()
    for side in ("p0", "q0"):
        flows = [k.lines_t[side][["high", "low"]].to_numpy() for k in (n, level)]
        assert flows[1] == pytest.approx(flows[0], abs=1e-3)


def with_dc_line():
    n = two_towns()
    n.remove("Line", "ab")
    n.add("Bus", ["dc a", "dc b"], carrier="DC", v_nom=320.0)
    n.add("Link", ["to a", "to b"], bus0=["dc a", "dc b"], bus1=["a2", "b1"], p_min_pu=-1.0, p_nom=900.0)
    n.add("Line", "cable", bus0="dc a", bus1="dc b", r=1.0, s_nom=700.0, length=90.0, s_max_pu=[0.5, 1.0])
    return n


def test_a_dc_line_between_converters_becomes_an_hvdc_link():
    n = with_dc_line()
    assert min_clusters(n) == 2
    result = shaped(n, clusters=2)
    assert result.lines.empty
    assert list(result.buses.carrier) == ["AC", "AC"]
    assert list(topology.hvdc_links(result)) == list(result.links.index) == ["cable"]
    assert result.links.loc["cable", ["p_nom", "length"]].tolist() == [700, 90]
    assert result.links_t.p_min_pu["cable"].tolist() == [-0.5, -1]


def test_dc_buses_stay_as_far_as_the_count_needs_them():
    result = shaped(with_dc_line(), clusters=5)
    assert sorted(result.buses.carrier) == ["AC"] * 4 + ["DC"]
    assert topology.zones(result).nunique() == 3


def test_hvdc_links_keep_their_length_and_twins_unless_they_lie_inside_a_cluster():
    n = two_towns()
    for name, start, end in (("inside", "a1", "a2"), ("one", "a1", "b1"), ("two", "a2", "b2")):
        n.add("Link", name, bus0=start, bus1=end, carrier="DC", length=70.0)
        n.add("Link", f"{name}-reversed", bus0=end, bus1=start, carrier="DC")
    result = shaped(n, clusters=2)
    assert result.links.length.to_dict() == {"one": 70, "one-reversed": 0, "two": 70, "two-reversed": 0}
    assert topology.reversed_twins(result).tolist() == ["one", "two"]


@pytest.mark.parametrize("kind", ["transmission_volume_expansion_limit", "transmission_expansion_cost_limit"])
def test_a_limit_of_a_quarter_more_than_today_stays_so(kind):
    n = two_towns()
    n.lines["s_nom_extendable"], n.lines["capital_cost"] = True, n.lines.length
    n.add(
        "GlobalConstraint", "grid", type=kind, carrier_attribute="AC, DC", sense="<=", constant=1.25 * 30_000
    )
    constant = shaped(n, clusters=2).global_constraints.constant["grid"]
    assert constant == pytest.approx(1.25 * 100 * KM_PER_DEGREE)
