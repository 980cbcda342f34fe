"""The tables and the verdict that end a run. They fit 80 columns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from flowassets.cli import tables, terminal
from flowassets.cli.tables import PrintedColumn
from flowassets.pipeline import status
from flowassets.pipeline.case import Case
from flowassets.pipeline.task import ResultMetadata
from flowassets.planning import FLOW_MODELS
from flowassets.report import Verdict, judgement
from flowassets.report.settings import short_names
from flowassets.results import ResultsFolder, Stage
from flowassets.results.stages import PLAN_STAGES
from flowassets.study import quantities
from flowassets.study.settings import Thresholds

WIDTH = 80
_UNIT_WIDTH = 10

Row = Mapping[str, Any]


class ComparedColumn(NamedTuple):
    """A column of a view, as the terminal shows it."""

    name: str
    heading: str
    unit: str
    decimals: int
    is_difference: bool = False


INDICATORS = (
    ComparedColumn("total_cost_eur", "Cost", "EUR", 3),
    ComparedColumn("losses_pct", "Losses", "%", 1),
    ComparedColumn("network_expansion_twkm", "Grid+", "TWkm", 2),
    ComparedColumn("ac_converged_pct", "Converged", "%", 1),
    ComparedColumn("flow_rmse_mw", "Flow err", "MW", 1),
    ComparedColumn("solve_seconds", "Time", "s", 1),
)
_AGAINST_AC = (
    ComparedColumn("cost_difference_pct", "Cost", "%", 2, is_difference=True),
    ComparedColumn("expansion_difference_pct", "Grid+", "%", 1, is_difference=True),
    ComparedColumn("generation_difference_pct", "Generation", "%", 1, is_difference=True),
    ComparedColumn("grid_mismatch_pct", "Grid", "mismatch %", 1),
    ComparedColumn("generation_mismatch_pct", "Generation", "mismatch %", 1),
)
TRUE_COST = (
    ComparedColumn("claimed_cost_eur", "Claimed", "EUR", 3),
    ComparedColumn("completed_cost_eur", "Completed", "EUR", 3),
    ComparedColumn("regret_pct", "Regret", "%", 2, is_difference=True),
    ComparedColumn("operated_load_shed_mwh", "Shed as built", "MWh", 1),
)
_SIDE_BY_SIDE = (
    ComparedColumn("total_cost_eur", "Cost", "EUR", 3),
    ComparedColumn("co2_t", "CO2", "t", 1),
    ComparedColumn("network_expansion_twkm", "Grid+", "TWkm", 2),
    ComparedColumn("load_shed_mwh", "Shed", "MWh", 0),
    ComparedColumn("ready", "Ready", "", 0),
)
_VIEWS = ("indicators", "ac_comparison", "true_costs", "stress_tests", "plan_summary", "blocks")
_OVER_PERIODS = "Over periods, cost is the present value, and amounts are totals over all years."


def show(folder: ResultsFolder, cases: list[Case], thresholds: Thresholds | None = None) -> None:
    with folder.reading() as connection:
        views = {view: _rows(connection, view) for view in _VIEWS}
    verdicts, comparison = judgement(folder, [case.name for case in cases], thresholds)
    for case in cases:
        # The table in the verdict says all about a scenario with a single plan.
        if len(cases) == 1 or len(case.flow_models) > 1 or not _has_plan(verdicts, case.name):
            own = {
                view: [row for row in rows if row["scenario"] == case.name] for view, rows in views.items()
            }
            print(f"\n{terminal.printable(case.name)}")
            print("\n\n".join(_sections(folder, case, own)))
    if len(verdicts) > 1:
        blocks = [row for row in views["blocks"] if row["scenario"] in verdicts]
        plans = _with_notes(_side_by_side(views["plan_summary"], verdicts), *_meaning(blocks))
        texts = [comparison.text(verdicts, plans, WIDTH)]
    else:
        texts = [verdict.text(WIDTH) for verdict in verdicts.values()]
    for text in texts:
        print(f"\nVerdict\n=======\n{terminal.printable(text)}")
    print()


def _has_plan(verdicts: Mapping[str, Verdict], name: str) -> bool:
    return name in verdicts and verdicts[name].reference is not None


def table(title: str, measures: Sequence[ComparedColumn], rows: Mapping[str, Row | None]) -> str:
    """A line for each row; None stands for one that failed."""
    columns = [PrintedColumn(f"{title}\n", [terminal.printable(name) for name in rows])]
    for measure in measures:
        alike = [other.name for other in measures if other.unit == measure.unit]
        values = [row.get(name) for row in rows.values() if row for name in alike]
        scale = quantities.scale((value for value in values if not isinstance(value, str)), measure.unit)
        failed = "failed" if measure is measures[0] else ""
        cells = [_cell(row.get(measure.name), scale, measure) if row else failed for row in rows.values()]
        heading = f"{terminal.printable(measure.heading)}\n{tables.paragraph(scale.unit, _UNIT_WIDTH)}"
        columns.append(PrintedColumn(heading, cells, is_number=True))
    return tables.fitted(columns, WIDTH)


def _sections(folder: ResultsFolder, case: Case, views: Mapping[str, list[Row]]) -> Iterator[str]:
    models = [model for model in FLOW_MODELS if model in case.flow_models]
    states = {model: status.of(folder, case, case.partition(Stage.STATISTICS, model)) for model in models}
    done = [model for model in models if states[model].result]

    def by_model(view: str) -> dict[str, Row]:
        return {model: row for model in done for row in views[view] if row["flow_model"] == model}

    outdated = [model for model in done if states[model].status is status.ResultStatus.OUTDATED]
    plans = {f"{m} *" if m in outdated else m: by_model("indicators").get(m) for m in models}
    notes = ["Converged: the share of cases in which the AC power flow converges."] if done else []
    notes += _meaning(views["blocks"])
    if outdated:
        notes.append("* outdated: computed by a method that a release has changed since")
    yield _with_notes(table("Flow model", INDICATORS, plans), *notes, *_warnings(folder, case, done))
    if compared := by_model("ac_comparison"):
        yield _with_notes(
            table("Against ac", _AGAINST_AC, compared),
            "A mismatch adds up the differences in capacity, by branch or by plant.",
        )
    if costs := by_model("true_costs"):
        yield _with_notes(
            table("True cost", TRUE_COST, costs),
            "Completed: with all that the plan lacks under AC physics. Regret: that cost over ac's. "
            "Shed as built: the load not served if nothing is added.",
        )
    if tests := [row for model in done for row in views["stress_tests"] if row["flow_model"] == model]:
        yield stress_tests(tests)


def stress_tests(tests: list[Row]) -> str:
    """The load that each plan sheds in each test, in its worst period."""
    shed: dict[str, dict[str, float | str]] = defaultdict(dict)
    for row in sorted(tests, key=lambda row: (bool(row["failure"]), row["load_shed_mwh"] or 0)):
        shed[row["flow_model"]][row["stress_test"]] = "failed" if row["failure"] else row["load_shed_mwh"]
    names = sorted({row["stress_test"] for row in tests})
    in_order = {row["flow_model"]: shed[row["flow_model"]] for row in tests}
    return table("Stress tests", [ComparedColumn(name, name, "MWh shed", 0) for name in names], in_order)


def _meaning(blocks: list[Row]) -> list[str]:
    return [_OVER_PERIODS] if any(row["period"] is not None for row in blocks) else []


def _side_by_side(summaries: list[Row], verdicts: Mapping[str, Verdict]) -> str:
    """The plan that each verdict is about."""
    plans = {(row["scenario"], row["flow_model"]): row for row in summaries}
    models = {verdict.reference for verdict in verdicts.values() if verdict.reference}
    rows: dict[str, Row | None] = {}
    for name, short in short_names(list(verdicts)).items():
        verdict = verdicts[name]
        plan = plans.get((name, verdict.reference))
        label = f"{short} / {verdict.reference}" if plan and len(models) > 1 else short
        rows[label] = plan and {**plan, "ready": "yes" if verdict.recommended else "no"}
    return table(f"Plan of {models.pop()}" if len(models) == 1 else "Plan", _SIDE_BY_SIDE, rows)


def _rows(connection: DuckDBPyConnection, view: str) -> list[Row]:
    result = connection.execute(f"FROM {view}")
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _with_notes(text: str, *notes: str) -> str:
    return "\n".join([text, *(tables.paragraph(note, WIDTH, indent="  ") for note in notes)])


def _cell(value: float | str | None, scale: quantities.Scale, measure: ComparedColumn) -> str:
    if isinstance(value, str):
        return value
    is_large = abs(value or 0) >= 1000 * scale.divisor
    text = quantities.number(value, 0 if is_large else measure.decimals, scale.divisor)
    return f"+{text}" if measure.is_difference and text[0].isdigit() else text


def _warnings(folder: ResultsFolder, case: Case, models: list[str]) -> list[str]:
    """What the checks that warn have found. Plans with the same finding share a line."""
    findings = defaultdict(list)
    for model in models:
        stored = (ResultMetadata.of(folder, case.partition(stage, model)) for stage in PLAN_STAGES)
        for check in (check for metadata in stored for check in metadata.checks if not check.passed):
            findings[check.finding].append(model)
    return [
        terminal.printable(f"{quantities.listed(names)}: {finding}.") for finding, names in findings.items()
    ]
