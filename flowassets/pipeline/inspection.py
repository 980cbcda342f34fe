"""The verdict on a case's input, before anything is solved or withdrawn."""

from dataclasses import dataclass, replace

import pypsa

from flowassets import constraints, grid
from flowassets.pipeline import networks
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS, FlowModel
from flowassets.study import InputError, Problem

_NEEDS = ("needs_resistance", "needs_length", "needs_reactance")


@dataclass(frozen=True)
class Inspection:
    """The problems of an input and, if it can be read and has no errors, the size of its largest program."""

    problems: tuple[Problem, ...]
    variables: int = 0
    constraints: int = 0
    memory_gb: float = 0.0
    additions: tuple[str, ...] = ()
    """The constraints that a solve adds to the network's own, in words."""
    refusals: tuple[tuple[str, Problem], ...] = ()
    """Errors that keep only a nonlinear flow model from running, each with its name."""

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.severity == "error"]


def inspect(case: Case, available_gb: float) -> Inspection:
    """Check a case's network against its settings, its flow models and the memory there is."""
    try:
        n = networks.source(case.scenario.network, case.checksum)
    except InputError as error:
        return Inspection(error.problems)
    models = [FLOW_MODELS[name] for name in case.flow_models]
    linear = [model for model in models if not model.nonlinear]
    problems = _check(n, case, linear or models)
    if (verdict := Inspection(tuple(problems))).errors:
        return verdict
    with_losses = any(model.has_losses for model in models)
    size = grid.estimate_size(n, case.scenario, with_losses=with_losses)
    if size.memory_gb > available_gb:
        problems += grid.check_memory(
            n, case.scenario, case.source, with_losses=with_losses, available_gb=available_gb
        )
    refusals = [
        (model.name, problem)
        for model in models
        if _needs([model]) - _needs(linear or models)
        for problem in _check(n, case, [model])
        if problem.severity == "error"
    ]
    problems += [
        replace(problem, cause=f"{problem.cause}, so {name} cannot be planned", severity="warning")
        for name, problem in refusals
    ]
    return Inspection(
        tuple(problems),
        int(size.variables),
        int(size.constraints),
        float(size.memory_gb),
        tuple(constraints.describe(n, case.scenario)),
        tuple(refusals),
    )


def _check(n: pypsa.Network, case: Case, models: list[FlowModel]) -> list[Problem]:
    needs = _needs(models)
    return grid.check_network(n, case.scenario, case.source, **{need: need in needs for need in _NEEDS})


def _needs(models: list[FlowModel]) -> set[str]:
    return {need for need in _NEEDS for model in models if getattr(model, need)}
