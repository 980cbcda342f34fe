"""One barrier solve from end to end: presolve, iterate, and prove the result on the original program."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowassets.machine.hardware import return_freed_memory
from flowassets.machine.shelf import Shelved
from flowassets.solver.approximation import Approximation
from flowassets.solver.barrier import iterate
from flowassets.solver.blocks import Point
from flowassets.solver.certificate import certify
from flowassets.solver.checkpoint import Checkpoint
from flowassets.solver.linearisation import Linearisation
from flowassets.solver.newton import NewtonSystem
from flowassets.solver.nonlinear import NonlinearTerm, tangent_program
from flowassets.solver.outcome import Progress, Status
from flowassets.solver.passes import Passes
from flowassets.solver.presolve import Infeasible, presolve
from flowassets.solver.program import Program, Solution
from flowassets.solver.settings import SolveSettings
from flowassets.solver.standard_form import standard_form
from flowassets.solver.start import cold_starts
from flowassets.solver.termination import NONLINEAR_PATIENCE, PATIENCE, Errors, Termination
from flowassets.solver.trust_region import iterate_nonlinear
from flowassets.solver.warm_start import REMEMBERED_GAP, WayBack
from flowassets.solver.workers import Workers

logger = logging.getLogger(__name__)

INEQUALITIES_PER_THREAD = 20_000  # with fewer, waking a thread costs more than it saves
PROOF_ATTEMPTS = 4


class Result(NamedTuple):
    status: Status
    iterations: int | None = None
    objective: float | None = None
    errors: Errors | None = None
    solution: Solution | None = None


def run_barrier(
    read: Callable[[], Program], settings: SolveSettings, term: NonlinearTerm | None = None
) -> Result:
    """`read` gives the program. It is called again for the proof, so that no copy is held meanwhile."""
    try:
        run = _Run(read, settings, term)
    except Infeasible:
        return Result(Status.INFEASIBLE, iterations=0)
    result = run.finish()
    if result.status is not Status.INFEASIBLE_OR_UNBOUNDED:
        return result
    # The cost can fall for ever if any point is feasible, which a run without costs tells.
    del run
    feasibility = _Run(
        lambda: _without_cost(read()), replace(settings, warm_start=None, checkpoint=None), term
    ).finish()
    verdicts = {Status.OPTIMAL: Status.UNBOUNDED, Status.INFEASIBLE: Status.INFEASIBLE}
    return result._replace(status=verdicts.get(feasibility.status, result.status))


def _without_cost(program: Program) -> Program:
    return program._replace(cost=0 * program.cost, square=None)


class _Run:
    def __init__(
        self, read: Callable[[], Program], settings: SolveSettings, term: NonlinearTerm | None
    ) -> None:
        self.read, self.settings, self.warm = read, settings, settings.warm_start
        return_freed_memory()
        reduced, reduction = presolve(read(), term)
        inner = term and term.renumbered(*map(np.flatnonzero, (reduction.columns, reduction.rows)))
        if inner and reduced.square is not None and reduced.square[inner.members].any():
            raise ValueError("The variables of a nonlinear term cannot have a quadratic cost.")
        form = standard_form(reduced, self.warm.orderings if self.warm else {}, inner)
        self.term, self.linearisation = term, None
        if term and inner:
            fixed_z = term.z(reduction.values(np.zeros(len(reduced.cost))))
            self.linearisation = Linearisation(form, reduced, inner, fixed_z)
        self.blocks, self.tree = form.blocks, form.tree
        self.way_back = Shelved(WayBack(form.origins, reduction))
        self.constant, self.unit = reduction.constant, form.origins.scaling.objective
        self.checkpoint = Checkpoint(settings.checkpoint, self.blocks)
        self.iteration, self.approximate_from = 0, settings.approximate_from

    def finish(self) -> Result:
        """Try one start after another. Earlier work is only a short cut, so it decides no failure."""
        point = self._earlier_point()
        result = Result(Status.STALLED) if point is None else self._prove(point)
        if result.status not in (Status.OPTIMAL, Status.TIME_LIMIT):
            for point in cold_starts(self.blocks):
                result = self._prove(point)
                if result.status is not Status.STALLED:
                    break
        if result.status is not Status.TIME_LIMIT:
            self.checkpoint.discard()
        return result

    def _earlier_point(self) -> Point | None:
        if saved := self.checkpoint.load():
            point, self.iteration = saved
            logger.info("The solve carries on from its checkpoint at iteration %d.", self.iteration)
            return point
        return self.warm.recall(self.blocks, self.way_back) if self.warm else None

    def _prove(self, point: Point) -> Result:
        """Iterate until the scaled program is solved, and further if the original's errors ask for it."""
        required = self.settings.tolerances
        asked = Errors(required.gap, required.primal / 3, required.dual / 3)
        for attempt in range(PROOF_ATTEMPTS):
            status = self._improve(point, asked, remember=attempt == 0)
            if status not in (Status.OPTIMAL, Status.STALLED):
                return Result(status, self.iteration)
            solution, objective, errors = self._certified(point)
            if errors.over(required) <= 1:
                return Result(Status.OPTIMAL, self.iteration, objective, errors, solution)
            if status is Status.STALLED:
                break
            asked = Errors(
                asked.gap / (10 if errors.gap > required.gap else 1), asked.primal / 30, asked.dual / 30
            )
            del solution
        return Result(Status.STALLED, self.iteration, errors=errors)

    def _certified(self, point: Point) -> tuple[Solution, float, Errors]:
        """The iterate as a solution of the original program, with its objective and its errors there."""
        return_freed_memory()
        origins, reduction = self.way_back.load()
        reduced = origins.solution(point)
        program, values = self.read(), reduction.values(reduced.values)
        del origins
        tangent = program.with_tangent_cost(values)
        if self.term and self.linearisation:
            values[self.term.arguments] = self.linearisation.arguments(point)
            tangent = tangent_program(tangent, self.term, values)
        objective = program.objective(values)
        del program
        solution = Solution(values, reduction.duals(tangent, reduced.duals))
        del reduction, reduced
        return solution, objective, certify(tangent, solution, objective)

    def _improve(self, point: Point, tolerances: Errors, remember: bool) -> Status:
        settings, first, term = self.settings, self.iteration, self.linearisation
        return_freed_memory()
        termination = Termination(
            tolerances, self.constant, self.unit, NONLINEAR_PATIENCE if term else PATIENCE
        )
        with Workers(max(1, min(settings.threads, len(point.s) // INEQUALITIES_PER_THREAD))) as workers:
            passes = Passes(self.blocks, workers)
            system = NewtonSystem(passes, self.tree, Approximation(self.tree, self.approximate_from))
            return_freed_memory()
            self.approximate_from = np.inf  # whatever follows a first try should not fail as that may have
            iterates = (
                iterate_nonlinear(term, system, point, termination)
                if term
                else iterate(system, point, termination)
            )
            while True:
                residuals = next(iterates)
                errors = termination.errors(residuals)
                if settings.progress:
                    settings.progress(
                        Progress(self.iteration, termination.objective(residuals), *errors, settings.seconds)
                    )
                if status := termination.verdict(residuals, self.iteration - first):
                    return status
                if settings.seconds_left <= 0:
                    return Status.TIME_LIMIT
                if remember and self.warm and errors.gap < REMEMBERED_GAP:
                    self.warm.remember(point, self.way_back)
                    remember = False
                self.checkpoint.save_if_due(point, self.iteration)
                self.iteration += 1
