"""Whether the security settings fit the network that is planned."""

from collections.abc import Iterator

import pypsa

from flowassets import electrical
from flowassets.grid.checks.findings import Finding
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.silence import silenced
from flowassets.study import Scenario


def unknown_branches(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    """Names that the network lacks after clustering. `n` must have passed the other checks."""
    security = scenario.security
    # Changes may add branches, and the changed network is checked by itself.
    if scenario.changes or not (security.outages or security.monitored or security.groups):
        return
    with silenced("flowassets.grid"):
        planned = normalise(n)
        if is_clustered := bool(scenario.clusters or scenario.busmap):
            planned = shape(planned, scenario.model_copy(update={"segments": None}))
    labels = electrical.branch_labels(planned)
    for item, cause, remedy in security.faults(labels):
        yield Finding(item, f"{cause} after clustering" if is_clustered else cause, remedy)
