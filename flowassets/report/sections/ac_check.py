"""Where AC flow fails, and the angles and lengths that explain it."""

from flowassets.report.blocks import Figure, Listing, Section
from flowassets.report.charts import axis, bars, chart, marker_line
from flowassets.report.data import ScenarioData
from flowassets.report.palette import ALERT, MUTED
from flowassets.study.quantities import number


def section(data: ScenarioData) -> Section:
    return Section("AC convergence", [_by_zone(data), _failures(data), _angles(data), _lengths(data)])


def _by_zone(data: ScenarioData) -> Listing:
    failed = {(row["zone"], row["flow_model"]): row["failed_snapshots"] for row in data.rows("zones")}
    zones = dict.fromkeys(zone for (zone, _), count in failed.items() if count)
    return Listing(
        "convergence",
        "Snapshots in which AC flow failed",
        f"Out of {data.size['snapshots']:,}, in the zones that fail most.",
        ["Synchronous zone", *data.models],
        [[zone, *(number(failed.get((zone, model)), 0) for model in data.models)] for zone in zones],
        otherwise="AC flow converged in every zone and snapshot.",
    )


def _failures(data: ScenarioData) -> Listing:
    rows = [
        [
            model,
            row["line"],
            data.place(row["bus0"], row["bus1"]),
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
        ["Flow model", "Line", "Between", "Zone", "Length\nkm", "Peak angle\n°", "Largest in\nsnapshots"],
        rows,
        labels=4,
    )


def _angles(data: ScenarioData) -> Figure:
    histograms = data.one_by_model("angle_bins")
    end = max([34, *(abs(angle) + 2 for bins in histograms.values() for angle in bins["x"])])
    top = max((share or 0 for bins in histograms.values() for share in bins["y"]), default=1)
    charts = [
        chart(
            [bars(bins["x"], bins["y"], "%", data.palette.models[model], width=2)],
            axis("Angle difference (°)", range=[-end, end], dtick=30),
            axis("Cases (%)", range=[0, 1.05 * top]),
            model,
            230,
            shapes=[marker_line(-30, ALERT), marker_line(30, ALERT)],
        )
        for model, bins in histograms.items()
    ]
    caption = "Across lines in AC flow. At the marks, 30°, an angle overstates its sine by 4.7 %."
    return Figure("angles", "Voltage angle differences", caption, charts)


def _lengths(data: ScenarioData) -> Figure:
    bins = [row for row in data.rows("lengths") if row["has_length"]]
    shares = {row["length_class"]: row["share_pct"] for row in data.rows("length_classes")}
    middles, counts = [row["middle_km"] for row in bins], [row["lines"] for row in bins]
    trace = bars(middles, counts, "lines", MUTED, width=[0.94 * row["width_km"] for row in bins])
    marks = [marker_line(80, ALERT), marker_line(250, ALERT)]
    figure = chart([trace], axis("Length (km)", rangemode="tozero"), axis("Lines"), shapes=marks)
    classes = ", ".join(f"{shares.get(name, 0):.0f} % are {name}" for name in ("short", "medium", "long"))
    caption = f"Of the lines, {classes}, divided at 80 and 250 km. The Π model suits long lines least."
    charts = [figure] if bins else []
    return Figure("line-lengths", "Line lengths", caption, charts, "full")
