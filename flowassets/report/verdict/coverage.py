"""What was checked and found sound, and what nobody has checked."""

from flowassets.report import settings
from flowassets.report.data import Row, ScenarioData
from flowassets.report.verdict.choice import AC, Choice
from flowassets.report.verdict.security import splits, summary_of
from flowassets.study.quantities import listed, quantity


def sentences(passed: list[str], unchecked: list[str]) -> list[str]:
    lists = {"No problems found in": passed, "Not checked": unchecked}
    return [f"{title}: {'; '.join(items)}." for title, items in lists.items() if items]


def passed(choice: Choice) -> list[str]:
    data, model, plan = choice.data, choice.reference, choice.plan
    found = []
    if data.has_lines and choice.is_confirmed and not plan["overloaded_lines"]:
        found.append("AC power flow")
    summary = summary_of(data, model)
    if summary.get("outages") and not summary["failing_outages"] and not splits(data, model):
        found.append(f"{_branches(data)} outages{'' if model == AC else ', by the linear estimate'}")
    if data.rows("planned_voltages", flow_model=model) and not data.rows("outage_limits", flow_model=model):
        found.append("voltages and reactive power")
    if names := [test["stress_test"] for test in _tests(data, model) if not fails(test)]:
        found.append(f"the stress test{'s' if len(names) > 1 else ''} {listed(names)}")
    return found


def unchecked(data: ScenarioData, model: str) -> list[str]:
    left_out, summary = [], summary_of(data, model)
    if count := summary.get("branches_without_outage"):
        left_out.append(f"outages of {count:,} of the branches (security.outages)")
    if count := summary.get("unmonitored_branches"):
        left_out.append(f"the loading of {count:,} of the branches (security.monitored)")
    for link in data.rows("largest_link", flow_model=model):
        size = quantity(link["capacity_mw"], "MW")
        left_out.append(f"HVDC outages (the largest link, {link['name']}, has {size})")
    left_out.append("plant outages")
    if data.has_lines:
        left_out += ["busbar faults and double outages", "dynamic stability"]
        if not data.rows("planned_voltages", flow_model=model):
            left_out.append("voltage and reactive limits (voltage.optimize)")
    changes = [settings.of_test(data, test["stress_test"]) for test in _tests(data, model)]
    if not any("network" in change for change in changes) and not settings.has_weather_conditions(data):
        left_out.append("other weather")
    return left_out


def fails(test: Row) -> bool:
    return bool(test["load_shed_mwh"] or test["failure"])


def _tests(data: ScenarioData, model: str) -> list[Row]:
    return data.rows("stress", flow_model=model)


def _branches(data: ScenarioData) -> str:
    return "line and transformer" if data.size.get("transformers") else "line"
