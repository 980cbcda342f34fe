"""Voltages: the map of a plan that chose them, and how every plan keeps their limits."""

from flowassets.report.blocks import Listing, Maps, Measure, comparison
from flowassets.report.data import ScenarioData
from flowassets.report.maps import voltages
from flowassets.report.maps.canvas import Canvas

_SUMMARY = (
    Measure("lowest_v_pu", "Lowest voltage", "pu", 3),
    Measure("highest_v_pu", "Highest voltage", "pu", 3),
    Measure("buses_outside_band", "Voltage leaves its band", "buses", 0),
    Measure("buses_short", "Needs more reactive power than it has", "buses", 0),
    Measure("shortfall_mvar", "What those buses lack", "Mvar"),
    Measure("compensation_mvar", "Compensation that the plan builds", "Mvar"),
)


def maps(data: ScenarioData, canvas: Canvas) -> list[Maps]:
    return [voltages.of_plan(data, canvas, model) for model in list(data.by_model("planned_voltages"))[:1]]


def limits(data: ScenarioData) -> Listing:
    caption = "In the AC check, over converged snapshots. The view ac_voltage_ranges has each bus."
    plans = data.one_by_model("voltage_summary")
    return comparison("voltage-limits", "Voltages and reactive limits", caption, plans, _SUMMARY)
