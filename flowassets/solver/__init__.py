"""A linopy LP in, a solution and a status out."""

from flowassets.solver.interface import solve
from flowassets.solver.outcome import Outcome, Progress, Status
from flowassets.solver.warm_start import WarmStart

__all__ = ["Outcome", "Progress", "Status", "WarmStart", "solve"]
