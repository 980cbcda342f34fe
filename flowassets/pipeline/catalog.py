"""What a results folder was last asked for, scenario by scenario. Results that differ from it are stale."""

import math
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

import flowassets
from flowassets.machine.free_memory import total_memory_gb
from flowassets.pipeline import keys, status
from flowassets.pipeline.case import Case, Inspection, cases_of
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, atomic, methods
from flowassets.results.layout import SCENARIOS, slug
from flowassets.study import InputError, Scenario, revise

REQUEST_FILE = "request.json"


class Request(BaseModel):
    """A case that passed inspection."""

    case: Case
    fingerprint: str
    """Of the case and of the release that inspected it."""
    inspection: Inspection
    study_from_folder: Path | None
    """The way from the results folder to the study, which holds when both are moved together."""

    def study_paths(self, folder: ResultsFolder) -> list[Path]:
        """Where the scenario's study may be now."""
        paths = (self.study_from_folder, self.case.study)
        return [(folder.path / path).resolve() for path in paths if path is not None]


def request(folder: ResultsFolder, name: str) -> Request | None:
    return _read(_file(folder, name))


def requests(folder: ResultsFolder) -> dict[str, Request]:
    found = map(_read, sorted((folder.path / SCENARIOS).glob(f"*/{REQUEST_FILE}")))
    return {request.case.name: request for request in found if request}


def fingerprint(case: Case) -> str:
    return keys.digest(case.fingerprint, case.flow_models, flowassets.__version__, methods.CHANGES)


def is_adopted(folder: ResultsFolder, case: Case) -> bool:
    known = request(folder, case.name)
    return known is not None and known.fingerprint == fingerprint(case)


def inspection(folder: ResultsFolder, name: str) -> Inspection:
    return known.inspection if (known := request(folder, name)) else Inspection()


def inspect(case: Case, needs_memory: bool) -> Inspection:
    from flowassets.pipeline import inspection  # PyPSA loads only in a process that reads networks.

    # All the memory counts, not what is free now: a solve waits for the others that use it.
    return inspection.inspect(case, total_memory_gb() if needs_memory else math.inf)


def inspect_if_changed(
    folder: ResultsFolder | None,
    case: Case,
    *,
    solved_here: bool = True,
    inspect: Callable[[Case, bool], Inspection] = inspect,
) -> Inspection:
    """Inspect a case, unless the folder remembers the verdict. Memory matters only for solves to come."""
    solving = (partition for partition in case.partitions() if partition.stage.spec.solves)
    tests = [p.stress_test for p in solving if solved_here and not (folder and case.has(folder, p))]
    known = request(folder, case.name) if folder else None
    is_known = known and known.fingerprint == fingerprint(case)
    if known and is_known and not (tests and known.inspection.memory_of(*tests) > total_memory_gb()):
        return known.inspection
    return inspect(case, bool(tests))


def adopt(folder: ResultsFolder, case: Case, inspection: Inspection) -> None:
    """Make a case the one that counts: results that do not match it leave the views, others come back."""
    new = Request(
        case=case,
        fingerprint=fingerprint(case),
        inspection=inspection,
        study_from_folder=_relative(case.study, folder.path),
    )
    with folder.scratch.lock("catalog"):
        # The request comes last, so that a kill in between leaves the case to be adopted again.
        _update_views(folder, case)
        folder.mark_removed(case.name, None)
        folder.describe(case.name, case.scenario)
        if request(folder, case.name) != new:
            with folder.scratch.directory() as aside:
                (aside / REQUEST_FILE).write_text(new.model_dump_json(), encoding="utf-8")
                atomic.move(aside / REQUEST_FILE, _file(folder, case.name))


def removed_from(folder: ResultsFolder, study: Path | None, scenarios: Collection[str]) -> list[str]:
    """Given the scenarios that a study has now, those that the folder has from it besides."""
    known = requests(folder).items()
    return [name for name, last in known if name not in scenarios and study in last.study_paths(folder)]


def mark_removed(folder: ResultsFolder, study: Path | None, scenarios: Collection[str]) -> None:
    for name in removed_from(folder, study, scenarios):
        folder.mark_removed(name, study)
    for name in folder.removed_scenarios().keys() & scenarios:
        folder.mark_removed(name, None)


def withdraw_stale(folder: ResultsFolder, scenarios: dict[str, Scenario], study: Path) -> None:
    """For scenarios of a study that are not being run: withdraw what has gone stale since they last were."""
    wanted = {}
    for name, known in requests(folder).items():
        if name in scenarios and study in known.study_paths(folder):
            with suppress(InputError):
                wanted[name] = revise(scenarios[name], known.case.flags, FLOW_MODELS)
    cases, _ = cases_of(wanted, study)
    with folder.scratch.lock("catalog"):
        for case in cases:
            _update_views(folder, case)


def _update_views(folder: ResultsFolder, case: Case) -> None:
    for partition, state in status.states(folder, case).items():
        if state.result and not state.is_in_views:
            folder.restore(partition, state.result.key)
        elif state.is_in_views and not state.result:
            folder.mark_stale(partition)


def _file(folder: ResultsFolder, name: str) -> Path:
    return folder.path / SCENARIOS / slug(name) / REQUEST_FILE


def _read(file: Path) -> Request | None:
    """A request that this version cannot read is as good as none: the next run writes it again."""
    try:
        return Request.model_validate_json(file.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def _relative(path: Path | None, start: Path) -> Path | None:
    return Path(os.path.relpath(path, start)) if path and path.drive == start.drive else None
