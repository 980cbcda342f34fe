"""Which flow model to trust, in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

from flowassets.report.blocks import number
from flowassets.report.data import Row, ScenarioData
from flowassets.results import methods
from flowassets.study.settings import Thresholds

# Less than this is what an interior-point solver leaves of zero.
_NOTABLE_SHED_MWH = 0.1
_AC = "ac"


class Criterion(NamedTuple):
    """One threshold, applied to one flow model."""

    label: str
    value: float | None
    limit: float
    is_minimum: bool = False

    @property
    def met(self) -> bool:
        return self.shortfall == 0

    @property
    def shortfall(self) -> float:
        """By how much it is missed, relative to the limit."""
        if self.value is None:
            return float("inf")
        excess = self.limit - self.value if self.is_minimum else self.value - self.limit
        return excess / max(self.limit, 1) if excess > 1e-9 else 0

    @property
    def demand(self) -> str:
        return f"{'at least' if self.is_minimum else 'at most'} {self.limit:g} %"


@dataclass(frozen=True)
class Verdict:
    """The others are measured against `reference`: the recommended model, or else the nearest to it."""

    headline: str
    explanation: str
    recommended: str | None
    reference: str | None
    criteria: dict[str, list[Criterion]]
    differences: dict[str, str]
    warnings: list[str]


def judge(data: ScenarioData, thresholds: Thresholds) -> Verdict:
    plans = data.plans
    warnings = _unfinished(data) + _outdated(data) + _doubts(data)
    if not plans:
        return Verdict("No flow model has a current result.", "", None, None, {}, {}, warnings)
    has_lines = bool(data.rows("lengths"))
    criteria = {model: _criteria(plan, thresholds) if has_lines else [] for model, plan in plans.items()}
    passing = [model for model in plans if all(criterion.met for criterion in criteria[model])]
    reference = _AC if has_lines and _AC in passing else _best(plans, criteria)
    against = {row["flow_model"]: row for row in data.rows("differences", baseline_model=reference)}
    differences = {model: _difference(against[model], reference) for model in plans if model != reference}
    if not passing:
        headline, explanation = _rejection(reference, criteria[reference])
    elif has_lines and reference == _AC:
        headline, explanation = _recommendation_of_ac(plans, criteria, differences)
    else:
        headline, explanation = _recommendation(reference, plans[reference], criteria[reference])
    if _AC in plans and _AC not in passing:
        warnings.insert(
            0, "The AC check does not confirm the plan of ac, so take comparisons with it with care."
        )
    return Verdict(
        headline, explanation, reference if passing else None, reference, criteria, differences, warnings
    )


def _criteria(plan: Row, thresholds: Thresholds) -> list[Criterion]:
    return [
        Criterion("AC convergence", plan["ac_converged_pct"], thresholds.min_converged_pct, is_minimum=True),
        Criterion("Flow error", plan["flow_error_pct"], thresholds.max_flow_error_pct),
        Criterion("Loss error", plan["loss_error_pct"], thresholds.max_loss_error_pct),
    ]


def _best(plans: dict[str, Row], criteria: dict[str, list[Criterion]]) -> str:
    """The quickest model that meets the thresholds, or else the nearest to them."""
    shortfall = {model: sum(criterion.shortfall for criterion in criteria[model]) for model in plans}
    if passing := [model for model in plans if shortfall[model] == 0]:
        return min(passing, key=lambda model: plans[model]["solve_seconds"])
    return min(reversed(plans), key=shortfall.__getitem__)


def _recommendation_of_ac(
    plans: dict[str, Row], criteria: dict[str, list[Criterion]], differences: dict[str, str]
) -> tuple[str, str]:
    """A linear model that meets the thresholds may still build another system, so speed does not decide."""
    sentences = [_measured(plans[_AC], criteria[_AC])]
    if linear := {model: plan for model, plan in plans.items() if model != _AC}:
        best = _best(linear, criteria)
        if all(criterion.met for criterion in criteria[best]):
            sentences.append(f"{best} is the quickest linear model that meets the thresholds.")
        else:
            sentences.append(f"No linear model meets the thresholds; {best} comes nearest.")
        sentences.append(f"It {differences[best].replace(', ', ' and ')}.")
    return "Use ac: it plans under AC physics itself.", " ".join(sentences)


def _recommendation(model: str, plan: Row, criteria: list[Criterion]) -> tuple[str, str]:
    if not criteria:
        return (
            f"{model} is the quickest model.",
            "The network has no AC lines, so there is no AC flow to miss.",
        )
    return f"Use {model}: it is the quickest model that meets the thresholds.", _measured(plan, criteria)


def _measured(plan: Row, criteria: list[Criterion]) -> str:
    converged, flow, loss = (number(criterion.value) for criterion in criteria)
    return (
        f"It solved in {number(plan['solve_seconds'])} s. AC flow converged in {converged} % of "
        f"line-snapshots, where the planned flows are off by {flow} % and the losses by {loss} %."
    )


def _rejection(nearest: str, criteria: list[Criterion]) -> tuple[str, str]:
    headline = "No flow model meets the thresholds."
    advice = "Long, heavily loaded lines are the usual cause: try more clusters, or set grid.max_angle_deg."
    if any(criterion.value is None for criterion in criteria):
        return headline, f"AC flow converged for no plan, so their errors are unknown. {advice}"
    misses = " ".join(
        f"{c.label} is {number(c.value)} % and should be {c.demand}." for c in criteria if not c.met
    )
    return headline, f"{nearest} comes nearest. {misses} {'' if criteria[0].met else advice}".strip()


def _difference(row: Row, reference: str) -> str:
    cost, grid = row["cost_difference_pct"] or 0, row["expansion_difference_pct"]
    if abs(cost) < 0.05:
        costs = "costs the same"
    elif reference == _AC:
        costs = f"{'overstates' if cost > 0 else 'understates'} the cost by {number(abs(cost))} %"
    else:
        costs = f"costs {number(abs(cost))} % {'more' if cost > 0 else 'less'}"
    change = row["expansion_difference_twkm"]
    if abs(change) < 1e-4 or (grid is not None and abs(grid) < 0.05):
        return f"{costs}, builds as much grid"
    amount = f"{abs(change):.3g} TW km" if grid is None else f"{number(abs(grid))} %"
    return f"{costs}, builds {amount} {'more' if change > 0 else 'less'} grid"


def _unfinished(data: ScenarioData) -> list[str]:
    """A sentence for each failure and each damaged file, and one for models that merely wait for a run."""
    states, finished = data.rows("states"), set(data.models)
    failed = [row for row in states if row["status"] == "failed"]
    notes = [
        f"{row['flow_model'] or 'The scenario'} failed at the {row['stage']} stage: {row['error']}"
        for row in failed
    ]
    damaged = [row for row in states if row["status"] == "damaged"]
    for error in dict.fromkeys(row["error"] for row in damaged):
        models = {row["flow_model"] or "the network" for row in damaged if row["error"] == error}
        notes.append(f"Damaged, and left out: {', '.join(sorted(models))}. {error}")
    explained = {row["flow_model"] for row in failed + damaged}
    waiting = {row["flow_model"] for row in states} - finished - explained - {None}
    if waiting:
        notes.append(f"Stale or unfinished, and left out: {', '.join(sorted(waiting))}. Run the study again.")
    return notes


def _outdated(data: ScenarioData) -> list[str]:
    reasons = {model: plan["outdated_reason"] for model, plan in data.plans.items()}
    return [
        f"Outdated: {', '.join(model for model in reasons if reasons[model] == reason)}. Since they were "
        f"computed, a release has changed the method: {reason}. To compute them again: {methods.RERUN}"
        for reason in dict.fromkeys(filter(None, reasons.values()))
    ]


def _doubts(data: ScenarioData) -> list[str]:
    notes = []
    shed = {model: plan["load_shed_mwh"] for model, plan in data.plans.items()}
    if shedding := [model for model, energy in shed.items() if (energy or 0) > _NOTABLE_SHED_MWH]:
        most = number(max(shed[model] for model in shedding))
        notes.append(
            f"Load is shed, up to {most} MWh, and its price is part of the cost: {', '.join(shedding)}."
        )
    last_verdicts = {
        model: next((row["settled"] for row in reversed(rows) if row["settled"] is not None), True)
        for model, rows in data.by_model("iterations").items()
        if len(rows) > 1
    }
    if moving := [model for model, settled in last_verdicts.items() if not settled]:
        notes.append(f"Grid capacities were still moving when the iteration stopped: {', '.join(moving)}.")
    return notes
