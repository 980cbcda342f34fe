"""The error of a solve that gives no plan."""

from flowassets.solver import Status


class PlanningError(RuntimeError):
    """A solve that did not end in a proven optimum."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return self.args[1]
