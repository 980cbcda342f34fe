"""The built-in flow models, simplest first, each with a line that fits a terminal beside its name."""

DESCRIPTIONS = {
    "transport": "Power takes any route within the limits, at no loss",
    "lossy_transport": "Power takes any route, and loses a share by length",
    "lossless": "Linear power flow with today's impedances, no losses",
    "iterative_lossless": "lossless, repeated with the planned grid's impedances",
    "lossy": "Linear power flow with losses that rise with the flow",
    "iterative_lossy": "lossy, repeated with the planned grid's impedances",
    "capacity_aware": "lossy, with losses that fall as a line is reinforced",
    "iterative_capacity_aware": "capacity_aware, repeated with the planned impedances",
    "ac": "AC power flow itself, solved to a local optimum",
}
