"""What holding each bus's voltage takes in the AC power flow, beside what the bus can give."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.flow import ac_flow
from flowassets.electrical import reactive, voltages
from flowassets.electrical.units import uses_control
from flowassets.study import Scenario
from flowassets.study.problems import first_few
from flowassets.study.settings import Voltage

logger = logging.getLogger(__name__)

# A shortfall below this share of the peak load is not worth a warning.
NOTABLE_SHARE = 1e-3


def voltage_ranges(solved: pypsa.Network, flow: Mapping[str, pd.DataFrame], voltage: Voltage) -> pd.DataFrame:
    """By electricity bus, the extremes of its voltage and reactive power in `flow`, and their limits."""
    voltage = voltages.settings_of(solved, voltage)
    limits = np.column_stack([*voltages.band(solved, voltage), *reactive.bus_ranges(solved, voltage)])
    names = ["v_min_pu", "v_max_pu", "q_min_mvar", "q_max_mvar"]
    magnitude, support = flow["v_mag_pu"], flow["q_support_mvar"]
    table = pd.DataFrame(limits, solved.buses.index, names).loc[magnitude.columns]
    # A PQ bus gives no support, even if its units could not run without giving some.
    excess = np.maximum(support.max() - table.q_max_mvar, table.q_min_mvar - support.min())
    is_held = (support.abs() > 0).any()
    return table.assign(
        lowest_v_pu=magnitude.min(),
        highest_v_pu=magnitude.max(),
        lowest_q_mvar=support.min(),
        highest_q_mvar=support.max(),
        shortfall_mvar=excess.where(is_held & (excess > voltages.least_range_mvar(solved)), 0.0),
    )


def warn_of_shortfalls(solved: pypsa.Network, flow_model: str, scenario: Scenario) -> None:
    """Of a plan with given voltages, whose PV buses have all the reactive power that they ask for."""
    if voltages.are_planned(solved):
        return
    table = voltage_ranges(solved, ac_flow(solved, scenario.ac, scenario.voltage), scenario.voltage)
    notable = NOTABLE_SHARE * abs(electrical.load(solved)).sum(axis=1).max()
    far_beyond = table.shortfall_mvar > ((table.q_max_mvar - table.q_min_mvar) / 2).clip(lower=notable)
    if far_beyond.any():
        short = table[far_beyond].sort_values("shortfall_mvar", ascending=False)
        worst = short.iloc[0]
        remedy = "Set voltage.optimize to plan within the ranges"
        if not uses_control(solved, scenario.voltage.use_control):
            remedy += ", or voltage.use_control to let PQ units hold no voltage"
        logger.warning(
            "%s holds the voltage at %s with far more reactive power than the units there can give: %r needs "
            "%.4g Mvar, and has %.4g to %.4g. %s.",
            flow_model,
            first_few(short.index),
            worst.name,
            worst.highest_q_mvar if worst.highest_q_mvar > worst.q_max_mvar else worst.lowest_q_mvar,
            worst.q_min_mvar,
            worst.q_max_mvar,
            remedy,
        )
