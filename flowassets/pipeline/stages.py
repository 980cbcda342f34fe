"""What each stage computes and writes into the draft of its partition."""

import logging
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from flowassets import acflow, topology
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.totals import totals
from flowassets.pipeline import catalog, checks, networks, progress
from flowassets.pipeline.solving import Solves
from flowassets.pipeline.task import Result, Summary, Task
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage, statistic_tables
from flowassets.results.draft import Draft
from flowassets.results.tabulate import ac_tables, network_tables, outage_tables, solution_tables
from flowassets.study.problems import raise_errors

logger = logging.getLogger(__name__)


def cluster(folder: ResultsFolder, task: Task, draft: Draft) -> Result:
    progress.show(f"{task.label}: clustering and resampling")
    normalised = normalise(networks.source(task.case.scenario.network, task.case.checksum))
    n = shape(normalised, task.case.scenario)
    verdicts = checks.require([checks.clustering_totals(totals(normalised), totals(n))])
    draft.write(network_tables(n))
    draft.write_network(n)
    size = {"buses": len(topology.electricity_buses(n)), "lines": len(n.lines), "snapshots": len(n.snapshots)}
    logger.info("%s: %s", task.label, ", ".join(f"{count} {name}" for name, count in size.items()))
    return Result(Summary(checks=verdicts, figures={**size}))


def solve(folder: ResultsFolder, task: Task, draft: Draft) -> Result:
    request = catalog.request(folder, task.case.name)
    refusals = request.inspection.refusals if request else ()
    raise_errors(problem for model, problem in refusals if model == task.partition.flow_model)
    solves, records = Solves(folder, task, FLOW_MODELS[str(task.partition.flow_model)]), []
    for solved, file in solves:
        cost = 0.0
        for name, rows in solution_tables(solved, task.case.scenario, is_final=solves.is_final(solved)):
            draft.write([(name, rows)])
            if name == "costs":
                cost += float(np.nansum(rows["capital_cost_eur"]) + np.nansum(rows["variable_cost_eur"]))
        draft.adopt(file)
        records.append(checks.solve_record(solved))
    networks.hand_over(file, solved)
    if not solves.made:
        logger.info("%s: solved before", task.label)
    verdicts = [*checks.worst_of(solves.verdicts), checks.load_shed(solved), checks.iteration_settled(solved)]
    figures = {
        name: records[-1][name] for name in ("solver", "gap", "iterations", "variables", "constraints")
    }
    figures |= {
        "solves": len(records),
        "solve_seconds": sum(record["seconds"] for record in records),
        "peak_memory_gb": max(record["peak_memory_gb"] for record in records),
    }
    return Result(Summary(checks=verdicts, figures={"total_cost_eur": cost, **figures}), solves=solves.made)


def check_against_ac(folder: ResultsFolder, task: Task, draft: Draft) -> Result:
    progress.show(f"{task.label}: AC flow")
    solved = networks.stored(folder.solve_files(task.case.name, str(task.partition.flow_model))[-1])
    frames = acflow.ac_flow(solved, task.case.scenario.ac)
    draft.write(ac_tables(solved, frames))
    draft.write(outage_tables(solved, acflow.screen_outages(solved)))
    verdict = checks.ac_convergence(frames["converged"])
    logger.info("%s: %s", task.label, verdict.finding)
    return Result(Summary(checks=[verdict], figures={"failed_zone_snapshots": int(verdict.value)}))


def summarise(folder: ResultsFolder, task: Task, draft: Draft) -> Result:
    progress.show(f"{task.label}: statistics")
    tables = dict(statistic_tables(folder, task.partition, task.case.scenario))
    draft.write(tables.items())
    indicators, losses = (
        pa.table(tables[name]).to_pylist()[0] for name in ("indicators", "fictitious_losses")
    )
    verdict = checks.fictitious_losses(losses["fictitious_pct"] or 0.0)
    return Result(Summary(checks=[verdict], figures=indicators))


WORK: dict[Stage, Callable[[ResultsFolder, Task, Draft], Result]] = {
    Stage.NETWORK: cluster,
    Stage.SOLUTION: solve,
    Stage.AC_FLOW: check_against_ac,
    Stage.STATISTICS: summarise,
}
