"""The results of a solve, handed back to the network as its user wrote it."""

from typing import Any, Literal

import pandas as pd
import pypsa
from pypsa import Components

from flowassets import constraints
from flowassets.adapters import pypsa_internals
from flowassets.electrical.circuits import CIRCUIT
from flowassets.electrical.reactive import COMPENSATION
from flowassets.grid.editing import components, drop
from flowassets.grid.normalise import DERIVED_COLUMNS
from flowassets.grid.processes import ORIGIN, links_to_processes
from flowassets.results.solve_record import SolveRecord, set_meta
from flowassets.time_axis import Horizon, TimeBlock


def copy_results(solved: pypsa.Network, planned: pypsa.Network, target: pypsa.Network) -> None:
    """Replace all outputs of `target`, and none of its inputs. `planned` is what the solve began with."""
    if ORIGIN not in target.links:
        links_to_processes(solved)
    drop(target.c["SubNetwork"], target.c["SubNetwork"].static.index)
    for c in components(solved):
        _copy_outputs(c, target.c[c.name])
    target.buses = target.buses.drop(columns=COMPENSATION, errors="ignore")
    if COMPENSATION in solved.buses:
        target.buses[COMPENSATION] = solved.buses[COMPENSATION]
    pypsa_internals.detach_model(target, solved.objective)
    SolveRecord.of(solved).write(target)
    set_meta(target, "added", constraints.prices.added(solved))
    set_meta(target, "binding_outages", solved.meta["flowassets"].get("binding_outages", []))
    _copy_additions(solved, planned, target)


def copy_results_of_blocks(solved: Horizon, target: pypsa.Network) -> None:
    """The same for a network with investment periods or scenarios. What is not alive has no flow."""
    for n in solved if ORIGIN not in target.links else ():
        links_to_processes(n)
    drop(target.c["SubNetwork"], target.c["SubNetwork"].static.index)
    pathways = {
        TimeBlock.of(solved[own[0]]).condition: [solved[at] for at in own] for own in solved.pathways()
    }
    for c in (
        c for c in components(target) if len(c.static) and c.name not in target.standard_type_components
    ):
        outputs = c.defaults.default[c.defaults.status == "Output"].to_dict()
        names = c.static.index.unique(-1)
        for attribute in [*outputs, *([COMPENSATION] if COMPENSATION in solved[0].c[c.name].static else [])]:
            if attribute in solved[0].c[c.name].static:
                values = {key: _latest(own, c.name, attribute) for key, own in pathways.items()}
                c.static[attribute] = _by_scenario(values, 0).reindex(
                    c.static.index, fill_value=outputs.get(attribute)
                )
        for attribute in {key for n in solved for key in n.c[c.name].dynamic} & {*outputs, "load_shed"}:
            series = {key: _in_turn(own, c.name, attribute, names) for key, own in pathways.items()}
            c.dynamic[attribute] = _by_scenario(series, 1).set_axis(target.snapshots)
    pypsa_internals.detach_model(target, solved.objective)
    SolveRecord.of(solved).write(target)


def _latest(periods: list[pypsa.Network], component: str, attribute: str) -> pd.Series:
    values = pd.concat([n.c[component].static[attribute] for n in periods])
    return values[~values.index.duplicated(keep="last")]


def _in_turn(periods: list[pypsa.Network], component: str, attribute: str, names: pd.Index) -> pd.DataFrame:
    frames = [n.c[component].dynamic.get(attribute, pd.DataFrame(index=n.snapshots)) for n in periods]
    columns = names if any(frame.shape[1] for frame in frames) else names[:0]
    return pd.concat([frame.reindex(columns=columns, fill_value=0.0) for frame in frames], ignore_index=True)


def _by_scenario(parts: dict[str | None, Any], axis: Literal[0, 1]) -> Any:
    return parts[None] if None in parts else pd.concat(parts, axis=axis, names=["scenario", "name"])


def _copy_outputs(source: Components, target: Components) -> None:
    """A component that took no part in the plan gets each output's default: no capacity and no flow."""
    outputs = source.defaults.default[source.defaults.status == "Output"].to_dict()
    if source.name in ("Line", "Transformer"):
        outputs |= dict.fromkeys([*DERIVED_COLUMNS, CIRCUIT], float("nan"))
    names, snapshots = target.static.index, target.n_save.snapshots
    for attribute in source.static.columns.intersection(list(outputs)):
        target.static[attribute] = source.static[attribute].reindex(names, fill_value=outputs[attribute])
    for attribute in set(target.dynamic) - set(source.dynamic):
        del target.dynamic[attribute]
    for attribute, values in source.dynamic.items():
        if attribute in outputs or attribute == "load_shed":
            columns = names if values.shape[1] else names[:0]
            target.dynamic[attribute] = values.set_axis(snapshots).reindex(columns=columns, fill_value=0.0)


def _copy_additions(solved: pypsa.Network, planned: pypsa.Network, target: pypsa.Network) -> None:
    """Keep the global constraints and the variables of `extra_functionality`, as PyPSA would."""
    limits = solved.global_constraints.drop(planned.global_constraints.index, errors="ignore")
    for name, limit in limits.iterrows():
        target.add("GlobalConstraint", name, overwrite=True, **limit)
    for c in components(solved):
        before, own = planned.c[c.name], target.c[c.name]
        for attribute in c.static.columns.difference(c.defaults.index):
            if attribute.endswith("_opt"):
                own.static[attribute] = c.static[attribute]
        for attribute in c.dynamic.keys() - {*c.defaults.index, "load_shed"}:
            if not c.dynamic[attribute].equals(before.dynamic.get(attribute)):
                own.dynamic[attribute] = c.dynamic[attribute].set_axis(target.snapshots)
