"""Tables in the terminal."""

import pyarrow as pa

from flowassets.cli import comparison, tables
from flowassets.planning import FLOW_MODELS


def test_a_long_and_wide_result_is_cut_to_the_terminal():
    rows = pa.table(
        {"name": ["[red]风\x1b"] * 1500, "year": [2030] * 1500, "cost_eur": [19804332395.2] * 1500}
    )
    first, second, note = (part.splitlines() for part in tables.fitted(rows, width=20).split("\n\n"))
    assert first[:3] == ["name         year", "-----------  ----", r"[red]风\x1b  2030"]
    assert second[:3] == ["      cost_eur", "--------------", "19,804,332,395"]
    assert len(first) == len(second) == 2 + tables.MOST_ROWS
    assert note[0].startswith("The first 100 of 1,500 rows.")


def test_outdated_and_failed_plans_are_marked_within_80_columns():
    figures = [2.5544e11, 10.26, 219.4, 100.0, 1468.2, 180_000.0]
    row = {column.name: figure for column, figure in zip(comparison.COLUMNS, figures, strict=True)}
    lines = comparison.table(dict.fromkeys(FLOW_MODELS, row) | {"ac": None}, ["lossy"]).splitlines()
    assert max(map(len, lines)) <= 80
    assert [line.split()[0] for line in lines if line.endswith("*")] == ["lossy"]
    assert lines[-1].split() == ["ac", "failed"]
