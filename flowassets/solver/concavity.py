"""The exact Newton step, where the factor has made some blocks more convex than they are.

The factor needs a positive pivot for each x, so it raises a concave one by Δ. The step then leaves the dual
residual Δ dx, and where the program is only just convex, that shrinks by a few per cent an iteration. The
exact step is the factor's own under the extra force w = Δ dx. Conjugate gradients find it.
"""

from flowassets.machine.compiled import Floats
from flowassets.solver.conjugate import ConjugateGradients, Operator

MAX_PRODUCTS = 30
REDUCTION = 0.03  # of the largest residual


def missing_force(raised: Floats, dx: Floats, response: Operator) -> Floats:
    """Solve w = Δ (dx + response(w)), or stop where the program turns out not to be convex.

    `raised` is Δ, and `response` gives the change of dx under a force.
    """
    enough = REDUCTION * abs(raised * dx).max()
    force, _ = ConjugateGradients(MAX_PRODUCTS).solve(
        multiply=lambda force: force / raised - response(force),
        precondition=lambda residual: raised * residual,
        rhs=dx,
        is_enough=lambda _, left: abs(left).max() <= enough,
    )
    return force
