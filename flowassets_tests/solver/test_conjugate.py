import numpy as np

from flowassets.solver.conjugate import ConjugateGradients

MATRIX = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, 1.0], [0.0, 1.0, 0.5]])


def solve(gradients, rhs, matrix=MATRIX):
    return gradients.solve(
        matrix.dot, np.copy, np.array(rhs), lambda residual, _: abs(residual).max() < 1e-10
    )


def test_a_second_right_hand_side_needs_no_new_product():
    gradients = ConjugateGradients(most_products=3)
    for rhs in [1.0, 2.0, 3.0], [0.0, -1.0, 5.0]:
        x, is_solved = solve(gradients, rhs)
        np.testing.assert_allclose(x, np.linalg.solve(MATRIX, rhs))
        assert (is_solved, gradients.products) == (True, 3)


def test_it_gives_up_at_its_limit_and_at_negative_curvature():
    assert not solve(ConjugateGradients(most_products=2), [1.0, 2.0, 3.0])[1]
    assert not solve(ConjugateGradients(most_products=3), [1.0, 2.0, 3.0], np.diag([1.0, 2.0, -0.1]))[1]
