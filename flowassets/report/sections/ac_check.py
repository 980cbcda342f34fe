"""Where AC flow fails, and the angles and lengths that explain it."""

from flowassets.report.blocks import Figure, Listing, Section, number
from flowassets.report.charts import axis, bars, categories, chart
from flowassets.report.data import ScenarioData
from flowassets.report.palette import ALERT, MUTED
from flowassets.report.sections.flows import NOTHING_CONVERGED


def section(data: ScenarioData) -> Section:
    return Section("AC convergence", [_by_zone(data), _failures(data), _angles(data), _lengths(data)])


def _by_zone(data: ScenarioData) -> Figure:
    by_model = data.by_model("zones")
    traces = [
        bars(
            [row["zone"] for row in rows],
            [row["failed_pct"] for row in rows],
            model,
            data.palette.models[model],
            texttemplate="%{y:.2~r}",
            textposition="outside",
        )
        for model, rows in by_model.items()
    ]
    worst = max((share or 0 for trace in traces for share in trace["y"]), default=0)
    zones = categories(
        dict.fromkeys(row["zone"] for row in data.rows("zones")), title={"text": "Synchronous zone"}
    )
    failed = axis("Not converged (% of the time)", range=[0, max(1, 1.15 * worst)])
    caption = "Zones with lines, at most the twelve that fail most."
    if worst == 0:
        caption = "AC flow converged in every zone and snapshot, for every model."
    figure = chart(traces, zones, failed, height=320 if worst else 240, showlegend=True)
    return Figure("convergence", "Non-convergence by zone", caption, [figure], "full")


def _failures(data: ScenarioData) -> Listing:
    rows = [
        [
            model,
            row["line"],
            f"{row['bus0']} – {row['bus1']}",
            row["zone"],
            number(row["length_km"], 0),
            number(row["peak_angle_deg"]),
            number(row["largest_in_snapshots"], 0),
        ]
        for model, lines in data.by_model("failures").items()
        for row in lines
    ]
    return Listing(
        "failure-angles",
        "Largest planned angles in failed snapshots",
        "Planned flow times reactance as built. These lines are the first to relieve, "
        "to shorten with more clusters, or to hold back with grid.max_angle_deg.",
        ["Flow model", "Line", "Between", "Zone", "Length (km)", "Peak angle (°)", "Largest in (snapshots)"],
        rows,
        labels=4,
        otherwise="No snapshot failed.",
    )


def _angles(data: ScenarioData) -> Figure:
    histograms = {model: rows[0] for model, rows in data.by_model("angle_bins").items()}
    end = max([34, *(abs(angle) + 2 for bins in histograms.values() for angle in bins["x"])])
    top = max((share or 0 for bins in histograms.values() for share in bins["y"]), default=1)
    charts = [
        chart(
            [bars(bins["x"], bins["y"], "%", data.palette.models[model], width=2)],
            axis("Angle difference (°)", range=[-end, end], dtick=30),
            axis("Line-snapshots (%)", range=[0, 1.05 * top]),
            model,
            230,
            shapes=[_marker(-30, ALERT), _marker(30, ALERT)],
        )
        for model, bins in histograms.items()
    ]
    caption = "Across lines in AC flow. At the marks, 30°, an angle overstates its sine by 4.7 %."
    return Figure("angles", "Voltage angle differences", caption, charts, otherwise=NOTHING_CONVERGED)


def _lengths(data: ScenarioData) -> Figure:
    bins = [row for row in data.rows("lengths") if row["has_length"]]
    shares = {row["length_class"]: row["share_pct"] for row in data.rows("length_classes")}
    middles, counts = [row["middle_km"] for row in bins], [row["lines"] for row in bins]
    trace = bars(middles, counts, "lines", MUTED, width=[0.94 * row["width_km"] for row in bins])
    marks = [_marker(80, ALERT), _marker(250, ALERT)]
    figure = chart([trace], axis("Length (km)", rangemode="tozero"), axis("Lines"), shapes=marks)
    classes = ", ".join(f"{shares.get(name, 0):.0f} % are {name}" for name in ("short", "medium", "long"))
    caption = f"Of the lines, {classes}, divided at 80 and 250 km. The Π model suits long lines least."
    charts = [figure] if bins else []
    return Figure("line-lengths", "Line lengths", caption, charts, "full", "The network gives no lengths.")


def _marker(x: float, colour: str) -> dict:
    line = {"color": colour, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}
