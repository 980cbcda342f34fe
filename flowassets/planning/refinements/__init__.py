"""The refinements of a plan, in the order in which the loop asks them."""

from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.refinements.better_rounding import BetterRounding
from flowassets.planning.refinements.headroom import Headroom
from flowassets.planning.refinements.impedances import Impedances
from flowassets.planning.refinements.infeed_cap import InfeedCap
from flowassets.planning.refinements.lower_minimums import LowerMinimums
from flowassets.planning.refinements.outages import SurviveOutages
from flowassets.planning.refinements.reinforcement import Reinforcement
from flowassets.planning.refinements.rounding import Rounding
from flowassets.planning.refinements.spare_circuits import DoWithoutBridges
from flowassets.planning.refinements.unbuilt_branches import UnbuiltBranches

REFINEMENTS: list[type[Refinement]] = [
    SurviveOutages,
    InfeedCap,
    DoWithoutBridges,
    UnbuiltBranches,
    Impedances,
    Headroom,
    Rounding,
    Reinforcement,
    BetterRounding,
    LowerMinimums,
]


def refinements_of(inputs: Inputs) -> list[Refinement]:
    return [refinement for kind in REFINEMENTS if (refinement := kind(inputs)).applies]
