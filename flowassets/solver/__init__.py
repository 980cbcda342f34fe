"""A linopy LP in, a solution and a status out."""

from flowassets.solver.interface import WarmStart, solve
from flowassets.solver.outcome import Outcome, Progress, Status

__all__ = ["Outcome", "Progress", "Status", "WarmStart", "solve"]
