"""What a solve tells its caller, while it runs and when it ends."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Only `OPTIMAL` comes with a solution."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"


@dataclass(frozen=True)
class Progress:
    """The state of the barrier after one iteration."""

    iteration: int
    objective: float
    gap: float
    primal_residual: float
    dual_residual: float
    seconds: float


@dataclass(frozen=True)
class Outcome:
    """The record of one solve. The gap and the residuals are relative, measured on the original LP."""

    status: Status
    solver: str
    seconds: float
    variables: int
    constraints: int
    fallback_reason: str | None = None
    iterations: int | None = None
    objective: float | None = None
    gap: float | None = None
    primal_residual: float | None = None
    dual_residual: float | None = None
    local_optimum: bool = False
    """Whether the program is nonlinear, so that a cheaper solution may exist elsewhere."""
