"""The sections of the pages, in reading order."""

from flowassets.report.blocks import Section
from flowassets.report.data import ScenarioData
from flowassets.report.sections import (
    ac_check,
    computation,
    constraints,
    flows,
    investment,
    losses,
    prices,
    reference,
    security,
)
from flowassets.report.sections.overview import across


def of_scenario(data: ScenarioData, flow_model: str) -> list[Section]:
    """Where there is room for only one flow model, it is this one."""
    sections = [
        *reference.sections(data),
        investment.indicators(data),
        investment.section(data),
        *constraints.sections(data, flow_model),
        prices.section(data),
    ]
    if data.rows("lengths"):
        sections += [
            losses.section(data),
            flows.section(data),
            ac_check.section(data),
            security.reactive_power(data, flow_model),
            security.outages(data, flow_model),
        ]
    return [*sections, computation.section(data)]


__all__ = ["across", "of_scenario"]
