"""The error of a solve that gives no plan."""

from flowassets.solver import Status
from flowassets.time_axis import TimeBlock


class PlanningError(RuntimeError):
    """A solve that did not end in a proven optimum."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return self.args[1]

    def in_block(self, block: TimeBlock) -> "PlanningError":
        """The same error, which begins by naming a period and a condition."""
        where = block.labelled("").strip()
        return PlanningError(self.status, f"{where[0].upper()}{where[1:]}: {self}") if where else self
