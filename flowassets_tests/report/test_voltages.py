"""A plan with planned voltages, from its solve to the views, the exported network and the report."""

import numpy as np
import pytest
from pytest import approx

from flowassets import optimize
from flowassets.grid.normalise import normalise
from flowassets.pipeline import keys
from flowassets.report import write_report
from flowassets.results import ResultsFolder, Stage
from flowassets.study import Scenario
from flowassets.study.settings import Thresholds
from flowassets_tests import networks
from flowassets_tests.results.handmade import ask
from flowassets_tests.results.pipeline import store_scenario

PRICE = 2000.0
SETTINGS = {"voltage": {"optimize": True}, "ac": {"reactive_cost_eur_per_mvar": PRICE}}


def weak_grid():
    """Half a year in which the loads at b and c need compensation, and a cable that ends at c."""
    n = networks.two_buses([600, 800], s_nom=1100)
    n.snapshot_weightings.loc[:, :] = 2190.0
    n.loads["q_set"] = 250.0
    n.add("Bus", ["c", "d"], v_nom=networks.VOLTAGE)
    n.add("Transformer", "bc", bus0="b", bus1="c", r=0.004, x=0.1, s_nom=400)
    n.add("Load", "mill", bus="c", p_set=100, q_set=150)
    n.add("Generator", "dear", bus="d", p_nom=300, marginal_cost=50)
    n.add("Link", "cable", bus0="d", bus1="c", carrier="DC", p_nom=300, p_min_pu=-1, length=100)
    return n


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = ResultsFolder.create(tmp_path_factory.mktemp("voltages"))
    solves = store_scenario(folder, "weak", normalise(weak_grid()), Scenario(**SETTINGS), ["ac", "lossless"])
    return folder, solves["ac"][-1]


def test_the_total_cost_holds_the_compensation_at_its_price(stored):
    folder, plan = stored
    [(total,)] = ask(folder, "SELECT total_cost_eur FROM indicators WHERE flow_model = 'ac'")
    built = ask(folder, "SELECT flow_model, added_mvar, annual_cost_eur FROM investments")
    running = 2190 * (plan.generators_t.p @ plan.generators.marginal_cost).sum()
    assert {model for model, *_ in built} == {"ac"} and sum(mvar for _, mvar, _ in built) > 100
    assert [cost for *_, cost in built] == approx([mvar * PRICE / 2 for _, mvar, _ in built])
    assert total - running == approx(sum(cost for *_, cost in built), rel=1e-3)
    assert total == approx(plan.objective, rel=1e-6)


def test_the_planned_voltages_and_reactive_power_are_those_of_the_ac_check(stored):
    rows = ask(
        stored[0],
        """SELECT voltages.v_mag_pu, ac_buses.v_mag_pu, coalesce(supplied, 0), q_support_mvar
        FROM voltages JOIN ac_buses USING (flow_model, snapshot, bus)
        LEFT JOIN (SELECT snapshot, bus, sum(q_mvar) AS supplied FROM reactive_dispatch GROUP BY ALL)
            USING (snapshot, bus)""",
    )
    planned, checked, supplied, needed = np.array(rows).T
    assert len(rows) == 8 and np.ptp(planned) > 0.02
    assert planned == approx(checked, abs=1e-5) and supplied == approx(needed, abs=0.05)
    assert ask(stored[0], "SELECT max(shortfall_mvar) FROM ac_voltage_ranges WHERE flow_model = 'ac'") == [
        (0,)
    ]


def test_a_line_is_full_by_its_apparent_power(stored):
    folder, _ = stored
    query = "SELECT apparent_mva FROM reactive_flows WHERE name = 'ab' AND snapshot = 1"
    assert ask(folder, query) == [(approx(0.7 * 1100, rel=1e-4),)]
    query = "SELECT congested_h FROM congestion_rents WHERE name = 'ab' AND flow_model = 'ac'"
    assert ask(folder, query)[0][0] >= 2190


def test_the_report_has_the_map_and_names_the_compensation(stored):
    folder, _ = stored
    write_report(folder, Thresholds())
    page = "".join(file.read_text(encoding="utf-8") for file in folder.path.glob("report/*.html"))
    assert 'id="voltage-map"' in page and "Mvar of compensation" in page and "Compensation <span" in page


def test_optimize_returns_the_voltages_and_a_linear_model_says_that_it_plans_none(stored, caplog):
    plan = optimize(weak_grid(), "ac", **SETTINGS)
    assert plan.buses.compensation_mvar.tolist() == approx(
        stored[1].buses.compensation_mvar.tolist(), abs=0.01
    )
    assert plan.buses_t.reactive_price["b"].max() > 0 and "ignore" not in caplog.text
    again = optimize(plan, "lossless", **SETTINGS)
    assert "the linear ones ignore this setting" in caplog.text
    assert "compensation_mvar" not in again.buses and "reactive_price" not in again.buses_t


@pytest.mark.parametrize(("compensation", "counts"), [(True, True), (False, False)])
def test_the_price_of_compensation_is_in_a_plans_key_only_if_it_can_build_some(compensation, counts):
    def key(model, price):
        voltage = {"optimize": True, "compensation": compensation}
        return keys.settings(
            Stage.SOLUTION, Scenario(voltage=voltage, ac={"reactive_cost_eur_per_mvar": price}), model
        )

    assert (key("ac", 1) != key("ac", 2)) == counts
    assert key("ac", 1) != keys.settings(Stage.SOLUTION, Scenario(), "ac")
    assert key("lossy", 1) == keys.settings(Stage.SOLUTION, Scenario(), "lossy")
