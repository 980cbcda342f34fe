"""`flowassets prune`. A scenario counts as removed only if the study that last ran it no longer has it."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import typer

from flowassets.cli import terminal
from flowassets.cli.selection import read_study, unknown_scenario
from flowassets.pipeline import catalog, reporting
from flowassets.report.units import counted
from flowassets.results import ResultsFolder
from flowassets.results.errors import writing_to
from flowassets.study import InputError

# A scenario, and one of its stress tests or None for all of it.
Doomed = tuple[str, str | None]


def prune(out: Path, study: Path | None, names: list[str], *, dry_run: bool, ask: bool) -> None:
    folder = ResultsFolder(out)
    stored = folder.scenarios()
    if problems := [unknown_scenario(name, stored, folder.path) for name in names if name not in stored]:
        raise InputError(problems)
    doomed: Sequence[Doomed] = [(name, None) for name in dict.fromkeys(names)] or _removed(
        folder, study and study.resolve()
    )
    for name, test in doomed:
        models = dict.fromkeys(r.flow_model for r in folder.records(name) if r.flow_model)
        what = f"stress test {test} of {name}" if test else f"{name} ({', '.join(models) or 'no plans'})"
        print(terminal.printable(f"Would delete: {what}" if dry_run else f"To delete: {what}"))
    if not doomed:
        print("Nothing to prune.")
    elif not dry_run:
        if ask:
            typer.confirm("Delete these results?", abort=True)
        with writing_to(out):
            _delete(folder, doomed)
        kinds = Counter("stress test" if test else "scenario" for _, test in doomed)
        counts = (counted(count, kind) for kind, count in kinds.items())
        print(f"Deleted {' and '.join(counts)}.")


def _removed(folder: ResultsFolder, study: Path | None) -> Sequence[Doomed]:
    """Without a study, each scenario is looked for in its own."""
    listed = cache(lambda path: read_study(path).scenarios)
    wanted, requests, removed = listed(study) if study else {}, catalog.requests(folder), list[Doomed]()
    for name in folder.scenarios():
        origins = requests[name].study_paths(folder) if name in requests else []
        own = next((path for path in origins if (path == study if study else path.exists())), None)
        if own is None and name not in wanted:
            origin = origins[-1] if origins else "the command line"
            print(terminal.printable(f"Kept: {name}, from {origin}. Delete it with --scenario."))
        elif own and name not in listed(own):
            removed.append((name, None))
        elif own:
            stored = {record.stress_test for record in folder.records(name) if record.stress_test}
            removed += [(name, test) for test in sorted(stored - set(listed(own)[name].stress_tests))]
    return removed


def _delete(folder: ResultsFolder, doomed: Sequence[Doomed]) -> None:
    from flowassets.defs import history, input_errors, mirror, partitions

    for name, test in doomed:
        if test is None:
            folder.remove(name)
        else:
            folder.remove_stress_test(name, test)
    if history.home(folder).exists():
        with history.open_instance(folder) as instance:
            partitions.remove_scenarios(instance, gone := [name for name, test in doomed if test is None])
            partitions.update(instance, folder, {})
            input_errors.clear(folder, gone)
            mirror.update(instance, folder)
    if reporting.page(folder).exists():
        reporting.write(folder, None)
