"""What speaks against the chosen plan, the gravest first, and what to run next."""

import math
from collections.abc import Iterator

from flowassets.report import settings
from flowassets.report.verdict import horizon, limits, security, stress
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.finding import Finding
from flowassets.report.verdict.headline import NOTABLE_REGRET_PCT, averaging, difference, plan_of, regret
from flowassets.study.quantities import counted, number, percent, quantity

# Two sound plans that are further apart than this, in cost or in grid expansion, disagree.
_DISAGREEMENT_PCT = {"cost_difference_pct": 1, "expansion_difference_pct": 5}
_MOST_SOLVES = 50


def of(choice: Choice) -> list[Finding]:
    checks = (
        _shedding, stress.findings, _thresholds, _overloads, security.findings, _averaging, _true_cost,
        limits.findings, _iteration, _disagreement, _ac_plan,
    )  # fmt: skip
    return [finding for check in checks for finding in check(choice)]


def _shedding(choice: Choice) -> Iterator[Finding]:
    data, plan = choice.data, choice.plan
    planned, operated = plan["load_shed_mwh"] or 0, plan["operated_load_shed_mwh"] or 0
    if data.rows("blocks"):
        yield from horizon.shedding(choice)
    elif planned:
        worst = plan["worst_bus"]
        # Shedding is then what sets the price of CO2.
        price = settings.of(data).get("shedding_cost_eur_per_mwh")  # unknown if the settings are damaged
        if (plan["co2_price_eur_per_t"] or 0) > 0.1 * (price or math.inf):
            remedy = "The CO2 cap forces it: raise `co2_cap_t`, or allow more plants without emissions."
        else:
            remedy = (
                "Set `shedding.enabled: false`. The plan then builds what it takes, or the error names the "
                "bus and the limit in the way."
            )
        yield Finding(
            f"The plan sheds {quantity(planned, 'MWh')} of load {data.period}.",
            remedy,
            f"Bus {data.place(worst)} sheds {percent(plan['worst_bus_pct'])} of that." if worst else "",
            topic="sheds load",
            blocks=True,
            size=planned,
        )
    if operated > 1.01 * planned:
        yield Finding(
            f"Operated under AC physics, the plan sheds {quantity(operated, 'MWh')} {data.period}.",
            choice.use_ac,
            topic="sheds load under AC physics",
            blocks=True,
            size=operated,
        )


def _thresholds(choice: Choice) -> Iterator[Finding]:
    if choice.is_confirmed:
        return
    converged, *errors = choice.criteria(choice.reference)
    remedy = choice.use_ac or "Set `grid.max_angle_deg: 30`, as AC flow mostly fails on long, loaded lines."
    if converged.value:
        faults = [
            f"{c.label.lower()} is {percent(c.value)}, and should be {c.demand}" for c in errors if not c.met
        ]
        if not converged.is_whole:
            faults.insert(0, f"power flow does not converge in {percent(100 - converged.value)} of cases")
    else:
        faults = ["power flow converges in no snapshot, so the plan's errors are unknown"]
    first, *others = faults
    yield Finding(
        f"In the AC check, the {first}.",
        remedy,
        " ".join(f"The {fault}." for fault in others),
        topic="is not confirmed by the AC power flow",
        blocks=not choice.recommended,
        size=100 - (converged.value or 0),
    )


def _overloads(choice: Choice) -> Iterator[Finding]:
    plan, lines = choice.plan, counted(choice.data.size["lines"], "line")
    if plan["overloaded_lines"]:
        yield Finding(
            f"With the grid intact, the AC power flow overloads {plan['overloaded_lines']:,} of {lines}, "
            f"up to {number(plan['peak_loading_pct'], 0)} % of the rating.",
            choice.use_ac or "Set `voltage.optimize: true`, under which ratings limit apparent power.",
            topic="overloads lines",
            blocks=True,
            size=plan["peak_loading_pct"],
        )


def _averaging(choice: Choice) -> Iterator[Finding]:
    if row := averaging(choice.data, choice.reference):
        lost, _, evidence = row["finding"].partition(": ")
        yield Finding(
            f"The snapshots {lost}, so the plan may have too little storage and backup.",
            f"{row['remedy']}.",
            f"In them, {evidence}.",
            topic="rests on averaged snapshots",
        )


def _true_cost(choice: Choice) -> Iterator[Finding]:
    data, plan = choice.data, choice.plan
    if cheaper := [model for model in choice.linear if data.plans[model]["is_cheaper_than_ac"]]:
        best = min(cheaper, key=lambda model: data.plans[model]["regret_pct"])
        saving = data.plans[best]
        yield Finding(
            f"The AC plan is not the cheapest: completed under AC physics, {plan_of(best)} costs "
            f"{quantity(-saving['regret_eur'], 'EUR')} ({-saving['regret_pct']:.2g} %) less.",
            f"Build {plan_of(best)} with the additions in the view completions.",
            topic="is not the cheapest found",
        )
    if plan["true_cost_failure"]:
        objection = "The plan could not be completed or operated under AC physics."
        yield Finding(objection, choice.use_ac, topic="cannot be operated under AC physics", blocks=True)
    elif (plan["regret_pct"] or 0) > NOTABLE_REGRET_PCT:
        objection = f"Completed under AC physics, the plan costs {regret(data, choice.reference)}."
        yield Finding(objection, choice.use_ac, topic="costs more than the AC plan", size=plan["regret_pct"])


def _iteration(choice: Choice) -> Iterator[Finding]:
    if choice.plan["is_unsettled"]:
        change = choice.plan["last_change_pct"]
        solves = min(5 * (settings.of(choice.data).get("iteration_max_solves") or 1), _MOST_SOLVES)
        yield Finding(
            f"Line capacities of {choice.reference} had not converged"
            f"{f' (last change {percent(change)})' if change else ''}.",
            "" if choice.reference == AC else f"Set `iteration.max_solves: {solves}`.",
            topic="had not converged",
            size=change or 0,
        )


def _disagreement(choice: Choice) -> Iterator[Finding]:
    """Without ac, nothing says which of two sound plans is right."""

    def excess(model: str) -> float:
        row = choice.difference(model, choice.reference)
        return max(abs(row[column] or 0) / limit for column, limit in _DISAGREEMENT_PCT.items())

    if choice.recommended and choice.reference != AC and choice.data.has_lines:
        rival = max(choice.passing, key=excess)
        if excess(rival) > 1:
            objection = f"{rival} passes the AC check too, yet {difference(choice, rival, ' and ')}."
            yield Finding(objection, choice.use_ac, topic="is disputed by another flow model")


def _ac_plan(choice: Choice) -> Iterator[Finding]:
    if AC in choice.data.plans and AC not in choice.passing and choice.reference != AC:
        objection = "The AC plan fails the AC check, so take comparisons with it with care."
        yield Finding(objection, topic="is compared with an unconfirmed AC plan")
    elif choice.use_ac and choice.is_confirmed:
        yield Finding(next_step=choice.use_ac)
