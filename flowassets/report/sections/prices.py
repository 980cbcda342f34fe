"""Nodal prices."""

from bisect import bisect_left

from flowassets.report.blocks import Figure, Measure, Section, comparison
from flowassets.report.charts import axis, chart, curve
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK

_LINE_STATES = {"all": INK, "congested": ALERT, "idle": "#3a7fbd"}
_SUMMARY = (
    Measure("mean_price_eur_per_mwh", "Mean", "EUR/MWh", 1),
    Measure("load_weighted_price_eur_per_mwh", "Mean by load", "EUR/MWh", 1),
    Measure("min_price_eur_per_mwh", "Lowest", "EUR/MWh", 1),
    Measure("max_price_eur_per_mwh", "Highest", "EUR/MWh", 1),
    Measure("negative_pct", "Negative", "% of cases", 2),
)


def section(data: ScenarioData) -> Section:
    caption = (
        "Over electricity buses and snapshots. Iterative models take them from their solve with a fixed grid."
    )
    summary = comparison("price-summary", "Prices in figures", caption, data.plans, _SUMMARY)
    return Section("Prices by model", [_duration(data), summary, _differences(data)])


def _duration(data: ScenarioData) -> Figure:
    curves = data.one_by_model("price_curves")
    colours = data.palette.models
    x_title, y_title = "Share of cases (%)", "Price (EUR/MWh)"
    charts = []
    if curves:
        low = min(0, *(_level(row, 99) for row in curves.values()))
        high = max(low + 1, *(_level(row, 5) for row in curves.values()))
        whole = [curve(row["x"], row["y"], model, colours[model]) for model, row in curves.items()]
        margin = 0.1 * (high - low)
        charts.append(
            chart(
                whole,
                axis(x_title),
                axis(y_title, range=[low - margin / 2, high + margin]),
                "All prices",
                340,
            )
        )
        tenth = bisect_left(whole[0]["x"], 10) + 1
        top = [trace | {"x": trace["x"][:tenth], "y": trace["y"][:tenth]} for trace in whole]
        peaks = [price for trace in top for price in trace["y"]]
        scale = (
            {"type": "log", "dtick": "D2", "tickformat": ",~r"} if max(peaks) > 20 * min(peaks) > 0 else {}
        )
        charts.append(chart(top, axis(x_title), axis(y_title, **scale), "The highest tenth", 340))
    caption = "The share of buses and snapshots with at least this price. Peaks run off the left chart."
    return Figure(
        "price-duration", "Price duration", caption, charts, "half", legend=[(m, colours[m]) for m in curves]
    )


def _differences(data: ScenarioData) -> Figure:
    curves = data.by_model("difference_curves")
    high = max([1, *(_level(row, 15) for rows in curves.values() for row in rows)])
    charts = [
        chart(
            [curve(row["x"], row["y"], row["curve"], _LINE_STATES[row["curve"]]) for row in rows],
            axis("Share of cases (%)"),
            axis("Difference (EUR/MWh)", range=[-0.04 * high, 1.1 * high]),
            model,
        )
        for model, rows in curves.items()
    ]
    return Figure(
        "price-differences",
        "Price differences across lines",
        "Duration curves for lines without flow, for lines at their limit, and for all lines.",
        charts,
        legend=list(_LINE_STATES.items()),
    )


def _level(duration_curve: Row, exceeded_pct: float) -> float:
    return duration_curve["y"][bisect_left(duration_curve["x"], exceeded_pct)]
