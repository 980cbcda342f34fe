"""Check a case's input, before anything is solved or withdrawn."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pypsa

from flowassets import constraints, grid
from flowassets.grid import shaping, stress
from flowassets.grid.checks.averaging import lost_extremes
from flowassets.grid.checks.changed import try_changes
from flowassets.grid.checks.periods import periods_and_scenarios
from flowassets.grid.checks.trial import few_snapshots
from flowassets.grid.clustering import min_clusters
from flowassets.grid.horizon.checking import Checked, check_blocks
from flowassets.grid.horizon.files import parts_of, periods_of
from flowassets.grid.horizon.making import has_blocks, part_for
from flowassets.grid.regions import given_regions
from flowassets.pipeline import networks
from flowassets.pipeline.case import Case, Inspection, source_name
from flowassets.planning import FLOW_MODELS, FlowModel
from flowassets.planning.size import SizeEstimate
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.flow_models import lacks_voltage_law
from flowassets.study.problems import first_few, gathering, raise_errors

_NEEDS = ("needs_resistance", "needs_length", "needs_reactance")


def inspect(case: Case, available_gb: float) -> Inspection:
    """Check a case's networks against its settings, its flow models and the memory there is."""
    try:
        whole = networks.source(case.scenario.network, case.checksum)
        of_file = [Problem(case.source, *finding) for finding in periods_and_scenarios(whole, case.scenario)]
        raise_errors(of_file)
        others = networks.of_blocks(case)
    except InputError as error:
        return Inspection(error.problems)
    study, as_read = str(case.study or case.name), next(parts_of(whole)).network
    try:
        n, scenario = shaping.change_source(as_read, case.scenario)
    except InputError as error:
        return Inspection(tuple(replace(problem, source=study) for problem in error.problems))
    models = [FLOW_MODELS[name] for name in case.flow_models]
    required = [model for model in models if not model.nonlinear] or models
    required = required + [FLOW_MODELS[test.flow_model] for test in case.scenario.stress_tests.values()]
    check = partial(_check, source=case.source, models=required)
    problems = [*_without_voltage_law(case), *of_file, *check(n, scenario)]
    if (verdict := Inspection(tuple(problems))).errors:
        return verdict
    made, found = try_changes(n, scenario, check, study)
    problems += found
    in_blocks = Checked([])
    if has_blocks(whole, case.scenario) and not Inspection(tuple(problems)).errors:
        in_blocks = check_blocks(whole, case.scenario, others, check, study)
    problems = list(dict.fromkeys([*problems, *in_blocks.problems]))
    if (verdict := Inspection(tuple(problems))).errors:
        return verdict
    estimate = SizeEstimate(n, _of_like_size(n, scenario), in_blocks.copies)
    problems += lost_extremes(n, scenario, case.source)
    refusals = [
        (model.name, problem)
        for model in models
        if _needs([model]) - _needs(required)
        for problem in _check(n, scenario, case.source, [model])
        if problem.severity == "error"
    ]
    problems += [
        replace(problem, cause=f"{problem.cause}, so {name} cannot be planned", severity="warning")
        for name, problem in refusals
    ]
    possible = [model for model in models if model.name not in dict(refusals)]
    size = estimate.of_plans(possible)
    problems += estimate.check_plans(possible, case.source, available_gb)
    test_memory_gb = {}
    for name, test in case.scenario.stress_tests.items():
        with gathering(problems):
            other, source = networks.of_test(case, name), source_name(test.network or case.scenario.network)
            if other is not None:
                years = [int(year) for year in scenario.periods] or periods_of(whole)
                for period in years or (None,):
                    part = part_for(other, period, f"stress_tests.{name}")
                other = part
            found = stress.check_stress_test(as_read, other, case.scenario, name, source)
            raise_errors(found)
            problems += found + estimate.check_stress_test(name, other, source, available_gb)
            test_memory_gb[name] = estimate.stress_test_gb(name, other)
    return Inspection(
        tuple(dict.fromkeys(problems)),
        int(size.variables),
        int(size.constraints),
        float(size.memory_gb),
        tuple(constraints.describe(n, scenario)),
        tuple(refusals),
        test_memory_gb,
        tuple(map(str, (*made, *in_blocks.changes))),
    )


def _of_like_size(n: pypsa.Network, scenario: Scenario) -> Scenario:
    """As many clusters as a busmap has regions make a problem of much the same size."""
    if scenario.busmap is None or (regions := given_regions(sample := few_snapshots(n), scenario)) is None:
        return scenario
    return scenario.model_copy(
        update={"busmap": None, "clusters": max(regions.nunique(), min_clusters(sample))}
    )


def _without_voltage_law(case: Case) -> Iterator[Problem]:
    """The models that the scenario names and cannot use, and those that it skips."""
    scenario = case.scenario
    named = [("flow_models", name) for name in scenario.flow_models or ()]
    named += [
        (f"stress_tests.{key}.flow_model", test.flow_model) for key, test in scenario.stress_tests.items()
    ]
    for item, name in named:
        if scenario.needs_voltage_law and not FLOW_MODELS[name].needs_reactance:
            yield lacks_voltage_law(str(case.study or case.name), item, name)
    if skipped := [name for name in scenario.models(FLOW_MODELS) if name not in case.flow_models]:
        cause = f"skipped {first_few(skipped)}, since N-1 security and whole circuits need a voltage law"
        remedy = "Name the models that you want, to do without this message"
        yield Problem(str(case.study or case.name), "flow_models", cause, remedy, "warning")


def _check(n: pypsa.Network, scenario: Scenario, source: str, models: list[FlowModel]) -> list[Problem]:
    needs = _needs(models)
    return grid.check_network(n, scenario, source, **{need: need in needs for need in _NEEDS})


def _needs(models: list[FlowModel]) -> set[str]:
    return {need for need in _NEEDS for model in models if getattr(model, need)}
