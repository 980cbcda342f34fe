"""The final plan of a flow model under AC physics."""

from functools import partial

from flowassets.results.schema.definition import (
    BRANCH_FLOW,
    BUS,
    LINE,
    SNAPSHOT,
    TRANSFORMER,
    ZONE,
    Stage,
    flag,
    integer,
    number,
    table,
)

_table = partial(table, Stage.AC_FLOW)
_FAILED = "Values are NULL where the zone did not converge."
_AC_BRANCH = BRANCH_FLOW | {
    "q0_mvar": number("Reactive power taken from bus0"),
    "q1_mvar": number("Reactive power taken from bus1"),
    "angle_deg": number("Voltage angle of bus0 less that of bus1"),
}

TABLES = (
    _table(
        "ac_buses",
        f"Voltages and injections at electricity buses. {_FAILED}",
        **SNAPSHOT,
        **BUS,
        v_mag_pu=number("Voltage magnitude"),
        v_ang_deg=number("Voltage angle"),
        p_mw=number("Net active injection, slack included"),
        q_mvar=number("Net reactive injection"),
        q_support_mvar=number("Reactive power needed to hold the voltage; positive is capacitive"),
    ),
    _table("ac_line_flows", f"AC flows of lines. {_FAILED}", **SNAPSHOT, **LINE, **_AC_BRANCH),
    _table(
        "ac_transformer_flows",
        f"AC flows of transformers. {_FAILED}",
        **SNAPSHOT,
        **TRANSFORMER,
        **_AC_BRANCH,
    ),
    _table(
        "ac_convergence",
        "How Newton-Raphson ended in each zone and snapshot.",
        **SNAPSHOT,
        **ZONE,
        converged=flag("Whether a solution was found with every angle difference below 90 degrees"),
        newton_iterations=integer("Steps taken"),
        mismatch_mw=number("Largest remaining imbalance"),
        slack_mw=number("Generation added to cover losses that the plan left out"),
    ),
)
