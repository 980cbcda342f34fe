"""Investment periods and operating conditions. Each pair of them is one ordinary network, called a block."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, Union

from pydantic import BaseModel, ConfigDict

from flowassets.study.settings import Risk

if TYPE_CHECKING:
    import pypsa

BLOCK = "block"
"""The entry of a network's meta["flowassets"] that holds its `TimeBlock`."""
SPANS_PERIODS = "spans_periods"
"""A column of global constraints. Where it is 1, the limit is on all periods together."""
INHERITED, PAID = "capacity_inherited", "capital_cost_paid"
"""Columns of a solved block: the capacity that was not built in its period, and what all vintages cost."""


class TimeBlock(BaseModel):
    """The period and the condition that a network stands for. The defaults are an ordinary network's."""

    model_config = ConfigDict(frozen=True)

    period: int | None = None
    condition: str | None = None
    years: float = 1.0
    """How often its emissions and its energy count."""
    discount: float = 1.0
    """How often its costs count: the discounted years of its period."""
    probability: float = 1.0
    first_snapshot: int = 0
    """The position of its first snapshot among those of all blocks."""
    has_vintages: bool = False
    """Whether extendable assets can grow in each period, as in a study. In a file each is built once."""
    shared_bus_limits: tuple[str, ...] = ()
    """The columns such as nom_max_wind that limit all periods together."""
    risk: Risk = Risk()

    @classmethod
    def of(cls, n: "pypsa.Network") -> Self:
        return cls.model_validate(n.meta.get("flowassets", {}).get(BLOCK, {}))

    def write(self, n: "pypsa.Network") -> None:
        n.meta = {**n.meta, "flowassets": {**n.meta.get("flowassets", {}), BLOCK: self.model_dump()}}

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    @property
    def weight(self) -> float:
        """Of its costs in the plan's total."""
        return self.discount * self.probability

    @property
    def follows_pypsa(self) -> bool:
        """Whether it is a period of a file, so that storage, commitment and e_sum run on into the next."""
        return self.period is not None and not self.has_vintages

    def labelled(self, text: str) -> str:
        """Such as "ac in 2030 under 'calm'" for "ac"."""
        period = "" if self.period is None else f" in {self.period}"
        return text + period + ("" if self.condition is None else f" under {self.condition!r}")


class Horizon(tuple["pypsa.Network", ...]):
    """The blocks of one plan, by period and then by condition."""

    @property
    def meta(self) -> dict[str, Any]:
        """The first block's. All have the same bus map and, once solved, the same record of the solve."""
        return self[0].meta

    @property
    def objective(self) -> float:
        return self[0].objective

    @property
    def periods(self) -> list[int | None]:
        return list(dict.fromkeys(TimeBlock.of(n).period for n in self))

    @property
    def conditions(self) -> list[str | None]:
        return list(dict.fromkeys(TimeBlock.of(n).condition for n in self))

    def select(self, period: int | None = None, condition: str | None = None) -> Self:
        """The blocks of a period, of a condition, or of both."""
        labelled = ((n, TimeBlock.of(n)) for n in self)
        return type(self)(
            n for n, own in labelled if period in (None, own.period) and condition in (None, own.condition)
        )

    def pathways(self) -> list[list[int]]:
        """For each condition, the positions of its blocks from the first period to the last."""
        conditions = [TimeBlock.of(n).condition for n in self]
        return [[at for at, own in enumerate(conditions) if own == name] for name in self.conditions]


System: TypeAlias = Union["pypsa.Network", Horizon]
AnySystem = TypeVar("AnySystem", "pypsa.Network", Horizon)


def blocks(system: System) -> Horizon:
    """An ordinary network is its own only block."""
    return system if isinstance(system, Horizon) else Horizon([system])


def shaped_like(system: AnySystem, networks: Iterable["pypsa.Network"]) -> AnySystem:
    """The reverse of `blocks`."""
    return Horizon(networks) if isinstance(system, Horizon) else next(iter(networks))
