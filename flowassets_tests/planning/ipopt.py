"""Planning under AC physics by Ipopt, in bus angles: for networks of lines whose buses all hold 1 pu.

It shares the devices' rows with the flow model ac, and neither its equations nor its solver.
"""

import time
from typing import NamedTuple

import casadi
import numpy as np
import pandas as pd
from scipy import sparse

from flowassets.electrical import topology
from flowassets.planning.flow_models import FlowModel, Flows
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import formulate
from flowassets.planning.state import State
from flowassets.solver.program import AT_LEAST, AT_MOST, read_program
from flowassets.study import Scenario

GW, MILLION = 1e3, 1e6  # Ipopt does not scale a problem well by itself


class Reference(NamedTuple):
    status: str
    objective: float
    iterations: int
    seconds: float


class Unconstrained(FlowModel):
    has_losses = True

    def add_flows(self, branches):
        return Flows(branches.variable("s"), branches.variable("loss"))


def solve_with_ipopt(network, time_limit=1e6):
    n = formulate(Inputs(network, Unconstrained("unconstrained"), Scenario()), State()).n
    program, lines, snapshots = read_program(n.model), n.lines, len(n.snapshots)
    x = casadi.MX.sym("x", len(program.cost))
    angle = casadi.MX.sym("angle", snapshots * len(n.buses))
    column = pd.Index(n.model.variables.label_index.vlabels).get_indexer

    def hourly(values):
        return np.broadcast_to(values, (snapshots, len(lines))).ravel()

    flow, loss = (x[column(n.model[name].labels.to_numpy().ravel())] for name in ("Line-s", "Line-loss"))
    capacity = hourly(lines.s_nom.where(~lines.s_nom_extendable, 0.0)) / GW
    if lines.s_nom_extendable.any():
        labels = n.model["Line-s_nom"].labels.to_pandas().reindex(lines.index, fill_value=0)
        capacity = x[hourly(column(labels))] * hourly(lines.s_nom_extendable.astype(float)) + capacity

    first_bus = len(n.buses) * np.arange(snapshots)[:, None]
    at0, at1 = (angle[hourly(first_bus + n.buses.index.get_indexer(lines[bus]))] for bus in ("bus0", "bus1"))
    base = n.buses.v_nom[lines.bus0].to_numpy() ** 2
    admittance = hourly(base / (lines.r + 1j * lines.x) / lines.s_nom)
    usable = capacity * hourly(n.get_switchable_as_dense("Line", "s_max_pu"))
    rhs = program.rhs / GW
    rows = [
        (
            casadi.DM(sparse.csc_matrix(program.matrix)) @ x,
            np.where(program.sense == AT_MOST, -np.inf, rhs),
            np.where(program.sense == AT_LEAST, np.inf, rhs),
        ),
        (flow + capacity * admittance.imag * casadi.sin(at0 - at1), 0, 0),
        (loss - capacity * 2 * admittance.real * (1 - casadi.cos(at0 - at1)), 0, 0),
        (usable - loss - flow, 0, np.inf),
        (usable - loss + flow, 0, np.inf),
        (at0 - at1, -np.pi / 3, np.pi / 3),
    ]
    zones = topology.zones(n).reindex(n.buses.index)
    free = np.tile(np.where(zones.notna() & zones.duplicated(), np.inf, 0.0), snapshots)

    problem = {
        "x": casadi.vertcat(x, angle),
        "f": casadi.dot(program.cost * GW / MILLION, x),
        "g": casadi.vertcat(*(row[0] for row in rows)),
    }
    options = {
        "tol": 1e-7,
        "bound_relax_factor": 0,
        "max_wall_time": time_limit,
        "print_level": 0,
        "sb": "yes",
    }
    ipopt = casadi.nlpsol("ac", "ipopt", problem, {"ipopt": options, "print_time": False})
    lower, upper = (np.hstack([np.broadcast_to(row[end], row[0].numel()) for row in rows]) for end in (1, 2))
    began = time.perf_counter()
    solution = ipopt(
        lbx=np.append(program.lower / GW, -free),
        ubx=np.append(program.upper / GW, free),
        lbg=lower,
        ubg=upper,
    )
    seconds, stats = time.perf_counter() - began, ipopt.stats()
    return Reference(stats["return_status"], float(solution["f"]) * MILLION, stats["iter_count"], seconds)
