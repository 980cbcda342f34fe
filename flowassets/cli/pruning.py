"""`flowassets prune`. A scenario counts as removed only if the study that last ran it no longer has it."""

from functools import cache
from pathlib import Path

import typer

from flowassets.cli import terminal
from flowassets.cli.selection import read_study, unknown_scenario
from flowassets.defs import history, partitions
from flowassets.pipeline import catalog, reporting
from flowassets.results import ResultsFolder
from flowassets.study import InputError


def prune(out: Path, study: Path | None, names: list[str], *, dry_run: bool, ask: bool) -> None:
    folder = ResultsFolder(out)
    stored = folder.scenarios()
    if problems := [unknown_scenario(name, stored, folder.path) for name in names if name not in stored]:
        raise InputError(problems)
    doomed = list(dict.fromkeys(names)) or _removed(folder, study and study.resolve())
    for name in doomed:
        models = dict.fromkeys(r.flow_model for r in folder.records(name) if r.flow_model)
        what = terminal.printable(f"{name} ({', '.join(models) or 'no plans'})")
        print(f"Would delete: {what}" if dry_run else f"To delete: {what}")
    if not doomed:
        print("Nothing to prune.")
    elif not dry_run:
        if ask:
            typer.confirm("Delete these results?", abort=True)
        _delete(folder, doomed)
        print(f"Deleted {len(doomed)} scenario{'s' * (len(doomed) > 1)}.")


def _removed(folder: ResultsFolder, study: Path | None) -> list[str]:
    """Without a study, each scenario is looked for in its own."""
    listed = cache(lambda path: read_study(path).scenarios)
    wanted, requests, removed = listed(study) if study else {}, catalog.requests(folder), []
    for name in (name for name in folder.scenarios() if name not in wanted):
        origins = requests[name].study_paths(folder) if name in requests else []
        own = next((path for path in origins if (path == study if study else path.exists())), None)
        if own is None:
            origin = origins[-1] if origins else "the command line"
            print(terminal.printable(f"Kept: {name}, from {origin}. Delete it with --scenario."))
        elif name not in listed(own):
            removed.append(name)
    return removed


def _delete(folder: ResultsFolder, names: list[str]) -> None:
    for name in names:
        folder.remove(name)
    if history.home(folder).exists():
        with history.open_instance(folder) as instance:
            partitions.remove_scenarios(instance, names)
    if reporting.page(folder).exists():
        reporting.write(folder, None)
