"""What each linear plan claims to cost, and what it costs under AC physics."""

from markupsafe import Markup

from flowassets.report.blocks import Block, Figure, Listing, Measure, tabulated
from flowassets.report.charts import Trace, axis, categories, chart, guide, marker_line, stacked
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import INK, MUTED
from flowassets.report.verdict.choice import AC
from flowassets.report.verdict.headline import added
from flowassets.study.quantities import scale

_CLAIMED, _COMPLETED = ("Claimed", "#9fb3c8"), ("Completed under AC physics", INK)


def blocks(data: ScenarioData) -> list[Block]:
    plans = {
        model: plan
        for model, plan in data.plans.items()
        if plan["completed_cost_eur"] is not None or plan["true_cost_failure"]
    }
    if not plans.keys() - {AC}:
        return []
    return [_claims(data, plans), _figures(data, plans), _additions(data), _places(data)]


def _claims(data: ScenarioData, plans: dict[str, Row]) -> Figure:
    plans = {model: plan for model, plan in plans.items() if plan["completed_cost_eur"] is not None}
    fitting = scale((plan["total_cost_eur"] for plan in plans.values()), "EUR")
    claimed, completed = (
        [plan[column] / fitting.divisor for plan in plans.values()]
        for column in ("total_cost_eur", "completed_cost_eur")
    )

    def dots(costs: list[float], name: str, colour: str) -> Trace:
        hover = Markup("%{{y}}: %{{x:,.5~r}} {}<extra>%{{fullData.name}}</extra>").format(fitting.unit)
        marker = {"color": colour, "size": 12}
        return {
            "mode": "markers",
            "x": costs,
            "y": list(plans),
            "name": name,
            "marker": marker,
            "hovertemplate": hover,
        }

    gaps = [guide([a, b], [m, m], MUTED, width=2) for m, a, b in zip(plans, claimed, completed, strict=True)]
    figure = chart(
        [*gaps, dots(claimed, *_CLAIMED), dots(completed, *_COMPLETED)],
        axis(f"Cost ({fitting.unit} {data.period})", zeroline=False),
        categories(plans, autorange="reversed"),
        height=100 + 32 * len(plans),
        shapes=[marker_line(plans[AC]["total_cost_eur"] / fitting.divisor, MUTED)] if AC in plans else [],
    )
    caption = (
        "Completion keeps a plan's capacities and adds what AC physics demands. "
        "Its regret is how far that ends above the AC plan."
    )
    charts = [figure] if plans else []
    return Figure("true-cost", "Claimed against true cost", caption, charts, "full", [_CLAIMED, _COMPLETED])


def _figures(data: ScenarioData, plans: dict[str, Row]) -> Listing:
    measures = [
        Measure("total_cost_eur", "Claimed", "EUR", period=data.period),
        Measure("completed_cost_eur", "Completed", "EUR", period=data.period),
        Measure("regret_eur", "Regret", "EUR", period=data.period, stands_alone=True),
        Measure("regret_pct", "Regret", "%", 2),
        Measure("operated_load_shed_mwh", "Shed if nothing is added", "MWh", period=data.period),
    ]
    caption = "Regret is what a plan costs more than the AC plan, once it is completed."
    if any(plan["is_cheaper_than_ac"] for plan in plans.values()):
        caption += " A regret below zero means that ac missed a better optimum."
    caption += "".join(
        f" {m}: {plan['true_cost_failure']}" for m, plan in plans.items() if plan["true_cost_failure"]
    )
    table = tabulated({"Flow model": list(plans)}, list(plans.values()), measures)
    return Listing("true-cost-figures", "Regret and unserved load", caption, *table)


def _additions(data: ScenarioData) -> Figure:
    charts, legend = stacked(data.by_model("completions"), data.palette, "EUR", data.period)
    otherwise = "No plan needs anything added."
    title, caption = "What completion had to add", "The capital cost of the additions."
    return Figure("completions", title, caption, charts, "full", legend, otherwise=otherwise)


def _places(data: ScenarioData) -> Listing:
    rows = [row for rows in data.by_model("largest_completions").values() for row in rows]
    labels = {
        "Flow model": [row["flow_model"] for row in rows],
        "Technology": [row["technology"] for row in rows],
        "At": [data.place(row["bus0"], row["bus1"]) for row in rows],
        "Added": list(map(added, rows)),
    }
    table = tabulated(labels, rows, [Measure("annual_cost_eur", "Cost", "EUR", period=data.period)])
    caption = "The three dearest additions to each plan. The view completions has all."
    return Listing("completion-places", "Where", caption, *table)
