"""What the verdict and the page say of outages, from plans whose flows are known by hand."""

import html
import re

import pandas as pd
import pytest

from flowassets.acflow import ac_flow, check_outages
from flowassets.pipeline import checks
from flowassets.report import verdicts, write_report
from flowassets.report.rendering import page_name
from flowassets.results import ResultsFolder
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched
from flowassets_tests.acflow.random_grids import with_ac_flows
from flowassets_tests.results import handmade


def plan(load):
    """A lossless triangle whose "ab" was built from one circuit to two, beside an HVDC link from abroad."""
    n = networks.triangle(load)
    n.lines["r"] = 0.0
    n.lines.loc["ab", ["x", "s_nom_extendable"]] = 100.0, True
    n.add("Bus", "abroad", v_nom=networks.VOLTAGE)
    n.add("Generator", "import", bus="abroad", p_nom=100)
    n.add("Link", "cable", bus0="abroad", bus1="a", carrier="DC", p_nom=100)
    dispatched(n, cheap=[power - 100 for power in load], **{"import": 100})
    n.links_t["p0"] = pd.DataFrame({"cable": 100.0}, n.snapshots)
    n.links_t["p1"] = -n.links_t.p0
    n.lines.loc["ab", "s_nom_opt"] = 1000.0
    n.meta["flowassets"] = {"solve": handmade.solve_facts(1)}
    return with_ac_flows(n)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The folder, and the Dagster check of each scenario."""
    secure = plan([900.0, 300])
    secure.meta["flowassets"]["solve"] |= {"objective": 1010.0, "continuous_objective": 1000.0}
    binding = {"component": "Line", "name": "ab", "hours": 7.0}
    secure.meta["flowassets"]["binding_outages"] = [
        binding | {"outage": "ac", "shadow_price_eur_per_mw": 40.0},
        binding | {"outage": "ab", "shadow_price_eur_per_mw": 55.0},
    ]
    planned_voltages = plan([900.0, 300])
    planned_voltages.buses["compensation_mvar"] = 0.0
    planned_voltages.buses["v_mag_pu_min"] = 0.99
    cases = {
        "secure": (secure, Scenario(security={"n_minus_1": True})),
        "weak": (plan([1200.0, 2950]), Scenario(security={"groups": {"storm": ["ab", "ab", "cb"]}})),
        "sagging": (planned_voltages, Scenario()),
    }
    folder, found = ResultsFolder.create(tmp_path_factory.mktemp("security")), {}
    for name, (n, settings) in cases.items():
        check = check_outages(n, settings, exact_worst=True)
        found[name] = checks.n_minus_1(check, is_planned=settings.security.n_minus_1)
        folder.describe(name, settings)
        handmade.store_network(folder, name, n, settings=settings)
        handmade.store_solution(folder, name, "ac", [n], settings=settings)
        handmade.store_ac_flow(folder, name, "ac", n, ac_flow(n, settings.ac), check, settings)
        handmade.store_statistics(folder, name, "ac", settings)
    write_report(folder)
    return folder, found


def test_a_secure_plan_is_called_so_with_what_is_not_covered(stored):
    folder, found = stored
    verdict = verdicts(folder)["secure"]
    assert verdict.security.startswith(
        "The plan is N-1 secure: after each of 3 outages there is an AC flow in every snapshot, and no "
        "loading exceeds 90 % of the rating. Rounding to whole circuits or modules adds 10 EUR "
        "over 2 h (1.0 %) to the cost. The largest known loss of infeed is 100 MW in zone "
        "around a, by link cable."
    )
    assert "N-1" not in " ".join(verdict.objections) and "transport" not in " ".join(verdict.next_steps)
    assert verdict.unchecked[0] == "HVDC outages (the largest link, cable, has 100 MW)"
    assert found["secure"].passed


def test_an_insecure_plan_is_told_which_outage_fails_where_and_when(stored):
    folder, found = stored
    verdict = verdicts(folder)["weak"]
    failing, splitting = (objection for objection in verdict.objections if "outage" in objection)
    assert failing.startswith("The plan is not N-1 secure: 3 of 4 outages fail.")
    assert "line ab carries an estimated 295 % of its rating in snapshot 1" in failing
    assert "no AC flow in 50.0 % of the time, first in snapshot 1 (2030-01-01 01:00)." in failing
    assert splitting == ("The outage of group storm splits the grid, and cuts off up to 2.95 GW of load.")
    assert "is N-1 secure" not in verdict.security
    assert any("--secure" in step for step in verdict.next_steps)
    assert (found["weak"].passed, found["weak"].value) == (False, 3)
    assert "leaves no AC flow in snapshot 1" in found["weak"].finding


def test_voltages_after_an_outage_are_objections_to_a_secure_plan(stored):
    verdict = verdicts(stored[0])["sagging"]
    assert verdict.security.startswith("The plan is N-1 secure")
    (objection,) = (objection for objection in verdict.objections if "outage" in objection)
    assert "the voltage leaves its band at 1 bus" in objection and "against 0.990 pu at bus c" in objection


def test_the_page_says_why_a_line_was_built(stored):
    page = (stored[0].path / "report" / page_name("secure")).read_text(encoding="utf-8")
    table = re.search(r'id="binding-outages".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    cells = " ".join(html.unescape(re.sub("<.*?>", " ", table)).split())
    assert cells == "a – b ab one of its own circuits 1 → 2 7 55 a – b ab ac 1 → 2 7 40"
