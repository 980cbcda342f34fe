"""Whether the chosen plan survives outages, where it does not, and which outages nobody has checked."""

from collections.abc import Iterator

from flowassets.report.data import Row, ScenarioData
from flowassets.report.units import counted, number, percent, quantity
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.finding import Finding

# An interior solution leaves a trace of power where there is none.
_LEAST_MW = 0.01


def statement(data: ScenarioData, model: str) -> str:
    """What the check confirms, and what it leaves out. The objections say where it fails."""
    summary = summary_of(data, model)
    if not summary:
        return ""
    sentences = [_confirmed(summary)] if summary["outages"] and not summary["failing_outages"] else []
    if (cost := summary["rounding_cost_eur"]) is not None:
        amount = f"{quantity(cost, 'EUR')} {data.period} ({percent(summary['rounding_cost_pct'])})"
        sentences.append(f"Rounding its capacities to whole circuits or modules cost {amount}.")
    if losses := [row for row in data.rows("infeeds", flow_model=model) if (row["loss_mw"] or 0) > _LEAST_MW]:
        largest = losses[0]
        sentences.append(
            f"The largest known loss of infeed is {quantity(largest['loss_mw'], 'MW')} in zone "
            f"{largest['zone']}, by {largest['component'].replace('_', ' ')} {largest['name']}."
        )
    if summary["outages"] or summary["branches_without_outage"] or losses:
        sentences.append(f"Not covered: {_not_covered(summary)}.")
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
            f"It is not N-1 secure: by the linear estimate, one outage overloads {lines}, "
            f"up to {number(choice.plan['post_outage_loading_pct'], 0)} %.",
            _remedy(data, model),
        )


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
        return f"By the linear estimate, {loading} after {which}. Only a plan of ac is verified as secure."
    is_partial = summary["branches_without_outage"] or summary["unmonitored_branches"]
    scope = " for the chosen outages and branches" if is_partial else ""
    if summary["splitting_outages"]:
        scope += ", apart from the outages that split the grid"
    return f"It is N-1 secure{scope}: after {which} there is an AC flow in every snapshot, and {loading}."


def _not_covered(summary: Row) -> str:
    left_out = []
    if count := summary["branches_without_outage"]:
        left_out.append(f"outages of {count:,} of the branches (security.outages)")
    if count := summary["unmonitored_branches"]:
        left_out.append(f"the loading of {count:,} of the branches (security.monitored)")
    always = [
        "flows after the loss of a plant, an HVDC link or a busbar",
        "two outages at once, but for groups",
    ]
    return "; ".join([*left_out, *always, "dynamic stability"])


def _failures(data: ScenarioData, model: str, summary: Row) -> Iterator[Finding]:
    if not summary["failing_outages"]:
        return
    verb = "fails" if summary["failing_outages"] == 1 else "fail"
    how = "" if summary["method"] == "ac" else "by the linear estimate, "
    share = f"{summary['failing_outages']:,} of {counted(summary['outages'], 'outage')}"
    sentences = [f"It is not N-1 secure: {how}{share} {verb}."]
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
    yield Finding(" ".join(sentences), _remedy(data, model))


def _remedy(data: ScenarioData, model: str) -> str:
    if not any(row.get("security_n_minus_1") for row in data.rows("settings")):
        return "Run with --secure, to plan whole circuits that survive any one outage."
    if model != AC:
        return "Plan with the flow model ac, under which the AC flow after each outage decides."
    return "Allow more capacity at the branches that the view branch_outages names."


def _splits(data: ScenarioData, model: str) -> Iterator[Finding]:
    rows = [
        row
        for row in data.rows("splits", flow_model=model)
        if max(row["cut_off_load_mw"], row["cut_off_generation_mw"]) > _LEAST_MW
    ]
    if rows:
        worst = rows[0]
        others = f" It is the largest of {len(rows):,} such outages." if len(rows) > 1 else ""
        yield Finding(
            f"The outage of {_outage(worst)} splits the grid, and cuts off up to "
            f"{quantity(worst['cut_off_load_mw'], 'MW')} of load and "
            f"{quantity(worst['cut_off_generation_mw'], 'MW')} of generation.{others}"
        )


def _voltages(data: ScenarioData, model: str) -> Iterator[Finding]:
    for row in data.rows("outage_limits", flow_model=model):
        if row["is_voltage"]:
            what = "the voltage leaves its band"
            value, limit = (f"{row[column]:.3f} pu" for column in ("worst_value", "limit_value"))
        else:
            what = "holding the voltage takes more reactive power than there is"
            value, limit = (quantity(row[column], "Mvar") for column in ("worst_value", "limit_value"))
        yield Finding(
            f"After {counted(row['outages'], 'outage')}, {what} at {counted(row['buses'], 'bus')}. "
            f"The worst is {value} against {limit} at bus {row['bus']}, after the outage of {row['outage']}."
        )


def _outage(row: Row) -> str:
    return f"{row['component']} {row['name']}"
