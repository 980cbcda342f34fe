"""An elastic solve: the cheapest way to break some rows of an infeasible program so that the rest hold."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from flowassets import solver
from flowassets.adapters.linopy_internals import Grid
from flowassets.planning.formulation.model import Formulation
from flowassets.planning.horizon.joint import Joint
from flowassets.solver.program import AT_LEAST, AT_MOST, Program, read_program
from flowassets.study.settings import Solver

TOLERANCE = 1e-7
# An interior solution leaves a trace of every slack. Below this share of the dearest one, it is round-off.
LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Slack:
    """What may be added to (`direction` 1) or taken from (-1) the left side of a constraint's rows."""

    constraint: str
    direction: int
    penalty: float | xr.DataArray
    most: float | xr.DataArray = np.inf


def least_breaches(
    formulation: Formulation | Joint, slacks: Iterable[Slack], settings: Solver, without: Collection[str] = ()
) -> pd.DataFrame | None:
    """The slacks in use, largest first, or None if this solve fails too. Rows `without` are left out.

    The columns are constraint, direction, amount, rhs, the row's label, and its name and snapshot if any.
    """
    model = formulation.model
    program, labels = read_program(model), model.constraints.label_index.clabels
    table = pd.concat([_rows(model, labels, slack) for slack in slacks], ignore_index=True)
    kept = np.isfinite(program.rhs)
    for name in without:
        kept[_members(model, labels, name)] = False
    helps = program.sense[table.row] != np.where(table.direction > 0, AT_MOST, AT_LEAST)
    table = table[kept[table.row] & helps & (table.most > 0)]
    if len(table):
        elastic = _elastic_model(program, kept, table)
        columns = model.variables.label_index.vlabels
        terms = [term.renumbered(columns, labels[kept]) for term in formulation.nonlinear]
        outcome = solver.solve(
            elastic,
            "barrier" if terms else settings.name,
            tolerance=TOLERANCE,
            time_limit=settings.time_limit_s,
            threads=settings.threads,
            options=settings.options,
            nonlinear=terms,
        )
        if outcome.status is not solver.Status.OPTIMAL:
            return None
    amount = elastic.variables["x"].solution.to_numpy()[len(program.cost) :] if len(table) else 0.0
    table = table.assign(amount=amount, rhs=program.rhs[table.row], label=labels[table.row])
    cost = table.amount * table.penalty
    return _located(model, table[cost > LEAST_SHARE * cost.max()].sort_values("amount", ascending=False))


def variables_in(model: linopy.Model, label: int) -> list[tuple[str, dict]]:
    """The names and coordinates of the variables in one row."""
    row = read_program(model).matrix[model.constraints.label_index.clabels == label]
    return [
        model.variables.get_label_position(int(variable))
        for variable in model.variables.label_index.vlabels[row.indices]
    ]


def _members(model: linopy.Model, labels: np.ndarray, constraint: str) -> np.ndarray:
    start, stop = model.constraints[constraint].range
    return np.flatnonzero((labels >= start) & (labels < stop))


def _rows(model: linopy.Model, labels: np.ndarray, slack: Slack) -> pd.DataFrame:
    constraint, rows = model.constraints[slack.constraint], _members(model, labels, slack.constraint)
    grid, position = constraint.labels, labels[rows] - constraint.range[0]

    def by_row(values: float | xr.DataArray) -> np.ndarray:
        spread = xr.DataArray(values).broadcast_like(grid).reindex_like(grid).transpose(*grid.dims)
        return spread.to_numpy().ravel()[position]

    facts = {"constraint": slack.constraint, "direction": slack.direction, "position": position}
    return pd.DataFrame({"row": rows, "penalty": by_row(slack.penalty), "most": by_row(slack.most), **facts})


def _elastic_model(program: Program, kept: np.ndarray, slacks: pd.DataFrame) -> linopy.Model:
    """The kept rows with a column for each slack, whose penalties are the only costs."""
    count, model = len(slacks), linopy.Model()
    added = sparse.csr_array((slacks.direction, (slacks.row, np.arange(count))), shape=(len(kept), count))
    matrix = sparse.hstack([program.matrix, added], format="csr", dtype=float)[kept]
    lower, upper = np.r_[program.lower, np.zeros(count)], np.r_[program.upper, slacks.most]
    x = model.add_variables(lower, upper, coords=[pd.RangeIndex(len(lower), name="column")], name="x")
    rows = pd.RangeIndex(matrix.shape[0], name="row")
    sense = program.sense[kept]
    signs = np.select([sense == AT_MOST, sense == AT_LEAST], ["<=", ">="], "=")
    grid = Grid.from_coords([rows])
    constraint = linopy.CSRConstraint(matrix, rows.to_numpy(), program.rhs[kept], signs, grid, model)
    model.add_constraints(constraint, name="rows", freeze=True)  # Else all are padded to the longest.
    model.objective = (x.isel(column=slice(-count, None)) * slacks.penalty.to_numpy()).sum()
    return model


def _located(model: linopy.Model, breaches: pd.DataFrame) -> pd.DataFrame:
    breaches = breaches.assign(name=None, snapshot=None)
    for name, rows in breaches.groupby("constraint"):
        grid = model.constraints[name].labels
        places = np.unravel_index(rows.position, grid.shape) if grid.ndim else ()
        for dimension, place in zip(grid.dims, places, strict=True):
            column = "snapshot" if dimension == "snapshot" else "name"
            breaches.loc[rows.index, column] = grid.get_index(dimension)[place].astype(object)
    return breaches
