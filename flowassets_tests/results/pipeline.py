"""Really solve and check a network, and store every stage."""

from flowassets.acflow import ac_flow, check_outages
from flowassets.planning import FLOW_MODELS, plan
from flowassets_tests.results import handmade


def store_scenario(folder, name, n, settings, models=tuple(FLOW_MODELS)):
    """Returns the solves of each model."""
    handmade.store_network(folder, name, n, settings=settings)
    solves = {}
    for model in models:
        done = solves.get(FLOW_MODELS[model].repeats, [])
        solves[model] = [*done, *plan(n, model, settings, done=done)]
        final = solves[model][-1]
        handmade.store_solution(folder, name, model, solves[model], settings=settings)
        frames = ac_flow(final, settings.ac, settings.voltage)
        check = check_outages(final, settings, linear=not FLOW_MODELS[model].has_voltages, exact_worst=True)
        handmade.store_ac_flow(folder, name, model, final, frames, check, settings)
        handmade.store_statistics(folder, name, model, settings)
    return solves
