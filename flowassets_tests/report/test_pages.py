import html
import re

import pandas as pd
import pytest

from flowassets.planning import FLOW_MODELS
from flowassets.report import verdicts, write_report
from flowassets.report.data import read_pages, read_scenarios
from flowassets.report.palette import Palette, in_model_order
from flowassets.report.rendering import page_name
from flowassets.results import TABLES, Partition, ResultsFolder, Stage
from flowassets.study import Scenario
from flowassets.study.settings import Thresholds
from flowassets_tests import networks
from flowassets_tests.results import handmade
from flowassets_tests.results.pipeline import store_scenario

MARKUP = "</script><b id=injected>&amp;\"'%{x}"
OWN_MODEL = f"{MARKUP} model"
LENIENT = Thresholds(max_flow_error_pct=50, max_loss_error_pct=100)
CHARTS = {
    "dispatch", "storage", "against-ac", "true-cost", "completions", "model-costs", "price-duration",
    "price-differences", "flow-loss", "loss-comparison", "flow-comparison", "flow-duration", "angles",
    "line-lengths", "reactive-power", "outages", "iteration",
}  # fmt: skip
# For each chart, its figure and whether Plotly has put any data on it.
DRAWN = """charts => charts.map(chart => [
    chart.closest("figure").id,
    chart.querySelector(".js-line, .js-fill, .point, .hm image") !== null,
])"""


def store_rows(folder, partition, **tables):
    """One row of each table, NULL where it is not given."""
    with folder.publishing(partition, handmade.origin()) as draft:
        for name, row in tables.items():
            blank = dict.fromkeys(set(TABLES[name].column_names) - {"scenario", "flow_model", "stress_test"})
            draft.write([(name, {column: [cell] for column, cell in (blank | row).items()})])


def store_awkward_scenario(folder):
    n = handmade.network(prefix=MARKUP)
    solves = [handmade.solved(n, 1, scale=2), handmade.solved(n, 2)]
    solves[-1].meta["flowassets"]["solve"]["settled"] = False
    handmade.store_network(folder, MARKUP, n)
    handmade.store_plan(folder, MARKUP, "iterative_lossy", solves)
    handmade.store_plan(folder, MARKUP, OWN_MODEL, solves[:1], failed=[1])
    handmade.store_plan(folder, MARKUP, "ac", [handmade.solved(n, scale=1.5)])
    failure = f"{MARKUP} is infeasible"
    folder.mark_failed(Partition(Stage.SOLUTION, MARKUP, "lossless"), handmade.origin(), failure)
    store_rows(
        folder,
        Partition(Stage.TRUE_COST, MARKUP, "iterative_lossy"),
        completed_plans={"completed_cost_eur": 1.75e6, "operated_load_shed_mwh": 40.0},
        completions={
            "component": "generator", "carrier": f"{MARKUP}wind", "bus0": f"{MARKUP}a", "added_mw": 7.0,
            "annual_cost_eur": 700.0,
        },
    )  # fmt: skip
    store_rows(
        folder,
        Partition(Stage.STRESS_TESTS, MARKUP, "ac", "cold"),
        stress_tests={
            "physics": "ac", "load_mwh": 8000.0, "load_shed_mwh": 2000.0, "shedding_hours": 10.0,
            "worst_snapshot": 0, "worst_shed_mw": 200.0, "worst_bus": f"{MARKUP}b",
        },
        stress_test_shedding={"bus": f"{MARKUP}b", "weight_h": 10.0, "shed_mw": 200.0},
    )  # fmt: skip


def store_copper_plate(folder):
    """Three weeks of days, in which the load peaks from the tenth day to the sixteenth."""
    n = networks.blank("a")
    n.set_snapshots(pd.date_range("2030-01-01", periods=21, freq="D"))
    n.snapshot_weightings.loc[:, :] = 24.0
    n.add("Load", "town", bus="a", p_set=[10] * 9 + [25] * 7 + [10] * 5)
    n.add("Generator", ["coal", "gas"], bus="a", carrier=["coal", "gas"], p_nom=20, marginal_cost=[5, 50])
    settings = Scenario(solver={"name": "highs"}, costs={"gas": {"marginal_cost_factor": 2}})
    store_scenario(folder, "no lines", n, settings, ["transport"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Scenarios with awkward names, with nothing converged, without lines, and with failures."""
    folder = ResultsFolder.create(tmp_path_factory.mktemp("report"))
    store_awkward_scenario(folder)
    n = handmade.network()
    n.buses[["x", "y"]] = 0.0
    handmade.store_network(folder, "diverged", n)
    handmade.store_plan(folder, "diverged", "lossy", [handmade.solved(n)], failed=[0, 1])
    store_copper_plate(folder)
    folder.mark_failed(Partition(Stage.NETWORK, "unreadable"), handmade.origin(), "no such file")
    write_report(folder, LENIENT)
    return folder


def source(folder, scenario=None):
    return (folder.path / "report" / (page_name(scenario) if scenario else "index.html")).read_text("utf-8")


def text(page, key):
    """What a figure says, tips included."""
    [figure] = re.findall(rf'(?s)<figure id="{key}".*?</figure>', page)
    return " ".join(
        html.unescape(re.sub("<[^>]*>", " ", figure.replace("<wbr>", ""))).replace(MARKUP, "").split()
    )


def drawn_figures(page):
    charts = page.eval_on_selector_all(".chart", DRAWN)
    assert [figure for figure, has_data in charts if not has_data] == []
    assert page.locator("#injected").count() == 0
    return {figure for figure, _ in charts}


@pytest.mark.slow
def test_every_chart_is_drawn_names_stay_text_and_a_phone_is_wide_enough(folder, visit):
    with visit(folder.path / "report/index.html") as page:
        assert drawn_figures(page) == {"builds", "cost"}
        page.locator("#plans a").first.click()
        page.wait_for_selector("body[data-drawn] #plan-map")
        assert drawn_figures(page) == CHARTS
        assert page.locator("h1").inner_text() == MARKUP
        assert f"{MARKUP}a" in page.locator("#reactive-power .xtick").all_text_contents()
        assert f"lossless failed at the solution stage: {MARKUP}" in page.locator("#verdict").inner_text()
        page.select_option("#difference-map select", index=1)
        assert page.locator("#difference-map svg:visible").get_attribute("aria-label").endswith(OWN_MODEL)
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_the_plan_is_given_as_it_is_stored(folder):
    """Under ac, wind grows from 50 to 300 MW at a and to 60 MW at d, at 100 EUR/MW."""
    page = source(folder, MARKUP)
    assert "wind 310 MW 31,000 EUR H2 300 MWh 300 EUR AC lines 150 MW" in text(page, "builds")
    assert "1. a – b AC line ab 100 100 50 500.0" in text(page, "reinforcements")
    for tip in (
        "a, wind: 250 MW new",
        "a, wind: 50 MW existing",
        "AC line a – b: 100 MW new",
        "Natural Earth",
    ):
        assert tip in text(page, "plan-map")
    assert "a, wind: 100 MW less" in text(page, "difference-map")
    assert "b: 77.5 EUR/MWh" in text(page, "price-map")
    assert "wind 5.00 GWh gas 2.40 GWh" in text(page, "energy-balance")
    assert "AC physics ✗ 2 GWh snapshot 0, 200 MW 25.0 10" in text(page, "stress-tests")
    assert "iterative_lossy 1.674 1.750 64,130 3.80 40.0" in text(page, "true-cost-figures")
    assert "iterative_lossy wind a 7 MW 700.0" in text(page, "completion-places")


def test_the_hardest_week_is_the_dearest(folder):
    with folder.reading() as connection:
        scenarios = read_scenarios(connection)
        read_pages(connection, scenarios, {"no lines": "transport"})
    [data] = [data for data in scenarios if data.name == "no lines"]
    assert [row["snapshot"] for row in data.rows("week") if row["is_hardest"]] == list(range(9, 16))
    [gas] = data.rows("week_dispatch", technology="gas")
    assert gas["power_mw"] == pytest.approx([0] * 2 + [5] * 7 + [0] * 3)


def test_pages_leave_out_what_a_scenario_lacks(folder):
    diverged, plate = source(folder, "diverged"), source(folder, "no lines")
    assert "stand in a ring" in text(diverged, "plan-map")
    assert "power flow converges in no snapshot, so" in diverged
    assert "no AC lines" in plate
    assert set(re.findall('<figure id="(.*?)"', plate)) == {
        "cost", "emissions", "dispatch", "energy-balance", "earnings", "scorecard", "indicators",
        "technology-capacities", "technology-energies", "price-duration", "price-summary", "performance",
    }  # fmt: skip
    assert "failed at the network stage: no such file" in source(folder)


def test_only_what_was_varied_is_listed(folder):
    assert text(source(folder), "settings").startswith(
        "What was varied Scenario Solver Marginal cost of gas barrier unchanged"
    )


def test_the_verdict_reads_what_is_stored_and_is_kept_for_its_thresholds_only(folder):
    verdict = verdicts(folder)[MARKUP]
    assert (verdict.reference, verdict.figures["Unserved load"]) == ("ac", "15 MWh over 40 h")
    assert f"line {MARKUP}bc carries 120 % of its rating in snapshot 1" in " ".join(verdict.objections)
    assert verdict.alternative.count("would shed 40 MWh over 40 h. Line capacities of iterative_lossy")
    assert "is not confirmed by the AC power flow" in verdicts(folder, Thresholds())[MARKUP].reason
    assert "is not confirmed" not in verdict.reason


def test_rewriting_keeps_thresholds_and_foreign_files_but_no_removed_scenario(tmp_path):
    folder = ResultsFolder.create(tmp_path)
    folder.describe("gone", Scenario())
    directory = write_report(folder, Thresholds(max_flow_error_pct=2)).parent
    (directory / "notes.html").write_text("mine")
    assert (directory / page_name("gone")).exists()
    folder.remove("gone")
    assert "no results yet" in write_report(folder).read_text(encoding="utf-8")
    assert {file.name for file in directory.glob("*.html")} == {"index.html", "notes.html"}
    assert Thresholds.model_validate_json((directory / "thresholds.json").read_text()).max_flow_error_pct == 2


def test_every_model_and_technology_has_a_colour_of_its_own():
    models = ["mine", *reversed(list(FLOW_MODELS)), "another"]
    technologies = [
        ("onwind", "#123456"),
        ("wind 2", "#123456"),
        ("wind 3", "red;x"),
        *((str(i), None) for i in range(30)),
    ]
    palette = Palette(models, technologies)
    assert in_model_order(models) == [*FLOW_MODELS, "another", "mine"]
    assert len(set(palette.models.values())) == len(models)
    assert len(set(palette.technologies.values())) == 33
    assert palette.technologies["onwind"] == "#123456"
    assert palette.technologies["wind 3"].startswith("#")


def test_the_verdict_says_which_kind_of_branch_is_at_its_maximum(tmp_path):
    folder, n = ResultsFolder.create(tmp_path), handmade.network()
    n.lines.loc["ab", "s_nom_max"], n.links.loc["cable", "p_nom_max"] = 200.0, 30.0
    handmade.store_network(folder, "limited", n)
    handmade.store_plan(folder, "limited", "ac", [handmade.solved(n)])
    write_report(folder, LENIENT)
    assert "own maximum" in source(folder)
    assert "They are line ab (a – b, 200 MW) and link cable (d – a, 30 MW)." in source(folder)
