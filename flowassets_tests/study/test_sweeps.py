import pytest


def test_each_combination_is_a_named_scenario(load):
    study = load("""
        scenarios:
          base:
            resolution: 3h
            sweep:
              costs.solar.capital_cost_factor: [0.5, 1]
              clusters: [10, null]
    """)
    found = {name: (s.clusters, s.costs["solar"].capital_cost_factor) for name, s in study.scenarios.items()}
    assert found == {
        "base__clusters=10__costs.solar.capital_cost_factor=0.5": (10, 0.5),
        "base__clusters=10__costs.solar.capital_cost_factor=1": (10, 1),
        "base__clusters=none__costs.solar.capital_cost_factor=0.5": (None, 0.5),
        "base__clusters=none__costs.solar.capital_cost_factor=1": (None, 1),
    }
    assert {scenario.resolution for scenario in study.scenarios.values()} == {"3h"}


def test_names_survive_reordering_respelling_and_new_values(load):
    before = load("sweep: {co2_cap_t: [1e6, 0], resolution: [1d], losses.tangents: [2]}").scenarios
    after = load(
        "sweep: {Losses: {tangents: [2]}, resolution: [3h, 24H], co2_cap_t: [0.0, 1000000]}"
    ).scenarios
    assert "study__co2_cap_t=1000000__losses.tangents=2__resolution=24h" in before
    assert before.items() <= after.items()


def test_weather_years_go_by_file_name_unless_that_repeats(load, tmp_path):
    study = load("sweep: {network: [weather/2012.nc, 2013/elec.nc, 2014/elec.nc]}")
    assert {name: scenario.network for name, scenario in study.scenarios.items()} == {
        "study__network=2012": tmp_path / "weather/2012.nc",
        "study__network=2013/elec.nc": tmp_path / "2013/elec.nc",
        "study__network=2014/elec.nc": tmp_path / "2014/elec.nc",
    }


def test_groups_and_lists_can_be_swept(load):
    study = load("sweep: {solver: [{name: highs, tolerance: 0.001}, {}], flow_models: [[lossy, lossless]]}")
    assert list(study.scenarios) == [
        "study__flow_models=lossy+lossless__solver.name=highs__solver.tolerance=0.001",
        "study__flow_models=lossy+lossless__default",
    ]


def test_a_sweep_in_the_defaults_yields_to_a_scenario(load):
    study = load("""
        defaults: {sweep: {clusters: [1, 2]}}
        scenarios: {a: {}, b: {clusters: 9}, c: {sweep: {clusters: [3]}}}
    """)
    clusters = {name: scenario.clusters for name, scenario in study.scenarios.items()}
    assert clusters == {"a__clusters=1": 1, "a__clusters=2": 2, "b": 9, "c__clusters=3": 3}


def test_a_huge_sweep_is_counted_not_expanded(refusal):
    keys = [
        "clusters",
        "segments",
        "co2_cap_t",
        "losses.tangents",
        "iteration.max_solves",
        "ac.max_iterations",
    ]
    content = "sweep:\n" + "".join(f"  {key}: {list(range(1, 51))}\n" for key in keys)
    assert "15,625,000,000 scenarios, and the limit is 1,000" in refusal(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sweep: [1, 2]", "needs keys with lists"),
        ("sweep: {clusters: 5}", "needs a list of values"),
        ("sweep: {clusters: []}", "needs a list of values"),
        ("sweep: {clusters: [5, 0]}", "sweep.clusters: 0 is not allowed"),
        ("sweep: {losses.tangent: [1, 2]}", "'tangents'"),
        ("sweep: {resolution: [1d, 24h]}", "lists a value twice"),
        ("sweep: {clusters: [1], Clusters: [2]}", "swept twice"),
        ("sweep: {resolution: [1h, 2h], segments: [5]}", "exclude each other"),
        ("scenarios: {a: {sweep: {clusters: [1]}}, a__clusters=1: {}}", "also the name"),
    ],
)
def test_refusals_come_once(refusal, content, message):
    (line,) = refusal(content).splitlines()
    assert message in line
