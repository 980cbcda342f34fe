"""Set points, voltage bands and reactive ranges."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology, voltages
from flowassets.electrical.units import OWN_RANGE
from flowassets.grid.checks.findings import Finding, Severity, assets, extreme, no_numbers, where
from flowassets.study.settings import AC, Scenario

# A limit above this is in kV or in percent.
_HIGHEST_PU = 2.0


def voltage_data(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    # Unless voltages are planned, the limits only judge the AC check's results.
    severity: Severity = "error" if scenario.voltage.optimize else "warning"
    yield from _buses(n, scenario, severity)
    for c, static in assets(n):
        if faults := [finding for limit in OWN_RANGE for finding in no_numbers(c, static, limit)]:
            yield from faults
        elif set(OWN_RANGE) <= set(static):
            crossed = static.q_min.astype(float) > static.q_max.astype(float)
            yield from where(c, crossed, "q_min is above q_max", "Swap or widen them", severity)
    if scenario.voltage.optimize and set(scenario.flow_models or ()) != {AC}:
        cause = "only the flow model ac plans voltages, and the linear ones ignore this setting"
        yield Finding("voltage.optimize", cause, "Plan with ac for voltages and reactive power", "warning")


def _buses(n: pypsa.Network, scenario: Scenario, severity: Severity) -> Iterator[Finding]:
    c, electric = n.c["Bus"], topology.electricity_buses(n)
    unset = ~(extreme(c, n.buses, "v_mag_pu_set", "min") > 0)[electric]
    cause = "v_mag_pu_set is not a positive number, so 1 is taken"
    yield from where(c, unset, cause, "Give it in per unit", "warning")
    lowest, highest = (pd.Series(end, n.buses.index)[electric] for end in voltages.band(n, scenario.voltage))
    large = np.maximum(lowest, highest) > _HIGHEST_PU
    cause = f"v_mag_pu_min or v_mag_pu_max is above {_HIGHEST_PU:g}"
    yield from where(c, large, cause, "Give it in per unit of v_nom", severity)
    cause = "the lowest voltage is above the highest"
    remedy = "Give both v_mag_pu_min and v_mag_pu_max, or change voltage.min_pu and voltage.max_pu"
    yield from where(c, (lowest > highest) & ~large, cause, remedy, severity)
