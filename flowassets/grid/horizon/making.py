"""The networks of a scenario's periods and conditions, all on the same clusters."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import NamedTuple

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid import changes, overrides, shaping, stress
from flowassets.grid.editing import CAPACITY, annualise, editable_copy, refuse
from flowassets.grid.horizon import lifetimes
from flowassets.grid.horizon.files import Part, has_parts, parts_of, periods_of
from flowassets.grid.normalise import normalise
from flowassets.grid.silence import silenced
from flowassets.grid.timing import resample
from flowassets.study import Scenario
from flowassets.study.horizon import period_weights
from flowassets.study.problems import first_few
from flowassets.study.settings import Period, Variation
from flowassets.time_axis import Horizon, System, TimeAxis, TimeBlock
from flowassets.time_axis.horizon import SPANS_PERIODS

Others = Mapping[str, pypsa.Network]
"""The networks of periods and conditions as read, by keys such as periods.2040."""
Reduction = tuple[pypsa.Network, pypsa.Network]
"""A network before and after it was clustered and resampled."""
CO2_BUDGET = "CO2Budget"


class _Base(NamedTuple):
    """A period, or a scenario of a file, before a condition or a stress test varies it."""

    block: TimeBlock
    as_read: pypsa.Network
    settings: Period


def has_blocks(source: pypsa.Network, scenario: Scenario) -> bool:
    return has_parts(source) or bool(scenario.periods or scenario.conditions)


def shape_system(source: pypsa.Network, scenario: Scenario, others: Others) -> tuple[System, list[Reduction]]:
    """What a scenario plans, from its networks as read."""
    if has_blocks(source, scenario):
        maker = HorizonMaker(source, scenario, others)
        return maker.planned(), maker.reductions
    changed, left = shaping.change_source(source, scenario)
    normalised = normalise(changed)
    reduced = shaping.reduce(normalised, left)
    return shaping.assume(editable_copy(reduced), left), [(normalised, reduced)]


def part_for(n: pypsa.Network, period: int | None, key: str) -> pypsa.Network:
    """What a period or a condition takes from the network that it names."""
    if n.has_scenarios or (periods_of(n) and period not in periods_of(n)):
        own = "is stochastic" if n.has_scenarios else f"has the periods {first_few(periods_of(n))}"
        refuse(n, f"{key}.network", own, "Name an ordinary network, or one with the periods of the plan")
    return next(part.network for part in parts_of(n) if part.block.period in (None, period))


class HorizonMaker:
    """Makes the blocks of a plan or of a stress test. What several have in common is made once."""

    def __init__(self, source: pypsa.Network, scenario: Scenario, others: Others) -> None:
        self._scenario, self._others = scenario, others
        self._bases = list(self._each_base(list(parts_of(source))))
        self._years = list(dict.fromkeys(base.block.period for base in self._bases if base.block.period))
        self._left = shaping.change_source(self._bases[0].as_read, scenario)[1]
        # Each keeps its key's network, so that no other can get that id.
        self._normalised: dict[int, tuple[pypsa.Network, pypsa.Network]] = {}
        self._reduced: dict[tuple[object, ...], pypsa.Network] = {}
        self._clusters: shaping.Clusters | None = None
        self.reductions: list[Reduction] = []

    def planned(self) -> Horizon:
        self._choose_clusters(None)
        made = []
        for base in self._bases:
            if not self._scenario.conditions:
                made.append(self._block(base, Variation(), "", None))
            for name, condition in self._scenario.conditions.items():
                key, block = (
                    f"conditions.{name}",
                    base.block.changed(condition=name, probability=condition.weight),
                )
                made.append(self._block(base._replace(block=block), condition, key, self._others.get(key)))
        horizon = _numbered(made)
        if not self._scenario.conditions:
            _share_reactances(horizon)
        _require_lasting_choices(horizon)
        return horizon

    def stressed(self, name: str, other: pypsa.Network | None, busmap: Mapping[str, str]) -> Horizon:
        """A test starts from the scenario's own network. Its own series replace a file's scenarios."""
        key, bases = f"stress_tests.{name}", self._bases
        if other is not None:
            first = bases[0].block.condition
            alone = {"condition": None, "probability": 1.0}
            bases = [b._replace(block=b.block.changed(**alone)) for b in bases if b.block.condition == first]
        with silenced("flowassets.grid"):
            own = self._normalise(bases[0].as_read)
            if set(busmap) != set(own.buses.index):
                refuse(own, key, "the stored plan was made from other buses", stress.PLAN_ANEW)
            self._choose_clusters(busmap)
            horizon = _numbered(
                [self._block(base, self._scenario.stress_tests[name], key, other) for base in bases]
            )
        _share_reactances(horizon)
        return horizon

    def _each_base(self, parts: list[Part]) -> Iterator[_Base]:
        scenario = self._scenario
        if scenario.risk.omega:
            parts = [Part(part.block.changed(risk=scenario.risk), part.network) for part in parts]
        if not scenario.periods:
            yield from (_Base(*part, Period()) for part in parts)
        for name, (years, discount) in period_weights(scenario).items():
            key, own = f"periods.{name}", {"period": int(name), "years": years, "discount": discount}
            for block, n in parts:
                as_read = part_for(self._others[key], int(name), key) if key in self._others else n
                yield _Base(block.changed(**own, has_vintages=True), as_read, scenario.periods[name])

    def _normalise(self, as_read: pypsa.Network) -> pypsa.Network:
        if id(as_read) not in self._normalised:
            with silenced("flowassets.grid") if self._normalised else nullcontext():  # It would warn again.
                n = normalise(shaping.change_source(as_read, self._scenario)[0])
            if self._years and shaping.is_clustered(n, self._left):
                lifetimes.round_dates(n, self._years, has_vintages=bool(self._scenario.periods))
            self._normalised[id(as_read)] = as_read, n
        return self._normalised[id(as_read)][1]

    def _choose_clusters(self, busmap: Mapping[str, str] | None) -> None:
        """The first period's own network decides on the regions, and on the units that merge."""
        own, resolution = self._normalise(self._bases[0].as_read), self._left.resolution
        if busmap is None:
            busmap = self._reduce(own, None, self._left).meta["flowassets"]["busmap"]
        with silenced("flowassets.grid"):
            is_needed = resolution and shaping.is_clustered(own, self._left)
            self._clusters = shaping.Clusters(busmap, resample(own, str(resolution)) if is_needed else own)

    def _reduce(self, own: pypsa.Network, series: pypsa.Network | None, time: Scenario) -> pypsa.Network:
        if (key := (id(own), id(series), time.resolution, time.segments)) not in self._reduced:
            n = own if series is None else stress.with_series(own, series)
            with silenced("flowassets.grid") if self._reduced else nullcontext():
                self._reduced[key] = shaping.reduce(n, time, self._clusters)
            self.reductions.append((n, self._reduced[key]))
        return self._reduced[key]

    def _block(
        self, base: _Base, variation: Variation, key: str, other: pypsa.Network | None
    ) -> tuple[TimeBlock, pypsa.Network]:
        block, period, own = base.block, base.settings, self._normalise(base.as_read)
        series = None if other is None else self._normalise(part_for(other, block.period, key))
        if series is not None and TimeAxis.of(series).cost_hours.sum() != TimeAxis.of(own).cost_hours.sum():
            for component in CAPACITY:  # PyPSA would let an overnight cost follow the other network's hours.
                annualise(own.c[component])
        n = shaping.assume(editable_copy(self._reduce(own, series, self._left.under(variation))), self._left)

        stress.scale_loads(n, period.load_factor)
        if period.changes:
            n = normalise(changes.apply(n, period.changes, f"periods.{block.period}.changes"))
        if period.costs:
            overrides.override_costs(n, period.costs)
        self._limit_co2(n, own, period, variation)
        stress.scale_loads(n, variation.load_factor)
        if variation.changes:
            n = normalise(changes.apply(n, variation.changes, f"{key}.changes", keep_extendable=True))
        lifetimes.keep_alive(n, block)
        return block, n

    def _limit_co2(self, n: pypsa.Network, own: pypsa.Network, period: Period, variation: Variation) -> None:
        """A period's cap and a condition's cap each replace the scenario's. Together, the lower holds."""
        if period.co2_cap_t is not None:
            overrides.cap_co2(n, period.co2_cap_t)
        stress.scale_caps(n, own)
        hours, own_hours = TimeAxis.of(n).total_hours, TimeAxis.of(own).total_hours
        scale = hours / own_hours if hours and own_hours else 1.0
        if (cap := variation.co2_cap_t) is not None:
            overrides.cap_co2(n, cap if period.co2_cap_t is None else min(cap, scale * period.co2_cap_t))
        if (budget := self._scenario.co2_budget_t) is not None:
            overrides.add_co2_limit(n, CO2_BUDGET, scale * budget, overrides.co2_limit_type(n))
            n.global_constraints.loc[CO2_BUDGET, SPANS_PERIODS] = 1.0


def _numbered(made: list[tuple[TimeBlock, pypsa.Network]]) -> Horizon:
    first = 0
    for block, n in made:
        block.changed(first_snapshot=first).write(n)
        first += len(n.snapshots)
    return Horizon(n for _, n in made)


def _share_reactances(horizon: Horizon) -> None:
    """PyPSA's voltage law has the first scenario's reactances in all scenarios."""
    for period in horizon.periods:
        first, *others = horizon.select(period)
        for n in others:
            n.lines["x"] = first.lines.x.reindex(n.lines.index).fillna(n.lines.x)
            rating, theirs = topology.rating(n.transformers), topology.rating(first.transformers)
            x = (first.transformers.x * (rating / theirs).fillna(1.0)).reindex(rating.index)
            n.transformers["x"] = x.fillna(n.transformers.x)


def _require_lasting_choices(horizon: Horizon) -> None:
    """An asset that is fixed in a later period would fall back to its rating."""
    for component, nominal in CAPACITY.items():
        chosen = pd.Index([])
        for period in horizon.periods:
            is_extendable = (
                horizon.select(period)[0].c[component].static[f"{nominal}_extendable"].astype(bool)
            )
            if len(fixed := chosen.intersection(is_extendable.index[~is_extendable])):
                item = f"periods.{period}: {horizon[0].c[component].list_name} {first_few(fixed)}"
                cause = "are extendable in an earlier period, and fixed in this one"
                refuse(horizon[0], item, cause, f"Keep them extendable, and limit their {nominal}_max")
            chosen = chosen.union(is_extendable.index[is_extendable])
