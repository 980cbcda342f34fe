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
    [("wind", 190)],
    [("line", "ab", 100, 100), ("line", "ca", 50, 50), ("hvdc_link", "cable", 20, 20)],
    [("ab", 30)],
    [("b", 610_000 / 7000)],
    [("a", "wind", 500)],
    [("lossy", "ab", degrees(139 * 5e-4), 50)],
    [("bc", 1.2, 0.5)],
    [(1, 50, COST + 24_000), (2, 25, COST)],
    [(None, 0)],
]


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


@pytest.mark.parametrize(("sql", "answer"), list(zip(QUERIES, ANSWERS, strict=True)), ids=range(1, 11))
def test_answer(connection, sql, answer):
    rows = [row[1:] for row in connection.sql(sql).fetchall() if row[0] == "base"]
    assert rows == [approx(row) for row in answer]


def test_the_sweep_query_prices_the_cap(connection):
    assert connection.sql(QUERIES[-1]).fetchall()[-1] == ("capped", 0, approx(48_000))
