"""Make the folder and Dagster follow the study: its partitions, its errors, and what edits made stale."""

import dagster as dg

from flowassets.defs import graph, input_errors, mirror, partitions
from flowassets.defs.resources import POOL, Project
from flowassets.pipeline import catalog, networks
from flowassets.pipeline.case import Case, cases_of
from flowassets.results import ResultsFolder
from flowassets.study import InputError, Problem, Scenario

VALID = dg.AssetCheckKey(graph.STUDY, "valid")


def sync_study(instance: dg.DagsterInstance, project: Project) -> tuple[list[Case], list[Problem]]:
    """The cases whose input is sound, and the errors of the others, whose results stay as they are."""
    folder = ResultsFolder.create(project.out)
    with folder.scratch.lock("sync"):
        try:
            scenarios = project.scenarios()
        except InputError as error:
            partitions.update(instance, folder, {})
            found = [problem for problem in error.problems if problem.severity == "error"]
            cases, errors = list[Case](), dict.fromkeys(partitions.scenarios(instance), found)
        else:
            cases, errors = _adopt(folder, project, scenarios) if project.study else ([], {})
            partitions.update(instance, folder, scenarios, only=True)
        input_errors.write(folder, {name: verdict(found) for name, found in errors.items()})
        problems = list(dict.fromkeys(problem for found in errors.values() for problem in found))
        mirror.tell(instance, VALID, not problems, verdict(problems), dg.AssetCheckSeverity.ERROR)
        mirror.update(instance, folder)
    return cases, problems


def verdict(errors: list[Problem]) -> str:
    return "\n".join(map(str, errors)) or "No errors found."


def limit_pool(instance: dg.DagsterInstance, project: Project) -> None:
    storage, limit = instance.event_log_storage, project.runs_at_once()
    if not any(pool.name == POOL and pool.limit == limit for pool in storage.get_pool_limits()):
        storage.set_concurrency_slots(POOL, limit)


def _adopt(
    folder: ResultsFolder, project: Project, scenarios: dict[str, Scenario]
) -> tuple[list[Case], dict[str, list[Problem]]]:
    cases, _ = cases_of(scenarios, project.study_path)
    lacking = scenarios.keys() - {case.name for case in cases}
    errors = {name: cases_of({name: scenarios[name]}, project.study_path)[1] for name in sorted(lacking)}
    for case in cases:
        inspection = catalog.inspect_if_changed(folder, case, solved_here=not project.dask)
        if inspection.errors:
            errors[case.name] = inspection.errors
        else:
            catalog.adopt(folder, case, inspection)
    networks.release()
    catalog.mark_removed(folder, project.study_path, scenarios)
    return [case for case in cases if case.name not in errors], errors
