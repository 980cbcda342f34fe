"""What branches have in common under AC physics, whether their buses hold their voltages or not."""

from collections.abc import Callable, Sequence
from functools import cached_property

import linopy
import numpy as np
import pypsa

from flowassets import electrical
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Branches, Terms
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.study.problems import InputError, Problem, first_few

MAX_ANGLE = np.radians(60)
# A branch's angle has no meaning at zero capacity. This is below what counts as built.
LEAST_CAPACITY_SHARE = LEAST_BUILT_SHARE / 2
SIDES = {"lower": ">=", "upper": "<="}


class ClosedBranches:
    """The closed ones among the lines, or the transformers, as the blocks of a nonlinear term."""

    def __init__(self, branches: Branches) -> None:
        self.branches, static = branches, branches.static
        self.closed = np.isfinite(static.x_pu_planned.to_numpy())
        self.table = electrical.branch_table(branches.n, capacity=None).loc[branches.component]
        # An unlimited branch's loading is its flow.
        self.table["capacity"] = self.table.capacity.replace(np.inf, 1.0)
        given = branches.given_capacity
        self.fixed_capacity = np.where(branches.chosen, 0.0, np.where(np.isinf(given), 1.0, given))
        self.max_loading = np.where(branches.unlimited, np.inf, branches.max_loading)
        # A branch without impedance has no angle to speak of, and no part in the voltage law's rows.
        self.reactance = static.x_pu_planned.where(static.x_pu_planned != 0, 1.0).to_numpy()
        if branches.extendable.any():
            self._keep_capacity_off_zero()

    @cached_property
    def ends(self) -> list[np.ndarray]:
        """The positions of bus0 and of bus1."""
        return [self.branches.n.buses.index.get_indexer(self.table[bus]) for bus in ("bus0", "bus1")]

    def variable(self, name: str) -> linopy.Variable:
        return self.branches.variable(name, where=self.closed)

    def angle_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """In radians, and less the phase shift. The voltage law limits a branch whose shift is chosen."""
        branches, static = self.branches, self.branches.static
        least, most = electrical.angle_limits(branches.n, branches.component)
        if branches.component == "Line":
            limit = branches.scenario.grid.max_angle_deg or np.inf
            least, most = least.clip(min=-limit), most.clip(max=limit)
        else:
            is_chosen, shift = (
                static.phase_shift_min < static.phase_shift_max,
                branches.attribute("phase_shift"),
            )
            least, most = (
                np.where(is_chosen, -np.inf, least - shift),
                np.where(is_chosen, np.inf, most - shift),
            )
        return np.radians(least).clip(-MAX_ANGLE, MAX_ANGLE), np.radians(most).clip(-MAX_ANGLE, MAX_ANGLE)

    def limit(self, name: str, lhs: Terms, sign: str, per_unit: np.ndarray) -> None:
        """Constrain `lhs` against `per_unit` times the capacity, where that is finite."""
        where = self.closed & np.isfinite(per_unit)
        share = np.where(where, per_unit, 0.0)
        if (capacity := self.branches.capacity) is not None:
            lhs = [*lhs, (-share, capacity)]
        self.branches.constrain(name, lhs, sign, share * self.fixed_capacity, where, rows.CAPACITY)

    def term(
        self,
        arguments: dict[str, linopy.Variable],
        dependents: Sequence[linopy.Variable],
        evaluate: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> NonlinearTerm | None:
        """`arguments` go by the name that their limits have, less -lower and -upper."""
        if not self.closed.any():
            return None
        branches, capacity = self.branches, self.branches.capacity
        names, constraints = branches.static.index, branches.n.model.constraints

        def blocks(labels: np.ndarray | int) -> np.ndarray:
            return np.broadcast_to(labels, (len(branches.n.snapshots), len(names)))[:, self.closed].ravel()

        def limits(name: str) -> list[np.ndarray]:
            sides = (constraints[f"{branches.component}-{name}-{side}"] for side in SIDES)
            return [side.range[0] + side.active_positions for side in sides]

        linking = (
            -1 if capacity is None else capacity.labels.to_pandas().reindex(names, fill_value=-1).to_numpy()
        )
        return NonlinearTerm(
            arguments=np.array([blocks(variable.labels.to_numpy()) for variable in arguments.values()]),
            linking=blocks(linking),
            limits=np.array([limits(name) for name in arguments], np.int32),
            dependents=np.array([blocks(variable.labels.to_numpy()) for variable in dependents]),
            evaluate=evaluate,
        )

    def _keep_capacity_off_zero(self) -> None:
        """That of an open branch stays at its minimum."""
        branches = self.branches
        capacity = branches.n.model[f"{branches.component}-s_nom"]
        least, is_closed = (
            branches.array(values).sel(name=capacity.indexes["name"])
            for values in (LEAST_CAPACITY_SHARE * self.table.rating.to_numpy() * self.closed, self.closed)
        )
        upper = capacity.upper.where(is_closed, capacity.lower)
        capacity.update(lower=np.maximum(capacity.lower, np.minimum(least, upper)), upper=upper)


def require_reactance(n: pypsa.Network) -> None:
    """Refuse AC branches of resistance alone. The voltage law measures angles in reactances."""
    table = electrical.branch_table(n, capacity=None)
    resistive = table.index[~table.is_dc & (table.x == 0) & (table.r != 0)].get_level_values("name")
    if len(resistive):
        cause = f"the flow model ac needs the reactance x, which is zero on {first_few(resistive)}"
        remedy = "Give x, or choose other flow models"
        raise InputError([Problem(n.name or "network", "lines and transformers", cause, remedy)])


def open_those_without_capacity(n: pypsa.Network) -> None:
    for component in electrical.BRANCHES:
        branches = Assets(n, component)
        ruled_out = (branches.max_capacity == 0) | branches.extendable & (branches.static.s_nom_set == 0)
        branches.static.loc[ruled_out, "x_pu_planned"] = np.inf
