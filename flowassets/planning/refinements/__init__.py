"""The refinements of a plan, in the order in which the loop asks them."""

from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.refinements.headroom import Headroom
from flowassets.planning.refinements.impedances import Impedances
from flowassets.planning.refinements.lower_minimums import LowerMinimums
from flowassets.planning.refinements.unbuilt_branches import UnbuiltBranches
from flowassets.planning.refinements.voltages import Voltages

REFINEMENTS: list[type[Refinement]] = [UnbuiltBranches, Voltages, Impedances, Headroom, LowerMinimums]


def refinements_of(inputs: Inputs) -> list[Refinement]:
    return [refinement for kind in REFINEMENTS if (refinement := kind(inputs)).applies]
