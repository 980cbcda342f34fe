"""The decision and the plan, in words."""

import math
from collections.abc import Sequence

from flowassets.report import settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict import horizon
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.finding import Finding
from flowassets.study.quantities import counted, listed, number, percent, quantity

# A smaller regret is within the tolerance of the two solves that it compares.
NOTABLE_REGRET_PCT = 0.005
SIZES = (("added_mw", "MW"), ("added_mwh", "MWh"), ("added_mvar", "Mvar"))
_MOST_BUILDS = 4
_MOST_TOPICS = 3
# Of the cost; a smaller part of it is not worth a word.
_LEAST_SHARE = 1e-4


def plan_of(model: str) -> str:
    return "the AC plan" if model == AC else f"the {model} plan"


def decision(choice: Choice, findings: Sequence[Finding]) -> tuple[str, str]:
    """The headline and its reason."""
    model = choice.reference
    if failures := [finding.topic for finding in findings if finding.blocks]:
        if len(failures) > _MOST_TOPICS + 1:
            failures = [*failures[:_MOST_TOPICS], f"fails {len(failures) - _MOST_TOPICS} more checks"]
        reason = f"It {listed(failures)}."
        if not choice.recommended and len(choice.data.plans) > 1:
            reason += " No other plan passes the AC check either."
        return f"Not ready to build: {plan_of(model)}.", reason
    if not choice.data.has_lines:
        reason = "The network has no AC lines, so there is no AC power flow to check."
    elif model == AC:
        reason = "It is planned under AC physics itself. It is a local optimum, so a cheaper plan may exist."
    else:
        _, flow, loss = (percent(criterion.value) for criterion in choice.criteria(model))
        reason = f"It passes the AC check, with a flow error of {flow} and a loss error of {loss}."
    count = sum(bool(finding.objection) for finding in findings)
    reservations = f", with {counted(count, 'reservation')}" if count else ""
    return f"Recommended: {plan_of(model)}{reservations}.", reason


def averaging(data: ScenarioData, model: str) -> Row:
    """What the snapshots average away; empty if nothing, or if the plan passes a test that is fine enough."""
    row = next(iter(data.rows("averaging")), {})
    for test in data.rows("stress", flow_model=model, load_shed_mwh=0):
        changes = settings.of_test(data, test["stress_test"])
        may_be_milder = "co2_cap_t" in changes or changes.get("load_factor", 1) < 1
        if test["snapshots"] >= (row.get("snapshots_needed") or math.inf) and not may_be_milder:
            return {}
    return row


def figures(data: ScenarioData, model: str) -> dict[str, str]:
    plan, period = data.plans[model], data.period
    # The network has no emission factors, or the plan is of a release that stored no emissions.
    emissions = "unknown" if plan["co2_t"] is None else f"{quantity(plan['co2_t'], 't')} CO2 {period}"
    shed, expansion = plan["load_shed_mwh"], plan["expansion_mw_km"]
    served = "none in the averaged snapshots" if averaging(data, model) else "none"
    return {
        "Cost": f"{quantity(plan['total_cost_eur'], 'EUR')} {period}",
        "Investment": f"{quantity(plan['investment_eur'], 'EUR')} {period}",
        "Emissions": emissions,
        "Grid expansion": quantity(expansion, "MW km") if expansion else "none",
        "Unserved load": f"{quantity(shed, 'MWh')} {period}" if shed else served,
    }


def accounts(data: ScenarioData, model: str) -> str:
    parts = "" if horizon.periods(data) else _parts_of_cost(data, model)
    return f"{horizon.meaning(data, model)} {parts}".strip()


def _parts_of_cost(data: ScenarioData, model: str) -> str:
    plan = data.plans[model]
    total, capital, shedding = plan["total_cost_eur"], plan["capital_eur"], plan["shedding_eur"]
    least = _LEAST_SHARE * abs(total)
    parts = {
        "investment (the annualised cost of what is added)": plan["investment_eur"],
        "the capital cost of what exists": capital - plan["investment_eur"],
        "operation": total - capital - shedding,
        "unserved load": shedding,
    }
    named = [f"{quantity(cost, 'EUR')} for {name}" for name, cost in parts.items() if abs(cost) > least]
    if not named:
        return ""
    fixed, gap = plan["fixed_capital_eur"], total - plan["objective_eur"]
    if abs(gap) <= least:
        objective = "is the same sum"
    elif abs(gap - fixed) <= least:
        objective = (
            f"is {quantity(plan['objective_eur'], 'EUR')}: it leaves out assets that are not extendable"
        )
    else:
        objective = (
            f"is {quantity(plan['objective_eur'], 'EUR')}: it is the solver's, and not the system's cost"
        )
    return f"The cost is {listed(named)}. The solved network's objective {objective}."


def added(row: Row) -> str:
    """The power and the energy capacity of an addition."""
    return ", ".join(quantity(row[column], unit) for column, unit in SIZES if row[column])


def builds(data: ScenarioData, model: str) -> str:
    def sized(table: str, **matching: object) -> list[tuple[Row, str]]:
        return [(row, added(row)) for row in data.rows(table, flow_model=model, **matching)]

    by_period = [
        building(sized("schedule", period=period), f"For {period} the plan builds")
        for period in horizon.periods(data)
    ]
    return "\n".join(by_period) or building(sized("builds"), "The plan builds")


def building(additions: Sequence[tuple[Row, str]], subject: str) -> str:
    """What is built, given each technology's row and size, the dearest first. The grid is always named."""
    plants = [f"{row['technology']} ({size})" for row, size in additions if not row["is_branch"]]
    grid = [f"{row['technology']} ({size})" for row, size in additions if row["is_branch"]]
    if len(plants) > _MOST_BUILDS + 1:
        plants = [*plants[:_MOST_BUILDS], f"{len(plants) - _MOST_BUILDS} more technologies"]
    if not additions:
        return f"{subject} nothing new."
    gain = f"The grid gains {listed(grid)}." if grid else "The grid stays as it is."
    return f"{subject} {listed(plants) or 'no plants or storage'}. {gain}"


def regret(data: ScenarioData, model: str) -> str:
    plan = data.plans[model]
    if abs(plan["regret_pct"]) <= NOTABLE_REGRET_PCT:
        return "the same as the AC plan"
    amount = f"{quantity(abs(plan['regret_eur']), 'EUR')} {data.period} ({percent(abs(plan['regret_pct']))})"
    return f"{amount} {'more' if plan['regret_pct'] > 0 else 'less'} than the AC plan"


def alternative(choice: Choice) -> str:
    """The nearest linear model, unless its plan is the one described."""
    model = choice.nearest_linear
    if model is None or model == choice.reference:
        return ""
    data, plan = choice.data, choice.data.plans[model]
    misses = "" if model in choice.passing else ", though it fails the AC check"
    sentences = [
        f"Of the linear models, {model} comes nearest{misses}: it {difference(choice, model, ' and ')}."
    ]
    if plan["regret_pct"] is not None:
        sentences.append(f"Completed under AC physics, its plan costs {regret(data, model)}.")
        if shed := plan["operated_load_shed_mwh"]:
            sentences.append(f"As built, that plan would shed {quantity(shed, 'MWh')} {data.period}.")
    tests = data.rows("stress", flow_model=model)
    if failed := [test["stress_test"] for test in tests if test["load_shed_mwh"] or test["failure"]]:
        sentences.append(f"That model's plan fails {counted(len(failed), 'stress test')}: {listed(failed)}.")
    if plan["is_unsettled"]:
        sentences.append(f"Line capacities of {model} had not converged.")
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
