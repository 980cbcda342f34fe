"""Cap the power that a zone may lose with one HVDC link, or with one unit of a plant."""

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.electrical.infeeds import infeeds
from flowassets.planning.formulation import hvdc, rows
from flowassets.planning.formulation.assets import Assets, Terms
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import State


class InfeedCap(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.scenario.security.max_infeed_loss_mw is not None

    def constrain(self, n: pypsa.Network, flows: dict[str, Flows], state: State) -> None:
        cap, table = self.inputs.scenario.security.max_infeed_loss_mw or np.inf, infeeds(n)
        for (component, port), large in table[table.unit_mw > cap].groupby(["component", "port"]):
            units = Assets(n, component)
            dispatch = n.model[f"{component}-{'p_dispatch' if component == 'StorageUnit' else 'p'}"]
            fed_in: Terms = [(_rate(units, port), dispatch)]
            among = units.static.index.isin(large.name)
            units.constrain(f"max_infeed_loss_mw-{port}", fed_in, "<=", cap, among, rows.SETTING)


def _rate(units: Assets, port: str) -> np.ndarray:
    """What each MW of dispatch feeds in at a port."""
    if port == "bus":
        return units.static.sign.to_numpy(float)
    rate = electrical.port_rates(units.n, units.component, port)
    if units.component == "Link" and port == "bus0":  # Power that is sent backward arrives less its loss.
        is_two_way = units.static.index.isin(hvdc.two_way_links(units.n))
        return rate * np.where(is_two_way, units.static.efficiency, 1.0)
    return rate
