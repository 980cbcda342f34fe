"""The decision and the plan, in words."""

from flowassets.report.data import Row, ScenarioData
from flowassets.report.units import counted, listed, number, percent, quantity
from flowassets.report.verdict.choice import AC, Choice

# A smaller regret is within the tolerance of the two solves that it compares.
NOTABLE_REGRET_PCT = 0.005
_MOST_BUILDS = 5


def decision(choice: Choice) -> tuple[str, str]:
    """The headline and its reason."""
    model = choice.reference
    if not choice.recommended:
        is_alone = len(choice.data.plans) == 1
        nearest = f"{model} is the only plan." if is_alone else f"The plan of {model} comes nearest."
        return "Build none of these plans yet.", f"No flow model meets the thresholds. {nearest}"
    if not choice.data.has_lines:
        reason = "The network has no AC lines, so there is no AC flow to miss."
    elif model == AC:
        reason = (
            "It is planned under AC physics itself, and meets the thresholds of the AC check. "
            "It is a local optimum, so a cheaper plan may exist."
        )
    else:
        converged, flow, loss = (percent(criterion.value) for criterion in choice.criteria(model))
        rank = "It meets the thresholds" if len(choice.passing) == 1 else "It best meets the thresholds"
        reason = f"{rank}: AC converged {converged}, flow error {flow}, loss error {loss}."
    return f"Build the plan of {model}.", reason


def figures(data: ScenarioData, model: str) -> dict[str, str]:
    plan, period = data.plans[model], data.period
    # The network has no emission factors, or the plan is of a release that stored no emissions.
    emissions = "not known" if plan["co2_t"] is None else f"{quantity(plan['co2_t'], 't')} CO2 {period}"
    shed, expansion = plan["load_shed_mwh"], plan["expansion_mw_km"]
    return {
        "Cost": f"{quantity(plan['total_cost_eur'], 'EUR')} {period}",
        "Emissions": emissions,
        "Investment": f"{quantity(plan['investment_eur'], 'EUR')} {period}",
        "Grid expansion": quantity(expansion, "MW km") if expansion else "none",
        "Unserved load": f"{quantity(shed, 'MWh')} {period}" if shed else "none",
    }


def added(row: Row) -> str:
    """The power and the energy capacity of an addition."""
    sizes = ((row["added_mw"], "MW"), (row["added_mwh"], "MWh"), (row["added_mvar"], "Mvar"))
    return ", ".join(quantity(size, unit) for size, unit in sizes if size)


def builds(data: ScenarioData, model: str) -> str:
    rows = data.rows("builds", flow_model=model)
    if not rows:
        return "It builds nothing new."
    technologies = [f"{row['technology']} ({added(row)})" for row in rows]
    return f"It builds {listed(technologies, _MOST_BUILDS)}."


def alternative(choice: Choice) -> str:
    """The nearest linear model, unless its plan is the one described."""
    model = choice.nearest_linear
    if model is None or model == choice.reference:
        return ""
    plans = choice.data.plans
    opening = f"If you must use a linear model, {model} comes nearest"
    if model not in choice.passing:
        opening += ", though it misses the thresholds"
    sentences = [f"{opening}.", f"It {difference(choice, model, ' and ')}."]
    if (regret := plans[model]["regret_pct"]) is not None:
        sentences.append(f"Completed under AC physics, its plan has a regret of {percent(regret)}.")
        if shed := plans[model]["operated_load_shed_mwh"]:
            sentences.append(f"As built, it would shed {quantity(shed, 'MWh')} {choice.data.period}.")
        known = [other for other in choice.linear if plans[other]["regret_pct"] is not None]
        least = min(known, key=lambda other: plans[other]["regret_pct"])
        if least not in choice.passing and plans[least]["regret_pct"] < regret - 2 * NOTABLE_REGRET_PCT:
            lower = percent(plans[least]["regret_pct"])
            sentences.append(f"{least} has less regret, {lower}, but misses the thresholds.")
    if plans[model]["is_unsettled"]:
        sentences.append("Its iteration had not settled.")
    tests = choice.data.rows("stress", flow_model=model)
    if failed := [test["stress_test"] for test in tests if test["load_shed_mwh"] or test["failure"]]:
        sentences.append(f"It fails {counted(len(failed), 'stress test')}: {listed(failed)}.")
    return " ".join(sentences)


def difference(choice: Choice, model: str, joint: str = ", ") -> str:
    """A plan against the reference. Only against a recommended one is a cost right or wrong."""
    row = choice.difference(model, choice.reference)
    cost, grid = row["cost_difference_pct"] or 0, row["expansion_difference_pct"]
    if abs(cost) < 0.05:
        costs = "states the same cost"
    elif choice.recommended:
        costs = f"{'overstates' if cost > 0 else 'understates'} the cost by {number(abs(cost))} %"
    else:
        costs = f"states a {number(abs(cost))} % {'higher' if cost > 0 else 'lower'} cost"
    change = row["expansion_difference_twkm"]
    if abs(change) < 1e-4 or (grid is not None and abs(grid) < 0.05):
        return f"{costs}{joint}builds as much grid"
    size = quantity(1e6 * abs(change), "MW km") if grid is None else f"{number(abs(grid))} %"
    return f"{costs}{joint}builds {size} {'more' if change > 0 else 'less'} grid"
