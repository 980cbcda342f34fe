"""What each flow model takes to solve."""

from flowassets.report.blocks import Figure, Measure, Section, comparison, money
from flowassets.report.charts import Trace, axis, chart, curve, model_bars
from flowassets.report.data import Row, ScenarioData

_SIZES = (
    Measure("solves", "Solves", "", 0),
    Measure("variables", "Variables", "", 0),
    Measure("constraints", "Constraints", "", 0),
)


def section(data: ScenarioData) -> Section:
    charts = [
        model_bars(data.plans, data.palette, "solve_seconds", "Time", "s"),
        model_bars(data.plans, data.palette, "peak_memory_gb", "Peak memory", "GB"),
    ]
    caption = (
        "All solves of a model, with the time to build them, even where it shares its first with another."
    )
    sizes = comparison("sizes", "Size of the problem", "Of each model's largest problem.", data.plans, _SIZES)
    return Section(
        "Computation",
        [Figure("performance", "Time and memory", caption, charts, "half"), sizes, _iteration(data)],
    )


def _iteration(data: ScenarioData) -> Figure:
    solves = {model: rows for model, rows in data.by_model("iterations").items() if len(rows) > 1}
    colours = data.palette.models
    divisor, unit = money(row["total_cost_eur"] for rows in solves.values() for row in rows)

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
        chart(costs, solve, axis(f"System cost ({unit})"), "Cost", 300),
    ]
    return Figure(
        "iteration",
        "Convergence of the iteration",
        "Impedances follow the capacities of the solve before. The last solve has the grid fixed.",
        charts if solves else [],
        "half",
        "No iterative model has a result.",
        [(model, colours[model]) for model in solves],
    )
