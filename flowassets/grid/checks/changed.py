"""A study's changes, tried out. The changed network goes through the same checks as any other."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import pypsa

from flowassets.grid import changes, projects, shaping
from flowassets.grid.changes import Made
from flowassets.grid.normalise import normalise
from flowassets.grid.silence import silenced
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.settings import Changes

Check = Callable[[pypsa.Network, Scenario], list[Problem]]
# The settings under which a network that has been shaped is checked as it is.
AS_SHAPED: dict[str, object] = dict.fromkeys(["clusters", "busmap", "resolution", "segments"])
AS_SHAPED |= {"changes": (), "costs": {}}


def try_changes(
    n: pypsa.Network, scenario: Scenario, check: Check, study: str
) -> tuple[list[Made], list[Problem]]:
    """All changes of a scenario, and the problems of those and of its projects.

    `n` is from `change_source`, and has passed `check`.
    """
    trial = _Trial(check, scenario.model_copy(update=AS_SHAPED), study, changes.recorded(n))
    tests = {name: test.changes for name, test in scenario.stress_tests.items() if test.changes}
    named = {name: project for name, project in (scenario.projects or {}).items() if project.assets}
    if scenario.changes or tests or named:
        with silenced("flowassets.grid"):
            planned = shaping.reduce(normalise(n), scenario.model_copy(update={"segments": None}))
            if scenario.changes:
                planned = trial.change(planned, scenario.changes, "changes")
            if planned is not None:
                trial.problems += projects.faults(planned, named, study)
                for name, listed in tests.items():
                    trial.change(planned, listed, f"stress_tests.{name}.changes", keep_extendable=True)
    return trial.made, [*trial.problems, *doubts(trial.made, study)]


def doubts(made: Iterable[Made], source: str) -> Iterator[Problem]:
    """The warnings of changes that were made."""
    for own in made:
        yield from (Problem(source, own.where, cause, remedy, "warning") for cause, remedy in own.doubts)


@dataclass
class _Trial:
    check: Check
    scenario: Scenario
    study: str
    made: list[Made]
    problems: list[Problem] = field(default_factory=list)

    def change(
        self, n: pypsa.Network, listed: Changes, where: str, *, keep_extendable: bool = False
    ) -> pypsa.Network | None:
        """The changed network, unless it has errors. Warnings count only if the changes cause them."""
        try:
            changed = changes.apply(n, listed, where, keep_extendable=keep_extendable)
        except InputError as error:
            self.problems += [replace(problem, source=self.study) for problem in error.problems]
            return None
        self.made += changes.recorded(changed)[-len(listed) :]
        found = self.check(changed, self.scenario)
        errors = [problem for problem in found if problem.severity == "error"]
        before = self.check(n, self.scenario) if found and not errors else []
        new = errors or [problem for problem in found if problem not in before]
        self.problems += [replace(problem, item=f"after {where}: {problem.item}") for problem in new]
        return None if errors else normalise(changed)
