from pathlib import Path

import pytest

from flowassets.study import InputError, Scenario, StressTest, built_in_study, load_study, revise
from flowassets.study.settings import BUILT_IN_SIZE, Download
from flowassets_tests.study.conftest import MODELS

SHA = "ab" * 32


def test_a_scenario_changes_single_settings_of_the_defaults(load):
    study = load("""
        defaults:
          clusters: 20
          solver: {name: highs, tolerance: 1e-4}
          costs: {solar: {capital_cost: 100}}
        scenarios:
          base:
          other:
            clusters: null
            solver.tolerance: 1e-3
            costs: {solar: {capital_cost_factor: 0.5}}
    """)
    base, other = study.scenarios.values()
    assert (base.clusters, base.solver.name, base.solver.tolerance) == (20, "highs", 1e-4)
    assert (other.clusters, other.solver.name, other.solver.tolerance) == (None, "highs", 1e-3)
    assert (other.costs["solar"].capital_cost, other.costs["solar"].capital_cost_factor) == (100, 0.5)


def test_bare_settings_are_one_scenario_named_after_the_file(load):
    study = load("clusters: 5\nschedule: '@daily'\nreport.min_converged_pct: 80", name="north sea.yaml")
    assert study.scenarios == {"north sea": Scenario(clusters=5)}
    assert (study.schedule, study.report.min_converged_pct) == ("@daily", 80)


def test_network_paths_start_at_the_study_and_need_not_exist(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    study = load(f"""
        scenarios:
          near: {{network: data/../grid.nc}}
          home: {{network: ~/grid.nc}}
          year: {{network: 2030}}
          own: {{network: Built-In}}
          far: {{network: {{URL: "https://example.org/grid.nc", sha256: {"12" * 32}}}}}
    """)
    assert [scenario.network for scenario in study.scenarios.values()] == [
        tmp_path / "grid.nc",
        tmp_path / "home" / "grid.nc",
        tmp_path / "2030",
        "built-in",
        Download(url="https://example.org/grid.nc", sha256="12" * 32),
    ]


def test_keys_take_any_case_and_stray_spaces_while_names_keep_theirs(load):
    messy = load("""
        SCENARIOS:
          " Base ":
            Flow Models: Lossy-Transport, lossy
            " clusters": "7"
            Grid: {Max-Loading: 0.5}
            costs.H2 v1.5.Capital_Cost: 3
    """)
    clean = {"grid": {"max_loading": 0.5}, "costs": {"H2 v1.5": {"capital_cost": 3}}}
    assert messy.scenarios == {
        "Base": Scenario(flow_models=("lossy_transport", "lossy"), clusters=7, **clean)
    }


def test_segments_displace_an_inherited_resolution(load):
    scenario = load("defaults: {resolution: 3h}\nscenarios: {a: {segments: 10}}").scenarios["a"]
    assert (scenario.resolution, scenario.segments) == (None, 10)


def test_all_problems_come_at_once_and_each_once(refusal):
    lines = refusal("""
        defaults: {clustres: 5, tangents: 2}
        scenarios:
          a: {flow_models: [losy], grid: {max_loading: 70}}
          b: {resolution: 3h, segments: 4}
          c: {sweeps: {clusters: [1, 2]}, clusters: 1, clusters: 2}
        shedule: "0 2 * * *"
        report: {min_converged: 3}
    """).splitlines()
    expected = [
        ("defaults.clustres", "'clusters'"),
        ("defaults.tangents", "'losses.tangents'"),
        ("scenarios.a.flow_models", "'lossy'"),
        ("scenarios.a.grid.max_loading", "less than or equal to 1"),
        ("scenarios.b", "exclude each other"),
        ("scenarios.c.sweeps", "'sweep'"),
        ("line 6", "'clusters' is given twice"),
        ("shedule", "'schedule'"),
        ("report.min_converged", "'min_converged_pct'"),
    ]
    assert len(lines) == len(expected)
    for item, hint in expected:
        assert any(f"study.yaml: {item}: " in line and hint in line for line in lines), item


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no settings"),
        ("- a\n- b", "holds no settings"),
        ("scenarios:\n  - a", "no dash"),
        ("scenarios: {a: 5}", "scenarios.a: needs keys with values"),
        ('scenarios: {"a\\nb": {}}', "not printable"),
        ("clusters: 5\nscenarios: {a: {}}", "Move it under `defaults`"),
        ("clusters: true", "not a switch"),
        ("clusters: 2.5", "clusters: 2.5 is not allowed"),
        ("clusters: [10, 20]", "belongs under `sweep`"),
        ("clusters: 5\nClusters: 6", "given twice"),
        ("co2_cap_t: 1,5", "no comma"),
        ("co2_cap_t: 5 Mt", "no unit"),
        ("co2_cap_t: nan", "finite"),
        ("grid: 0.7", "grid: needs keys with values"),
        ("grid: {max_loading: }", "has no value"),
        ("costs: {solar: 0.5}", "costs.solar: needs keys with values"),
        ("ac: {slack: even}", "'capacity', 'dispatch' or 'single'"),
        ("flow_models: []", "names no flow model"),
        ("network: [a.nc, b.nc]", "sweep `network`"),
        ("network: https://example.org/a.nc", "needs the file's checksum"),
        ("network: {url: 'https://example.org/a.nc'}", "network.sha256: is missing"),
        ("network: {url: 'https://example.org/a.nc', sha256: abc}", "64 hexadecimal digits"),
        (f"network: {{url: 'http://example.org/a.nc', sha256: {SHA}}}", "not an https address"),
        (f"network: {{url: 'file:///a.nc', sha256: {SHA}}}", "not an https address"),
    ],
)
def test_refusals_name_the_cause(refusal, content, message):
    assert message in refusal(content)


def test_a_missing_study_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.yaml: study file: does not exist"):
        load_study(tmp_path / "gone.yaml", MODELS)


def test_revise_changes_only_what_it_is_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kept = {
        "costs": {"a.b": {"marginal_cost": 1}},
        "network": {"url": "https://example.org/a", "sha256": SHA},
    }
    before = Scenario(segments=5, solver={"tolerance": 1e-3, "options": {"a.b": 1}}, **kept)
    after = revise(before, {"resolution": "1D", "solver.name": "CPLEX"}, MODELS)
    solver = {"name": "cplex", "tolerance": 1e-3, "options": {"a.b": 1}}
    assert after == Scenario(resolution="24h", solver=solver, **kept)
    assert revise(after, {"network": Path("grid.nc")}, MODELS).network == tmp_path / "grid.nc"


def test_revise_names_its_source():
    with pytest.raises(InputError, match=r"command line: flow_models: 'transprot' .* 'transport'"):
        revise(Scenario(), {"flow_models": ["transprot"]}, MODELS)


def test_only_the_built_in_study_has_the_built_in_size(load):
    assert built_in_study().scenarios == {"rts-gmlc": Scenario(network="built-in", **BUILT_IN_SIZE)}
    assert load("network: built-in").scenarios["study"].clusters is None


def test_stress_tests_are_layered_like_other_settings(load, tmp_path):
    study = load("""
        true_cost: true
        stress_tests:
          as planned:
          coarse: {resolution: 1d}
          cold: {network: years/2010.nc, flow_model: Lossless}
        scenarios:
          base: {flow_models: transport, resolution: 3h}
          other:
            stress_tests.coarse.segments: 5
            stress_tests: {cold: {}}
            sweep: {stress_tests.growth.load_factor: [1.1]}
    """)
    base, other = study.scenarios.values()
    assert base.models(MODELS) == ("transport", "ac")
    assert base.stress_tests == {
        "as planned": StressTest(),
        "coarse": StressTest(resolution="24h"),
        "cold": StressTest(network=tmp_path / "years" / "2010.nc", flow_model="lossless"),
    }
    changed = {"coarse": StressTest(segments=5), "growth": StressTest(load_factor=1.1)}
    assert other.stress_tests == base.stress_tests | changed
    assert [base.under(test).resolution for test in other.stress_tests.values()].count("3h") == 3
    assert base.under(changed["coarse"]).resolution is None
    assert revise(other, {}, MODELS) == other == Scenario.model_validate_json(other.model_dump_json())


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ("{a: {flow_model: losless}}", "stress_tests.a.flow_model: 'losless' is not a flow model"),
        ("{a: {load_facter: 2}}", "Write 'load_factor'"),
        ("{a: {resolution: 1h, segments: 4}}", "stress_tests.a: resolution and segments exclude each other"),
        ("{a: 1h}", "stress_tests.a: needs keys with values"),
        ("[a, b]", "stress_tests: needs keys with values"),
    ],
)
def test_a_bad_stress_test_is_refused_by_name(refusal, tests, message):
    assert message in refusal(f"stress_tests: {tests}")
