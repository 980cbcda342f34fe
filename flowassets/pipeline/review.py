"""Which of the results that an earlier release made are affected by the changes of method since."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from flowassets import constraints
from flowassets.electrical import reactive, topology, voltages
from flowassets.electrical.units import unit_table
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.pipeline import networks, progress
from flowassets.pipeline.case import Case
from flowassets.pipeline.catalog import Findings
from flowassets.pipeline.task import Summary
from flowassets.results import Partition, Record, ResultsFolder, Stage, methods
from flowassets.study import InputError
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

# Reading a network back fills these in, and no plan depends on them.
_WITHOUT_EFFECT = {"name", "control", "generator", "sub_network"}


@dataclass
class _Stored:
    folder: ResultsFolder
    case: Case

    @cached_property
    def network(self) -> pypsa.Network:
        return networks.stored(self.folder.network_file(self.case.name))

    @property
    def source(self) -> pypsa.Network:
        return networks.source(self.case.scenario.network, self.case.checksum)


def _other_network(stored: _Stored, _: Partition) -> Iterator[str]:
    source = stored.source
    try:
        now = shape(normalise(source), stored.case.scenario)
    except InputError as error:
        yield f"the network is now refused ({error.problems[0].cause})"
    else:
        if changed := list(_differences(stored.network, now)):
            yield f"the network is now read or coarsened otherwise, in {first_few(changed, 3)}"


def _other_problem(stored: _Stored, _: Partition) -> Iterator[str]:
    n, scenario = stored.network, stored.case.scenario
    if rules := [rule.name for rule in constraints.workflow_rules(n, scenario)]:
        yield f"it was planned without the workflow's rules {first_few(rules, 3)}"
    if scenario.shedding.enabled and (TimeAxis.of(n).cost_hours == 0).any():
        yield "shedding was free in snapshots of weighting 0"
    if len(topology.shedding_generators(n)):
        yield "the network's own shedding was not counted"
    if n.buses.columns.str.match("nom_(min|max)_").any():
        yield "a bus's limit on a carrier now covers all kinds of component"


def _other_ac_flow(stored: _Stored, partition: Partition) -> Iterator[str]:
    if Summary.of(stored.folder, partition).figures.get("failed_zone_snapshots"):
        yield "snapshots that did not converge now get a second start"
    if len(stored.network.processes):
        yield "a Process now holds its bus's voltage, as a Link does"
    if (stored.network.links_t.p_min_pu < 0).any(axis=None):
        yield "a link that runs backwards in some snapshots now holds its bus's voltage"


def _other_voltages(stored: _Stored, _: Partition) -> Iterator[str]:
    n, units = stored.network, unit_table(stored.network)
    if (voltages.set_points(n) != 1).any():
        yield "buses now hold their v_mag_pu_set"
    idle = units[~units.is_source & ~units.is_converter & ~units.bus.isin(units.bus[units.is_source])]
    if (idle.component == "Generator").any() or (n.links.p_max_pu <= 0).any():
        yield "a unit that only consumes no longer holds its bus's voltage"
    if reactive.per_mw_shed(n).any():
        yield "load that is shed now takes its reactive power with it"
    if (n.lines.carrier == "DC").any():
        yield "the bus that holds a DC grid's voltage no longer depends on the plan"


# For a change in `results.methods`, by stage and version: the reasons why it affects a result.
# A change with no entry here affects them all.
_EFFECTS: dict[tuple[Stage, int], Callable[[_Stored, Partition], Iterator[str]]] = {
    (Stage.NETWORK, 2): _other_network,
    (Stage.SOLUTION, 2): _other_problem,
    (Stage.AC_FLOW, 2): _other_ac_flow,
    (Stage.AC_FLOW, 3): _other_voltages,
}


def findings(folder: ResultsFolder, case: Case, records: list[Record]) -> Findings:
    """For each of these results, why it is outdated, or None if it is not. Solves nothing."""
    stored, found = _Stored(folder, case), Findings()
    for record in records:
        partition, latest = record.partition, methods.version(Stage(record.stage), record.flow_model)
        changes = [(partition.stage, version + 1) for version in range(record.method_version, latest)]
        if (
            all(change in _EFFECTS for change in changes)
            and case.is_current(folder, Stage.NETWORK)
            and case.has(folder, partition)
        ):
            progress.show(f"{case.name}: looking for results that this release changes")
            reasons = (reason for change in changes for reason in _EFFECTS[change](stored, partition))
            found[partition] = "; ".join(reasons) or None
    return found


def _differences(old: pypsa.Network, new: pypsa.Network) -> Iterator[str]:
    """The inputs in which two networks differ."""
    if not _alike(
        TimeAxis.of(old).weightings, TimeAxis.of(new).weightings[TimeAxis.of(old).weightings.columns]
    ):
        yield "snapshots"
        return
    for c in old.components.values():
        other = new.c[c.name]
        if c.name in ("SubNetwork", "LineType", "TransformerType") or len(c.static) + len(other.static) == 0:
            continue
        if set(c.static.index) != set(other.static.index):
            yield c.list_name
            continue
        inputs = c.defaults[c.defaults.status.str.startswith("Input")]
        for attribute in inputs.index.intersection(c.static.columns).difference(_WITHOUT_EFFECT):
            values = [
                n.get_switchable_as_dense(c.name, attribute)[c.static.index]
                if inputs.varying[attribute]
                else n.c[c.name].static.reindex(index=c.static.index, columns=[attribute])
                for n in (old, new)
            ]
            if not _alike(*values):
                yield f"{c.list_name}.{attribute}"


def _alike(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    if old.shape != new.shape:
        return False
    try:
        return bool(np.allclose(old.to_numpy(float), new.to_numpy(float), rtol=1e-9, atol=0, equal_nan=True))
    except (TypeError, ValueError):
        return bool((old.fillna("").to_numpy(str) == new.fillna("").to_numpy(str)).all())
