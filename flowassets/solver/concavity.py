"""The exact Newton step, where the factor has made some blocks more convex than they are.

The factor needs a positive pivot for each x, so it raises a concave one by Δ. The step then leaves the dual
residual Δ dx, and where the program is only just convex, that shrinks by a few per cent an iteration. The
exact step is the factor's own under the extra force w = Δ dx. Conjugate gradients find it.
"""

from collections.abc import Callable

import numpy as np

from flowassets.machine.compiled import Floats

MAX_ITERATIONS = 30
REDUCTION = 0.03  # of the largest residual


def missing_force(raised: Floats, dx: Floats, response: Callable[[Floats], Floats]) -> Floats:
    """Solve w = Δ (dx + response(w)), or stop where the program turns out not to be convex.

    `raised` is Δ, and `response` gives the change of dx under a force.
    """
    force, residual = np.zeros_like(dx), dx.copy()
    direction = left = raised * residual
    enough, size = REDUCTION * abs(left).max(), residual @ left
    for _ in range(MAX_ITERATIONS):
        product = direction / raised - response(direction)
        curvature = direction @ product
        if not curvature > 0:
            break
        force += size / curvature * direction
        residual -= size / curvature * product
        left = raised * residual
        if abs(left).max() <= enough:
            break
        size, before = residual @ left, size
        direction = left + size / before * direction
    return force
