"""Myopic foresight: each period is planned on what the earlier ones built, and knows nothing of the later."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.electrical import reactive, topology, voltages
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.grid.editing import editable_copy
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.horizon import carry_over, vintages
from flowassets.planning.horizon.vintages import Vintages
from flowassets.planning.state import State
from flowassets.results.solve_record import SolveRecord
from flowassets.time_axis import Horizon, TimeBlock
from flowassets.time_axis.horizon import INHERITED


def next_period(inputs: Sequence[Inputs], solved: Horizon) -> list[Inputs]:
    """The inputs of the period after those that are solved, one for each condition."""
    given = Horizon(own.network for own in inputs)
    following = []
    for pathway in given.pathways():
        done = [solved[at] for at in pathway if at < len(solved)]
        own = inputs[pathway[len(done)]]
        following.append(_inheriting(own, [given[at] for at in pathway], done) if done else own)
    return following


def as_one_plan(inputs: Sequence[Inputs], solved: Horizon) -> Horizon:
    """Give the periods' plans one record, and the present value of their vintages as their objective."""
    given, last = Horizon(own.network for own in inputs), [solved.select(period) for period in solved.periods]
    records, objective = [SolveRecord.of(period) for period in last], sum(period.objective for period in last)
    for pathway in given.pathways():
        periods = [solved[at] for at in pathway]
        weights = np.array([TimeBlock.of(n).weight for n in periods])
        for own in vintages.vintages_of([given[at] for at in pathway]):
            built = own.built(periods)
            # Each period has counted all that stands in it at its own price.
            capacity = own.existing + np.einsum("pva,va->pa", own.alive, built)
            counted = own.price * np.where(own.is_extendable, capacity, 0.0)
            objective += weights @ (np.where(own.is_extendable, own.paid(built), 0.0) - counted).sum(axis=1)
    vintages.describe(given, solved)
    whole = _combined(records, float(objective))
    for n in solved:
        pypsa_internals.detach_model(n, whole.objective)
        whole.write(n)
        State.of(n).changed(iteration=1).write(n)
    return solved


def _combined(records: list[SolveRecord], objective: float) -> SolveRecord:
    def known(field: str) -> list[float]:
        return [value for record in records if (value := getattr(record, field)) is not None]

    summed = ("solves", "iterations", "solver_seconds", "seconds")
    largest = ("gap", "primal_residual", "dual_residual", "capacity_change", "peak_memory_gb")
    fields: dict[str, object] = {name: sum(known(name)) if known(name) else None for name in summed}
    fields |= {name: max(known(name), default=None) for name in (*largest, "variables", "constraints")}
    rounding = [own.objective - own.continuous_objective for own in records if own.continuous_objective]
    fields["continuous_objective"] = objective - sum(rounding) if rounding else None
    fields["settled"] = all(known("settled")) if known("settled") else None
    return records[-1].model_copy(update=fields | {"objective": objective, "iteration": 1})


def _inheriting(inputs: Inputs, periods: list[pypsa.Network], done: list[pypsa.Network]) -> Inputs:
    n, now, before = editable_copy(inputs.network), len(done), done[-1]
    added_before = pd.Series(0.0, n.carriers.index)
    for own in vintages.vintages_of(periods):
        built = own.built(done)
        _keep(n, own, own.inherited(built)[now], now)
        added_before += (
            pd.Series(built[now - 1]).groupby(own.carriers).sum().reindex(n.carriers.index).fillna(0)
        )
    for component in electrical.BRANCHES:
        _take_as_built(n.c[component].static, before.c[component].static, component)
    n.carriers["max_growth"] += n.carriers.max_relative_growth.clip(lower=0) * added_before
    carry_over.note_initial_levels(before, n)
    compensation = before.buses[reactive.COMPENSATION] if voltages.are_planned(before) else None
    return replace(inputs, network=n, least_compensation=compensation)


def _keep(n: pypsa.Network, own: Vintages, inherited: np.ndarray, now: int) -> None:
    """What stands from earlier periods is a minimum. A file's asset is built once, and so stays as it is."""
    static, nominal = n.c[own.component].static, own.nominal
    is_old = own.is_extendable[now] & ~own.is_new[now]
    standing = pd.Series(np.where(is_old, inherited, own.existing[now]), own.names).clip(lower=0)
    static[INHERITED] = standing
    if not TimeBlock.of(n).has_vintages:
        static.loc[own.names[is_old], f"{nominal}_set"] = standing[is_old]
        return
    kept = standing[is_old & own.is_limited]
    for end in ("min", "max"):
        static.loc[kept.index, f"{nominal}_{end}"] = np.maximum(static[f"{nominal}_{end}"][kept.index], kept)


def _take_as_built(branches: pd.DataFrame, before: pd.DataFrame, component: str) -> None:
    """Give reinforced branches their new rating and its impedance. Their maximum does not grow with it."""
    if branches.empty:
        return
    rating, built = topology.rating(branches), branches[INHERITED]
    was_chosen = branches.s_nom_extendable & before.s_nom_extendable.reindex(branches.index, fill_value=False)
    unlimited = was_chosen & np.isinf(branches.s_nom_max)
    branches["s_nom_max"] = branches.s_nom_max.mask(unlimited, before.s_nom_max.reindex(branches.index))
    is_built = was_chosen & (built >= LEAST_BUILT_SHARE * rating)
    branches.loc[was_chosen & ~is_built, "s_nom_min"] = 0.0
    if component == "Line":  # A transformer's impedance is per unit of its rating.
        growth = (built / rating).where(is_built, 1.0)
        branches[["r", "x"]] = branches[["r", "x"]].div(growth, axis="index")
        branches[["g", "b"]] = branches[["g", "b"]].mul(growth, axis="index")
    branches["s_nom"] = branches.s_nom.mask(is_built, built)
    if topology.UNBUILT in branches:
        branches.loc[is_built, topology.UNBUILT] = 0.0
