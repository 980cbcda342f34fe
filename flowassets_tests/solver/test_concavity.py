import numpy as np

from flowassets.solver.concavity import missing_force


def step_with_raised_pivots(hessian, raised, gradient):
    """The step that the convexified Hessian gives once it has the missing force."""
    inverse = np.linalg.inv(hessian + np.diag(raised))
    dx = -inverse @ gradient
    return dx + inverse @ missing_force(raised, dx, lambda force: inverse @ force)


def test_the_force_restores_the_exact_newton_step():
    hessian, gradient = np.array([[0.02, 0.05], [0.05, 1.0]]), np.array([1.0, -2.0])
    step = step_with_raised_pivots(hessian, np.array([1.0, 0.5]), gradient)
    np.testing.assert_allclose(step, -np.linalg.solve(hessian, gradient))


def test_at_a_saddle_the_step_still_descends():
    hessian, gradient = np.diag([-0.5, 0.1]), np.array([0.1, 1.0])
    step = step_with_raised_pivots(hessian, np.ones(2), gradient)
    assert (step * gradient < 0).all()
