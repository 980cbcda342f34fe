"""What each flow model builds, and what that costs."""

from markupsafe import Markup

from flowassets.report.blocks import Chart, Figure, Listing, Measure, Section, comparison, money, number
from flowassets.report.charts import axis, bars, categories, chart
from flowassets.report.data import Row, ScenarioData
from flowassets.report.sections.maps import expansion_maps


def indicators(data: ScenarioData) -> Section:
    divisor, unit = money(plan["total_cost_eur"] for plan in data.plans.values())
    measures = [
        Measure("total_cost_eur", "System cost", unit, 2, divisor),
        Measure("cost_eur_per_mwh", "Cost of load served", "EUR/MWh", 2),
        Measure("co2_t", "CO2 emissions", "kt", 1, 1e3),
        Measure("co2_price_eur_per_t", "CO2 price", "EUR/t"),
        Measure("energy_transmitted_twh_km", "Energy transmitted", "TWh km", 0),
        Measure("network_expansion_twkm", "Network expansion", "TW km", 3),
        Measure("losses_pct", "Planned losses", "% of load", 2),
        Measure("curtailment_pct", "Curtailment", "%"),
        Measure("load_shed_mwh", "Load shed", "MWh"),
        Measure("ac_converged_pct", "AC converged", "%"),
        Measure("angle_over_30deg_pct", "Angles of 30° or more", "%"),
    ]
    caption = "Cost includes existing capacity. Sums cover all snapshots, by their weights."
    return Section(
        "Indicators", [comparison("indicators", "The plans at a glance", caption, data.plans, measures)]
    )


def section(data: ScenarioData) -> Section:
    return Section(
        "Investment",
        [
            _cost_bars(data),
            expansion_maps(data),
            _by_technology(
                data, "technology_capacities", "Capacity by technology", "Existing capacity included."
            ),
            _by_technology(
                data, "technology_energies", "Energy by technology", "What each feeds into its buses."
            ),
            _correlations(data),
        ],
    )


def _cost_bars(data: ScenarioData) -> Figure:
    costs = {(row["technology"], row["flow_model"]): row["value"] for row in data.rows("technology_costs")}
    totals = [abs(plan["total_cost_eur"]) for plan in data.plans.values()]
    divisor, unit = money(totals)
    models, colours = data.models, data.palette.technologies
    largest_first = sorted(costs, key=lambda key: -abs(costs[key]))
    technologies = dict.fromkeys(key[0] for key in largest_first if abs(costs[key]) > 1e-5 * max(totals))
    traces = [
        bars(
            [costs.get((name, model), 0) / divisor for model in models],
            models,
            name,
            colours[name],
            lying=True,
        )
        for name in technologies
    ]
    rows = categories(models, autorange="reversed")
    height = max(110 + 36 * len(models), 110 + 20 * min(len(traces), 18))
    legend = {"traceorder": "normal"}
    figure = chart(
        traces,
        axis(f"System cost ({unit})"),
        rows,
        "",
        height,
        barmode="relative",
        showlegend=True,
        legend=legend,
    )
    caption = "Capital and variable cost. Click a technology to hide it, or twice to see it alone."
    return Figure("cost", "Cost by technology", caption, [figure] if traces else [], "full")


def _by_technology(data: ScenarioData, view: str, title: str, caption: str) -> Listing:
    values: dict[tuple[str, str], dict[str, float]] = {}
    for row in data.rows(view):
        values.setdefault((row["technology"], row["unit"]), {})[row["flow_model"]] = row["value"] or 0
    models, rows = data.models, []
    for labels, by_model in values.items():
        largest = max(by_model.values())
        if largest < 5e-4:
            continue
        decimals = 0 if largest >= 1000 else 1 if largest >= 10 else 3
        rows.append([*labels, *(number(by_model.get(model), decimals) for model in models)])
    return Listing(view.replace("_", "-"), title, caption, ["", "Unit", *models], rows, labels=2)


def _correlations(data: ScenarioData) -> Figure:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in data.rows("correlations"):
        if row["flow_model"] != row["other_model"] and row["correlation"] is not None:
            groups.setdefault((row["technology"], row["component"]), []).append(row)
    technologies = [technology for technology, _ in groups]
    lowest = min([0.9, *(row["correlation"] for rows in groups.values() for row in rows)])
    charts = [
        _matrix(rows, data.models, name if technologies.count(name) == 1 else f"{name} ({component})", lowest)
        for (name, component), rows in groups.items()
    ]
    return Figure(
        "capacity-correlation",
        "Capacity correlation",
        "Pearson's correlation of the capacities that two models give the same components. "
        "The darker, the more they disagree on where to build.",
        charts,
        "half",
        otherwise="This needs two flow models, and a technology that is built at three or more places.",
    )


def _matrix(rows: list[Row], models: list[str], title: str, lowest: float) -> Chart:
    values = {(row["flow_model"], row["other_model"]): row["correlation"] for row in rows}
    across, down = models[:-1], models[1:]
    trace = {
        "type": "heatmap",
        "x": across,
        "y": down,
        "z": [
            [values.get((a, b)) if i <= j else None for i, a in enumerate(across)] for j, b in enumerate(down)
        ],
        "zmin": lowest,
        "zmax": 1,
        "colorscale": [[0, "#1b4489"], [0.6, "#7db4dc"], [1, "#eef5fb"]],
        "showscale": False,
        "texttemplate": "%{z:.2f}",
        "textfont": {"size": 11},
        "xgap": 2,
        "ygap": 2,
        "hoverongaps": False,
        "hovertemplate": Markup("%{x}, %{y}: %{z:.4f}<extra></extra>"),
    }
    x = categories(across, showgrid=False, tickangle=-25)
    return chart(
        [trace], x, categories(down, showgrid=False, autorange="reversed"), title, 120 + 26 * len(down)
    )
