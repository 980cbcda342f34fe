"""AC optimal power flow by Ipopt, in polar voltages, for one zone of generators, loads and fixed branches.

The admittances are PyPSA's, so it shares no equation with the flow model ac. It sheds and builds nothing.
"""

import time

import casadi
import numpy as np
from scipy import sparse

from flowassets import electrical
from flowassets.electrical import reactive, voltages
from flowassets_tests.planning.ipopt import Reference


def solve_with_ipopt(network, scenario):
    n = network.copy()
    n.determine_network_topology()
    (zone,) = n.c.sub_networks.static.obj
    zone.find_bus_controls()
    zone.calculate_Y()
    results = [_snapshot(network, zone, scenario, snapshot) for snapshot in range(len(n.snapshots))]
    status = next(
        (result.status for result in results if result.status != "Solve_Succeeded"), results[0].status
    )
    return Reference(status, *np.sum([result[1:] for result in results], axis=0))


def _snapshot(n, zone, scenario, snapshot):
    buses, branches, settings = n.buses.index, zone.branches(), scenario.voltage
    base, units = electrical.load(n).max() / 5, n.generators
    v, angle, q = (casadi.SX.sym(name, len(buses)) for name in ("v", "angle", "q"))
    p = casadi.SX.sym("p", len(units))

    def matrix(values):
        entries = sparse.coo_array(values)
        return casadi.DM.triplet(entries.row.tolist(), entries.col.tolist(), entries.data, *entries.shape)

    def at(names):
        return matrix(sparse.eye_array(len(buses), format="csr")[buses.get_indexer(names)])

    def power(admittance, ends):
        g, b = (matrix(part / base) @ at(zone.buses_o) for part in (admittance.real, admittance.imag))
        e, f = v * casadi.cos(angle), v * casadi.sin(angle)
        real, imaginary, e, f = g @ e - b @ f, g @ f + b @ e, at(ends) @ e, at(ends) @ f
        return e * real + f * imaginary, f * real - e * imaginary

    drawn, drawn_q = (at(zone.buses_o).T @ part for part in power(zone.Y, zone.buses_o))
    (p0, q0), (p1, q1) = power(zone.Y0, branches.bus0), power(zone.Y1, branches.bus1)
    is_line = branches.index.get_level_values(0) == "Line"
    rating = np.where(is_line, scenario.grid.max_loading, 1) * branches.s_nom.to_numpy() / base
    least, most = np.hstack([electrical.angle_limits(n, name) for name in electrical.BRANCHES]).clip(-60, 60)
    rows = [
        (at(units.bus).T @ p - drawn - electrical.load(n)[snapshot] / base, 0, 0),
        (q - drawn_q - electrical.load(n, "q_set")[snapshot] / base, 0, 0),
        ((at(branches.bus0) - at(branches.bus1)) @ angle, np.radians(least), np.radians(most)),
    ]
    if settings.optimize:
        rows += [(p0**2 + q0**2, -np.inf, rating**2), (p1**2 + q1**2, -np.inf, rating**2)]
        ranges = reactive.ranges(n, settings).groupby("bus")[["q_min", "q_max"]].sum()
        q_range, v_range = ranges.reindex(buses, fill_value=0).to_numpy().T / base, voltages.band(n, settings)
    else:
        rows += [(sign * (p0 - p1) / 2 + p0 + p1, -np.inf, rating) for sign in (1, -1)]
        held = buses.isin(units.bus)
        q_range = [np.where(held, end, 0) for end in (-np.inf, np.inf)]
        v_range = [np.where(held, n.buses.v_mag_pu_set, end) for end in (0.5, 2)]
    free = np.where(np.arange(len(buses)), np.inf, 0)
    p_range = [(units[end] * units.p_nom).to_numpy() / base for end in ("p_min_pu", "p_max_pu")]
    lowest, highest = (np.hstack(end) for end in zip(v_range, (-free, free), q_range, p_range, strict=True))
    cost = casadi.dot(units.marginal_cost.to_numpy() + units.marginal_cost_quadratic.to_numpy() * base * p, p)

    problem = {"x": casadi.vertcat(v, angle, q, p), "f": cost, "g": casadi.vertcat(*(row[0] for row in rows))}
    options = {"tol": 1e-6, "print_level": 0, "sb": "yes", "max_wall_time": 30.0}
    ipopt = casadi.nlpsol("opf", "ipopt", problem, {"ipopt": options, "print_time": False})
    lower, upper = (np.hstack([np.broadcast_to(row[end], row[0].numel()) for row in rows]) for end in (1, 2))
    flat = (np.arange(len(lowest)) < len(buses)).astype(float)
    began = time.perf_counter()
    solution = ipopt(x0=flat, lbx=lowest, ubx=highest, lbg=lower, ubg=upper)
    seconds, stats = time.perf_counter() - began, ipopt.stats()
    return Reference(stats["return_status"], float(solution["f"]) * base, stats["iter_count"], seconds)
