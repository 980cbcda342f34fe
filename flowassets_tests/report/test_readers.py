"""What a manager and a planner look for in a report, at a desk, on a phone and on paper."""

import io
import json
import re

import pandas as pd
import pytest
from pypdf import PdfReader

from flowassets.grid.normalise import normalise
from flowassets.report import write_report
from flowassets.report.rendering import page_name
from flowassets.report.settings import short_names
from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.study import Scenario
from flowassets_tests import networks
from flowassets_tests.report.test_pages import source, store_rows, text
from flowassets_tests.results.pipeline import store_scenario

WEIGHT_H = 87.6
LOADS = [1000.0, 1200, 1500, 1100, 900, 1300]
BOTH = pytest.mark.parametrize("screen", ["desk", "phone"])


def sampled_grid():
    """Three cheap cables reach Oslo, and a dear one London. The samples lie unevenly in time."""
    n = networks.blank()
    n.set_snapshots(pd.Timestamp("2013-01-05 07:00") + pd.to_timedelta([0, 201, 230, 500, 560, 900], "h"))
    n.snapshot_weightings.loc[:, :] = WEIGHT_H
    places = {"x": [13.4, 2.35, 10.7, -0.1], "y": [52.5, 48.9, 59.9, 51.5]}
    n.add("Bus", ["Berlin", "Paris", "Oslo", "London"], v_nom=networks.VOLTAGE, **places)
    n.add("Generator", "wind", bus="Berlin", carrier="wind", p_nom_extendable=True, capital_cost=1e4)
    n.add("Generator", "gas", bus="Paris", carrier="gas", p_nom=1, marginal_cost=1e4)
    n.add("Load", "Paris", bus="Paris", p_set=pd.Series(LOADS, n.snapshots))
    n.add("Load", ["Oslo", "London"], bus=["Oslo", "London"], p_set=[2700, 2000])
    store = {"p_nom": 100, "max_hours": 200, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "hydrogen", bus="Paris", carrier="hydrogen", **store)
    line = {"s_nom": 1500, "s_nom_min": 1500, "s_nom_extendable": True, "capital_cost": 100}
    n.add("Line", "west", bus0="Berlin", bus1="Paris", r=1, x=20, length=900, num_parallel=2, **line)
    cable = {"carrier": "DC", "p_nom_extendable": True, "p_min_pu": -1, "length": 1}
    ends = {"bus0": ["Berlin", "Berlin", "Oslo"], "bus1": ["Oslo", "Oslo", "Berlin"]}
    n.add("Link", ["n1", "n2", "n3"], **ends, p_nom_max=1000, capital_cost=[10, 11, 12], **cable)
    n.add("Link", "channel", bus0="Berlin", bus1="London", capital_cost=900, **cable)
    return normalise(n)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = ResultsFolder.create(tmp_path_factory.mktemp("readers"))
    tested = {"stress_tests": {"growth": {"load_factor": 1.1}}}
    cheap = {"costs": {"wind": {"capital_cost_factor": 0.7}}}
    for name, settings in {"base": Scenario(**tested), "cheap wind": Scenario(**cheap)}.items():
        folder.describe(name, settings)
        store_scenario(folder, name, sampled_grid(), settings, ["ac"])
    shed = {"load_mwh": 3e9, "load_shed_mwh": 156e6, "shedding_hours": 87.6, "worst_bus": "Paris"}
    store_rows(
        folder,
        Partition(Stage.STRESS_TESTS, "base", "ac", "growth"),
        stress_tests=shed | {"physics": "ac", "snapshots": 6, "worst_snapshot": 2, "worst_shed_mw": 1e6},
        stress_test_shedding={"bus": "Paris", "weight_h": 1.0, "shed_mw": 0.13 * 156e6},
    )
    folder.describe("base", Scenario(**tested))
    write_report(folder)
    return folder


def page_of(folder, scenario=None):
    return folder.path / "report" / (page_name(scenario) if scenario else "index.html")


def is_in_view(page, locator):
    box, screen = locator.first.bounding_box(), page.viewport_size
    is_across = box["x"] >= 0 and box["x"] + box["width"] <= screen["width"]
    return is_across and box["y"] >= 0 and box["y"] + box["height"] <= screen["height"]


def test_corridors_are_listed_as_the_map_draws_them(folder):
    page = source(folder, "base")
    rows = re.findall(
        r"(\d)\. (\w+ – \w+)\W+(AC line|HVDC link)\D.*? (\d\.\d\d) ", text(page, "reinforcements")
    )
    assert [row[:3] for row in rows] == [
        ("1", "Berlin – Oslo", "HVDC link"),
        ("2", "Berlin – London", "HVDC link"),
        ("3", "Berlin – Paris", "AC line"),
    ]
    assert [row[3] for row in rows[:2]] == ["2.70", "2.00"]
    assert "HVDC link Berlin – Oslo: 2.7 GW new" in text(page, "plan-map")
    assert re.findall(r'class="badge">.*?>(\d+)</text>', page) == ["1", "2", "3"]


def test_a_snapshot_is_as_wide_as_it_weighs_and_has_its_date(folder):
    [figure] = re.findall(r'(?s)<figure id="dispatch".*?</figure>', source(folder, "base"))
    chart = json.loads(re.search(r'(?s)application/json">(.*?)</script>', figure)[1])
    assert chart["data"][0]["x"] == pytest.approx([WEIGHT_H * i for i in range(7)])
    assert chart["layout"]["xaxis"]["ticktext"][:2] == ["5 Jan<br>07:00", "13 Jan<br>16:00"]
    assert "dearest in 2 snapshots from 13 Jan 2013 on" in figure


def test_settings_and_stress_tests_are_in_words(folder):
    index, base = source(folder), source(folder, "base")
    assert "Capital cost of wind base unchanged cheap wind -30 %" in text(index, "settings")
    assert "growth 10 % more load" in text(base, "stress-tests")
    assert "Bus Paris has the largest part, 13 %." in base
    assert not re.search("capital_cost|load_factor|grid_max", index + source(folder, "cheap wind"))


@pytest.mark.slow
@BOTH
def test_the_first_screen_says_what_to_build_and_how_far_to_trust_it(folder, visit, screen):
    with visit(page_of(folder), screen) as page:
        for words in ("ready to build", "The grid gains", "156 TWh"):
            assert is_in_view(page, page.locator("#verdict").get_by_text(words)), words
        page.locator("#trust li", has_text="156 TWh").get_by_role("link").click()
        page.wait_for_selector("body[data-drawn] #dispatch")
        page.evaluate("scrollTo(0, 0)")
        for words in ("Not ready to build", "The grid gains", "156 TWh"):
            assert is_in_view(page, page.locator("#verdict").get_by_text(words)), words
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


@pytest.mark.slow
@BOTH
def test_anywhere_on_a_snapshot_shows_that_snapshot_with_units(folder, visit, screen):
    with visit(page_of(folder, "base"), screen) as page:
        area = page.locator("#dispatch .nsewdrag").first
        area.scroll_into_view_if_needed()
        box, point = area.bounding_box(), page.touchscreen.tap if screen == "phone" else page.mouse.move
        for snapshot, share in ((1, 0.5), (2, 0.12), (4, 0.88)):
            point(box["x"] + box["width"] * (snapshot + share) / len(LOADS), box["y"] + box["height"] / 2)
            load = {1: "5.9", 2: "6.2", 4: "5.6"}[snapshot]
            label = page.locator("#dispatch .hovertext", has_text=f"Load: {load} GW")
            label.wait_for(timeout=20_000)
            assert "for 87.6 h" in label.text_content() and "gas" not in label.text_content()
        assert bool(page.locator(".modebar-btn").count()) == (screen == "desk")


@pytest.mark.slow
def test_on_a_phone_a_map_answers_a_tap_and_a_table_keeps_its_names(folder, visit):
    with visit(page_of(folder, "base")) as page:
        badge = page.locator("#plan-map .badge circle").first
        badge.scroll_into_view_if_needed()
        box = badge.bounding_box()
        page.touchscreen.tap(box["x"] + box["width"] / 2 + 6, box["y"] + box["height"] / 2)
        tip = page.locator("#plan-map .tip")
        assert tip.inner_text() == "HVDC link Berlin – Oslo: 2.7 GW new" and is_in_view(page, tip)
        page.locator("#price-map").get_by_label("Enlarge").check()
        assert is_in_view(page, page.locator("#price-map .middle"))
        page.locator("#plan-map").get_by_label("Enlarge").check()
        assert is_in_view(page, badge)
        table = page.locator("#stress-tests .scroll")
        table.scroll_into_view_if_needed()
        assert table.evaluate("table => { table.scrollLeft = 9999; return table.scrollLeft }") > 50
        assert is_in_view(page, table.locator("td"))


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [None, "base"])
def test_no_printed_page_ends_with_a_heading(folder, visit, scenario):
    with visit(page_of(folder, scenario), "desk") as page:
        headings = page.locator("h2, h3, figcaption:not(:last-child) p").all_text_contents()
        # Several lengths of paper move the breaks about.
        papers = [page.pdf(width="210mm", height=f"{height}mm") for height in (240, 260, 279, 297)]
    endings = {" ".join(heading.split()[-3:]) for heading in headings if heading}
    for paper in papers:
        sheets = PdfReader(io.BytesIO(paper)).pages
        assert len(sheets) > 1
        lasts = [" ".join(lowest_line(sheet).split()) for sheet in sheets]
        assert [last for last in lasts if last.endswith(tuple(endings))] == []


def lowest_line(sheet):
    lines = {}

    def note(words, page, own, *_):
        height = round(own[4] * page[1] + own[5] * page[3] + page[5])
        if words.strip():
            lines[height] = lines.get(height, "") + words

    sheet.extract_text(visitor_text=note)
    return lines[min(lines)]


def test_a_sweeps_scenarios_go_by_their_values():
    swept = ["a__co2_cap_t=5000000__costs.solar.capital_cost_factor=0.6", "b__network=2013", "base"]
    assert list(short_names(swept).values()) == ["a 5 Mt, -40 %", "b 2013", "base"]
    assert list(short_names(alike := ["a__clusters=5", "a__segments=5"]).values()) == alike
