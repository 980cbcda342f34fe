"""A scenario's periods and conditions as a whole: their weights, and what must hold among them."""

from collections.abc import Iterator
from itertools import pairwise

from flowassets.study.problems import first_few
from flowassets.study.settings import Scenario

# As in PyPSA. Three weights of 0.333333 pass.
WEIGHT_TOLERANCE = 1e-5


def period_weights(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """The years of each period, and their sum when each is discounted to the first year of all.

    A period lasts until the next, and the last as long as the one before.
    """
    starts = [int(name) for name in scenario.periods]
    lengths = [later - earlier for earlier, later in pairwise(starts)]
    weights = {}
    for name, start, length in zip(
        scenario.periods, starts, [*lengths, *(lengths[-1:] or [1])], strict=False
    ):
        years = range(start - starts[0], start - starts[0] + length)
        weights[name] = float(length), sum((1 + scenario.discount_rate) ** -year for year in years)
    return weights


def faults(scenario: Scenario) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """The key, cause and remedy of each fault that only all layers of a scenario together can show."""
    weights = {name: condition.weight for name, condition in scenario.conditions.items()}
    for name in (name for name, weight in weights.items() if weight is None):
        yield (
            ("conditions", name, "weight"),
            "is missing",
            "Give the probability of the condition, such as 0.1",
        )
    total = sum(weight or 0.0 for weight in weights.values())
    if weights and None not in weights.values() and abs(total - 1) > WEIGHT_TOLERANCE:
        remedy = "Make them add up to 1"
        if total < 1:
            remedy += f". For the scenario's own network, add `usual: {{weight: {1 - total:g}}}`"
        yield ("conditions",), f"the weights of {first_few(weights)} add up to {total:g}", remedy
    if scenario.co2_budget_t is not None and scenario.foresight == "myopic":
        cause = "is on all periods together, which myopic foresight cannot plan for"
        yield ("co2_budget_t",), cause, "Use perfect foresight, or give each period a co2_cap_t"
