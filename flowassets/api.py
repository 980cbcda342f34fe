"""Plan one PyPSA network from Python, without a study or a results folder."""

import logging
from collections import deque

import pypsa
from pypsa import Components

from flowassets import constraints, planning
from flowassets.grid import check_network, overrides
from flowassets.grid.editing import components, drop, editable_copy
from flowassets.grid.normalise import DERIVED_COLUMNS, normalise
from flowassets.grid.processes import links_to_processes
from flowassets.grid.shaping import shape
from flowassets.planning import pypsa_internals
from flowassets.study import Problem, Scenario, revise
from flowassets.study.problems import raise_errors, suggest

logger = logging.getLogger(__name__)

SOURCE = "optimize"
# The other settings choose or reshape the network, or concern what a study does with the plan.
SETTINGS = (
    "co2_cap_t",
    "costs",
    "grid",
    "losses",
    "iteration",
    "shedding",
    "rules",
    "extra_functionality",
    "solver",
)


def optimize(
    network: pypsa.Network, flow_model: str = "iterative_lossy", **settings: object
) -> pypsa.Network:
    """Return a copy of `network` with optimal capacities, dispatch, flows and prices.

    `settings` are those of a scenario: co2_cap_t, costs, grid, losses, iteration, shedding, rules and solver,
    such as `solver="highs"` or `grid={"max_angle_deg": 30}`. As in PyPSA, `extra_functionality=f` calls
    `f(n, snapshots)` before each solve. Raises `InputError` with all that is wrong with the network or the
    settings, and `PlanningError` unless every solve is optimal.
    """
    if not isinstance(network, pypsa.Network):
        raise TypeError(
            f"optimize takes a pypsa.Network, not {type(network).__name__}: use pypsa.Network(path)"
        )
    scenario = _scenario(flow_model, settings)
    _check(network, planning.FLOW_MODELS[flow_model], scenario)
    planned = shape(normalise(network), scenario)
    for line in constraints.describe(planned, scenario):
        logger.info("Adding %s", line)
    (solved,) = deque(planning.plan(planned, flow_model, scenario), maxlen=1)
    links_to_processes(solved)
    result = editable_copy(network)
    overrides.apply(result, scenario)
    _copy_results(solved, result)
    _copy_additions(solved, planned, result)
    return result


def _scenario(flow_model: str, settings: dict[str, object]) -> Scenario:
    problems = [
        Problem(SOURCE, key, "is a setting of studies only", "Leave it out, or use `flowassets run`")
        for key in settings
        if key in Scenario.model_fields and key not in SETTINGS
    ]
    if flow_model not in planning.FLOW_MODELS:
        remedy = suggest(str(flow_model), planning.FLOW_MODELS)
        problems.append(Problem(SOURCE, "flow_model", f"{flow_model!r} is not a flow model", remedy))
    raise_errors(problems)
    if isinstance(settings.get("solver"), str):
        settings = settings | {"solver": {"name": settings["solver"]}}
    return revise(Scenario(), settings, planning.FLOW_MODELS, source=SOURCE)


def _check(network: pypsa.Network, model: planning.FlowModel, scenario: Scenario) -> None:
    problems = check_network(
        network,
        scenario,
        network.name or "network",
        needs_resistance=model.needs_resistance,
        needs_length=model.needs_length,
        needs_reactance=model.needs_reactance,
    )
    raise_errors(problems)
    for problem in problems:
        logger.warning("%s", problem)


def _copy_results(solved: pypsa.Network, target: pypsa.Network) -> None:
    """Replace all outputs of `target`, and none of its inputs."""
    drop(target.c["SubNetwork"], target.c["SubNetwork"].static.index)
    for c in components(solved):
        _copy_outputs(c, target.c[c.name])
    pypsa_internals.detach_model(target, solved.objective)
    record = {"solve": solved.meta["flowassets"]["solve"], "added": constraints.prices.added(solved)}
    target.meta = {**target.meta, "flowassets": target.meta.get("flowassets", {}) | record}


def _copy_outputs(source: Components, target: Components) -> None:
    """A component that took no part in the plan gets each output's default: no capacity and no flow."""
    outputs = source.defaults.default[source.defaults.status == "Output"].to_dict()
    if source.name in ("Line", "Transformer"):
        outputs |= dict.fromkeys(DERIVED_COLUMNS, float("nan"))
    names, snapshots = target.static.index, target.n_save.snapshots
    for attribute in source.static.columns.intersection(list(outputs)):
        target.static[attribute] = source.static[attribute].reindex(names, fill_value=outputs[attribute])
    for attribute in set(target.dynamic) - set(source.dynamic):
        del target.dynamic[attribute]
    for attribute, values in source.dynamic.items():
        if attribute in outputs or attribute == "load_shed":
            columns = names if values.shape[1] else names[:0]
            target.dynamic[attribute] = values.set_axis(snapshots).reindex(columns=columns, fill_value=0.0)


def _copy_additions(solved: pypsa.Network, planned: pypsa.Network, target: pypsa.Network) -> None:
    """Keep the global constraints and the variables of `extra_functionality`, as PyPSA would."""
    limits = solved.global_constraints.drop(planned.global_constraints.index, errors="ignore")
    for name, limit in limits.iterrows():
        target.add("GlobalConstraint", name, overwrite=True, **limit)
    for c in components(solved):
        before, own = planned.c[c.name], target.c[c.name]
        for attribute in c.static.columns.difference(c.defaults.index):
            if attribute.endswith("_opt"):
                own.static[attribute] = c.static[attribute]
        for attribute in c.dynamic.keys() - {*c.defaults.index, "load_shed"}:
            if not c.dynamic[attribute].equals(before.dynamic.get(attribute)):
                own.dynamic[attribute] = c.dynamic[attribute].set_axis(target.snapshots)
