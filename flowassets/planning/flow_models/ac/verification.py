"""How far a solved network is from AC physics, by its buses' complex voltages. Arrays are in MW and Mvar."""

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.acflow.admittances import branch_admittances, shunt_admittances
from flowassets.electrical import reactive, topology, voltages
from flowassets.planning.flow_models.ac.magnitudes import magnitudes, pv_buses, voltage_unit
from flowassets.results.solve_record import SolveRecord
from flowassets.study.settings import Voltage

# The voltage across a branch is lost in round-off below this share of a typical branch's impedance.
LEAST_IMPEDANCE_SHARE = 1e-6


def shunt_power(n: pypsa.Network) -> np.ndarray:
    """What shunts draw, by snapshot and bus."""
    return np.broadcast_to(shunt_admittances(n).conj() * magnitudes(n) ** 2, (len(n.snapshots), len(n.buses)))


def flow_errors(n: pypsa.Network) -> np.ndarray:
    """How far the power at each branch end is from what the voltages drive through it."""
    branches = electrical.branch_table(n)
    voltage = magnitudes(n) * np.exp(1j * electrical.series(n, "Bus", "v_ang"))
    v0, v1 = (voltage[:, n.buses.index.get_indexer(branches[bus])] for bus in ("bus0", "bus1"))
    v1 = v1 * np.exp(1j * electrical.phase_shifts(n))
    own0, own1, mutual = branch_admittances(branches).T
    driven = v0 * (own0 * v0 + mutual * v1).conj(), v1 * (own1 * v1 + mutual * v0).conj()
    errors = [abs(power.real - electrical.branch_series(n, f"p{end}")) for end, power in enumerate(driven)]
    if _has_reactive_flows(n):
        errors += [
            abs(power.imag - electrical.branch_series(n, f"q{end}")) for end, power in enumerate(driven)
        ]
    impedance = np.hypot(branches.r, branches.x.where(~branches.is_dc, 0.0))
    by_voltage = ~branches.is_open & (impedance * voltage_unit(n) > LEAST_IMPEDANCE_SHARE)
    return np.where(by_voltage, np.max(errors, axis=0), 0.0)


def excess_flow(n: pypsa.Network, component: str, limit: np.ndarray) -> np.ndarray:
    """A negative resistance or conductance may gain power."""
    p0, p1, q0, q1 = (electrical.series(n, component, name) for name in ("p0", "p1", "q0", "q1"))
    if voltages.are_planned(n):
        return np.maximum(np.hypot(p0, q0), np.hypot(p1, q1)) - limit
    return np.abs(p0 - p1) / 2 + p0 + p1 - limit


def bus_errors(n: pypsa.Network) -> dict[str, np.ndarray]:
    """By law. A voltage that is off counts as the Mvar that this drives through a typical branch."""
    record, branches = SolveRecord.find(n), electrical.branch_table(n)
    if not (record and (_has_reactive_flows(n) or voltages.are_planned(n))):
        return {}
    settings = voltages.settings_of(n, Voltage(**(record.settings or {}).get("voltage", {})))
    drawn = sum(
        electrical.by_bus(n, electrical.branch_series(n, f"q{end}"), branches[f"bus{end}"]) for end in "01"
    )
    supply = drawn + shunt_power(n).imag - reactive.given(n, settings)
    if settings.optimize:
        (least, most), (lowest, highest) = reactive.bus_ranges(n, settings), voltages.band(n, settings)
        concerned = n.buses.index.isin(topology.electricity_buses(n))
        unbalanced = drawn + shunt_power(n).imag - electrical.series(n, "Bus", "q")
        beyond = np.maximum(least - supply, supply - most)
    else:
        concerned, lowest = pv_buses(n, settings), voltages.set_points(n)
        unbalanced, beyond, highest = supply * ~concerned, 0.0, lowest
    outside = np.maximum(lowest - magnitudes(n), magnitudes(n) - highest) * voltage_unit(n)
    return {
        "energy_balance": abs(unbalanced),
        "limits": np.where(concerned, np.maximum(beyond, outside), 0.0),
    }


def _has_reactive_flows(n: pypsa.Network) -> bool:
    """A plan has none where all buses hold their voltage."""
    return any(not n.c[component].dynamic["q0"].empty for component in electrical.BRANCHES)
