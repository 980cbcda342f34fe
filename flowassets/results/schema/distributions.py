"""Curves and histograms of the final plan, binned so that their size does not grow with the network."""

from functools import partial

from flowassets.results.schema.definition import Stage, number, table, text

_table = partial(table, Stage.STATISTICS)
_EXCEEDED = {"exceeded_pct": number("Share of the cases, weighted by time, at or above the value")}
_SHARE = {"share_pct": number("Share of line-snapshots in the bin, weighted by time")}

TABLES = (
    _table(
        "price_duration",
        "Duration curve of nodal prices over electricity buses and snapshots.",
        **_EXCEEDED,
        price_eur_per_mwh=number("Nodal price"),
    ),
    _table(
        "price_differences",
        "Duration curves of the price difference across AC lines.",
        line_state=text(
            "idle (under 0.1 % of the limit), congested (over 99.9 % of it, or at its angle limit) or all"
        ),
        **_EXCEEDED,
        difference_eur_per_mwh=number("Absolute difference of the prices at the two ends"),
    ),
    _table(
        "flow_duration",
        "Duration curves of line loading, over the line-snapshots where AC flow converged.",
        source=text("planned or ac"),
        **_EXCEEDED,
        loading_pu=number("Absolute flow over the planned capacity"),
    ),
    _table(
        "flow_loss_histogram",
        "Planned flow against planned loss, scaled so that every line's parabola is y = x². Bins of 0.02.",
        flow_pu=number("Flow over the line's limit"),
        loss_pu=number("Loss over the parabola's value at the limit"),
        **_SHARE,
    ),
    _table(
        "loss_histogram",
        "Planned against AC loss, both over the built line's r p² at its limit. Bins of 0.02.",
        planned_loss_pu=number("Planned loss"),
        ac_loss_pu=number("AC loss"),
        **_SHARE,
    ),
    _table(
        "flow_histogram",
        "Planned against AC flow, both over the planned capacity. Bins of 0.02.",
        planned_flow_pu=number("Planned flow"),
        ac_flow_pu=number("AC flow"),
        **_SHARE,
    ),
    _table(
        "angle_histogram",
        "AC voltage angle differences across lines. Bins of 2 degrees.",
        angle_deg=number("Middle of the bin"),
        **_SHARE,
    ),
)
