"""`flowassets status`, which is also `run --dry-run`."""

from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from flowassets.cli import checking, terminal
from flowassets.cli.selection import Selection, read_study, unknown_scenario
from flowassets.pipeline import catalog, status
from flowassets.pipeline.case import Case, cases_of
from flowassets.pipeline.status import ResultState, ResultStatus
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage, methods
from flowassets.results.folder import removal_note
from flowassets.results.layout import FORMAT_FILE
from flowassets.study import InputError, revise
from flowassets.study.problems import first_few, raise_errors
from flowassets.study.quantities import counted

_COLOURS = {
    ResultStatus.CURRENT: "green",
    ResultStatus.DAMAGED: "red",
    ResultStatus.FAILED: "red",
    ResultStatus.MISSING: "dim",
}


def show(
    selection: Selection, out: Path, *, force: bool = False, outdated: bool = False, solved_here: bool = True
) -> None:
    """Check the input as a run does, then say what a run with these flags would do. Changes nothing."""
    folder = ResultsFolder(out) if (out / FORMAT_FILE).exists() else None
    inspected = checking.check(selection, folder, solved_here=solved_here, sizes=False)
    listed = selection.scenarios | selection.others
    removed = catalog.removed_from(folder, selection.study, listed) if folder and selection.study else []
    notes = {name: removal_note(selection.study.name) for name in removed if selection.study}
    _print(folder, [case for case, _ in inspected], notes, force, outdated)


def verify(out: Path, names: list[str]) -> bool:
    """Read the files of these scenarios, or of all, and name those that are damaged. Says whether none is."""
    folder = ResultsFolder(out)
    chosen: list[str | None] = [*names] or [None]
    records = [record for name in chosen for record in folder.records(name)]
    altered = folder.verify(record.partition for record in records)
    damage = dict.fromkeys([*altered, *(found for name in chosen for found in folder.damage(name))])
    for found in damage:
        terminal.logger.error("%s", found)
    files = counted(sum(len(record.checksum_by_file) for record in records), "file")
    print(f"Verified {files}: {len(damage) or 'none'} damaged.")
    if older := sum(record.status == "current" and not record.checksums for record in records):
        print(f"Only the ends of the files were checked in {counted(older, 'result')} from before checksums.")
    print()
    return not damage


def show_folder(out: Path, names: list[str]) -> None:
    """Each scenario as it was last run, or as its study now has it."""
    folder = ResultsFolder(out)
    requests = catalog.requests(folder)
    if problems := [unknown_scenario(name, list(requests), out) for name in names if name not in requests]:
        raise InputError(problems)
    read = cache(read_study)
    cases, removed = [], {}
    for name in names or requests:
        case = requests[name].case
        try:
            study = next((path for path in requests[name].study_paths(folder) if path.exists()), None)
            if study and name not in read(study).scenarios:
                removed[name] = removal_note(study.name)
                continue
            scenario = read(study).scenarios[name] if study else case.scenario
            found, problems = cases_of({name: revise(scenario, case.flags, FLOW_MODELS)}, study)
            raise_errors(problems)
            case = found[0]
        except InputError as error:
            terminal.logger.warning("%s Shown as it was last run.", error)
        cases.append(case)
    _print(folder, cases, removed)


def _print(
    folder: ResultsFolder | None,
    cases: list[Case],
    removed: dict[str, str],
    force: bool = False,
    outdated: bool = False,
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("Scenario", "Flow model", "State", "Next run", "Why"):
        table.add_column(heading, overflow="fold", no_wrap=heading in ("Flow model", "State", "Next run"))
    solves, seen = Counter[Stage](), set[ResultStatus]()
    for case in cases:
        states = _states(folder, case)
        due = status.due(case, states, force=force, outdated=outdated)
        for partition in (p for p in case.partitions() if p.stage.spec.solves):
            is_plan = partition.stage is Stage.SOLUTION
            state = status.of_plan(states, str(partition.flow_model)) if is_plan else states[partition]
            derived = (p for p in due if p.stage is Stage.NETWORK or partition in p.lineage)
            derives = is_plan and any(not p.stage.spec.solves for p in derived)
            step = "solves" if partition in due else "derives" if derives else "-"
            solves[partition.stage] += partition in due
            seen.add(state.status)
            texts = (case.name, partition.label.removeprefix(f"{case.name} / "), state.cause)
            name, what, cause = (Text(terminal.printable(text)) for text in texts)
            table.add_row(name, what, Text(state.status, _COLOURS.get(state.status, "yellow")), step, cause)
    console = Console(highlight=False)
    console.width = console.width if console.is_terminal else 160
    console.print(table)
    for scenario, note in removed.items():
        print(terminal.printable(f"\nScenario {scenario}: {note}"))
    counts = [counted(solves[stage], stage.spec.noun) for stage in Stage if solves[stage]]
    print(f"\nA run would solve {', '.join(counts) or 'nothing'}.")
    if ResultStatus.OUTDATED in seen and not (outdated or force):
        print(f"Outdated results stay in the views until `{methods.RERUN}` computes them again.")


def warn_of_outdated(folder: ResultsFolder, cases: list[Case]) -> None:
    plans = defaultdict(list)
    for case in cases:
        states = status.states(folder, case)
        for model in case.flow_models:
            if (state := status.of_plan(states, model)).status is ResultStatus.OUTDATED:
                plans[state.cause].append(f"{case.name} / {model}")
    for cause, names in plans.items():
        terminal.logger.warning("Outdated, since %s: %s.", cause, first_few(names))
    if plans:
        terminal.logger.warning("Outdated results stay until `%s` computes them again.", methods.RERUN)


def _states(folder: ResultsFolder | None, case: Case) -> status.States:
    if folder is None:
        return {partition: ResultState(partition, ResultStatus.MISSING) for partition in case.partitions()}
    return status.states(folder, case)
