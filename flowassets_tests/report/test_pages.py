import pytest

from flowassets.planning import FLOW_MODELS
from flowassets.report import write_report
from flowassets.report.palette import Palette, in_model_order
from flowassets.report.site import page_name
from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.study import Scenario
from flowassets.study.settings import Thresholds
from flowassets_tests import networks
from flowassets_tests.results import handmade
from flowassets_tests.results.pipeline import store_scenario

MARKUP = "</script><b id=injected>&amp;\"'%{x}"
OWN_MODEL = f"{MARKUP} model"
FIGURES = {
    "cost", "maps", "capacity-correlation", "price-duration", "price-differences", "flow-loss",
    "loss-comparison", "flow-comparison", "flow-duration", "convergence", "angles", "line-lengths",
    "reactive-power", "outages", "performance", "iteration", "against-ac",
}  # fmt: skip
# For each chart, its figure and whether Plotly has put any data on it.
DRAWN = """charts => charts.map(chart => [
    chart.closest("figure").id,
    chart.querySelector(".js-line, .js-fill, .point, .hm image") !== null,
])"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Scenarios with awkward names, with nothing converged, without lines, and with failures."""
    folder = ResultsFolder.create(tmp_path_factory.mktemp("report"))
    n = handmade.network(prefix=MARKUP)
    solves = [handmade.solved(n, 1, scale=2), handmade.solved(n, 2)]
    handmade.store_network(folder, MARKUP, n)
    handmade.store_plan(folder, MARKUP, "iterative_lossy", solves)
    handmade.store_plan(folder, MARKUP, OWN_MODEL, solves[:1], failed=[1])
    exact = handmade.solved(n, scale=1.5)
    exact.meta["flowassets"]["solve"]["local_optimum"] = True
    handmade.store_plan(folder, MARKUP, "ac", [exact])
    folder.mark_failed(
        Partition(Stage.SOLUTION, MARKUP, "lossless"), handmade.origin(), f"{MARKUP} is infeasible"
    )

    n.buses[["x", "y"]] = 0.0
    handmade.store_network(folder, "diverged", n)
    handmade.store_plan(folder, "diverged", "lossy", solves[:1], failed=[0, 1])

    plate = networks.blank("a")
    plate.add("Load", "town", bus="a", p_set=10)
    plate.add("Generator", "gas", bus="a", p_nom=20, marginal_cost=5)
    store_scenario(folder, "no lines", plate, Scenario(solver={"name": "highs"}), ["transport"])
    folder.mark_failed(Partition(Stage.NETWORK, "unreadable"), handmade.origin(), "no such file")
    return write_report(folder).parent


def drawn_figures(page):
    charts = page.eval_on_selector_all(".chart", DRAWN)
    assert [figure for figure, has_data in charts if not has_data] == []
    return {figure for figure, _ in charts}


@pytest.mark.system
def test_every_figure_is_drawn_and_names_stay_text(report, visit):
    with visit(report / page_name(MARKUP)) as page:
        assert drawn_figures(page) == FIGURES
        assert page.locator("#injected").count() == 0
        assert page.locator("h1").inner_text() == MARKUP
        assert f"{MARKUP}wind" in page.locator("#cost .legendtext").all_text_contents()
        assert page.locator("#maps .gtitle").all_text_contents() == ["iterative_lossy", "ac", OWN_MODEL]
        assert "The plan of ac is a local optimum" in page.locator("#verdict").inner_text()
        assert f"{MARKUP}a" in page.locator("#reactive-power .xtick").all_text_contents()
        assert f"{MARKUP}ab" in page.locator("#failure-angles tbody tr").first.inner_text()
        assert f"lossless failed at the solution stage: {MARKUP}" in page.locator("#verdict").inner_text()


@pytest.mark.system
def test_the_index_compares_scenarios_and_leads_to_them(report, visit):
    with visit(report / "index.html") as page:
        assert drawn_figures(page) == {"overview"}
        assert page.locator("#injected").count() == 0
        assert page.locator(".card h2").all_inner_texts() == [MARKUP, "diverged", "no lines", "unreadable"]
        page.locator(".button").last.click()
        assert "failed at the network stage: no such file" in page.locator("#verdict").inner_text()


@pytest.mark.system
def test_a_page_without_coordinates_or_convergence(report, visit):
    with visit(report / page_name("diverged")) as page:
        assert {"maps", "convergence", "flow-loss"} <= drawn_figures(page)
        assert "stand in a ring" in page.locator("#maps").inner_text()
        assert "converged in no snapshot" in page.locator("#flow-comparison").inner_text()
        assert "AC flow converged for no plan" in page.locator("#verdict").inner_text()


@pytest.mark.system
def test_a_page_without_lines(report, visit):
    with visit(report / page_name("no lines")) as page:
        assert drawn_figures(page) == {"cost", "maps", "price-duration", "performance"}
        assert "no AC lines" in page.locator("#verdict").inner_text()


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
