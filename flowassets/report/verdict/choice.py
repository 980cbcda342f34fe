"""The thresholds, and the order of the plans."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flowassets.report.data import Row, ScenarioData
from flowassets.study.settings import Thresholds

AC = "ac"


class Criterion(NamedTuple):
    """One threshold, applied to one plan."""

    label: str
    value: float | None
    limit: float
    is_minimum: bool = False

    @property
    def met(self) -> bool:
        return self.shortfall == 0

    @property
    def is_whole(self) -> bool:
        """Whether a share would print as 100 %."""
        return (self.value or 0) >= 99.995

    @property
    def shortfall(self) -> float:
        """By how much it is missed, relative to the limit."""
        if self.value is None:
            return math.inf
        excess = self.limit - self.value if self.is_minimum else self.value - self.limit
        return excess / max(self.limit, 1) if excess > 1e-9 else 0

    @property
    def demand(self) -> str:
        return f"{'at least' if self.is_minimum else 'at most'} {self.limit:g} %"


@dataclass(frozen=True)
class Choice:
    """Among the plans of a scenario that has some."""

    data: ScenarioData
    thresholds: Thresholds

    def criteria(self, model: str) -> list[Criterion]:
        plan, limits = self.data.plans[model], self.thresholds
        criteria = [
            Criterion("AC converged", plan["ac_converged_pct"], limits.min_converged_pct, is_minimum=True),
            Criterion("Flow error", plan["flow_error_pct"], limits.max_flow_error_pct),
            Criterion("Loss error", plan["loss_error_pct"], limits.max_loss_error_pct),
        ]
        return criteria if self.data.has_lines else []

    @cached_property
    def passing(self) -> list[str]:
        return [model for model in self.data.models if all(c.met for c in self.criteria(model))]

    @cached_property
    def linear(self) -> list[str]:
        return [model for model in self.data.models if model != AC]

    @cached_property
    def nearest_linear(self) -> str | None:
        return self._best(self.linear) if self.linear else None

    @cached_property
    def reference(self) -> str:
        return AC if AC in self.passing else self._best(self.data.models)

    @property
    def recommended(self) -> str | None:
        """By the thresholds alone. The verdict also asks that the plan fail no other check."""
        return self.reference if self.passing else None

    @property
    def is_confirmed(self) -> bool:
        """Whether the chosen plan meets the thresholds, and always has an AC flow."""
        criteria = self.criteria(self.reference)
        return not criteria or (bool(self.passing) and criteria[0].is_whole)

    @property
    def use_ac(self) -> str:
        """The remedy for a linear model's faults; empty where ac has been tried."""
        if not self.data.has_lines or AC in self.data.plans or self.data.rows("states", flow_model=AC):
            return ""
        return "Plan under AC physics itself: set `flow_models: [ac]`."

    @property
    def plan(self) -> Row:
        return self.data.plans[self.reference]

    def difference(self, model: str, baseline: str) -> Row:
        return self.data.rows("differences", flow_model=model, baseline_model=baseline)[0]

    def _best(self, models: list[str]) -> str:
        """Figures are rounded, so that a solver's last digits do not decide. Ties go to the more detailed."""
        models = [model for model in models if model in self.passing] or models
        plans, deviations = self.data.plans, self.data.one_by_model("deviations")
        has_regrets = AC not in models and all(plans[model]["regret_pct"] is not None for model in models)
        has_yardstick = AC in self.passing

        def rank(model: str) -> tuple[float, ...]:
            criteria = self.criteria(model)
            return (
                round(plans[model]["regret_pct"], 2) if has_regrets else 0,
                round(_mismatch(deviations[model]), 1) if has_yardstick else 0,
                round(sum(criterion.shortfall for criterion in criteria), 2),
                round(sum(_used_share(criterion) for criterion in criteria), 2),
                # Without lines, only the losses of HVDC links tell the models apart.
                round(plans[model]["losses_pct"] or 0, 2) == 0,
            )

        return min(reversed(models), key=rank)


def _mismatch(deviation: Row) -> float:
    columns = ("cost_difference_pct", "grid_mismatch_pct", "generation_mismatch_pct")
    return sum(abs(deviation[column] or 0) for column in columns)


def _used_share(criterion: Criterion) -> float:
    """How much of the error that a threshold allows is there."""
    if criterion.value is None:
        return math.inf
    if criterion.is_minimum:
        return (100 - criterion.value) / max(100 - criterion.limit, 1)
    return criterion.value / max(criterion.limit, 1)
