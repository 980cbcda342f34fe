"""`flowassets check`, which is also how `run` begins."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from flowassets.cli import terminal
from flowassets.cli.selection import Selection
from flowassets.pipeline import catalog, progress
from flowassets.pipeline.case import Case, Inspection, cases_of
from flowassets.results import ResultsFolder
from flowassets.study import InputError, Problem


def check(
    selection: Selection,
    folder: ResultsFolder | None = None,
    *,
    solved_here: bool = True,
    sizes: bool = True,
    inspect: Callable[[Case, bool], Inspection] = catalog.inspect,
) -> list[tuple[Case, Inspection]]:
    """Print each scenario's size and all warnings. Raises InputError with the errors of all scenarios."""
    with terminal.live_progress():
        cases, missing = cases_of(selection.scenarios, selection.study, selection.flags)
        inspections = {}
        # Scenarios that share a network follow each other, so that it is read once.
        for case in sorted(cases, key=lambda case: case.checksum):
            progress.show(f"{case.name}: checking {case.source}")
            inspections[case.name] = catalog.inspect_if_changed(
                folder, case, solved_here=solved_here, inspect=inspect
            )
    for case in cases if sizes else ():
        if (size := inspections[case.name]).variables:
            print(
                f"{terminal.printable(case.name)}: up to {size.variables:,} variables and "
                f"{size.constraints:,} constraints, about {size.memory_gb:,.1f} GB of memory",
                flush=True,
            )
        for name, memory_gb in inspections[case.name].test_memory_gb.items():
            print(
                terminal.printable(
                    f"{case.name}: stress test {name} needs about {memory_gb:,.1f} GB of memory"
                )
            )
        for change in inspections[case.name].changes:
            print(terminal.printable(f"{case.name}: {change}"), flush=True)
        for addition in inspections[case.name].additions:
            print(terminal.printable(f"{case.name}: adds {addition}"), flush=True)
    problems = missing + _each_once(inspections)
    if any(problem.severity == "error" for problem in problems):
        raise InputError(problems)
    for problem in problems:
        terminal.logger.warning("%s", problem)
    return [(case, inspections[case.name]) for case in cases]


def _each_once(inspections: dict[str, Inspection]) -> list[Problem]:
    """A problem that only some scenarios have names them."""
    having = defaultdict(list)
    for name, inspection in inspections.items():
        for problem in inspection.problems:
            having[problem].append(name)
    return [
        problem
        if len(names) == len(inspections)
        else replace(problem, source=f"{problem.source} in scenario {_some(names)}")
        for problem, names in having.items()
    ]


def _some(names: list[str]) -> str:
    return repr(names[0]) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
