"""The sections of the pages, in reading order."""

from flowassets.report.blocks import Section
from flowassets.report.data import ScenarioData
from flowassets.report.sections import ac_check, computation, flows, investment, losses, prices, security
from flowassets.report.sections.overview import across


def of_scenario(data: ScenarioData, reference: str) -> list[Section]:
    """Where there is room for only one flow model, it is `reference`."""
    sections = [investment.indicators(data), investment.section(data), prices.section(data)]
    if data.rows("lengths"):
        sections += [
            losses.section(data),
            flows.section(data),
            ac_check.section(data),
            security.reactive_power(data, reference),
            security.outages(data, reference),
        ]
    return [*sections, computation.section(data)]


__all__ = ["across", "of_scenario"]
