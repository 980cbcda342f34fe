import numpy as np
import pytest

from flowassets.solver.panel import factorise_panel


def factor(matrix, columns):
    panel = np.asfortranarray(matrix[:, :columns]).copy(order="F")
    factorise_panel(panel.ravel(order="F"), len(matrix), len(matrix), columns, matrix.diagonal().copy())
    return np.tril(panel)


@pytest.mark.parametrize(("height", "columns"), [(1, 1), (9, 3), (8, 8), (40, 13), (70, 65), (5, 0)])
def test_a_panel_is_the_leading_columns_of_the_cholesky_factor(height, columns):
    a = np.random.default_rng(0).normal(size=(height, 2 * height))
    expected = np.linalg.cholesky(a @ a.T)[:, :columns]
    np.testing.assert_allclose(factor(a @ a.T, columns), expected, atol=1e-12)


def test_single_precision_leaves_no_entry_whose_square_is_subnormal():
    chain = np.diag(np.full(30, 100.0)) - np.eye(30, k=1) - np.eye(30, k=-1)
    chain[0, -1] = chain[-1, 0] = -1  # closing the ring fills the last row with ever smaller entries
    lower = factor(chain.astype(np.float32), 30)
    np.testing.assert_allclose(lower, np.linalg.cholesky(chain), atol=1e-5)
    assert abs(lower[lower != 0]).min() ** 2 >= np.finfo(np.float32).tiny


def test_redundant_rows_leave_a_factor_that_can_be_solved_with():
    a = np.random.default_rng(0).integers(-3, 4, (12, 30)).astype(float)
    a[5], a[9] = a[1], a[2] + a[3]
    lower = factor(a @ a.T, 12)
    assert (lower.diagonal() > 0).all()
    np.testing.assert_allclose(lower @ lower.T, a @ a.T, atol=1e-9)
