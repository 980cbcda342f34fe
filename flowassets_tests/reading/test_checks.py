import numpy as np
import pandas as pd
import pytest

from flowassets.grid import check_network, read_network
from flowassets.study import InputError, Scenario

NO_NEEDS = {"needs_resistance": False, "needs_length": False, "needs_reactance": False}


def check(n, needs=None, **settings):
    needs = needs or dict.fromkeys(NO_NEEDS, True)
    problems = check_network(n, Scenario(**settings), "grid.nc", **needs)
    return [f"{problem.severity}: {problem}" for problem in problems]


def add_lines(n, count, **attributes):
    sound = {"bus0": "Zürich", "bus1": "01", "r": 1, "x": 10, "s_nom": 100, "length": 5}
    n.add("Line", [f"new {len(n.lines) + i}" for i in range(count)], **sound | attributes)


def test_a_sound_network_has_no_problems(n):
    assert check(n, clusters=2, resolution="24h", co2_cap_t=0, costs={"wind": {}, "AC": {}}) == []


@pytest.mark.parametrize(
    ("component", "name", "attribute", "value", "message"),
    [
        ("Load", "town", "bus", "Zurich", "unknown bus 'Zurich'. Write 'Zürich'"),
        ("Generator", "gas", "bus", "", "bus is empty"),
        ("Line", "1", "bus1", "02", "bus1 is the unknown bus '02'"),
        ("Line", "1", "x", np.nan, "NaN or infinite"),
        ("Line", "1", "r", 0.0, "resistance r is missing"),
        ("Line", "1", "length", 0.0, "length is missing"),
        ("Line", "1", "length", 100_000.0, "Give it in km"),
        ("Line", "1", "s_nom", -5.0, "s_nom is negative"),
        ("Line", "1", "s_nom", np.nan, "s_nom is NaN"),
        ("Line", "1", "type", "Al/St 240/40 4-bundle 380", "'Al/St 240/40 4-bundle 380.0'"),
        ("Bus", "Zürich", "v_nom", np.nan, "v_nom is not a positive number"),
        ("Carrier", "gas", "co2_emissions", np.nan, "co2_emissions is NaN"),
        ("Generator", "gas", "marginal_cost", np.inf, "marginal_cost is NaN or infinite"),
        ("Generator", "gas", "p_nom", -1.0, "p_nom is negative"),
        ("Generator", "wind", "p_nom_min", 2001.0, "p_nom_min is above p_nom_max"),
        ("Generator", "wind", "p_min_pu", 0.2, "p_min_pu is above p_max_pu"),
        ("Generator", "wind", "overnight_cost", 1e6, "no discount_rate"),
        ("Generator", "gas", "maintainable", True, "maintenance"),
        ("Generator", "gas", "marginal_cost_quadratic", -0.1, "concave costs"),
    ],
)
def test_one_fault_is_one_error_that_names_its_item(n, component, name, attribute, value, message):
    n.c[component].static.loc[name, attribute] = value
    (line,) = check(n, clusters=2 if attribute in ("bus1", "x", "v_nom") else None)
    assert line.startswith(f"error: grid.nc: {n.c[component].list_name} {name!r}: ") and message in line


def test_all_faults_come_at_once_and_many_items_make_one(n):
    add_lines(n, 8, b=np.inf)
    n.loads_t.p_set.iloc[1:, 0] = np.nan
    n.add("Link", "chp", bus0="01", bus1="Zürich", bus2="heat")
    unknown, gaps, reactance = check(n)
    assert "links 'chp': bus2 is the unknown bus 'heat'" in unknown
    assert (
        "loads 'town': the series p_set is NaN or infinite in 2 place(s), first at 2030-01-13 12:00" in gaps
    )
    assert "'new 5' and 3 more: r, x" in reactance


def test_what_takes_no_part_is_not_checked(n):
    add_lines(n, 1, x=0, s_nom=0)
    add_lines(n, 1, x=np.inf, type="Al/St 240/40 4-bundle 380.0", num_parallel=0)
    add_lines(n, 2, x=0, r=0, type="Al/St 240/40 4-bundle 380.0")
    n.add("Generator", "off", bus="01", committable=True, active=False)
    n.add(
        "Generator",
        "fixed",
        bus="01",
        p_nom=1,
        p_nom_min=5,
        p_nom_max=2,
        p_nom_mod=1,
        p_set=[np.nan, 1, np.nan],
    )
    n.add("Transformer", "ideal", bus0="01", bus1="Zürich", x=0.1, s_nom=10)
    assert check(n) == []


def test_a_few_ideal_lines_warn_and_a_grid_of_them_fails_the_models_that_mind(n):
    add_lines(n, 1, r=0, length=0)
    assert [line.split(":")[0] for line in check(n)] == ["warning", "warning"]
    add_lines(n, 1, r=0, length=0)
    assert [line.split(":")[0] for line in check(n)] == ["error", "error"]
    assert [line.split(":")[0] for line in check(n, NO_NEEDS)] == ["warning"]


@pytest.mark.parametrize(
    ("attributes", "start", "message"),
    [
        ({"x": 0, "r": 0, "length": 0}, "warning", "both ends act as one bus"),
        ({"r": -1}, "warning", "take as no loss"),
        ({"v_ang_max": 0}, "warning", "no power flows there"),
        ({"rateB": 0, "status": 0}, "warning", "out of service in MATPOWER"),
    ],
)
def test_unusual_lines_get_a_word(n, attributes, start, message):
    add_lines(n, 2, **attributes)
    (line,) = check(n)
    assert line.startswith(start) and message in line


def test_capacitors_and_unlimited_or_new_lines_are_sound_unless_they_resonate(n):
    add_lines(n, 1, x=-3)
    add_lines(n, 1, s_nom=np.inf)
    add_lines(n, 4, s_nom=0, s_nom_extendable=True)
    assert check(n) == []
    add_lines(n, 1, x=-1 / (1 / n.lines.x).sum())
    (line,) = check(n)
    assert line.startswith("error") and "reactances in parallel cancel" in line


def test_a_grid_without_ratings_warns(n):
    add_lines(n, 2, s_nom=0)
    (line,) = check(n)
    assert line.startswith("warning") and "most lines have no capacity" in line


def test_components_left_out_of_a_series_warn(n):
    n.add("Load", "mill", bus="01")
    n.add("Generator", "more wind", bus="01", carrier="wind", p_nom=5)
    load, wind = check(n)
    assert load.startswith("warning: grid.nc: loads 'mill'")
    assert wind.startswith("warning: grid.nc: generators 'more wind'")


def test_a_delay_beyond_the_last_snapshot_warns(n):
    n.add("Link", "slow", bus0="01", bus1="Zürich", delay=10**6)
    (line,) = check(n)
    assert line.startswith("warning") and "delay is as long as all snapshots" in line


def test_no_load(n):
    n.loads_t.p_set["town"] = 0.0
    (line,) = check(n)
    assert line.startswith("warning") and "there is no load" in line
    n.generators.loc["gas", "p_min_pu"] = -1
    assert check(n) == []


def test_weights(n):
    n.snapshot_weightings.iloc[1, 1] = np.nan
    (line,) = check(n)
    assert "snapshots '2030-01-13 12:00:00': a weighting is missing" in line


@pytest.mark.parametrize(
    ("attributes", "start", "message"),
    [
        ({"type": "primary energy"}, "error", "'primary_energy'"),
        ({"type": "my_own"}, "warning", "is not applied"),
        ({"investment_period": 2030}, "error", "the network has no periods"),
        ({"sense": "<"}, "error", "the sense is not known"),
        ({"carrier_attribute": "co2_emission"}, "error", "'co2_emissions'"),
        ({"constant": np.inf, "sense": "=="}, "error", "constant"),
    ],
)
def test_global_constraints(n, attributes, start, message):
    n.add("GlobalConstraint", "cap", **attributes)
    (line,) = check(n)
    assert line.startswith(start) and message in line


def test_periods_and_scenarios_pass_the_check(n, tmp_path):
    single = n.copy()
    single.investment_periods = [2030]
    assert check(single, resolution="24h", clusters=2) == []
    n.investment_periods = [2030, 2040]
    n.set_scenarios({"calm": 0.5, "windy": 0.5})
    n.export_to_netcdf(tmp_path / "grid.nc")
    (line,) = check(read_network(tmp_path / "grid.nc"), resolution="24h")
    assert line.startswith("warning: grid.nc: investment periods '2030', '2040': all their weightings are 1")


@pytest.mark.parametrize(
    ("attribute", "curve", "message"),
    [
        ("marginal_cost", {0.0: 0.0, 0.5: 20.0, 1.0: 50.0}, None),
        ("marginal_cost", {0.0: 0.0, 0.5: 50.0, 1.0: 20.0}, "the piecewise marginal_cost falls"),
        ("efficiency", {0.0: 0.0, 0.5: 0.3, 1.0: 0.4}, "a piecewise efficiency"),
    ],
)
def test_of_piecewise_curves_only_convex_marginal_costs_pass(n, tmp_path, attribute, curve, message):
    n.add("Generator", "steam", bus="01", p_nom=5, **{attribute: curve})
    n.export_to_netcdf(tmp_path / "grid.nc")
    lines = check(read_network(tmp_path / "grid.nc"))
    assert [f"generators 'steam': {message}" in line for line in lines] == ([True] if message else [])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clusters": 3}, "at most 2"),
        ({"clusters": 1}, "at least 2"),
        ({"resolution": "3h"}, "12h"),
        ({"segments": 4}, "at most 3"),
        ({"costs": {"Wnd": {"capital_cost": 1}}}, "costs.Wnd: no component has this carrier. Write 'wind'"),
        ({"solver": {"name": "hihgs"}}, "Write 'highs'"),
    ],
)
def test_settings_that_do_not_fit(n, settings, message):
    (line,) = check(n, **settings)
    assert line.startswith("error") and message in line


def test_a_resolution_needs_dates(n):
    n.set_snapshots(pd.RangeIndex(3))
    n.loads_t.p_set["town"], n.generators_t.p_max_pu["wind"] = 5.0, 1.0
    (line,) = check(n, resolution="3h")
    assert "resolution" in line and "dates" in line


def test_a_cap_on_nothing_warns(n):
    n.carriers["co2_emissions"] = 0.0
    (line,) = check(n, co2_cap_t=0)
    assert line.startswith("warning") and "no effect" in line


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("scigrid-de.nc", "0.13.1"),
        ("pypsa-eur-64.h5", "0.16.1"),
        ("pypsa-eur-37.nc", "0.17.1"),
        ("rts-one-snapshot.nc", "0.18.1"),
        ("sector-single-node.nc", "1.2.3"),
    ],
)
def test_real_networks_pass(real_networks, name, version):
    n = read_network(real_networks / name)
    assert n.meta["flowassets"]["written_by"] == version
    assert [line for line in check(n) if line.startswith("error")] == []


def test_real_networks_that_are_refused(real_networks):
    assert "there is no load" in check(read_network(real_networks / "britain-grid-only.nc"))[0]
    assert "resistance r is missing" in check(read_network(real_networks / "multi-period.nc"))[0]
    with pytest.raises(InputError, match=r"snapshots\.csv: is missing"):
        read_network(real_networks / "poland-csv")
