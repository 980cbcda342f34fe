"""Add, remove, set and scale."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets.electrical import topology
from flowassets.grid.changes import values
from flowassets.grid.changes.record import Made, record
from flowassets.grid.changes.selection import MisfitError, component_of, select
from flowassets.grid.editing import CAPACITY, drop, editable_copy
from flowassets.grid.silence import silenced
from flowassets.study import Problem
from flowassets.study.problems import first_few, raise_errors, suggest
from flowassets.study.settings import Change, Value

_AS_OUTAGE = "To take it out of service, write `set: {active: false}`"


def apply(
    network: pypsa.Network,
    changes: Iterable[Change],
    where: str = "changes",
    *,
    keep_extendable: bool = False,
) -> pypsa.Network:
    """A copy with the changes made and recorded. Raises InputError with all that do not fit.

    With `keep_extendable`, the network shares a plan's capacities, so what the plan decides on must stay.
    """
    n, problems = editable_copy(network), []
    for number, change in enumerate(changes, start=1):
        try:
            record(n, _make(n, change, f"{where}.{number}", keep_extendable))
        except MisfitError as misfit:
            problems.append(Problem(n.name or "network", f"{where}.{number}", *misfit.args))
    raise_errors(problems)
    return n


def _make(n: pypsa.Network, change: Change, where: str, keep_extendable: bool) -> Made:
    c = component_of(n, change.component)
    given = {name: values.typed(c, name, value) for name, value in (change.add or change.set).items()}
    names = pd.Index(change.name) if change.add is not None else select(n, c, change)
    if keep_extendable and c.name in CAPACITY:
        _require_same_choices(c, names, change, given)
    doubts = [] if change.add is not None else list(_doubts(n, c, names, change))
    if change.add is not None:
        _add(n, c, names, given)
    elif change.remove:
        drop(c, names)
    else:
        altered = [_set(c, names, *item) for item in given.items()]
        altered += [_scale(c, names, *item) for item in change.scale.items()]
        if not any(altered):
            doubts.append(("leaves every value as it was", "Check its selection and its attributes"))
    noun = c.list_name if len(names) > 1 else c.name
    words = change.in_words(noun.replace("_", " "), count=len(names))
    return Made(where=where, change=change, component=c.name, names=list(names), words=words, doubts=doubts)


def _add(n: pypsa.Network, c: Components, names: pd.Index, given: dict[str, Value]) -> None:
    if len(taken := names.intersection(c.static.index)):
        raise MisfitError(
            f"there is a {c.name} {first_few(taken)} already", "Choose another name, or use `set`"
        )
    for port in (
        c.static.columns.intersection(["bus", "bus0", "bus1"]) if c.name != "GlobalConstraint" else ()
    ):
        if not given.get(port):
            raise MisfitError(f"the new {c.name} has no {port}", "Name one under `add`")
    for port in topology.link_ports(pd.DataFrame(columns=list(given))):
        if given[port] and given[port] not in n.buses.index:
            raise MisfitError(
                f"{port} is the unknown bus {given[port]!r}", suggest(str(given[port]), n.buses.index)
            )
    own = c.static.columns.union(list(given)).difference(c.defaults.index)
    # Without a value in every row, a column of switches or of text would lose its type.
    for column in own:
        _provide(c, column)
    with silenced("pypsa"):
        n.add(c.name, names, **({column: values.default(c, column) for column in own} | given))


def _provide(c: Components, column: str) -> None:
    if column not in c.static:
        c.static[column] = values.default(c, column)


def _set(c: Components, names: pd.Index, attribute: str, value: Value) -> bool:
    """The value takes the place of series and cost curves too. Says whether anything differs now."""
    _provide(c, attribute)
    before = c.static[attribute]
    if before.dtype.kind == "i" and isinstance(value, float):
        before = before.astype(float)
    c.static[attribute] = before.mask(before.index.isin(names), value)
    differs = not c.static[attribute].equals(before)
    for frames in (c.dynamic, c.piecewise):
        if attribute in frames and (own := frames[attribute].columns.get_level_values(0).isin(names)).any():
            frames[attribute], differs = frames[attribute].loc[:, ~own], True
    return differs


def _scale(c: Components, names: pd.Index, attribute: str, factor: float) -> bool:
    """Says whether there was anything to scale."""
    if values.kind_of(c, attribute) is not float:
        raise MisfitError(f"{attribute} cannot be scaled", "Give it a value with `set`")
    _provide(c, attribute)
    before = c.static[attribute].astype(float)
    # Nothing times no limit is nothing.
    scaled = before * factor if factor else before.where(before.isna(), 0.0)
    c.static[attribute] = before.mask(before.index.isin(names), scaled)
    has_values = bool(before[names].replace([np.inf, -np.inf] if factor else [], np.nan).fillna(0).any())
    for frames in (c.dynamic, c.piecewise):
        if attribute in frames and frames[attribute].shape[1]:
            columns = frames[attribute].columns
            own = columns.get_level_values(0).isin(names)
            if "attribute" in columns.names:
                own &= columns.get_level_values("attribute") == attribute
            frames[attribute] = frames[attribute] * np.where(own, factor, 1.0)
            has_values |= bool(own.any())
    return has_values


def _require_same_choices(c: Components, names: pd.Index, change: Change, given: dict[str, Value]) -> None:
    capacity = CAPACITY[c.name]
    switch = f"{capacity}_extendable"
    if change.add is not None:
        if given.get(switch):
            remedy = f"Give it a fixed {capacity}, or add it in the scenario's own changes"
            raise MisfitError(f"only the scenario may add an extendable {c.name}", remedy)
        return
    is_extendable = c.static[switch][names].astype(bool)
    if switch in given and len(turned := names[is_extendable != given[switch]]):
        remedy = "Move that to the scenario's own changes"
        raise MisfitError(f"only the scenario may change {switch}, here of {first_few(turned)}", remedy)
    if given.get("active") and len(woken := names[is_extendable & ~c.static.active[names].astype(bool)]):
        cause = f"only the scenario may put the extendable {first_few(woken)} into service"
        raise MisfitError(cause, "Move that to the scenario's own changes")
    if len(planned := names[is_extendable]):
        if change.remove:
            raise MisfitError(f"only the scenario may remove the extendable {first_few(planned)}", _AS_OUTAGE)
        if sizes := [
            name for name in (*given, *change.scale) if name.startswith(capacity) and name != switch
        ]:
            cause = f"the plan decides on the capacity of {first_few(planned)}, so {sizes[0]} must stay"
            raise MisfitError(cause, f"Scale {capacity[0]}_max_pu instead. {_AS_OUTAGE}")


def _doubts(n: pypsa.Network, c: Components, names: pd.Index, change: Change) -> Iterator[tuple[str, str]]:
    """Where the same edit in PyPSA would not do what its author likely expects."""
    static, edited = c.static.loc[names], {*change.set, *change.scale}

    def some(concerned: pd.Series) -> str:
        return first_few(names[concerned.to_numpy(bool)])

    is_annual = "capital_cost" in edited and "overnight_cost" not in edited and c.name in CAPACITY
    if is_annual and (found := some(static.overnight_cost.notna())):
        yield f"the overnight_cost of {found} counts, and not the capital_cost", "Change overnight_cost"
    if (capacity := CAPACITY.get(c.name)) in edited:
        least, switch = f"{capacity}_min", f"{capacity}_extendable"
        if not edited & {least, switch} and (found := some(static[switch])):
            yield f"the plan chooses the capacity of {found}, whatever {capacity} is", f"Change {least} too"
    if c.name == "Line" and "type" not in edited:
        if edited & {"r", "x", "b"} and (found := some(static.type != "")):
            yield f"the type of {found} decides on r, x and b", "Set type to '' too"
        if edited & {"length", "num_parallel"} and "x" not in edited and (found := some(static.type == "")):
            yield f"r and x of {found} stay as they are, since no line type gives them", "Change them too"
    if c.name == "Link":
        twins = topology.reversed_twins(n, among=c.static.index)
        left = twins.index[twins.isin(names) & ~twins.index.isin(names)]
        if len(left) and (change.remove or edited - {"capital_cost"}):
            yield (
                f"leaves the other direction, {first_few(left)}, as it is",
                "Name it too, unless that is meant",
            )
