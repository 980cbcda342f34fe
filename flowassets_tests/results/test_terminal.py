"""Tables in the terminal."""

import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from flowassets.cli import app, comparison, querying, tables, terminal
from flowassets.planning import FLOW_MODELS
from flowassets.results.views import all_views


def test_a_wide_table_goes_on_below_with_the_labels_of_its_rows():
    values = {
        "scenario": ["base", "base"],
        "name": ["[red]风\x1b", "b"],
        "year": [2030, None],
        "cost_eur": [19804332395.2, 12.4],
        "share": [12.5, 7e-5],
        "error": ["far too long for any one line", "none"],
    }
    text = tables.fitted([tables.column_of(*column) for column in values.items()], width=30)
    assert text.splitlines() == [
        "scenario  name         year",
        "--------  -----------  ----",
        r"base      [red]风\x1b  2030",
        "base      b            NULL",
        "",
        "name               cost_eur",
        "-----------  --------------",
        r"[red]风\x1b  19,804,332,395",
        "b                        12",
        "",
        "name           share",
        "-----------  -------",
        r"[red]风\x1b  12.5000",
        "b              7e-05",
        "",
        "name         error",
        "-----------  -----------------",
        r"[red]风\x1b  far too long for",
        "             any one line",
        "b            none",
    ]


@pytest.mark.parametrize(
    ("sql", "lines", "last"),
    [
        ("FROM range(1500)", 2 + 40 + 2, "The first 40 of 1,500 rows."),
        ("FROM range(1e12::BIGINT)", 2 + 40 + 2, "The first 40 of over 1,000,000 rows."),
        ("FROM solves LIMIT 0", None, "No rows."),
        ("SELECT sum(range), 'inf'::DOUBLE, true FROM range(1000)", 3, "499,500"),
        ("DESCRIBE SELECT 1 AS one", None, "one"),
    ],
)
def test_a_terminal_gets_the_first_rows(stored, capsys, monkeypatch, sql, lines, last):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    querying.show_rows(stored.path, sql, "table", 40)
    printed = capsys.readouterr().out.splitlines()
    assert printed[-1].strip().startswith(last) and lines in (None, len(printed))


def test_help_and_lists_are_whole_and_fit_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def printed(*arguments):
        ended = CliRunner().invoke(app, arguments)
        assert ended.exit_code == 0 and max(map(len, ended.stdout.splitlines())) <= 80
        return ended.stdout

    monkeypatch.setattr(terminal, "show_our_messages_only", lambda: None)
    assert "..." not in printed("-h").partition("Commands:")[2]
    for name in get_command(app).commands:
        assert f"Examples:\n    flowassets {name}" in printed(name, "-h")
    assert [line.split()[0] for line in printed("models").splitlines()[2:-2]] == list(FLOW_MODELS)
    listed = {line.split(" ")[0] for line in printed("sql").splitlines()}
    assert listed >= {view.table.name for view in all_views() if "_by_iteration" not in view.table.name}
    assert "Net emissions; negative for removal [t]" in printed("sql", "--describe", "emissions")


def test_true_cost_and_stress_tests_get_tables():
    costs = {"claimed_cost_eur": 9e8, "completed_cost_eur": 1.1e9, "regret_pct": 1.4, "failure": None}
    lines = comparison.table("True cost", comparison.TRUE_COST, {"transport": costs}).splitlines()
    assert lines[1].split()[:4] == ["bn", "EUR", "bn", "EUR"]
    assert lines[-1].split() == ["transport", "0.900", "1.100", "+1.40", "–"]
    tests = [
        {"flow_model": "ac", "stress_test": "cold\x1b", "load_shed_mwh": 1234.5, "failure": None},
        {"flow_model": "ac", "stress_test": "dry", "load_shed_mwh": None, "failure": "infeasible"},
    ]
    lines = comparison.stress_tests(tests).splitlines()
    assert lines[0].split()[2:] == [r"cold\x1b", "dry"] and lines[-1].split() == ["ac", "1,234", "failed"]


def test_the_largest_figures_fit_80_columns():
    figures = [2.5544e11, 10.26, 219.4, 100.0, 1468.2, 18_000.0]
    row = {column.name: figure for column, figure in zip(comparison.INDICATORS, figures, strict=True)}
    rows = {f"{model} *": row for model in FLOW_MODELS} | {"ac": None}
    lines = comparison.table("Flow model", comparison.INDICATORS, rows).splitlines()
    assert max(map(len, lines)) <= 80 and len(lines) == 3 + len(rows)
    assert lines[-1].split() == ["ac", "failed"]
