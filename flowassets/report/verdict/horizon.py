"""What the verdict says of a plan with investment periods or operating conditions."""

from collections.abc import Iterator

from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict.choice import Choice
from flowassets.report.verdict.finding import Finding
from flowassets.study.quantities import listed, percent, quantity


def periods(data: ScenarioData) -> list[int]:
    return list(dict.fromkeys(row["period"] for row in data.rows("blocks") if row["period"] is not None))


def conditions(data: ScenarioData) -> list[str]:
    return list(
        dict.fromkeys(row["condition"] for row in data.rows("blocks") if row["condition"] is not None)
    )


def place(block: Row) -> str:
    """Such as "in 2040 under the condition calm"."""
    parts = {"in": block["period"], "under the condition": block["condition"]}
    return " ".join(f"{words} {label}" for words, label in parts.items() if label is not None)


def present_value(data: ScenarioData, model: str) -> float:
    rows = data.rows("block_figures", flow_model=model)
    return sum(row["total_cost_eur"] * row["discounted_years"] * row["probability"] for row in rows)


def meaning(data: ScenarioData, model: str) -> str:
    """What the figures of the whole plan stand for; empty for an ordinary one."""
    sentences = []
    if years := periods(data):
        last = years[-1] + round(data.rows("blocks")[-1]["years"]) - 1
        sentences.append(
            f"From {years[0]} to {last}, the present value of all costs is "
            f"{quantity(present_value(data, model), 'EUR')}. The cost {data.period} is the even payment of "
            "that value, and emissions are a mean over the years. Investment is the annualised cost of all "
            "that any period adds."
        )
    if names := conditions(data):
        sentences.append(f"Costs, emissions and unserved load are expected values over {listed(names)}.")
    return " ".join(sentences)


def shedding(choice: Choice) -> Iterator[Finding]:
    """Shedding in a rare condition alone is a choice that the plan has priced, and no failure."""
    data, rows = choice.data, choice.data.rows("block_figures", flow_model=choice.reference)
    if not (short := [row for row in rows if row["load_shed_mwh"]]):
        return
    worst = max(short, key=lambda row: row["load_shed_mwh"])
    likeliest = max(row["probability"] for row in rows)
    is_rare = all(row["probability"] < likeliest for row in short)
    details = []
    if is_rare:
        details.append(
            f"That condition has a probability of {percent(100 * worst['probability'])}, so shedding there "
            "costs less than building for it, unless a limit forbids more."
        )
    if others := [place(row) for row in short if row is not worst]:
        details.append(f"It also sheds load {listed(others, 3)}.")
    yield Finding(
        f"The plan sheds {quantity(worst['load_shed_mwh'], 'MWh')} of load {data.period} {place(worst)}.",
        "To forbid it, set `shedding.enabled: false`. To make it dearer, raise `shedding.cost_eur_per_mwh`.",
        " ".join(details),
        topic="sheds load in a rare condition" if is_rare else "sheds load",
        blocks=not is_rare,
        size=worst["load_shed_mwh"],
    )
