"""Whether the chosen plan survives outages, and where it does not."""

from collections.abc import Iterator

from flowassets.report import settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.finding import Finding
from flowassets.study.flow_models import WITHOUT_VOLTAGE_LAW
from flowassets.study.quantities import counted, listed, number, percent, quantity

# An interior solution leaves a trace of power where there is none.
_LEAST_MW = 0.01
_INSECURE = "is not N-1 secure"
_SECURE = "Set `security.n_minus_1: true` and `grid.whole_circuits: true`, or run with `--secure`."


def statement(data: ScenarioData, model: str) -> str:
    """What the check confirms. The objections say where it fails."""
    summary = summary_of(data, model)
    if not summary:
        return ""
    sentences = [_confirmed(summary)] if summary["outages"] and not summary["failing_outages"] else []
    if (summary["rounding_cost_pct"] or 0) >= 0.005:
        cost = quantity(summary["rounding_cost_eur"], "EUR")
        amount = f"{cost} {data.period} ({percent(summary['rounding_cost_pct'])})"
        sentences.append(f"Rounding to whole circuits or modules adds {amount} to the cost.")
    if losses := [row for row in data.rows("infeeds", flow_model=model) if (row["loss_mw"] or 0) > _LEAST_MW]:
        largest = losses[0]
        sentences.append(
            f"The largest known loss of infeed is {quantity(largest['loss_mw'], 'MW')} in zone "
            f"{largest['zone']}, by {largest['component'].replace('_', ' ')} {largest['name']}."
        )
    return " ".join(sentences)


def findings(choice: Choice) -> Iterator[Finding]:
    data, model = choice.data, choice.reference
    if summary := summary_of(data, model):
        yield from _failures(data, model, summary)
        yield from _splits(data, model)
        yield from _voltages(data, model)
    elif choice.plan["too_loose"]:
        # An earlier release has checked this plan.
        lines = f"{choice.plan['too_loose']:,} of {counted(data.size['lines'], 'line')}"
        yield Finding(
            f"The plan {_INSECURE}: by the linear estimate, one outage overloads {lines}, "
            f"up to {number(choice.plan['post_outage_loading_pct'], 0)} %.",
            _remedy(data, model),
            topic=_INSECURE,
            blocks=True,
        )


def splits(data: ScenarioData, model: str) -> list[Row]:
    """The outages that cut off any load or generation, those with the most load first."""
    rows = data.rows("splits", flow_model=model)
    return [row for row in rows if max(row["cut_off_load_mw"], row["cut_off_generation_mw"]) > _LEAST_MW]


def summary_of(data: ScenarioData, model: str) -> Row:
    """Empty for a plan whose AC check an earlier release made."""
    return next(iter(data.rows("security", flow_model=model)), {})


def moment(snapshot: int, time: object) -> str:
    return f"snapshot {snapshot} ({time:%Y-%m-%d %H:%M})" if time else f"snapshot {snapshot}"


def _confirmed(summary: Row) -> str:
    checked = summary["outages"] - summary["splitting_outages"]
    if not checked:
        return "Every outage splits the grid, so there are no flows to check after one."
    which = "the outage" if checked == 1 else f"each of {checked:,} outages"
    loading = f"no loading exceeds {number(100 * summary['worst_loading_pu'], 0)} % of the rating"
    if not summary["is_secure"]:
        return f"By the linear estimate, {loading} after {which}. Only an AC plan is verified as secure."
    is_partial = summary["branches_without_outage"] or summary["unmonitored_branches"]
    scope = " for the chosen outages and branches" if is_partial else ""
    if summary["splitting_outages"]:
        scope += ", apart from the outages that split the grid"
    return (
        f"The plan is N-1 secure{scope}: after {which} there is an AC flow in every snapshot, and {loading}."
    )


def _failures(data: ScenarioData, model: str, summary: Row) -> Iterator[Finding]:
    if not summary["failing_outages"]:
        return
    verb = "fails" if summary["failing_outages"] == 1 else "fail"
    how = "" if summary["method"] == "ac" else "by the linear estimate, "
    share = f"{summary['failing_outages']:,} of {counted(summary['outages'], 'outage')}"
    sentences = []
    for row in data.rows("worst_overload", flow_model=model):
        what = "what is left of it" if row["is_own"] else f"{row['worst_component']} {row['worst_name']}"
        estimate = "an estimated " if row["method"] != summary["method"] else ""
        sentences.append(
            f"After the outage of {_outage(row)}, {what} carries {estimate}"
            f"{number(100 * row['worst_loading_pu'], 0)} % of its rating in "
            f"{moment(row['worst_snapshot'], row['time'])}."
        )
    for row in data.rows("worst_collapse", flow_model=model):
        sentences.append(
            f"After the outage of {_outage(row)}, there is no AC flow in {percent(row['no_ac_flow_pct'])} "
            f"of the time, first in {moment(row['no_ac_flow_snapshot'], row['time'])}."
        )
    yield Finding(
        f"The plan {_INSECURE}: {how}{share} {verb}.",
        _remedy(data, model),
        " ".join(sentences),
        topic=_INSECURE,
        blocks=True,
        size=summary["failing_outages"],
    )


def _remedy(data: ScenarioData, model: str) -> str:
    if not settings.of(data).get("security_n_minus_1"):
        return _SECURE if model not in WITHOUT_VOLTAGE_LAW else f"Set `flow_models: [ac]`. {_SECURE}"
    if model != AC:
        return "Set `flow_models: [ac]`, under which the AC flow after each outage decides."
    return "Allow more capacity at the branches that the view branch_outages names."


def _splits(data: ScenarioData, model: str) -> Iterator[Finding]:
    if not (rows := splits(data, model)):
        return
    worst, *others = rows
    more = [f"{_outage(row)} ({_cut_off(row)})" for row in others]
    steps = []
    if stuck := [row for row in rows if row["component"] != "group" and not row["has_room"]]:
        steps.append(_room_for_a_circuit(stuck))
    if not settings.of(data).get("security_n_minus_1") and any(row["component"] != "group" for row in rows):
        steps.append(_remedy(data, model))
    yield Finding(
        f"The outage of {_outage(worst)} splits the grid, and cuts off up to {_cut_off(worst)}.",
        " ".join(steps),
        f"The grid also splits without {listed(more, 2)}." if more else "",
        topic="has outages that split the grid",
        size=worst["cut_off_load_mw"],
    )


def _room_for_a_circuit(branches: list[Row]) -> str:
    first, *others = branches
    which = f"component: {first['component'].capitalize()}, name: {settings.quoted(first['name'])}"
    values = f"s_nom_extendable: true, s_nom_min: {first['existing_mw']:.12g}, s_nom_max: inf"
    step = f"Let {_outage(first)} gain a circuit: add `changes: [{{{which}, set: {{{values}}}}}]`."
    return f"{step} Do the same for {listed(list(map(_outage, others)), 2)}." if others else step


def _cut_off(row: Row) -> str:
    parts = {"load": row["cut_off_load_mw"], "generation": row["cut_off_generation_mw"]}
    return " and ".join(f"{quantity(mw, 'MW')} of {name}" for name, mw in parts.items() if mw > _LEAST_MW)


def _voltages(data: ScenarioData, model: str) -> Iterator[Finding]:
    for row in data.rows("outage_limits", flow_model=model):
        if row["is_voltage"]:
            what = "the voltage leaves its band"
            value, limit = (f"{row[column]:.3f} pu" for column in ("worst_value", "limit_value"))
        else:
            what = "holding the voltage takes more reactive power than there is"
            value, limit = (quantity(row[column], "Mvar") for column in ("worst_value", "limit_value"))
        yield Finding(
            f"After {counted(row['outages'], 'outage')}, {what} at {counted(row['buses'], 'bus')}.",
            detail=f"The worst is {value} against {limit} at bus {row['bus']}, after the outage of "
            f"{row['outage']}. Voltages are planned for the intact grid only.",
            topic=f"lacks {'voltage control' if row['is_voltage'] else 'reactive power'} after outages",
            size=abs(row["worst_value"] - row["limit_value"]),
        )


def _outage(row: Row) -> str:
    return f"{row['component']} {row['name']}"
