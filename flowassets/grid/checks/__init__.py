"""Everything that would make a plan fail or mislead, found before anything is solved."""

import pypsa

from flowassets import constraints
from flowassets.grid.checks import branches, coverage, security, structure, values
from flowassets.grid.checks.costs import cost_curves
from flowassets.grid.checks.findings import Finding
from flowassets.grid.checks.fit import busmap_faults, misfits
from flowassets.grid.checks.periods import periods_and_scenarios
from flowassets.grid.checks.slips import slips
from flowassets.grid.checks.voltages import voltage_data
from flowassets.grid.horizon.files import parts_of
from flowassets.study import Problem, Scenario

__all__ = ["check_network"]


def check_network(
    n: pypsa.Network,
    scenario: Scenario,
    source: str,
    *,
    needs_resistance: bool,
    needs_length: bool,
    needs_reactance: bool = True,
) -> list[Problem]:
    """All errors and warnings of a network as read, for a scenario and the needs of its flow models."""
    problems = [Problem(source, *finding) for finding in periods_and_scenarios(n, scenario)]
    needs = needs_resistance, needs_length, needs_reactance
    for _, part in parts_of(n) if all(problem.severity != "error" for problem in problems) else ():
        problems += [Problem(source, *finding) for finding in _findings(part, scenario, *needs)]
        problems += constraints.omissions(part, scenario, source)
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.severity != "error")


def _findings(
    n: pypsa.Network, scenario: Scenario, needs_resistance: bool, needs_length: bool, needs_reactance: bool
) -> list[Finding]:
    """Those of an ordinary network."""
    findings = [
        *coverage.features(n),
        *structure.connections(n),
        *structure.supply_and_demand(n),
        *structure.forgotten_series(n),
        *structure.time(n),
        *structure.global_constraints(n, scenario),
        *values.numbers(n),
        *values.bounds(n),
        *cost_curves(n),
        *voltage_data(n, scenario),
        *branches.types_and_voltages(n),
        *branches.ratings(n),
        *branches.impedances(n, needs_reactance=needs_reactance, needs_resistance=needs_resistance),
        *branches.lengths(n, needs_length=needs_length, needs_losses=needs_length or needs_resistance),
        *slips(n, scenario),
        *misfits(n, scenario),
    ]
    for check in (busmap_faults, security.unknown_branches):
        if not any(finding.severity == "error" for finding in findings):
            findings += check(n, scenario)
    return findings
