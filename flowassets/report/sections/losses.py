"""How well planned losses follow the parabola and AC flow."""

from collections.abc import Iterator

import numpy as np

from flowassets.report.blocks import Figure, Measure, Section, comparison
from flowassets.report.charts import DENSITY_LEGEND, Trace, axis, chart, density, guide, reach
from flowassets.report.data import Row, ScenarioData
from flowassets.report.palette import ALERT, INK

_SUMMARY = (
    Measure("losses_pct", "Planned losses", "% of load", 2),
    Measure("fictitious_pct", "Of line losses, fictitious", "%", 2),
    Measure("loss_rmse_mw", "RMSE against AC", "MW"),
    Measure("loss_error_pct", "The same, relative", "%", 1),
    Measure("ac_converged_pct", "AC converged", "%", 1),
)


def section(data: ScenarioData) -> Section:
    caption = (
        "Losses above the parabola r p² are fictitious. A model with tangents plans them only where "
        "energy is worthless; a fixed loss factor has them at every light loading. Those of ac are exact, "
        "and none of them counts."
    )
    summary = comparison("loss-errors", "Losses in figures", caption, data.plans, _SUMMARY)
    return Section("Losses", [_against_flow(data), _against_ac(data), summary])


def _with_losses(data: ScenarioData, view: str) -> dict[str, Row]:
    histograms = data.one_by_model(view)
    return {model: bins for model, bins in histograms.items() if data.plans[model]["planned_loss_mwh"] > 1e-3}


def _against_flow(data: ScenarioData) -> Figure:
    histograms = _with_losses(data, "flow_loss_bins")
    top = reach(histograms.values(), 1.1)
    flows = np.linspace(-1, 1, 51)
    parabola = guide(flows.tolist(), (flows**2).tolist(), ALERT)
    charts = [
        chart(
            [density(bins), *_tangents(data.rows("tangents", flow_model=model)), parabola],
            axis("Flow / limit", range=[-1.04, 1.04]),
            axis("Loss / r p² at the limit", range=[-0.05, top]),
            model,
            320,
        )
        for model, bins in histograms.items()
    ]
    return Figure(
        "flow-loss",
        "Planned flow against planned loss",
        "Share of cases, scaled so that all lines have one parabola. The tangents are those of the "
        "median line: where they are spread over a line's largest allowed capacity, each line has its own.",
        charts,
        "third",
        legend=[*DENSITY_LEGEND, ("parabola", ALERT), ("tangents", INK)],
    )


def _tangents(rows: list[Row]) -> Iterator[Trace]:
    for row in rows:
        for k in range(1, row["tangents"] + 1):
            touch = k * row["step_pu"]
            if touch < 2:
                top = 2 * touch - touch**2
                yield guide([-1, -touch / 2, None, touch / 2, 1], [top, 0, None, 0, top], INK, dash="dot")


def _against_ac(data: ScenarioData) -> Figure:
    histograms = _with_losses(data, "loss_bins")
    end = reach(histograms.values(), 1.1)
    charts = [
        chart(
            [density(bins), guide([0, 3], [0, 3], ALERT)],
            axis("AC loss (per unit)", range=[-0.05, end]),
            axis("Planned loss (per unit)", range=[-0.05, end]),
            model,
            320,
        )
        for model, bins in histograms.items()
    ]
    return Figure(
        "loss-comparison",
        "Planned against AC loss",
        "Share of the converged cases. One unit is the loss of the line as built, at its limit. "
        "Above the diagonal the plan overstates the loss; values beyond 3 are drawn at 3.",
        charts,
        "third",
        legend=DENSITY_LEGEND,
    )
