"""The changes of method that give other results than before, declared by hand.

A stored result that was made before a change stays in the views, marked as outdated, and so do those
computed from it. A change that leaves results as they were, such as a faster solver, has no entry.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flowassets.results.schema import Stage

FIRST_VERSION = 1
RERUN = "flowassets run --outdated"


class Change(NamedTuple):
    stage: Stage
    reason: str
    """What has changed, in a clause for users."""
    flow_models: tuple[str, ...] | None = None
    """The models whose results it changes, if not all. The network stage has none."""

    def affects(self, flow_model: str | None) -> bool:
        return self.flow_models is None or flow_model is None or flow_model in self.flow_models


# Only ever append: a change's place among those of its stage is the version that stored results carry.
CHANGES: tuple[Change, ...] = (
    Change(Stage.NETWORK, "reading, normalising and coarsening were corrected for some networks"),
    Change(
        Stage.SOLUTION, "the workflows' constraints are added, and plans were corrected for some networks"
    ),
    Change(Stage.AC_FLOW, "the AC check has a second start, and treats a Process as a Link"),
    Change(Stage.STATISTICS, "there are new statistics"),
    Change(Stage.AC_FLOW, "the AC check honours voltage set points, and what only consumes holds no voltage"),
    Change(
        Stage.AC_FLOW,
        "an outage takes one real circuit, of a transformer too, and under ac the AC flow decides",
    ),
    Change(
        Stage.SOLUTION,
        "ac honours set points, finds voltages within the solve, and keeps small lines",
        ("ac",),
    ),
    Change(Stage.NETWORK, "earlier years of a myopic run use up land, and a cap acts on CO2 in stores"),
    Change(
        Stage.SOLUTION,
        "demand response is capped, emissions count CO2 in stores or are unknown, and a line at its angle "
        "limit is congested",
    ),
)


def changes(stage: Stage) -> Iterator[tuple[int, Change]]:
    """The changes of a stage, each with the version that it led to."""
    return enumerate((change for change in CHANGES if change.stage is stage), FIRST_VERSION + 1)


def version(stage: Stage, flow_model: str | None = None) -> int:
    """The present version of a stage's method, for one flow model or for any."""
    return max((number for number, c in changes(stage) if c.affects(flow_model)), default=FIRST_VERSION)


def reasons_since(stored_version: int, stage: Stage, flow_model: str | None) -> list[str]:
    """What has changed for a result of that version."""
    return [c.reason for number, c in changes(stage) if number > stored_version and c.affects(flow_model)]
