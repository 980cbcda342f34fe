"""What each flow model takes to solve."""

from flowassets.report.blocks import Figure, Measure, Section, comparison
from flowassets.report.charts import Trace, axis, chart, curve
from flowassets.report.data import Row, ScenarioData
from flowassets.study.quantities import scale

_EFFORT = (
    Measure("solve_seconds", "Time", "s", 1),
    Measure("peak_memory_gb", "Peak memory", "GB", 2),
    Measure("solves", "Solves", "", 0),
    Measure("variables", "Variables", "", 0),
    Measure("constraints", "Constraints", "", 0),
)


def section(data: ScenarioData) -> Section:
    caption = (
        "Time covers all solves of a model and building them, even where it shares its first with another. "
        "The size is that of its largest problem."
    )
    effort = comparison("performance", "Time, memory and size", caption, data.plans, _EFFORT)
    return Section("Computation", [effort, _iteration(data)])


def _iteration(data: ScenarioData) -> Figure:
    solves = {model: rows for model, rows in data.by_model("iterations").items() if len(rows) > 1}
    colours = data.palette.models
    unit, divisor, _ = scale((row["total_cost_eur"] for rows in solves.values() for row in rows), "EUR")

    def steps(model: str, rows: list[Row], column: str, divisor: float = 1) -> Trace:
        known = [row for row in rows if row[column] is not None]
        x, y = [row["iteration"] for row in known], [row[column] / divisor for row in known]
        return curve(x, y, model, colours[model]) | {"mode": "lines+markers"}

    changes = [
        steps(model, [row for row in rows if not row["grid_fixed"]], "capacity_change_pct")
        for model, rows in solves.items()
    ]
    costs = [steps(model, rows, "total_cost_eur", divisor) for model, rows in solves.items()]
    solve = axis("Solve", dtick=1)
    charts = [
        chart(
            changes,
            solve,
            axis("RMS change (% of mean)", rangemode="tozero"),
            "Change of grid capacities",
            300,
        ),
        chart(costs, solve, axis(f"{unit} {data.period}"), "Cost", 300),
    ]
    return Figure(
        "iteration",
        "Convergence of the iteration",
        "Impedances follow the capacities of the solve before. The last solve has the grid fixed.",
        charts if solves else [],
        "half",
        [(model, colours[model]) for model in solves],
    )
