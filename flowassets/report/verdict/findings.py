"""What speaks against the chosen plan, the gravest first, and what to run next."""

from collections.abc import Iterator

from flowassets.report.units import counted, listed, number, percent, quantity
from flowassets.report.verdict import security
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.finding import Finding
from flowassets.report.verdict.headline import NOTABLE_REGRET_PCT, difference
from flowassets.results import Stage
from flowassets.study.flow_models import DESCRIPTIONS, WITHOUT_VOLTAGE_LAW

# Two sound plans that are further apart than this, in cost or in grid expansion, disagree.
_DISAGREEMENT_PCT = {"cost_difference_pct": 1, "expansion_difference_pct": 5}


def of(choice: Choice) -> list[Finding]:
    checks = (
        _ac_plan, _thresholds, _shedding, _stress_tests, _true_cost, _overloads, security.findings,
        _limits, _iteration, _disagreement, _other_models,
    )  # fmt: skip
    return [finding for check in checks for finding in check(choice)]


def _ac_plan(choice: Choice) -> Iterator[Finding]:
    data = choice.data
    if AC in data.plans and AC not in choice.passing and choice.reference != AC:
        yield Finding("The AC check does not confirm the plan of ac, so take comparisons with it with care.")
    elif data.has_lines and not data.rows("states", flow_model=AC):
        yield Finding(next_step="Run the flow model ac, which plans under AC physics itself.")


def _thresholds(choice: Choice) -> Iterator[Finding]:
    criteria = choice.criteria(choice.reference)
    if not criteria:
        return
    converged, *errors = criteria
    remedy = "Set grid.max_angle_deg, or use more clusters: AC flow mostly fails on long, loaded lines."
    if not converged.value:
        yield Finding("AC flow converged in no snapshot, so the plan's errors are unknown.", remedy)
        return
    share = f"AC flow converged in {percent(converged.value)} of line-snapshots"
    if not converged.met:
        yield Finding(f"{share}, and should in {converged.demand}.", remedy)
    elif converged.value < 99.995:
        yield Finding(f"{share}, so the plan is not confirmed in the rest.")
    for error in errors:
        if not error.met:
            yield Finding(f"{error.label} is {percent(error.value)} and should be {error.demand}.")


def _shedding(choice: Choice) -> Iterator[Finding]:
    plan, period = choice.plan, choice.data.period
    planned, operated = plan["load_shed_mwh"] or 0, plan["operated_load_shed_mwh"] or 0
    if planned:
        yield Finding(
            f"It sheds {quantity(planned, 'MWh')} of load {period}, whose price is part of its cost.",
            "Allow more capacity where load is shed. The view prices has the buses and hours.",
        )
    if operated > 1.01 * planned:
        yield Finding(f"Operated under AC physics, it sheds {quantity(operated, 'MWh')} {period}.")


def _stress_tests(choice: Choice) -> Iterator[Finding]:
    data, model = choice.data, choice.reference
    tests = data.rows("stress", flow_model=model)
    shedding = sorted((test for test in tests if test["load_shed_mwh"]), key=lambda t: -t["load_shed_mwh"])
    for test in shedding:
        yield Finding(
            f"It fails the stress test {test['stress_test']}: {quantity(test['load_shed_mwh'], 'MWh')} are "
            f"shed in {test['shedding_hours']:,.6g} h, most at bus {test['worst_bus']}."
        )
    for test in tests:
        if test["failure"]:
            yield Finding(f"It fails the stress test {test['stress_test']}: it cannot be operated at all.")
    unsolved = data.rows("states", flow_model=model, stage=Stage.STRESS_TESTS, status="failed")
    if unsolved:
        names = listed([row["stress_test"] for row in unsolved])
        yield Finding(f"How it fares under {names} is unknown: the stress test has no result.")
    if shedding:
        name = shedding[0]["stress_test"]
        yield Finding(next_step=f"Plan a scenario under the conditions of {name}, to price passing it.")
    elif not tests and not unsolved:
        yield Finding(next_step="Add stress_tests to a study: other weather, more load, a finer resolution.")


def _true_cost(choice: Choice) -> Iterator[Finding]:
    data = choice.data
    linear = [data.plans[model] for model in choice.linear]
    if data.has_lines and any(
        plan["completed_cost_eur"] is None and not plan["true_cost_failure"] for plan in linear
    ):
        yield Finding(next_step="Set true_cost: true in a study to learn what each linear plan really costs.")
    if cheaper := [plan for plan in linear if plan["is_cheaper_than_ac"]]:
        best = min(cheaper, key=lambda plan: plan["regret_pct"])
        yield Finding(
            f"ac missed a better optimum: completed, the plan of {best['flow_model']} has a regret below "
            f"zero, {best['regret_pct']:.2g} %. The view completions has what to add to that plan."
        )
    if choice.plan["true_cost_failure"]:
        yield Finding("It could not be completed or operated under AC physics.")
    elif (regret := choice.plan["regret_pct"] or 0) > NOTABLE_REGRET_PCT:
        yield Finding(f"Completed under AC physics, it has a regret of {percent(regret)}.")


def _overloads(choice: Choice) -> Iterator[Finding]:
    plan, lines = choice.plan, counted(choice.data.size["lines"], "line")
    if plan["overloaded_lines"]:
        yield Finding(
            f"With the grid intact, AC flow overloads {plan['overloaded_lines']:,} of {lines}, "
            f"up to {number(plan['peak_loading_pct'], 0)} % of the rating."
        )


def _limits(choice: Choice) -> Iterator[Finding]:
    if names := choice.plan["branches_at_maximum"]:
        count = (
            "1 line or link is at its" if len(names) == 1 else f"{len(names):,} lines or links are at their"
        )
        yield Finding(
            f"{count} maximum, so limits shape the plan: {listed(names, 2)}.",
            "Raise the maxima that bind, in the network or under grid in the study.",
        )


def _iteration(choice: Choice) -> Iterator[Finding]:
    if choice.plan["is_unsettled"]:
        change = choice.plan["last_change_pct"]
        moving = f": grid capacities still moved by {percent(change)}" if change else ""
        step = "" if choice.reference == AC else "Raise iteration.max_solves."
        yield Finding(f"Its iteration had not settled{moving}.", step)


def _disagreement(choice: Choice) -> Iterator[Finding]:
    """Without ac, nothing says which of two sound plans is right."""

    def excess(model: str) -> float:
        row = choice.difference(model, choice.reference)
        return max(abs(row[column] or 0) / limit for column, limit in _DISAGREEMENT_PCT.items())

    if choice.recommended and choice.reference != AC and choice.data.has_lines:
        rival = max(choice.passing, key=excess)
        if excess(rival) > 1:
            yield Finding(f"{rival} meets the thresholds too, yet {difference(choice, rival, ' and ')}.")


def _other_models(choice: Choice) -> Iterator[Finding]:
    tried = {row["flow_model"] for row in choice.data.rows("states")} | {*choice.data.models, AC}
    if any(
        row.get("security_n_minus_1") or row.get("grid_whole_circuits")
        for row in choice.data.rows("settings")
    ):
        tried.update(WITHOUT_VOLTAGE_LAW)
    missing = [model for model in reversed(DESCRIPTIONS) if model not in tried]
    if missing and choice.data.has_lines:
        yield Finding(next_step=f"Compare the linear models that were not run: {listed(missing)}.")
