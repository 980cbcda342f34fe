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
    [
        ("lossy", 100 * 24_000 / COST, 0, (100 / 3) ** 0.5, 25),
        ("iterative_lossy", 0, 0, (15_523 / 12) ** 0.5, 100),
    ],
    [
        ("generator", "wind", 190, None, 19_000),
        ("line", "line", 150, None, 750),
        ("hvdc_link", "DC", 20, None, 400),
        ("store", "H2", None, 300, 300),
    ],
    [("line", "ab", 100, 100), ("line", "ca", 50, 50), ("hvdc_link", "cable", 20, 20)],
    [("ab", 30)],
    [("b", 610_000 / 7000)],
    [("a", "wind", 500)],
    [("lossy", "ab", degrees(139 * 5e-4), 50)],
    [("bc", 1.2, 0.5)],
    [(1, 50, COST + 24_000), (2, 25, COST)],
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
    [(0, None, 610_000 / 7000)],
    None,
    [(None, 0)],
]
ANSWERED = {number: pair for number, pair in enumerate(zip(QUERIES, ANSWERS, strict=True), 1) if pair[1]}


@pytest.fixture(scope="module")
def connection(stored, network, tmp_path_factory):
    folder = ResultsFolder(shutil.copytree(stored.path, tmp_path_factory.mktemp("examples") / "results"))
    capped = Scenario(co2_cap_t=0)
    handmade.store_network(folder, "capped", network, settings=capped)
    handmade.store_plan(
        folder, "capped", "iterative_lossy", [handmade.solved(network, scale=3)], settings=capped
    )
    with folder.connect() as connection:
        yield connection


@pytest.mark.parametrize(("sql", "answer"), ANSWERED.values(), ids=ANSWERED)
def test_answer(connection, sql, answer):
    rows = [row[1:] for row in connection.sql(sql).fetchall() if row[0] == "base"]
    assert rows == [approx(row) for row in answer]


def test_the_queries_across_scenarios(connection):
    assert connection.sql(QUERIES[-2]).fetchall() == [("gas", 80, 80), ("wind", 240, 720)]
    assert connection.sql(QUERIES[-1]).fetchall()[-1] == ("capped", 0, approx(48_000))
