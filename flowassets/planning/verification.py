"""Check a plan against the laws it should obey, from the solved network alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.planning.flow_models import FLOW_MODELS, FlowModel
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.commitment import committed
from flowassets.results.solve_record import SolveRecord
from flowassets.time_axis import System, TimeBlock, blocks

# A violation may be this share of the largest load or injection, or ten times the solver's own residual.
ALLOWED_SHARE = 1e-5
ALLOWED_MW = 1e-6  # where nothing flows
Excess = tuple[float, str]


@dataclass(frozen=True)
class Violation:
    """The largest breach of a law in MW, what round-off may explain, and the place of the breach."""

    worst: float
    allowed: float
    where: str

    @property
    def passed(self) -> bool:
        return self.worst <= self.allowed


def verify(solved: System, flow_model: str) -> dict[str, Violation]:
    """The worst breach of the energy balance, of the voltage law and of the limits, in any block."""
    found = [_verify(n, flow_model) for n in blocks(solved)]
    return {law: max((own[law] for own in found), key=lambda v: v.worst / v.allowed) for law in found[0]}


def _verify(solved: pypsa.Network, flow_model: str) -> dict[str, Violation]:
    model, injections = FLOW_MODELS[flow_model], electrical.injections(solved)
    record = SolveRecord.find(solved)
    residual = (record.primal_residual if record else None) or 0.0
    scale = max(
        np.abs(np.nan_to_num(power)).max(initial=0) for power in (injections, electrical.load(solved))
    )
    allowed = float(max(max(ALLOWED_SHARE, 10 * residual) * scale, ALLOWED_MW))
    breaches = {
        "energy_balance": _energy_balance(solved, injections - model.bus_losses(solved)),
        "voltage_law": _worst_branch(solved, model.flow_errors(solved))
        if model.needs_reactance
        else (0.0, ""),
        "limits": max(_branch_limits(solved, model) + _dispatch_limits(solved) + _capacity_limits(solved)),
    }
    for law, errors in model.bus_errors(solved).items():
        breaches[law] = max(breaches[law], _worst(solved, errors, "Bus"))
    block = TimeBlock.of(solved)
    return {
        law: Violation(worst, allowed, at and block.labelled(at)) for law, (worst, at) in breaches.items()
    }


def _energy_balance(n: pypsa.Network, injections: np.ndarray) -> Excess:
    branches = electrical.branch_table(n)
    drawn = sum(
        electrical.by_bus(n, electrical.branch_series(n, f"p{end}"), branches[f"bus{end}"]) for end in "01"
    )
    return _worst(n, np.abs(injections - drawn), "Bus")


def _worst_branch(n: pypsa.Network, errors: np.ndarray) -> Excess:
    on_lines, on_transformers = np.split(errors, [len(n.lines)], axis=1)
    return max(_worst(n, on_lines, "Line"), _worst(n, on_transformers, "Transformer"))


def _branch_limits(n: pypsa.Network, model: FlowModel) -> list[Excess]:
    breaches = []
    for component in electrical.BRANCHES:
        breaches.append(
            _worst(n, model.excess_flow(n, component, _limit(n, component, "s_max_pu")), component)
        )
    return breaches


def _dispatch_limits(n: pypsa.Network) -> list[Excess]:
    sent, returned = electrical.series(n, "Link", "p0"), electrical.series(n, "Link", "p1")
    is_hvdc = n.links.index.isin(topology.hvdc_links(n))
    dispatch = {
        "Generator": (electrical.series(n, "Generator", "p"), "p"),
        "StorageUnit": (electrical.series(n, "StorageUnit", "p"), "p"),
        "Store": (electrical.series(n, "Store", "e"), "e"),
        "Process": (electrical.series(n, "Process", "p"), "p"),
        "Link": (np.where(is_hvdc & (sent < 0), -returned, sent), "p"),
    }
    breaches = []
    for component, (values, name) in dispatch.items():
        lower, upper = (_limit(n, component, f"{name}_{end}_pu") for end in ("min", "max"))
        if component == "StorageUnit":
            lower = lower.clip(max=0)
        if len(names := committed(n, component)):
            lower, upper = _while_committed(n, component, names, lower, upper)
        breaches.append(_worst(n, np.maximum(lower - values, values - upper), component))
    shed = electrical.series(n, "Bus", "load_shed")
    return [*breaches, _worst(n, shed - electrical.load(n).clip(min=0), "Bus")]


def _while_committed(
    n: pypsa.Network, component: str, names: pd.Index, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The limits of a fixed unit go with its status. An extendable one can be off whatever its status."""
    units = Assets(n, component)
    is_committed, status = units.static.index.isin(names), electrical.series(n, component, "status")
    share = np.where(is_committed & ~units.extendable, status, 1.0)
    return np.where(is_committed & units.extendable, -np.inf, lower * share), upper * share


def _capacity_limits(n: pypsa.Network) -> list[Excess]:
    breaches, twins = [], topology.reversed_twins(n).index
    for component in ("Generator", "StorageUnit", "Store", "Link", "Process", *electrical.BRANCHES):
        assets = Assets(n, component)
        # A reversed twin has the limits of its forward link.
        chosen = assets.extendable & ~assets.static.index.isin(twins if component == "Link" else [])
        least, built, most = (
            assets.static.loc[chosen, f"{assets.nominal}_{end}"] for end in ("min", "opt", "max")
        )
        excess: pd.Series = np.maximum(least - built, built - most)
        if (excess > 0).any():
            breaches.append((float(excess.max()), f"capacity of {component} {excess.idxmax()}"))
    return breaches


def _limit(n: pypsa.Network, component: str, per_unit: str) -> np.ndarray:
    assets, share = Assets(n, component), electrical.series(n, component, per_unit)
    return share * np.where(share == 0, 0.0, assets.static[f"{assets.nominal}_opt"].to_numpy(float))


def _worst(n: pypsa.Network, excess: np.ndarray, component: str) -> Excess:
    """The largest excess and its place. A missing value is the worst there is."""
    excess = np.where(np.isnan(excess), np.inf, excess)
    if not (excess > 0).any():
        return 0.0, ""
    snapshot, column = np.unravel_index(excess.argmax(), excess.shape)
    place = f"{component} {n.c[component].static.index[column]} at {n.snapshots[snapshot]}"
    return float(excess.max()), place
