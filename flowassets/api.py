"""Plan one PyPSA network from Python, and test the plan, without a study or a results folder."""

import logging
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pypsa

from flowassets import constraints, planning
from flowassets.constraints.prices import entered_constraints
from flowassets.grid import changes, check_network, overrides, stress
from flowassets.grid.checks.changed import doubts
from flowassets.grid.editing import drop, editable_copy, refuse
from flowassets.grid.horizon.files import has_parts
from flowassets.grid.horizon.making import HorizonMaker
from flowassets.grid.land import subtract_land_in_use
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import Clusters, change_source, shape
from flowassets.grid.silence import silenced
from flowassets.planning import operation
from flowassets.planning.formulation.built import capacities
from flowassets.planning.outputs import copy_results, copy_results_of_blocks
from flowassets.results.solve_record import SolveRecord
from flowassets.study import Problem, Scenario, revise
from flowassets.study.flow_models import lacks_voltage_law
from flowassets.study.problems import first_few, raise_errors, suggest
from flowassets.study.settings import AC

logger = logging.getLogger(__name__)

# The other settings choose or reshape the network, or concern what a study does with the plan.
SETTINGS = (
    "co2_cap_t",
    "costs",
    "changes",
    "grid",
    "security",
    "voltage",
    "losses",
    "iteration",
    "shedding",
    "rules",
    "extra_functionality",
    "solver",
    "ac",
)

# The extra_functionality of each living plan, by its id. A network's meta can hold only its name.
_functions: dict[int, Callable[..., object]] = {}


def optimize(
    network: pypsa.Network, flow_model: str = "iterative_lossy", **settings: object
) -> pypsa.Network:
    """Return a copy of `network` with optimal capacities, dispatch, flows and prices.

    `settings` are those of a scenario: changes, co2_cap_t, costs, grid, security, voltage, losses,
    iteration, shedding, rules and solver, such as `solver="highs"` or `security={"n_minus_1": True}`. As in
    PyPSA, `extra_functionality=f` calls `f(n, snapshots)` before each solve. Raises `InputError` with all
    that is wrong with the network or the settings, and `PlanningError` unless the plan is optimal.
    """
    _require_network("optimize", network)
    scenario = _scenario("optimize", flow_model, Scenario(), settings)
    if has_parts(network):
        return _optimize_blocks(network, flow_model, scenario)
    network, scenario = change_source(network, scenario)
    _report(list(doubts(changes.recorded(network), network.name or "network")))
    _check(network, flow_model, scenario)
    planned = shape(normalise(network), scenario)
    for line in constraints.describe(planned, scenario):
        logger.info("Adding %s", line)
    (solved,) = deque(planning.plan(planned, flow_model, scenario), maxlen=1)
    result = editable_copy(network)
    subtract_land_in_use(result)
    overrides.apply(result, scenario)
    return _with_results(result, solved, planned, scenario)


def complete(plan: pypsa.Network, **settings: object) -> pypsa.Network:
    """Return a copy of `plan`, planned again under AC physics with its capacities as minimums.

    `plan` comes from `optimize` or from `flowassets export`. It keeps the settings that it was made with,
    unless `settings` change them. Raises as `optimize` does.
    """
    scenario, result, planned = _reopen("complete", plan, AC, settings)
    solved = operation.complete(planned, capacities(plan, planned), scenario)
    return _with_results(result, solved, planned, scenario)


def operate(
    plan: pypsa.Network,
    network: pypsa.Network | None = None,
    flow_model: str = AC,
    *,
    load_factor: float = 1.0,
    **settings: object,
) -> pypsa.Network:
    """Return a copy of `plan`, dispatched again with its capacities fixed. `buses_t.load_shed` is unserved.

    `network` supplies other snapshots and series. It has the components of the plan, or those that the plan
    was clustered from. `load_factor` multiplies every load. The rest is as for `complete`.
    """
    _require_network("operate", plan, *([] if network is None else [network]))
    if not 0 <= load_factor < np.inf:
        raise_errors([Problem("operate", "load_factor", f"{load_factor!r} is not allowed", "Give 0 or more")])
    series = plan if network is None else _with_series(plan, network)
    scenario, result, planned = _reopen("operate", plan, flow_model, settings, series)
    for n in (result, planned):
        stress.scale_loads(n, load_factor)
    solved = operation.operate(planned, capacities(plan, planned), flow_model, scenario)
    return _with_results(result, solved, planned, scenario)


def _optimize_blocks(network: pypsa.Network, flow_model: str, scenario: Scenario) -> pypsa.Network:
    """For a network with investment periods or scenarios."""
    for key in (
        key for key in ("changes", "costs", "co2_cap_t") if getattr(scenario, key) not in (None, {}, ())
    ):
        cause = "is not made in a network with investment periods or scenarios"
        raise_errors([Problem("optimize", key, cause, "Edit the network itself, or use a study")])
    _check(network, flow_model, scenario)
    planned = HorizonMaker(network, scenario, {}).planned()
    for line in constraints.describe(planned[-1], scenario):
        logger.info("Adding %s", line)
    (solved,) = deque(planning.plan(planned, flow_model, scenario), maxlen=1)
    result = editable_copy(network)
    copy_results_of_blocks(solved, result)
    return result


def _require_network(function: str, *networks: object) -> None:
    for n in networks:
        if not isinstance(n, pypsa.Network):
            raise TypeError(
                f"{function} takes a pypsa.Network, not {type(n).__name__}: use pypsa.Network(path)"
            )


def _scenario(function: str, flow_model: str, base: Scenario, settings: dict[str, object]) -> Scenario:
    problems = [
        Problem(function, key, "is a setting of studies only", "Leave it out, or use `flowassets run`")
        for key in settings
        if key in Scenario.model_fields and key not in SETTINGS
    ]
    if flow_model not in planning.FLOW_MODELS:
        remedy = suggest(str(flow_model), planning.FLOW_MODELS)
        problems.append(Problem(function, "flow_model", f"{flow_model!r} is not a flow model", remedy))
    raise_errors(problems)
    if isinstance(settings.get("solver"), str):
        settings = settings | {"solver": {"name": settings["solver"]}}
    return revise(base, settings, planning.FLOW_MODELS, source=function)


def _check(network: pypsa.Network, flow_model: str, scenario: Scenario) -> None:
    model = planning.FLOW_MODELS[flow_model]
    if scenario.needs_voltage_law and not model.needs_reactance:
        raise_errors([lacks_voltage_law(network.name or "network", "flow_model", flow_model)])
    needs = {need: getattr(model, need) for need in ("needs_resistance", "needs_length", "needs_reactance")}
    scenario = scenario.model_copy(update={"flow_models": (flow_model,)})
    _report(check_network(network, scenario, network.name or "network", **needs))


def _report(problems: list[Problem]) -> None:
    raise_errors(problems)
    for problem in problems:
        logger.warning("%s", problem)


def _with_results(
    result: pypsa.Network, solved: pypsa.Network, planned: pypsa.Network, scenario: Scenario
) -> pypsa.Network:
    copy_results(solved, planned, result)
    if scenario.extra_functionality:
        _functions[id(result)] = scenario.extra_functionality
        weakref.finalize(result, _functions.pop, id(result))
    return result


def _reopen(
    function: str,
    plan: pypsa.Network,
    flow_model: str,
    settings: dict[str, object],
    inputs: pypsa.Network | None = None,
) -> tuple[Scenario, pypsa.Network, pypsa.Network]:
    """The scenario in which a plan is solved again, and its inputs: as given, and normalised."""
    _require_network(function, plan)
    if has_parts(plan):
        remedy = "Use a study, with true_cost or stress_tests"
        refuse(plan, "plan", f"has investment periods or scenarios, which {function} does not take", remedy)
    if not plan.is_solved:
        refuse(
            plan, "plan", "is not solved, so it has no capacities", "Plan it with flowassets.optimize first"
        )
    record, stored, own = SolveRecord.find(plan), _stored_settings(plan), _functions.get(id(plan))
    if record and record.extra_functionality and not own and "extra_functionality" not in settings:
        cause = f"the plan was made with {record.extra_functionality}, which is not saved with the network"
        refuse(plan, "extra_functionality", cause, "Pass that function again, or None to do without it")
    if stored is None:
        logger.warning("The plan does not record its settings. Those that are not given take their defaults.")
    # The plan's network has its costs already.
    made_with = Scenario.model_validate((stored or {}) | {"costs": {}, "extra_functionality": own})
    scenario = _scenario(function, flow_model, made_with, settings)
    result = editable_copy(plan if inputs is None else inputs)
    drop(result.c["GlobalConstraint"], entered_constraints(result))
    if scenario.changes:
        result = changes.apply(result, scenario.changes, keep_extendable=function == "operate")
        _report(list(doubts(changes.recorded(result)[-len(scenario.changes) :], plan.name or "network")))
        scenario = scenario.model_copy(update={"changes": ()})
    _check(result, flow_model, scenario)
    overrides.apply(result, scenario)
    return scenario, result, normalise(result)


def _with_series(plan: pypsa.Network, network: pypsa.Network) -> pypsa.Network:
    with silenced("flowassets.grid"):
        own = normalise(plan)
    busmap, source = plan.meta.get("flowassets", {}).get("busmap", {}), network.name or "network"
    # A network that was made from the plan has its changes already.
    lacking = () if changes.recorded(network) else tuple(made.change for made in changes.recorded(plan))
    if set(network.buses.index) == set(busmap) and any(old != new for old, new in busmap.items()):
        _check(network, "transport", Scenario())
        other = normalise(network)
        other = shape(other, Scenario(changes=lacking), like=Clusters(busmap, other))
        _require_same_sites(own, other)
    else:
        network = changes.apply(network, lacking)
        _report(stress.check_series(plan, network, source))
        other = normalise(network)
    overrides.override_costs(other, Scenario(**_stored_settings(plan) or {}).costs)
    n = stress.with_series(own, other)
    stress.scale_caps(n, own)
    return n


def _require_same_sites(own: pypsa.Network, other: pypsa.Network) -> None:
    """Generators merge by the rank of their yield, which another year may change under the same names."""
    ours, theirs = own.generators.p_nom_max.align(other.generators.p_nom_max, join="inner")
    if len(names := ours.index[~np.isclose(ours, theirs)]):
        cause = "have other potentials than the plan's, once they are clustered"
        refuse(other, f"generators {first_few(names)}", cause, "Use a study's stress_tests for this network")


def _stored_settings(plan: pypsa.Network) -> dict[str, Any] | None:
    record = SolveRecord.find(plan)
    return record.settings if record else None
