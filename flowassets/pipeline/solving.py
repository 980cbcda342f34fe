"""The solves of a flow model. Each is checked and kept as it ends. An iterative one shares its first."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pypsa

from flowassets import planning, solver
from flowassets.pipeline import catalog, checks, keys, machine, networks, progress
from flowassets.pipeline.task import Task
from flowassets.results import Partition, ResultsFolder, Stage, atomic, methods
from flowassets.results.scratch import Checkpoints
from flowassets.study import Scenario

logger = logging.getLogger(__name__)


@contextmanager
def admitted(folder: ResultsFolder, task: Task) -> Iterator[tuple[Scenario, dict[str, Any]]]:
    """Wait for cores and memory. Gives the scenario with its threads, and the options of its solves."""

    def show(number: int, state: solver.Progress) -> None:
        progress.show(
            f"{task.label}: solve {number}, iteration {state.iteration}, gap {state.gap:.1e}, "
            f"residual {max(state.primal_residual, state.dual_residual):.0e}"
        )

    networks.release()
    scenario, iterate = (
        task.case.scenario,
        checkpoints(folder, task, task.partition).directory / "iterate.npz",
    )
    with ExitStack() as held:
        if task.at_once:
            needed_gb = catalog.inspection(folder, task.case.name).memory_of(task.partition.stress_test)
            threads = scenario.solver.threads or machine.threads(needed_gb, task.at_once)
            held.enter_context(machine.reserve(folder, machine.shares(threads, needed_gb)))
            settings = scenario.solver.model_copy(update={"threads": threads})
            scenario = scenario.model_copy(update={"solver": settings})
        yield scenario, {"progress": show, "checkpoint": iterate}


def checkpoints(folder: ResultsFolder, task: Task, partition: Partition, name: str = "") -> Checkpoints:
    """What unfinished runs have left of a partition, or under another name in place of its flow model."""
    # Solves of an earlier method, or on an input that was since replaced, must not be carried on.
    source = folder.record(partition.upstream) if partition.upstream else None
    key = keys.digest(task.case.key(partition), methods.version(Stage.SOLUTION), source and source.revision)
    kept = folder.checkpoints(task.case.partition(partition.stage, name) if name else partition, key)
    if task.force and not (marker := kept.directory / f"forced-{task.force}").exists():
        kept.clear()
        marker.touch()
    return kept


@dataclass
class Solves:
    """Iterate over it for each solved network and its file: first those kept from before, then new ones."""

    folder: ResultsFolder
    task: Task
    model: planning.FlowModel
    made: int = 0
    verdicts: list[checks.Check] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[pypsa.Network, Path]]:
        case, base = self.task.case, self.model.repeats or self.model.name
        own, first = checkpoints(self.folder, self.task, self.task.partition), f"first solve of {base}"
        with ExitStack() as until_first_solve:
            until_first_solve.enter_context(self.folder.claim(case.partition(Stage.SOLUTION, first)))
            shared = checkpoints(self.folder, self.task, case.partition(Stage.SOLUTION, base), first)
            self._share_first(shared, own)
            for solved, file in self._kept_then_new(own):
                self._share_first(own, shared)
                until_first_solve.close()
                yield solved, file

    def is_final(self, solved: pypsa.Network) -> bool:
        return not self.model.iterative or checks.solve_record(solved)["grid_fixed"]

    def _kept_then_new(self, own: Checkpoints) -> Iterator[tuple[pypsa.Network, Path]]:
        done: list[pypsa.Network] = []
        for file in own.files():
            done[:] = [networks.stored(file)]
            self._verify(done[0])
            yield done[0], file
        if done and self.is_final(done[0]):
            return
        network = networks.clustered(self.folder.network_file(self.task.case.name))
        with admitted(self.folder, self.task) as (scenario, options):
            self._announce(own)
            for solved in planning.plan(network, self.model.name, scenario, done=done, **options):
                done.clear()
                self._verify(solved)
                own.add(solved)
                self._count(solved)
                yield solved, own.files()[-1]
                if not self.is_final(solved):
                    self._announce(own)

    def _share_first(self, giver: Checkpoints, taker: Checkpoints) -> None:
        if (files := giver.files()) and not taker.files():
            with self.folder.scratch.directory() as aside:
                atomic.move(atomic.link(files[0], aside), taker.directory / files[0].name)

    def _verify(self, solved: pypsa.Network) -> None:
        self.verdicts += checks.require(checks.solve_checks(solved, self.model.name))

    def _announce(self, own: Checkpoints) -> None:
        progress.show(f"{self.task.label}: solve {len(own.files()) + 1}, building the model")

    def _count(self, solved: pypsa.Network) -> None:
        solve = checks.solve_record(solved)
        if not solve["solver_seconds"]:
            logger.info("%s: the grid cannot grow, so there is nothing to iterate", self.task.label)
            return
        self.made += 1
        facts = [f"solve {solve['iteration']} optimal"]
        facts += [f"{solve['iterations']} iterations"] if solve["iterations"] else []
        facts += [] if solve["gap"] is None else [f"gap {solve['gap']:.0e}"]
        logger.info("%s: %s, %.1f s", self.task.label, ", ".join(facts), solve["seconds"])
