"""The verdict on a case's input, before anything is solved or withdrawn."""

from dataclasses import dataclass

from flowassets import grid
from flowassets.pipeline import networks
from flowassets.pipeline.case import Case
from flowassets.planning import FLOW_MODELS
from flowassets.study import InputError, Problem


@dataclass(frozen=True)
class Inspection:
    """The problems of an input and, if it can be read and has no errors, the size of its largest LP."""

    problems: tuple[Problem, ...]
    variables: int = 0
    constraints: int = 0
    memory_gb: float = 0.0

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
    problems = grid.check_network(
        n,
        case.scenario,
        case.source,
        needs_resistance=any(model.needs_resistance for model in models),
        needs_length=any(model.needs_length for model in models),
        needs_reactance=any(model.needs_reactance for model in models),
    )
    if (verdict := Inspection(tuple(problems))).errors:
        return verdict
    with_losses = any(model.has_losses for model in models)
    size = grid.estimate_size(n, case.scenario, with_losses=with_losses)
    if size.memory_gb > available_gb:
        problems += grid.check_memory(
            n, case.scenario, case.source, with_losses=with_losses, available_gb=available_gb
        )
    return Inspection(tuple(problems), int(size.variables), int(size.constraints), float(size.memory_gb))
