"""What the chosen plan builds, costs and emits."""

from flowassets.report.blocks import Block, Listing, Measure, Ranking, largest, ranked, tabulated
from flowassets.report.data import Row, ScenarioData
from flowassets.report.maps.grid import KINDS
from flowassets.report.verdict.headline import added
from flowassets.study.quantities import listed, quantity

_MOST_BUILDS = 6
_MOST_BARS = 10


def builds(data: ScenarioData, model: str) -> Ranking:
    rows = {row["technology"]: row for row in data.rows("builds", flow_model=model)}
    costs = largest(
        {n: row["annual_cost_eur"] for n, row in rows.items() if not row["is_branch"]}, _MOST_BUILDS, 0
    )
    costs |= {name: row["annual_cost_eur"] for name, row in rows.items() if row["is_branch"]}
    bars = [
        bar._replace(note=added(rows[bar.label]) if bar.label in rows else "")
        for bar in ranked(costs, "EUR", data.palette.technologies)
    ]
    caption = f"New capacity, by its capital cost {data.period}."
    if any(row["is_converter"] for row in rows.values()):
        caption += " Converters are sized by their input."
    return Ranking("builds", "What to build", caption, {"": bars})


def blocks(data: ScenarioData, model: str) -> list[Block]:
    return [reinforcements(data), plants(data), _costs(data, model), _emissions(data, model)]


def reinforcements(data: ScenarioData) -> Listing:
    rows = data.rows("reinforcements")
    labels = {
        "Corridor": [
            f"{row['number']}. {data.place(row['bus0'], row['bus1'])}{_mark(row)}\n{_branches(row)}"
            for row in rows
        ]
    }
    measures = [
        Measure("added_mw", "Added", "MW"),
        Measure("added_circuits", "Circuits", "added", 0),
        Measure("existing_mw", "Existing", "MW"),
        Measure("length_km", "Length", "km", 0),
        Measure("annual_cost_eur", "Cost", "EUR", period=data.period),
    ]
    caption = _caption(rows, "By added capacity, numbered as on the map", "reinforced")
    return Listing(
        "reinforcements", "The largest corridors", caption, *tabulated(labels, rows, measures), span="half"
    )


def _branches(row: Row) -> str:
    kind, names = KINDS[row["component"]], row["names"]
    return f"{kind}{'s' if len(names) > 1 else ''} {listed(names, 2)}"


def plants(data: ScenarioData) -> Listing:
    rows = data.rows("largest_plants")
    labels = {
        "Technology": [
            f"{row['technology']}{_mark(row)}\n{data.place(row['bus'], row['bus1'])}" for row in rows
        ]
    }
    measures = [
        Measure("added_mw", "Added", "MW"),
        Measure("added_mwh", "Storage", "MWh"),
        Measure("added_mvar", "Reactive", "Mvar"),
        Measure("annual_cost_eur", "Cost", "EUR", period=data.period),
    ]
    table = tabulated(labels, rows, measures)
    return Listing(
        "plants", "The largest plants and storage", _caption(rows, "By cost", "built"), *table, span="half"
    )


def _mark(row: Row) -> str:
    return " ▲" if row["is_at_maximum"] else ""


def _caption(rows: list[Row], order: str, verb: str) -> str:
    sentences = [f"{order}."]
    if rows and rows[0]["out_of"] > len(rows):
        sentences.append(f"These are {len(rows)} of the {rows[0]['out_of']:,} that are {verb}.")
    if any(map(_mark, rows)):
        sentences.append("▲ is at its maximum.")
    return " ".join(sentences)


def _costs(data: ScenarioData, model: str) -> Ranking:
    rows = sorted(data.rows("technology_costs", flow_model=model), key=lambda row: -row["value"])
    costs = largest({row["technology"]: row["value"] for row in rows}, _MOST_BARS)
    caption = f"Capital and variable cost {data.period}, existing capacity included."
    bars = ranked(costs, "EUR", data.palette.technologies)
    return Ranking("cost", "What it costs", caption, {"": bars}, span="half")


def _emissions(data: ScenarioData, model: str) -> Ranking:
    plan = data.plans[model]
    tonnes = {row["technology"]: row["value"] for row in data.rows("emissions")}
    caption = f"CO2 {data.period}."
    if (price := plan["co2_price_eur_per_t"] or 0) > 0.05 and not data.rows("blocks"):
        caption += f" The cap binds: a tonne less would cost {quantity(price, 'EUR')}."
    bars = ranked(largest(tonnes, _MOST_BARS), "t", data.palette.technologies)
    otherwise = "The plan emits no CO2."
    if plan["co2_t"] is None:
        otherwise = "The emissions are unknown. Give the network's carriers their co2_emissions."
    return Ranking("emissions", "What it emits", caption, {"": bars}, span="half", otherwise=otherwise)
