"""What each stage computes and writes into the draft of its partition."""

import gc
import logging
from collections.abc import Callable, Iterator

import numpy as np
import pypsa

from flowassets import acflow, electrical
from flowassets.electrical import topology
from flowassets.electrical.ratings import thermal_ratings
from flowassets.grid.checks.averaging import averaging
from flowassets.grid.horizon.making import HorizonMaker, shape_system
from flowassets.grid.stress import stressed_network
from flowassets.grid.totals import totals
from flowassets.pipeline import catalog, checks, networks, progress
from flowassets.pipeline.solving import StoredSolves, reserved
from flowassets.pipeline.task import ResultMetadata, Task, TaskResult
from flowassets.planning import FLOW_MODELS, assessment
from flowassets.planning.projects import project_tables
from flowassets.results import ResultsFolder, Stage, statistic_tables
from flowassets.results.draft import Draft, Rows
from flowassets.results.solve_record import SolveRecord
from flowassets.results.tabulate import ac_tables, network_tables, outage_tables, solution_tables
from flowassets.results.tabulate.blocks import block_table, of_blocks
from flowassets.results.tabulate.voltages import voltage_range_tables
from flowassets.study.problems import raise_errors
from flowassets.study.quantities import counted
from flowassets.study.settings import AC
from flowassets.time_axis import Horizon, System, TimeAxis, TimeBlock, blocks

logger = logging.getLogger(__name__)


def cluster(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    progress.show(f"{task.label}: clustering and resampling")
    source = networks.source(task.case.scenario.network, task.case.checksum)
    system, reductions = shape_system(source, task.case.scenario, networks.of_blocks(task.case))
    networks.require_same_busmap(task.case)
    kept = [checks.clustering_totals(totals(before), totals(after)) for before, after in reductions]
    verdicts = checks.require(checks.worst_of(kept))
    draft.write(of_blocks(system, network_tables))
    draft.write(block_table(system))
    whole, reduced = reductions[0]
    draft.write([("averaging", averaging(whole, task.case.scenario, reduced.snapshots)._asdict())])
    draft.write_network(system)
    n, snapshots = blocks(system)[-1], sum(len(own.snapshots) for own in blocks(system))
    size = {"buses": len(topology.electricity_buses(n)), "lines": len(n.lines), "snapshots": snapshots}
    logger.info("%s: %s", task.label, ", ".join(f"{count} {name}" for name, count in size.items()))
    return TaskResult(ResultMetadata(checks=verdicts, figures={**size}))


def solve(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    _require_possible(folder, task, task.partition.flow_model)
    solves, records = StoredSolves(folder, task, FLOW_MODELS[str(task.partition.flow_model)]), []
    for solved, file, is_final in solves:
        cost, weights = 0.0, {(b.period, b.condition): b.weight for b in map(TimeBlock.of, blocks(solved))}
        for name, rows in solution_tables(solved, task.case.scenario, is_final=is_final):
            draft.write([(name, rows)])
            if name == "costs":
                own = np.nansum(rows["capital_cost_eur"]) + np.nansum(rows["variable_cost_eur"])
                cost += float(own) * weights[rows.get("period"), rows.get("condition")]
        draft.adopt(file)
        records.append(SolveRecord.of(solved))
    if not solves.made:
        logger.info("%s: solved before", task.label)
    shed = [
        checks.in_block(checks.load_shed(electrical.load_shed(n), TimeAxis.of(n)), n) for n in blocks(solved)
    ]
    verdicts = [*checks.worst_of([*solves.verdicts, *shed]), checks.iteration_settled(solved)]
    figures = records[-1].model_dump(include={"solver", "gap", "iterations", "variables", "constraints"})
    figures |= {
        "solves": len(records),
        "solve_seconds": sum(record.seconds for record in records),
        "peak_memory_gb": max(record.peak_memory_gb for record in records),
    }
    return TaskResult(
        ResultMetadata(checks=verdicts, figures={"total_cost_eur": cost, **figures}), solves=solves.made
    )


def check_against_ac(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    scenario, found = task.case.scenario, list[checks.Check]()

    def tables(solved: pypsa.Network) -> Iterator[Rows]:
        progress.show(f"{task.label}: {TimeBlock.of(solved).labelled('AC flow')}")
        frames = acflow.ac_flow(solved, scenario.ac, scenario.voltage)
        yield from ac_tables(solved, frames)
        yield from voltage_range_tables(acflow.voltage_ranges(solved, frames, scenario.voltage))
        outages = _check_outages(folder, task, solved)
        yield from outage_tables(solved, outages)
        security = checks.n_minus_1(outages, is_planned=scenario.security.n_minus_1)
        found.extend(
            checks.in_block(own, solved) for own in (checks.ac_convergence(frames["converged"]), security)
        )

    draft.write(of_blocks(_plan(folder, task), tables))
    convergence, security = sorted(checks.worst_of(found), key=lambda check: check.name)
    logger.info("%s: %s", task.label, convergence.finding)
    failed = sum(int(check.value) for check in found if check.name == convergence.name)
    return TaskResult(
        ResultMetadata(checks=[convergence, security], figures={"failed_zone_snapshots": failed})
    )


def _check_outages(folder: ResultsFolder, task: Task, solved: pypsa.Network) -> acflow.OutageCheck:
    block, scenario = TimeBlock.of(solved), task.case.scenario
    progress.show(f"{task.label}: {block.labelled('outages')}")
    # Without security, s_max_pu is the margin that stands in for it, so the rating is the capacity.
    ratings = None
    if scenario.security.n_minus_1:
        given = blocks(networks.clustered(folder.network_file(task.case.name)))
        ratings = thermal_ratings(given.select(block.period, block.condition)[0])
    is_linear = not FLOW_MODELS[str(task.partition.flow_model)].has_voltages
    return acflow.check_outages(solved, scenario, ratings=ratings, linear=is_linear, exact_worst=True)


def summarise(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    progress.show(f"{task.label}: statistics")
    draft.write(statistic_tables(folder, task.partition, task.case.scenario))
    shares = [row["fictitious_pct"] or 0.0 for row in draft.first_rows("fictitious_losses")]
    verdict = checks.fictitious_losses(max(shares))
    return TaskResult(ResultMetadata(checks=[verdict], figures=draft.first_row("indicators")))


def find_true_cost(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    _require_possible(folder, task, AC)
    network, model = networks.clustered(folder.network_file(task.case.name)), str(task.partition.flow_model)
    with reserved(folder, task) as (scenario, options):
        progress.show(f"{task.label}: completing and operating the plan")
        draft.write(assessment.true_cost_tables(network, _plan(folder, task), model, scenario, **options))
    row = draft.first_row("completed_plans")
    verdict = checks.operation("serves_load", row["operated_load_shed_mwh"], row["failure"])
    logger.info("%s: %s", task.label, verdict.finding)
    return TaskResult(
        ResultMetadata(checks=[verdict], figures=row), solves=0 if FLOW_MODELS[model].has_voltages else 2
    )


def stress(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    case, name = task.case, str(task.partition.stress_test)
    with reserved(folder, task) as (scenario, options):
        progress.show(f"{task.label}: clustering and resampling")
        plan, source = _plan(folder, task), networks.read(scenario.network, case.checksum)
        other, busmap = networks.of_test(case, name), plan.meta["flowassets"]["busmap"]
        if isinstance(plan, Horizon):
            stressed: System = HorizonMaker(source, scenario, networks.of_blocks(case)).stressed(
                name, other, busmap
            )
        else:
            stressed = stressed_network(source, other, scenario, name, busmap)
        del source, other
        gc.collect()
        draft.write(assessment.stress_test_tables(stressed, plan, name, scenario, **options))
    row = max(
        draft.first_rows("stress_tests"), key=lambda row: (bool(row["failure"]), row["load_shed_mwh"] or 0)
    )
    verdict = checks.operation("withstands", row["load_shed_mwh"], row["failure"], name)
    logger.info("%s: %s", task.label, verdict.finding.removeprefix(f"{name}: "))
    shown = ("load_shed_mwh", "shedding_hours", "worst_bus", "operating_cost_eur", "co2_t")
    return TaskResult(
        ResultMetadata(checks=[verdict], figures={f"{name}: {key}": row[key] for key in shown}), solves=1
    )


def value_project(folder: ResultsFolder, task: Task, draft: Draft) -> TaskResult:
    name, model = str(task.partition.name), str(task.partition.flow_model)
    network = networks.clustered(folder.network_file(task.case.name))
    with reserved(folder, task) as (scenario, options):
        progress.show(f"{task.label}: operating the plan")
        plan = _plan(folder, task)
        assert not isinstance(network, Horizon) and not isinstance(plan, Horizon)  # The checks refuse those.
        draft.write(project_tables(network, plan, model, name, scenario, **options))
    is_operated = bool(draft.row_counts["project_operation"])
    row = draft.first_row("project_operation") if is_operated else {}
    finding = row.get("failure") or (_without(draft) if is_operated else "the plan builds nothing of it")
    logger.info("%s: %s", task.label, finding)
    verdict = checks.Check("operable", not row.get("failure"), 0.0, f"{name}: {finding}")
    shown = ("operating_cost_eur", "load_shed_mwh", "co2_t") if is_operated else ()
    figures = {f"{name}: {key}": row[key] for key in shown}
    return TaskResult(ResultMetadata(checks=[verdict], figures=figures), solves=int(is_operated))


def _without(draft: Draft) -> str:
    if not (count := draft.row_counts["project_assets"]):
        return "operated"
    first = draft.first_row("project_assets")
    asset = f"{first['component'].replace('hvdc_link', 'HVDC link')} {first['name']}"
    return f"operated without {asset if count == 1 else counted(count, 'asset')}"


def _plan(folder: ResultsFolder, task: Task) -> System:
    return networks.stored(folder.solve_files(task.case.name, str(task.partition.flow_model))[-1])


def _require_possible(folder: ResultsFolder, task: Task, flow_model: str | None) -> None:
    refusals = catalog.inspection(folder, task.case.name).refusals
    raise_errors(problem for model, problem in refusals if model == flow_model)


WORK: dict[Stage, Callable[[ResultsFolder, Task, Draft], TaskResult]] = {
    Stage.NETWORK: cluster,
    Stage.SOLUTION: solve,
    Stage.AC_FLOW: check_against_ac,
    Stage.STATISTICS: summarise,
    Stage.TRUE_COST: find_true_cost,
    Stage.STRESS_TESTS: stress,
    Stage.PROJECTS: value_project,
}
