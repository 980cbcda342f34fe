"""The sections of the pages, in reading order."""

from flowassets.report.blocks import Section
from flowassets.report.data import ScenarioData
from flowassets.report.maps import capacities, markets
from flowassets.report.maps.canvas import Canvas
from flowassets.report.sections import (
    ac_check,
    changes,
    computation,
    constraints,
    flows,
    horizon,
    losses,
    models,
    operation,
    outages,
    plan,
    prices,
    projects,
    stress_tests,
    true_cost,
    voltages,
    week,
)
from flowassets.report.sections.overview import across
from flowassets.report.verdict.choice import Choice


def for_planners(choice: Choice) -> list[Section]:
    """The chosen plan, and how the others differ from it."""
    data, model = choice.data, choice.reference
    plan_maps, market_maps, difference_maps = [], [], []
    if len(buses := data.rows("buses")) > 1:
        canvas = Canvas.of(buses)
        plan_maps = [capacities.of_plan(data, canvas, model)]
        plan_maps += voltages.maps(data, canvas)
        market_maps = [markets.of_prices(data, canvas, model), markets.of_congestion(data, canvas, model)]
        difference_maps = [capacities.of_differences(data, canvas, model, choice.nearest_linear)]
    other_plans = [*difference_maps, *models.comparisons(data), stress_tests.of_all_plans(data)]
    return [
        horizon.section(data, model),
        Section("Plan", [*plan_maps, *plan.blocks(data, model), *changes.blocks(data)]),
        Section("Projects", projects.blocks(data, model)),
        outages.why_this_line(data, model),
        Section("Stress tests", stress_tests.blocks(data, model)),
        Section("Operation", [*week.blocks(data), operation.balance(data)]),
        Section("Prices", [*market_maps, operation.earnings(data)]),
        Section("Flow models", [models.scorecard(choice), *other_plans]),
        Section("True cost", true_cost.blocks(data)),
    ]


def for_modellers(data: ScenarioData, model: str) -> list[Section]:
    """Every plan's checks. Where there is room for only one flow model, it is this one."""
    of_lines = [
        outages.section(data, model),
        flows.section(data),
        losses.section(data),
        ac_check.section(data),
        voltages.section(data, model),
    ] if data.has_lines else []  # fmt: skip
    return [
        *of_lines,
        models.by_technology(data, model),
        prices.section(data),
        constraints.section(data, model),
        computation.section(data),
    ]


__all__ = ["across", "for_modellers", "for_planners"]
