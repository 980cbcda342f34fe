"""The problems of a scenario's periods and conditions, found before anything is solved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import pypsa

from flowassets.grid import changes, overrides, shaping, stress
from flowassets.grid.changes import Made
from flowassets.grid.checks.changed import AS_SHAPED, doubts
from flowassets.grid.checks.trial import Calendar
from flowassets.grid.horizon.files import Part, parts_of
from flowassets.grid.horizon.making import HorizonMaker, Others, part_for
from flowassets.grid.silence import silenced
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.problems import gathering, raise_errors
from flowassets.study.settings import Variation
from flowassets.time_axis import TimeAxis

Check = Callable[[pypsa.Network, Scenario], list[Problem]]
# A leap year is as good as another.
SAME_HOURS = 0.02


class Checked(NamedTuple):
    problems: list[Problem]
    copies: float = 1.0
    """The snapshots of all blocks, over those of the scenario's first."""
    changes: tuple[Made, ...] = ()


def check_blocks(
    source: pypsa.Network, scenario: Scenario, others: Others, check: Check, study: str
) -> Checked:
    """For a network as read whose first part has passed `check`."""
    parts, problems = list(parts_of(source)), list[Problem]()
    for _, n in islice(parts, 1, None):
        with gathering(problems):
            problems += check(*shaping.change_source(n, scenario))
    for key, other in others.items():
        with gathering(problems):
            problems += _placed(key, _of_other(parts, scenario, key, other, check, study))
    for name, period in scenario.periods.items():
        own = scenario.model_copy(
            update={"costs": period.costs, "changes": (*scenario.changes, *period.changes)}
        )
        for carrier, remedy in overrides.unknown_carriers(parts[0].network, own).items():
            problems.append(
                Problem(study, f"periods.{name}.costs.{carrier}", "no component has this carrier", remedy)
            )
    try:
        raise_errors(problems)
        copies = _copies(parts, scenario, others, study)
        made = _try_changes(source, scenario, others, check, study)
    except InputError as error:
        return Checked(list(dict.fromkeys([*problems, *error.problems])))
    return Checked([*problems, *doubts(made, study)], copies, made)


def _of_other(
    parts: list[Part], scenario: Scenario, key: str, other: pypsa.Network, check: Check, study: str
) -> Iterator[Problem]:
    own, (group, _, name) = parts[0].network, key.partition(".")
    if group == "periods":
        n = part_for(other, int(name), key)
        yield from (replace(problem, source=study) for problem in check(*shaping.change_source(n, scenario)))
        remedy = "Give both networks the same components, and add or remove any under `changes`"
        yield from (Problem(study, item, cause, remedy) for item, cause, *_ in stress.mismatches(own, n))
        return
    for period in [int(year) for year in scenario.periods] or dict.fromkeys(
        part.block.period for part in parts
    ):
        n = part_for(other, period, key)
    yield from stress.check_series(own, n, study)
    hours, own_hours = TimeAxis.of(n).cost_hours.sum(), TimeAxis.of(own).cost_hours.sum()
    if abs(hours - own_hours) > SAME_HOURS * own_hours:
        cause = f"stand for {hours:,g} hours, and those of the scenario's network for {own_hours:,g}"
        yield Problem(
            study, "snapshots", cause, "Weight them alike, or its running costs count otherwise", "warning"
        )
    if any(period.network for period in scenario.periods.values()):
        cause = "its series replace those of the periods' own networks"
        yield Problem(
            study, "network", cause, "Give the periods a load_factor or changes for growth", "warning"
        )


def _placed(key: str, problems: Iterator[Problem]) -> list[Problem]:
    return [replace(problem, item=f"{key}: {problem.item}") for problem in problems]


def _copies(parts: list[Part], scenario: Scenario, others: Others, study: str) -> float:
    """Raises InputError where a network's snapshots do not allow its resolution."""
    bases = [(block.period, n, "") for block, n in parts]
    if scenario.periods:
        keys = {int(name): f"periods.{name}" for name in scenario.periods}
        bases = [
            (year, part_for(others[key], year, key) if key in others else n, key)
            for year, key in keys.items()
            for _, n in parts
        ]
    variations: dict[str, Variation] = {
        f"conditions.{name}": own for name, own in scenario.conditions.items()
    }
    variations = variations or {"": Variation()}
    total = 0
    for period, n, place in bases:
        for key, variation in variations.items():
            time = scenario.under(variation)
            try:
                calendar = Calendar(part_for(others[key], period, key) if key in others else n)
                total += calendar.count(time.resolution, time.segments)
            except InputError as error:
                problems = (replace(problem, source=study) for problem in error.problems)
                raise InputError(_placed(key or place, problems)) from None
    return total / Calendar(parts[0].network).count(scenario.resolution, scenario.segments)


def _try_changes(
    source: pypsa.Network, scenario: Scenario, others: Others, check: Check, study: str
) -> tuple[Made, ...]:
    """The changes of periods and conditions. Raises InputError if they fail, or leave a faulty network."""
    has_changes = any(period.changes for period in scenario.periods.values())
    if not has_changes and not any(condition.changes for condition in scenario.conditions.values()):
        return ()
    try:
        with silenced("flowassets.grid"):
            horizon = HorizonMaker(source, scenario, others).planned()
    except InputError as error:
        raise InputError(replace(problem, source=study) for problem in error.problems) from None
    made: dict[str, Made] = {}
    shaped = scenario.model_copy(update=AS_SHAPED)
    for n in horizon:
        own = {one.where: one for one in changes.recorded(n) if not one.where.startswith("changes")}
        if own.keys() - made.keys():
            errors = (problem for problem in check(n, shaped) if problem.severity == "error")
            raise_errors(_placed(f"after {list(own)[-1]}", errors))
        made |= own
    return tuple(made.values())
