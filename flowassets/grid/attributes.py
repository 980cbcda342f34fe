"""What clustering and coarser snapshots do to each of PyPSA's input attributes.

Both steps read their rules from here. A test fails when PyPSA has an attribute that is not listed.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from pypsa.components import Components

from flowassets.electrical.circuits import CIRCUIT


class Space(Enum):
    """What becomes of an attribute when components merge."""

    SUM = auto()
    MEAN = auto()
    """Averaged by capacity or potential."""
    PROFILE = auto()
    """Averaged likewise, where the sum of the members' bounds is then the bound of the whole."""
    CLOSE = auto()
    """Averaged, and only units with close values merge."""
    EQUAL = auto()
    """Only components with equal values merge."""
    ALONE = auto()
    """A component that has a value merges with none."""
    HIGHEST = auto()
    LOWEST = auto()
    DERIVED = auto()
    """Worked out anew for the clusters: names, buses, positions, impedances and limits on the grid."""
    LABEL = auto()
    """Kept where the members agree. It has no part in a plan, or has gone into other attributes before."""


class Time(Enum):
    """What becomes of an attribute when consecutive snapshots merge."""

    UNCHANGED = auto()
    MEAN = auto()
    """Under the `generators` weighting."""
    INFLOW = auto()
    """Mean under `stores`."""
    COST = auto()
    """Mean under `objective`."""
    RUNNING_COST = auto()
    """Mean under `objective` and the unit's availability."""
    FACTOR = auto()
    """Multiplies the dispatch: mean under `generators` and the unit's availability."""
    DIVISOR = auto()
    """Divides the dispatch: the harmonic mean, weighted likewise."""
    DECAY = auto()
    """The rate that compounds to the same loss."""
    DISPATCH = auto()
    """Mean if it is set throughout the block, else free."""
    LEVEL = auto()
    """The last value given, held at the block's end."""
    LEVEL_BOUND = auto()
    """The tightest value, held at the block's end."""
    RAMP = auto()
    """What the fastest ramp adds from one block's mean to the next."""
    COUNT = auto()
    """A number of snapshots: as many longer ones as take the same time."""
    DELAY = auto()
    """Whole blocks, or none where a shift between blocks would change the energy."""


class Decision(NamedTuple):
    space: Space
    time: Time = Time.UNCHANGED


def _each(names: str, space: Space, time: Time = Time.UNCHANGED) -> dict[str, Decision]:
    return dict.fromkeys(names.split(), Decision(space, time))


_ASSET = {
    **_each("name bus", Space.DERIVED),
    **_each("carrier sign", Space.EQUAL),
    **_each("type active build_year lifetime overnight_cost discount_rate", Space.LABEL),
    **_each("length terrain_factor", Space.MEAN),
}
_COMMITMENT = {
    # A committable unit merges with none, and the checks refuse maintenance.
    **_each("committable", Space.EQUAL),
    **_each("min_up_time min_down_time up_time_before down_time_before", Space.EQUAL, Time.COUNT),
    **_each("maintainable maintenance_duration maintenance_pu maintenance_events", Space.EQUAL),
    **_each("start_up_cost shut_down_cost stand_by_cost", Space.EQUAL, Time.COST),
}
_UNIT = {
    **_ASSET,
    **_COMMITMENT,
    **_each("p_nom p_nom_min p_nom_max e_nom e_nom_min e_nom_max weight", Space.SUM),
    **_each("p_nom_extendable p_nom_mod e_nom_extendable e_nom_mod", Space.EQUAL),
    **_each("p_nom_set e_nom_set p_init", Space.ALONE),
    **_each("capital_cost fom_cost", Space.CLOSE),
    **_each("marginal_cost", Space.CLOSE, Time.RUNNING_COST),
    # A unit with a quadratic or a piecewise cost merges with none.
    **_each("marginal_cost_quadratic", Space.EQUAL, Time.COST),
    **_each("p_min_pu p_max_pu", Space.PROFILE, Time.MEAN),
    **_each("p_set", Space.ALONE, Time.DISPATCH),
    **_each("q_set", Space.SUM, Time.MEAN),
    **_each("ramp_limit_up ramp_limit_down", Space.EQUAL, Time.RAMP),
    **_each("ramp_limit_start_up ramp_limit_shut_down", Space.EQUAL),
    # Slack sorts after PV, and that after PQ.
    **_each("control", Space.HIGHEST),
}
_GENERATOR = {
    **_UNIT,
    **_each("efficiency", Space.CLOSE, Time.DIVISOR),
    **_each("e_sum_min e_sum_max", Space.SUM),
}
_STORAGE = {
    **_UNIT,
    **_each("max_hours", Space.CLOSE),
    **_each("efficiency_store", Space.CLOSE, Time.FACTOR),
    **_each("efficiency_dispatch", Space.CLOSE, Time.DIVISOR),
    **_each("standing_loss", Space.EQUAL, Time.DECAY),
    **_each("inflow", Space.SUM, Time.INFLOW),
    **_each("spill_cost marginal_cost_storage", Space.EQUAL, Time.COST),
    **_each("p_dispatch_set p_store_set", Space.ALONE, Time.DISPATCH),
    **_each("state_of_charge_set e_set", Space.ALONE, Time.LEVEL),
    **_each("e_min_pu e_max_pu", Space.PROFILE, Time.LEVEL_BOUND),
    **_each("state_of_charge_initial e_initial", Space.SUM),
    **_each("cyclic_state_of_charge cyclic_state_of_charge_per_period", Space.EQUAL),
    **_each("e_cyclic e_cyclic_per_period e_initial_per_period", Space.EQUAL),
    **_each("state_of_charge_initial_per_period", Space.EQUAL),
}
_CONVERTER = {
    **_UNIT,
    **_each("efficiency rate", Space.CLOSE, Time.FACTOR),
    **_each("delay", Space.EQUAL, Time.DELAY),
    **_each("cyclic_delay", Space.EQUAL),
}
_BRANCH = {
    **_ASSET,
    **_each("r x", Space.DERIVED),
    **_each("g b s_nom s_nom_min s_nom_max num_parallel", Space.SUM),
    **_each("s_nom_extendable s_nom_mod v_ang_min v_ang_max", Space.EQUAL),
    **_each("s_nom_set", Space.ALONE),
    **_each("s_max_pu", Space.PROFILE, Time.MEAN),
    **_each("capital_cost fom_cost", Space.MEAN),
}
_TRANSFORMER = {
    **_BRANCH,
    **_each("tap_ratio", Space.DERIVED),
    **_each("model tap_side tap_position", Space.LABEL),
    **_each("phase_shift", Space.ALONE, Time.MEAN),
    **_each("phase_shift_min phase_shift_max", Space.ALONE),
}
_DECISIONS = {
    "Bus": {
        **_each("name v_nom x y carrier location", Space.DERIVED),
        **_each("type unit", Space.LABEL),
        **_each("v_mag_pu_set", Space.MEAN, Time.MEAN),
        **_each("v_mag_pu_min", Space.HIGHEST),
        **_each("v_mag_pu_max", Space.LOWEST),
    },
    "Generator": _GENERATOR,
    "StorageUnit": _STORAGE,
    "Store": _STORAGE,
    "Link": _CONVERTER,
    "Process": _CONVERTER,
    "Load": _ASSET | _each("p_set q_set", Space.SUM, Time.MEAN),
    "ShuntImpedance": _ASSET | _each("g b", Space.SUM),
    "Line": _BRANCH,
    "Transformer": _TRANSFORMER,
    "GlobalConstraint": {
        **_each("name bus constant", Space.DERIVED),
        **_each("type carrier_attribute sense", Space.EQUAL),
        **_each("investment_period", Space.LABEL),
    },
    # Carriers never merge.
    "Carrier": _each("name co2_emissions color nice_name max_growth max_relative_growth", Space.ALONE),
    # Preparation has turned types into impedances, and has dropped the sub-networks of an earlier solve.
    "LineType": _each(
        "name f_nom r_per_length x_per_length c_per_length i_nom mounting cross_section references",
        Space.LABEL,
    ),
    "TransformerType": _each(
        "name f_nom s_nom v_nom_0 v_nom_1 vsc vscr pfe i0 phase_shift references "
        "tap_side tap_neutral tap_min tap_max tap_step",
        Space.LABEL,
    ),
    # The shapes of single components are dropped.
    "Shape": _each("name geometry component idx type", Space.LABEL),
}
# Columns of units that PyPSA does not know, and a plan reads.
_OWN = _each("q_min q_max no_load_cost", Space.SUM, Time.MEAN)
DATED = "dated"
"""An entry of meta["flowassets"], set where build_year and lifetime decide what exists in a period."""
_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)\d+")


def decision(c: Components, attribute: str) -> Decision:
    """The rules for a column or a series. Those of the user's own are labels, and means over time."""
    if attribute == CIRCUIT and c.name in ("Line", "Transformer"):
        # The outage that matters is that of the largest circuit.
        return Decision(Space.HIGHEST, Time.UNCHANGED)
    if attribute in ("build_year", "lifetime") and c.n_save.meta.get("flowassets", {}).get(DATED):
        return Decision(Space.EQUAL)
    if attribute in _OWN:
        return _OWN[attribute]
    if attribute not in c.defaults.index or c.defaults.status[attribute] == "Output":
        return Decision(Space.LABEL, Time.MEAN)
    port = _PORT.fullmatch(attribute)
    return _DECISIONS[c.name][port[1] if port else attribute]


def treated(c: Components, *rules: Space | Time) -> list[str]:
    """The columns of a component's table that fall under any of these rules."""
    return [name for name in c.static.columns if not set(rules).isdisjoint(decision(c, name))]
