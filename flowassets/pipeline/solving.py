"""The solves of a flow model. Each is checked and kept as it ends, and twins share their first."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import pypsa

from flowassets import planning, solver
from flowassets.pipeline import catalog, checks, keys, machine, networks, progress
from flowassets.pipeline.task import Task
from flowassets.results import Partition, ResultsFolder, Stage, atomic, damage, methods
from flowassets.results.scratch import Checkpoints

logger = logging.getLogger(__name__)


@dataclass
class Solves:
    """Iterate over it for each solved network and its file: first those kept from before, then new ones."""

    folder: ResultsFolder
    task: Task
    model: planning.FlowModel
    made: int = 0
    verdicts: list[checks.Check] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[pypsa.Network, Path]]:
        case, twin = self.task.case, self.model.twin or self.model.name
        own = self._checkpoints(self.task.partition, case.key(self.task.partition))
        first = Partition(Stage.SOLUTION, case.name, f"first solve of {twin}")
        with ExitStack() as until_first_solve:
            until_first_solve.enter_context(self.folder.claim(first))
            shared = self._checkpoints(first, case.key(case.partition(Stage.SOLUTION, twin)))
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
        networks.release()
        with self._room():
            network = networks.clustered(self.folder.network_file(self.task.case.name))
            self._announce(len(own.files()) + 1)
            for solved in planning.plan(
                network,
                self.model.name,
                self.task.case.scenario,
                done=done,
                progress=self._show,
                checkpoint=own.directory / "iterate.npz",
            ):
                done.clear()
                self._verify(solved)
                own.add(solved)
                self._count(solved)
                yield solved, own.files()[-1]
                if not self.is_final(solved):
                    self._announce(len(own.files()) + 1)

    def _checkpoints(self, partition: Partition, key: str) -> Checkpoints:
        # Solves of an earlier method, or on a network that was since replaced, must not be carried on.
        network = self.folder.record(self.task.case.partition(Stage.NETWORK))
        key = keys.digest(key, methods.version(Stage.SOLUTION), network and network.revision)
        kept, force = self.folder.checkpoints(partition, key), self.task.force
        if any(map(damage.of_file, kept.files())):
            kept.clear()
        if force and not (marker := kept.directory / f"forced-{force}").exists():
            kept.clear()
            marker.touch()
        return kept

    def _share_first(self, giver: Checkpoints, taker: Checkpoints) -> None:
        if (files := giver.files()) and not taker.files():
            with self.folder.scratch.directory() as aside:
                try:
                    os.link(files[0], aside / files[0].name)
                except OSError:
                    shutil.copyfile(files[0], aside / files[0].name)
                atomic.move(aside / files[0].name, taker.directory / files[0].name)

    def _room(self) -> ExitStack:
        room = ExitStack()
        if not self.task.remote:
            request = catalog.request(self.folder, self.task.case.name)
            needed_gb = request.inspection.memory_gb if request else 0.0
            count = machine.shares(self.task.case.scenario.solver.threads, needed_gb)
            room.enter_context(machine.reserve(self.folder, count))
        return room

    def _verify(self, solved: pypsa.Network) -> None:
        self.verdicts += checks.require(checks.solve_checks(solved, self.model.name))

    def _announce(self, number: int) -> None:
        progress.show(f"{self.task.label}: solve {number}, building the model")

    def _show(self, number: int, state: solver.Progress) -> None:
        progress.show(
            f"{self.task.label}: solve {number}, iteration {state.iteration}, gap {state.gap:.1e}, "
            f"residual {max(state.primal_residual, state.dual_residual):.0e}"
        )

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
