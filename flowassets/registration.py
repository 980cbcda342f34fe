"""The barrier for the user's own PyPSA and linopy scripts."""

from flowassets.adapters import pypsa_internals
from flowassets.solver.registration import register_with_linopy


def register_solver() -> None:
    """Let `network.optimize(solver_name="flowassets")` and `model.solve("flowassets")` use the barrier.

    The name holds in this process, and in those that PyPSA starts to solve in parallel.
    """
    register_with_linopy()
    pypsa_internals.call_in_new_workers(register_solver)
