"""How well planned flows match AC flow."""

from flowassets.report.blocks import Figure, Measure, Section, comparison
from flowassets.report.charts import DENSITY_LEGEND, axis, chart, curve, density, guide, reach
from flowassets.report.data import ScenarioData
from flowassets.report.palette import ALERT, INK

_ERRORS = (
    Measure("ac_converged_pct", "AC converged", "%", 1),
    Measure("flow_rmse_mw", "Root mean square error", "MW"),
    Measure("flow_error_pct", "The same, relative", "%", 1),
    Measure("flow_mae_mw", "Mean absolute error", "MW"),
    Measure("flow_r", "Correlation R", "", 3),
    Measure("flow_r2", "R²", "", 3),
    Measure("over_limit_pct", "AC flow above the planning limit", "% of cases", 2),
    Measure("overloaded_pct", "Apparent power above the capacity", "% of cases", 2),
    Measure("angle_over_30deg_pct", "Angles of 30° or more", "% of cases", 1),
    Measure("peak_loading_pct", "Highest AC loading", "% of capacity", 0),
)


def section(data: ScenarioData) -> Section:
    caption = "Planned against AC flow, over the lines and snapshots where AC flow converged."
    errors = comparison("flow-errors", "Flow errors and overloading", caption, data.plans, _ERRORS)
    return Section("Flows", [_against_ac(data), errors, _duration(data)])


def _against_ac(data: ScenarioData) -> Figure:
    histograms = data.one_by_model("flow_bins")
    end = reach(histograms.values(), 0.75)
    charts = [
        chart(
            [density(bins), guide([-end, end], [-end, end], ALERT, width=0.6)],
            axis("AC flow / capacity", range=[-end, end]),
            axis("Planned flow / capacity", range=[-min(end, 1.04), min(end, 1.04)]),
            model,
        )
        for model, bins in histograms.items()
    ]
    caption = "Share of the converged cases, by line and snapshot. An exact model lies on the diagonal."
    title = "Planned against AC flow"
    return Figure(
        "flow-comparison",
        title,
        caption,
        charts,
        legend=DENSITY_LEGEND,
        otherwise="AC flow converged in no snapshot.",
    )


def _duration(data: ScenarioData) -> Figure:
    top = min(1.5, 1.05 * max([0.1, *(row["y"][0] for row in data.rows("flow_curves"))]))
    charts = [
        chart(
            [
                curve(row["x"], row["y"], "AC", INK, width=1.2, dash="dot")
                if row["curve"] == "ac"
                else curve(row["x"], row["y"], "planned", data.palette.models[model], width=2.5)
                for row in reversed(rows)
            ],
            axis("Share of cases (%)"),
            axis("Flow / capacity", range=[0, top]),
            model,
        )
        for model, rows in data.by_model("flow_curves").items()
    ]
    caption = "The solid curve is the plan, the dotted one AC flow, both where AC flow converged."
    return Figure("flow-duration", "Flow duration", caption, charts)
