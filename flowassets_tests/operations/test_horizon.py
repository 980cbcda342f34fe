"""Periods and conditions from the command to the views, the verdict, the report and the export."""

import numpy as np
import pypsa
import pytest

from flowassets.results.schema import TABLES
from flowassets_tests.networks import two_buses
from flowassets_tests.operations.project import Project
from flowassets_tests.planning.horizons import AS_PYPSA, pypsas_objective, random_horizon

PATHWAY = {
    "periods": {2030: {}, 2032: {"load_factor": 2, "costs": {"wind": {"capital_cost": 60}}}},
    "discount_rate": 0,
    "conditions": {"usual": {"weight": 0.9999}, "cold": {"weight": 0.0001, "load_factor": 1.5}},
    "stress_tests": {"peak": {"load_factor": 1.1, "flow_model": "lossless"}},
}


def write_network(path):
    """Wind at 100 EUR/MW behind a strong line, for 100 MW and then 50 MW."""
    n = two_buses([100.0, 50.0])
    n.buses[["x", "y"]] = [[8, 50], [10, 52]]
    n.add("Carrier", "wind")
    n.generators.loc["cheap", ["carrier", "p_nom", "p_nom_extendable", "capital_cost"]] = "wind", 0, True, 100
    n.export_to_netcdf(path)
    return n


@pytest.fixture(scope="module")
def pathway(flowassets, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("pathway"))
    write_network(project.network)
    project.write_study(flow_models=["lossless"], solver={"tolerance": 1e-9}, **PATHWAY)
    ended = flowassets("run", *project.arguments)
    assert ended.code == 0, ended.err
    return project, " ".join(ended.out.split())


def test_investments_say_when_to_build_and_the_total_is_the_present_value(pathway):
    project, _ = pathway
    built = project.rows("SELECT period, added_mw, annual_cost_eur FROM investments ORDER BY period")
    np.testing.assert_allclose(built, [(2030, 100, 10_000), (2032, 100, 6000)], rtol=1e-5)
    usual, cold = (
        np.array([10_000 + 1500, 16_000 + 3000]),
        np.array([10_000 + 1750 + 50e5, 16_000 + 3500 + 100e5]),
    )
    figures = project.rows("SELECT total_cost_eur FROM block_indicators ORDER BY condition DESC, period")
    np.testing.assert_allclose(np.ravel(figures), [*usual, *cold], rtol=1e-5)
    summary = project.rows("SELECT total_cost_eur, added_generation_mw, load_shed_mwh FROM plan_summary")
    np.testing.assert_allclose(
        summary, [(2 * (0.9999 * usual + 0.0001 * cold).sum(), 200, 2 * 0.0001 * 150)], 1e-4
    )


def test_every_block_has_its_own_snapshots_checks_and_prices(pathway):
    project, _ = pathway
    for view in ("snapshots", "ac_convergence", "line_flows"):
        rows = project.rows(
            f"SELECT snapshot, period, condition FROM {view} WHERE snapshot % 2 = 0 ORDER BY 1"
        )
        assert rows == [(0, 2030, "usual"), (2, 2030, "cold"), (4, 2032, "usual"), (6, 2032, "cold")]
    prices = project.rows(
        "SELECT price_eur_per_mwh FROM prices WHERE bus = 'b' AND condition = 'cold' ORDER BY snapshot"
    )
    np.testing.assert_allclose(np.ravel(prices), [1e5, 10] * 2, rtol=1e-2)
    for name in (name for name, table in TABLES.items() if "period" in table.column_names):
        assert project.rows(f"FROM {name} WHERE period IS NULL") == [], name
    counts = [
        project.rows(f"SELECT count(*) FROM {view}")[0][0]
        for view in ("solves", "indicators", "buses", "capacities", "security_summary")
    ]
    assert counts == [1, 1, 2, 4, 4]


def test_a_stress_test_has_a_row_for_each_period_and_ignores_the_conditions(pathway):
    rows = pathway[0].rows("SELECT period, condition, round(load_shed_mwh, 2) FROM stress_tests ORDER BY 1")
    assert rows == [(2030, None, 10), (2032, None, 20)]


def test_the_verdict_and_the_report_say_when_and_where_load_is_shed(pathway):
    project, printed = pathway
    assert "The plan sheds 100 MWh of load over 2 h in 2032 under the condition cold" in printed
    assert "shedding.enabled: false" in printed
    page = (project.out / "report/index.html").read_text(encoding="utf-8")
    assert all(f'id="{key}"' in page for key in ("timeline", "schedule", "period-maps", "blocks"))


def test_the_export_has_pypsas_layout_or_is_one_block(pathway, flowassets, tmp_path):
    file, out = tmp_path / "plan.nc", ("--out", pathway[0].out)
    assert flowassets("export", file, *out).code == 0
    n = pypsa.Network(file)
    assert (list(n.investment_periods), list(n.scenarios)) == ([2030, 2032], ["usual", "cold"])
    assert n.generators.p_nom_opt["cold"].to_dict() == pytest.approx({"cheap 2030": 100, "cheap 2032": 200})
    np.testing.assert_allclose(n.generators_t.p["usual"].sum(axis="columns"), [100, 50, 200, 100], rtol=1e-5)
    assert flowassets("export", file, *out, "--period", 2032, "--condition", "cold").code == 0
    assert pypsa.Network(file).loads_t.p_set["town"].tolist() == [300, 150]


def test_networks_that_do_not_match_are_named(flowassets, tmp_path):
    project = Project(tmp_path)
    other = write_network(project.network)
    other.add("Generator", "extra", bus="a")
    other.export_to_netcdf(tmp_path / "other.nc")
    periods = {2030: {"costs": {"wnid": {"capital_cost": 1}}}, 2040: {"network": "other.nc"}}
    project.write_study(periods=periods, conditions={"calm": {"weight": 1, "network": "other.nc"}})
    ended = flowassets("check", project.study)
    printed = " ".join((ended.out + ended.err).split())
    assert ended.code != 0 and "periods.2030.costs.wnid: no component has this carrier" in printed
    assert "periods.2040: generators 'extra'" in printed and "conditions.calm: generators 'extra'" in printed


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_a_file_with_periods_and_scenarios_runs_through_every_stage(flowassets, tmp_path):
    project, n = Project(tmp_path), random_horizon(1, periods=True, scenarios=True, commitment=True)
    n.export_to_netcdf(project.network)
    tests = {"peak": {"load_factor": 1.1, "flow_model": "lossless"}}
    small = {"clusters": 2, "resolution": "6h", "true_cost": True, "stress_tests": tests}
    project.write_study({"base": {}, "small": small}, flow_models=["lossless"], **AS_PYPSA)
    ended = flowassets("run", *project.arguments)
    assert ended.code == 0, ended.err
    [(objective,)] = project.rows("SELECT objective_eur FROM solves WHERE scenario = 'base'")
    assert objective == pytest.approx(pypsas_objective(n), rel=1e-6)
    assert project.rows("SELECT count(*), count(failure) FROM stress_tests WHERE flow_model = 'ac'") == [
        (9, 0)
    ]
    assert project.rows("SELECT regret_pct FROM true_costs WHERE flow_model = 'ac'") == [(0,)]


@pytest.mark.long
def test_a_failed_stress_test_passes_once_it_is_a_condition(flowassets, real_networks, tmp_path):
    project, test = Project(tmp_path), {"load_factor": 1.2}
    conditions = {"usual": {"weight": 0.9}, "growth": {"weight": 0.1, **test}}
    settings = {
        "network": str(real_networks / "germany-5.nc"),
        "flow_models": ["ac"],
        "solver": {"name": "barrier"},
    }
    project.write_study(
        {"base": {}, "robust": {"conditions": conditions}}, stress_tests={"growth": test}, **settings
    )
    assert flowassets("run", *project.arguments).code == 0
    shed = dict(project.rows("SELECT scenario, load_shed_mwh FROM stress_tests"))
    assert shed["base"] > 1e3 and shed["robust"] == 0
