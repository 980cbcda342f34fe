"""The built-in flow models, simplest first, each with a line that fits a terminal beside its name."""

from flowassets.study.problems import Problem

DESCRIPTIONS = {
    "transport": "Power takes any route within the limits, at no loss",
    "lossy_transport": "Power takes any route, and loses a share by length",
    "lossless": "Linear power flow with today's impedances, no losses",
    "iterative_lossless": "Linear power flow, no losses, impedances iterated",
    "lossy": "Linear power flow with losses that rise with the flow",
    "iterative_lossy": "Linear power flow with losses, impedances iterated",
    "capacity_aware": "Linear power flow; reinforcing a line cuts its losses",
    "iterative_capacity_aware": "Linear flow; reinforcing cuts losses; iterated",
    "ac": "AC power flow itself, solved to a local optimum",
}
WITHOUT_VOLTAGE_LAW = ("transport", "lossy_transport")


def lacks_voltage_law(source: str, item: str, flow_model: str) -> Problem:
    """The refusal of such a model where the scenario needs that law."""
    cause = f"{flow_model!r} has no voltage law, which security.n_minus_1 and grid.whole_circuits need"
    return Problem(source, item, cause, "Use another model, such as 'lossless' or 'ac'")
