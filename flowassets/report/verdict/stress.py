"""The stress tests that the chosen plan fails, and how to plan for each."""

from collections.abc import Iterator

from flowassets.report import settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict import horizon
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.coverage import fails
from flowassets.report.verdict.finding import Finding
from flowassets.results import Stage
from flowassets.study.quantities import listed, number, percent, quantity


def findings(choice: Choice) -> Iterator[Finding]:
    data, model = choice.data, choice.reference
    tests = data.rows("stress", flow_model=model)
    for test in sorted(filter(fails, tests), key=lambda test: -(test["load_shed_mwh"] or 0)):
        name, shed = test["stress_test"], test["load_shed_mwh"]
        effect = f"sheds {quantity(shed, 'MWh')}" if shed else "cannot be operated at all"
        yield Finding(
            f"The plan {effect} in the stress test {name} ({settings.test_in_words(data, name)}).",
            _remedy(choice, name),
            _extent(data, test) if shed else "",
            topic=f"fails the stress test {name}",
            blocks=True,
            size=shed or 0,
        )
    if unsolved := data.rows("states", flow_model=model, stage=Stage.STRESS_TESTS, status="failed"):
        names = listed([row["stress_test"] for row in unsolved])
        objection = f"How the plan fares under {names} is unknown: the stress test has no result."
        yield Finding(objection, topic="has a stress test without a result")
    elif not tests:
        yield Finding(next_step="Add `stress_tests` to the study, for other weather and more load.")


def _extent(data: ScenarioData, test: Row) -> str:
    share = percent(100 * test["load_shed_mwh"] / (test["load_mwh"] or test["load_shed_mwh"]))
    bus, part = data.place(test["worst_bus"]), test["worst_bus_pct"] or 0
    place = f"All of it is at bus {bus}" if part > 99.5 else f"Bus {bus} has the largest part, {part:.0f} %"
    return f"That is {share} of the load, in {number(test['shedding_hours'], 0)} h. {place}."


def _remedy(choice: Choice, name: str) -> str:
    changes = settings.of_test(choice.data, name)
    physics, steps = changes.pop("flow_model", AC), []
    if physics != choice.reference:
        steps.append(f"Plan under the test's physics: set `flow_models: [{physics}]`.")
    for key, other in (("resolution", "segments"), ("segments", "resolution")):
        if key in changes:
            instead = f" in place of {other}" if settings.of(choice.data).get(other) else ""
            steps.append(f"Set `{key}: {changes.pop(key)}`{instead}.")
    if changes.keys() == {"co2_cap_t"}:
        steps.append(f"Set `co2_cap_t: {changes['co2_cap_t']:.12g}`.")
    elif changes:
        steps.append(_as_condition(choice.data, name, changes))
    return " ".join(steps)


def _as_condition(data: ScenarioData, name: str, changes: Row) -> str:
    """Spelt out where the test has only numbers: the report knows no paths, and changes only in words."""
    if horizon.conditions(data) or changes.keys() & {"network", "changes"}:
        return f"Plan for it: copy the keys of {name} to an entry under `conditions`, and give it a weight."
    own = ", ".join(f"{key}: {value:.12g}" for key, value in changes.items())
    usual = "planned" if name == "usual" else "usual"
    entries = f"{usual}: {{weight: 0.9}}, {settings.quoted(name)}: {{weight: 0.1, {own}}}"
    return f"Plan for it: set `conditions: {{{entries}}}`, with the weights that you expect."
