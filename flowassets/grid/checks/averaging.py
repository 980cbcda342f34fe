"""Whether long snapshots hide what a system is sized for: the peak of the load, and the night."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.grid.checks.findings import in_use
from flowassets.grid.checks.trial import Calendar
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.silence import silenced
from flowassets.grid.timing.blocks import Blocks
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.quantities import quantity
from flowassets.time_axis import TimeAxis

# A mean that takes less than this share off the peak does no harm.
_PEAK_TOLERANCE = 0.03
# Solar below this share of its best is off.
_DARK = 0.02
# The least share of the time that night takes, even in a summer of the far north.
_LEAST_NIGHT_PCT = 20
_RESOLUTIONS = ("12h", "6h", "4h", "3h", "2h", "1h")


class Extremes(NamedTuple):
    peak_load_mw: float
    night_pct: float | None
    """The share of the time in which solar is off; None without solar."""


class Averaging(NamedTuple):
    """A row of the table `averaging`."""

    peak_load_mw: float
    source_peak_load_mw: float
    night_pct: float | None
    source_night_pct: float | None
    finding: str | None = None
    remedy: str | None = None
    snapshots_needed: int | None = None


def averaging(source: pypsa.Network, scenario: Scenario, kept: pd.Index) -> Averaging:
    """What is left of a network's extremes in the snapshots that begin at `kept`."""
    series = _Series(source)
    own, left = series.own, series.extremes(kept) if scenario.resolution or scenario.segments else series.own
    row = Averaging(left.peak_load_mw, own.peak_load_mw, left.night_pct, own.night_pct)
    if lost := series.losses(left):
        finding = f"average away {' and '.join(lost)}: {', and '.join(lost.values())}"
        remedy, needed = _remedy(series, scenario)
        return row._replace(finding=finding, remedy=remedy, snapshots_needed=needed)
    return row


def lost_extremes(n: pypsa.Network, scenario: Scenario, source: str) -> Iterator[Problem]:
    """The warning of `flowassets check`. `n` must have passed the other checks."""
    if scenario.segments:  # They follow the series of the clusters.
        with silenced("flowassets"):
            kept = shape(normalise(n), scenario).snapshots
    else:
        kept = Calendar(n).resampled(scenario.resolution) if scenario.resolution else n.snapshots
    if (found := averaging(n, scenario, kept)).finding:
        item = "segments" if scenario.segments else "resolution" if scenario.resolution else "snapshots"
        cause = f"the snapshots {found.finding}, so a plan may have too little storage and backup"
        yield Problem(source, item, cause, str(found.remedy), "warning")


@dataclass(frozen=True)
class _Series:
    """The whole network's load, and the mean availability of its solar plants."""

    n: pypsa.Network

    @cached_property
    def own(self) -> Extremes:
        return self.extremes(self.n.snapshots)

    @cached_property
    def lacks_night(self) -> bool:
        """Whether the file itself holds means over half a day or more."""
        if (
            self.own.night_pct is None
            or not isinstance(self._times, pd.DatetimeIndex)
            or len(self._times) < 2
        ):
            return False
        is_coarse = np.median(np.diff(self._times)) >= pd.Timedelta("12h")
        return bool(is_coarse and self.own.night_pct < _LEAST_NIGHT_PCT)

    def extremes(self, kept: pd.Index) -> Extremes:
        starts = np.union1d([0], np.flatnonzero(self._times.isin(kept.get_level_values(-1))))
        blocks = Blocks(TimeAxis.of(self.n).weightings, starts)
        peak = float(blocks.mean(self._load).max())
        if not self._solar.any():
            return Extremes(peak, None)
        is_dark = blocks.mean(self._solar) < _DARK * self._solar.max()
        return Extremes(peak, 100 * float(TimeAxis.of(self.n).mean(is_dark[blocks.of_snapshot])))

    def losses(self, left: Extremes) -> dict[str, str]:
        """What is lost, each with its evidence."""
        lost, night, own_night = {}, left.night_pct or 0, self.own.night_pct or 0
        if self.lacks_night:
            lost["the night"] = f"solar runs {100 - night:.0f} % of the time"
        elif own_night >= _LEAST_NIGHT_PCT and night < own_night / 2:
            lost["the night"] = (
                f"solar runs {100 - night:.0f} % of the time instead of {100 - own_night:.0f} %"
            )
        if 0 < left.peak_load_mw < (1 - _PEAK_TOLERANCE) * self.own.peak_load_mw:
            peak, own_peak = (quantity(extremes.peak_load_mw, "MW") for extremes in (left, self.own))
            lost["the peak"] = f"the load peaks at {peak} instead of {own_peak}"
        return lost

    @property
    def _times(self) -> pd.Index:
        return self.n.snapshots.get_level_values(-1)

    @cached_property
    def _load(self) -> np.ndarray:
        loads = in_use(self.n, "Load")
        names = loads.index.intersection(topology.electrical_loads(self.n))
        return electrical.series(self.n, "Load", "p_set", names) @ -loads.sign[names].to_numpy(float)

    @cached_property
    def _solar(self) -> np.ndarray:
        """The mean p_max_pu of what is solar by its carrier or, without one, by its name."""
        units = in_use(self.n, "Generator")
        kinds = units.carrier.where(units.carrier != "", units.index.to_series()).astype(str)
        is_solar = kinds.str.contains(r"solar|photovolt|(?<![a-z])pv(?![a-z])", case=False)
        names = units.index[is_solar].intersection(self.n.generators_t.p_max_pu.columns)
        return electrical.series(self.n, "Generator", "p_max_pu", names).sum(axis=1) / max(len(names), 1)


def _remedy(series: _Series, scenario: Scenario) -> tuple[str, int | None]:
    """The coarsest resolution that keeps both extremes, and the snapshots that it has."""
    if series.lacks_night:
        return "Use a network with snapshots of 6 hours or less, since its own are that long already", None
    calendar = Calendar(series.n)
    for resolution in _RESOLUTIONS:
        try:
            kept = calendar.resampled(resolution)
        except InputError:
            continue
        if len(kept) < len(series.n.snapshots) and not series.losses(series.extremes(kept)):
            instead = " in place of segments" if scenario.segments else ""
            return f"Set `resolution: {resolution}`{instead}", len(kept)
    return f"Leave out {'segments' if scenario.segments else 'resolution'}", len(series.n.snapshots)
