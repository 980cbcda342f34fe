"""`flowassets prune`. A scenario counts as removed only if the study that last ran it no longer has it."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import typer

from flowassets.cli import terminal
from flowassets.cli.selection import read_study, unknown_scenario
from flowassets.pipeline import catalog, reporting
from flowassets.results import ResultsFolder, Stage
from flowassets.results.errors import writing_to
from flowassets.study import InputError
from flowassets.study.quantities import counted

# A scenario, and the stage and name of one of its stress tests or projects, or None for all of it.
Doomed = tuple[str, tuple[Stage, str] | None]


def prune(out: Path, study: Path | None, names: list[str], *, dry_run: bool, ask: bool) -> None:
    folder = ResultsFolder(out)
    stored = folder.scenarios()
    if problems := [unknown_scenario(name, stored, folder.path) for name in names if name not in stored]:
        raise InputError(problems)
    doomed: Sequence[Doomed] = [(name, None) for name in dict.fromkeys(names)] or _removed(
        folder, study and study.resolve()
    )
    for name, part in doomed:
        models = dict.fromkeys(r.flow_model for r in folder.records(name) if r.flow_model)
        whole = f"{name} ({', '.join(models) or 'no plans'})"
        what = f"{part[0].spec.noun} {part[1]} of {name}" if part else whole
        print(terminal.printable(f"Would delete: {what}" if dry_run else f"To delete: {what}"))
    if not doomed:
        print("Nothing to prune.")
    elif not dry_run:
        if ask:
            typer.confirm("Delete these results?", abort=True)
        with writing_to(out):
            _delete(folder, doomed)
        kinds = Counter(part[0].spec.noun if part else "scenario" for _, part in doomed)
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
            stored = {
                (p.stage, p.name) for p in (record.partition for record in folder.records(name)) if p.name
            }
            names = listed(own)[name].result_names
            removed += [
                (name, part) for part in sorted(stored) if part[1] not in names(str(part[0].spec.setting))
            ]
    return removed


def _delete(folder: ResultsFolder, doomed: Sequence[Doomed]) -> None:
    from flowassets.defs import history, input_errors, mirror, partitions

    for name, part in doomed:
        if part is None:
            folder.remove(name)
        else:
            folder.remove_named(name, *part)
    if history.home(folder).exists():
        with history.open_instance(folder) as instance:
            partitions.remove_scenarios(instance, gone := [name for name, part in doomed if part is None])
            partitions.update(instance, folder, {})
            input_errors.clear(folder, gone)
            mirror.update(instance, folder)
    if reporting.page(folder).exists():
        reporting.write(folder, None)
