"""The solves of a flow model. Each is kept as it ends, for a rerun. An iterative one shares its first."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flowassets import planning, solver
from flowassets.pipeline import checks, keys, networks, progress, sharing
from flowassets.pipeline.task import Task
from flowassets.results import Partition, ResultsFolder, Stage, methods
from flowassets.results.scratch import Checkpoints
from flowassets.results.solve_record import SolveRecord
from flowassets.study import Scenario
from flowassets.time_axis import System

logger = logging.getLogger(__name__)


@contextmanager
def reserved(folder: ResultsFolder, task: Task) -> Iterator[tuple[Scenario, dict[str, Any]]]:
    """Wait for cores and memory. Gives the scenario with its threads, and the options of its solves."""

    def show(number: int, state: solver.Progress) -> None:
        progress.show(
            f"{task.label}: solve {number}, iteration {state.iteration}, gap {state.gap:.1e}, "
            f"residual {max(state.primal_residual, state.dual_residual):.0e}"
        )

    networks.release()
    scenario, kept = task.case.scenario, checkpoints(folder, task, task.partition)
    with ExitStack() as held:
        if task.at_once:
            share = sharing.share_of(folder, task.case, task.partition, task.at_once)
            held.enter_context(sharing.reserve(folder, share))
            settings = scenario.solver.model_copy(update={"threads": share.threads})
            scenario = scenario.model_copy(update={"solver": settings})
        yield scenario, {"progress": show, "checkpoints": kept}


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
class StoredSolves:
    """Iterate over it for each iteration's checked network, its file, and whether it is the result."""

    folder: ResultsFolder
    task: Task
    model: planning.FlowModel
    made: int = 0
    verdicts: list[checks.Check] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[System, Path, bool]]:
        own = checkpoints(self.folder, self.task, self.task.partition)
        last = None
        # Only the next solve tells whether one was the last of its iteration.
        for solved in self._kept_then_new(own):
            if last is not None and _iteration(last) < _iteration(solved):
                yield last, own.files()[_iteration(last) - 1], False
            last = solved
        if last is not None:
            yield last, own.files()[-1], True

    def _kept_then_new(self, own: Checkpoints) -> Iterator[System]:
        case, base = self.task.case, self.model.repeats or self.model.name
        if case.scenario.foresight == "myopic":  # Its one stored solve is the whole plan.
            base = self.model.name
        first = f"first solve of {base}"

        def keep(solved: System) -> None:
            own.add(solved)
            self._announce(solved)

        with ExitStack() as until_first_solve:
            until_first_solve.enter_context(self.folder.claim(case.partition(Stage.SOLUTION, first)))
            shared = checkpoints(self.folder, self.task, case.partition(Stage.SOLUTION, base), first)
            own.take_first_of(shared)
            done: list[System] = []
            for file in own.files():
                until_first_solve.close()
                done[:] = [networks.stored(file)]
                self._verify(done[0], own)
                yield done[0]
            network = networks.clustered(self.folder.network_file(case.name))
            with reserved(self.folder, self.task) as (scenario, options):
                self._announce(done[0] if done else None)
                options = {"progress": options["progress"], "checkpoint": own.iterate, "keep": keep}
                for solved in planning.plan(network, self.model.name, scenario, done=done, **options):
                    self._verify(solved, own)
                    shared.take_first_of(own)
                    until_first_solve.close()
                    self._count(solved)
                    yield solved

    def _verify(self, solved: System, own: Checkpoints) -> None:
        """A solve that fails a check is not kept, so that a rerun makes it anew."""
        found = checks.solve_checks(solved, self.model.name)
        if not all(check.passed for check in found):
            own.discard_from(_iteration(solved))
        self.verdicts += checks.require(found)

    def _announce(self, last: System | None) -> None:
        doing = "building the model" if last is None else f"solve {SolveRecord.of(last).solves} has ended"
        progress.show(f"{self.task.label}: {doing}")

    def _count(self, solved: System) -> None:
        solve = SolveRecord.of(solved)
        if not solve.solver_seconds:
            logger.info("%s: the grid cannot grow, so there is nothing to iterate", self.task.label)
            return
        self.made += 1
        facts = [f"solve {solve.iteration} optimal"]
        facts += [f"{solve.iterations} iterations"] if solve.iterations else []
        facts += [] if solve.gap is None else [f"gap {solve.gap:.0e}"]
        logger.info("%s: %s, %.1f s", self.task.label, ", ".join(facts), solve.seconds)


def _iteration(solved: System) -> int:
    return SolveRecord.of(solved).iteration
