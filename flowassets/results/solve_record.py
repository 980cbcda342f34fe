"""What a solved network says of the solve that made it, in meta["flowassets"]["solve"]."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    import pypsa

    from flowassets.time_axis import System


class SolveRecord(BaseModel):
    """A field that a release adds needs a default, so that stored networks still open."""

    model_config = ConfigDict(frozen=True)

    status: str
    solver: str
    fallback_reason: str | None = None
    objective: float
    gap: float | None = None
    primal_residual: float | None = None
    dual_residual: float | None = None
    local_optimum: bool = False
    variables: int
    constraints: int
    tangents: int = 0

    iteration: int = 1
    """The plan's row in the view `solves`. A later solve of the same iteration replaces an earlier one."""
    solves: int = 1
    """All of the plan's solves up to this one, trials included."""
    grid_fixed: bool = False
    capacity_change: float | None = None
    """The RMS change of branch capacities over their mean, in the last solve that could change them."""
    settled: bool | None = None
    """Whether that change is within `iteration.tolerance`. None in a first iteration."""
    continuous_objective: float | None = None
    """The objective before capacities were rounded, if they were."""

    # These four cover all solves of the iteration.
    iterations: int | None = None
    solver_seconds: float = 0.0
    seconds: float = 0.0
    peak_memory_gb: float = 0.0

    settings: dict[str, Any] | None = None
    """Those of the scenario that the plan needs to be completed and operated away from its study."""
    extra_functionality: str = ""

    @classmethod
    def of(cls, solved: "System") -> Self:
        return cls.model_validate(solved.meta["flowassets"]["solve"])

    @classmethod
    def find(cls, n: "System") -> Self | None:
        """None for a network that flowassets has not solved."""
        return cls.of(n) if "solve" in n.meta.get("flowassets", {}) else None

    def write(self, solved: "pypsa.Network", **changes: Any) -> None:
        """Put the record into a network, with these fields changed."""
        set_meta(solved, "solve", self.model_copy(update=changes).model_dump())


def set_meta(n: "pypsa.Network", key: str, value: Any) -> None:
    """Set an entry of meta["flowassets"], and leave alone the dictionaries that copies of `n` share."""
    n.meta = {**n.meta, "flowassets": {**n.meta.get("flowassets", {}), key: value}}
