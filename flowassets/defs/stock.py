"""Take stock of the study: which partitions it has, whether it is valid, and what its edits made stale."""

import dagster as dg

from flowassets.defs import graph, mirror, partitions
from flowassets.defs.resources import POOL, Project
from flowassets.pipeline import catalog, networks
from flowassets.pipeline.case import Case, cases_of
from flowassets.results import ResultsFolder
from flowassets.study import Problem
from flowassets.study.problems import gathering

VALID = dg.AssetCheckKey(graph.STUDY, "valid")


def take(instance: dg.DagsterInstance, project: Project) -> tuple[list[Case], list[Problem]]:
    """The cases whose input is sound, and the errors of the others, whose results stay as they are."""
    folder, cases, problems = ResultsFolder.create(project.out), list[Case](), list[Problem]()
    with folder.scratch.lock("stock"):
        with gathering(problems):
            cases = _adopt(instance, project, problems)
        errors = [problem for problem in dict.fromkeys(problems) if problem.severity == "error"]
        mirror.tell(instance, VALID, not errors, verdict(errors), severity=dg.AssetCheckSeverity.ERROR)
        mirror.update(instance, folder)
    return cases, errors


def verdict(errors: list[Problem]) -> str:
    return "\n".join(map(str, errors)) or "No errors found."


def limit_pool(instance: dg.DagsterInstance, project: Project) -> None:
    storage, limit = instance.event_log_storage, project.runs_at_once()
    if not any(pool.name == POOL and pool.limit == limit for pool in storage.get_pool_limits()):
        storage.set_concurrency_slots(POOL, limit)


def _adopt(instance: dg.DagsterInstance, project: Project, problems: list[Problem]) -> list[Case]:
    scenarios, folder, sound = project.scenarios(), project.folder, []
    cases, missing = cases_of(scenarios if project.study else {}, project.study_path)
    problems += missing
    for case in cases:
        inspection = catalog.examine(folder, case, solved_here=not project.dask)
        problems += inspection.errors
        if not inspection.errors:
            catalog.adopt(folder, case, inspection)
            sound.append(case)
    networks.release()
    partitions.update(instance, folder, scenarios, only=True)
    return sound
