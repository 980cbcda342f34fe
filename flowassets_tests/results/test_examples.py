"""The queries of docs/sql.md, run as they stand there."""

import re
import shutil
from math import degrees
from pathlib import Path

import pytest
from pytest import approx

from flowassets.results import ResultsFolder
from flowassets.study import Scenario
from flowassets_tests.results import handmade

PAGE = Path(__file__).parents[2] / "docs" / "sql.md"
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
COST = 1_673_870
# The rows of the scenario "base", without that name.
ANSWERS = [
    [(COST, 20_450, 190, 2400 * 0.2 / 0.5, None)],
    [
        (None, "wind", 190, None, 19_000),
        (None, "line", 150, None, 750),
        (None, "DC", 20, None, 400),
        (None, "H2", None, 300, 300),
    ],
    [("gas", 960)],
    [
        ("wind", 5000),
        ("gas", 2400),
        ("hydro", 500),
        ("load_shedding", 15),
        ("DC", -15),
        ("line", -100),
        ("electrolysis", -400),
        ("load", -7000),
    ],
    # The plan has no shadow prices, as if the first release had stored it.
    [("line", "ab", 30, 0, 10 * (99.5 * 10 + 100.5 * 5) + 30 * (138.5 * 100 - 139.5 * 40), None)],
    [("b", 610_000 / 7000)],
    [("gas", 75, 60, -800), ("wind", 100 * 5000 / 9600, 124_800 / 5000, 124_800 - 24_000)],
    [("a", "wind", 500)],
    None,
    [(None, 0)],
    [
        ("lossy", 100 * 24_000 / COST, 0, (100 / 3) ** 0.5, 25),
        ("iterative_lossy", 0, 0, (15_523 / 12) ** 0.5, 100),
    ],
    [("line", "ab", 100, 100), ("line", "ca", 50, 50), ("hvdc_link", "cable", 20, 20)],
    [("lossy", "ab", degrees(139 * 5e-4), 50)],
    [("bc", 1.2, 0.5)],
    [("ab", "bc", 1.2, 1, None)],
    [("ab", 1, 2, None, None, None), ("ca", 1, 1.5, None, None, None)],
    [(1, 50, COST + 24_000), (2, 25, COST)],
]


@pytest.fixture(scope="module")
def connection(stored, network, tmp_path_factory):
    folder = ResultsFolder(shutil.copytree(stored.path, tmp_path_factory.mktemp("examples") / "results"))
    capped, burning = Scenario(co2_cap_t=0), network.copy()
    burning.add("Carrier", "gas", co2_emissions=0.2)
    burning.generators.loc["gas", "efficiency"] = 0.5
    handmade.store_plan(folder, "base", "ac", [handmade.solved(burning)])
    handmade.store_network(folder, "capped", network, settings=capped)
    handmade.store_plan(folder, "capped", "ac", [handmade.solved(network, scale=3)], settings=capped)
    with folder.connect() as connection:
        yield connection


def test_the_answers(connection):
    for sql, answer in zip(QUERIES, ANSWERS, strict=True):
        rows = [row[1:] for row in connection.sql(sql).fetchall() if row[0] == "base"]
        assert rows == [approx(row) for row in answer or []], sql


def test_the_queries_across_scenarios(connection):
    figures = {(row[0], row[2]): row[3:] for row in connection.sql(QUERIES[8]).fetchall()}
    assert figures["capacity_mw", "wind"] == (240, 720) and figures["capacity_mwh", "H2"] == (300, 300)
    assert figures["co2_t", None] == (960, None) and figures["carrier_co2_t", "gas"] == (960, None)
    assert figures["price_eur_per_mwh", None] == approx((610_000 / 7000,) * 2)
    assert connection.sql(QUERIES[9]).fetchall()[-1] == ("capped", 0, approx(48_000))


def test_a_line_and_a_link_of_one_name_stay_apart(tmp_path):
    folder, n = ResultsFolder.create(tmp_path), handmade.network()
    n.links = n.links.rename(index={"cable": "bc"})
    handmade.store_network(folder, "base", n)
    handmade.store_plan(folder, "base", "ac", [handmade.solved(n)])
    (agreed,) = (sql for sql in QUERIES if "least_added_mw" in sql)
    with folder.connect() as connection:
        assert ("base", "hvdc_link", "bc", 20, 20) in connection.sql(agreed).fetchall()
