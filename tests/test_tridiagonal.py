import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lapack

from jhelm import tridiagonal

ROWS, LINES = 40, 12
EPS = np.finfo(float).eps


@jax.jit
def factor_and_solve(lower, diagonal, upper, rhs):
    factors = tridiagonal.factor(lower, diagonal, upper)
    return tridiagonal.solve(factors, rhs), factors.singular


def random_system(seed, shape=(ROWS, LINES)):
    return np.random.default_rng(seed).normal(size=(4, *shape))


def dense(lower, diagonal, upper):
    return np.diag(lower[1:], -1) + np.diag(diagonal) + np.diag(upper[:-1], 1)


def backward_error(lower, diagonal, upper, rhs, x):
    matrix = dense(lower, diagonal, upper)
    scale = np.abs(matrix).sum(axis=1).max() * np.abs(x).max() + np.abs(rhs).max()
    return np.abs(matrix.astype(np.longdouble) @ x - rhs).max() / scale


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.1, 1.0]), st.sampled_from([0, 3]))
def test_backward_error_matches_lapack(seed, zeros, decades):
    system, rng = random_system(seed), np.random.default_rng(seed + 1)
    system[:3] *= 10 ** rng.uniform(-decades, decades, size=(3, ROWS, LINES))
    # An odd run of zeros is often singular, so they come in pairs of rows.
    system[1][np.repeat(rng.random((ROWS // 2, LINES)) < zeros, 2, axis=0)] = 0.0
    x, singular = map(np.asarray, factor_and_solve(*system))
    assert not singular.any()
    ours, theirs = [], []
    for line in range(LINES):
        lower, diagonal, upper, rhs = system[..., line]
        reference = lapack.dgtsv(lower[1:], diagonal, upper[:-1], rhs)[3]
        ours.append(backward_error(*system[..., line], x[:, line]))
        theirs.append(backward_error(*system[..., line], reference))
    assert max(ours) <= max(2 * max(theirs), EPS)


def test_pivots_are_those_of_lapack():
    lower, diagonal, upper, _ = random_system(0, (ROWS,))
    factors = jax.jit(tridiagonal.factor)(lower, diagonal, upper)
    _, pivots, _, _, order, _ = lapack.dgttrf(lower[1:], diagonal, upper[:-1])
    assert factors.swapped.any()
    np.testing.assert_array_equal(factors.swapped, order != np.arange(1, ROWS + 1))
    np.testing.assert_allclose(1 / factors.reciprocal, pivots, rtol=1e-10)


@pytest.mark.parametrize("fault", ["first column", "last row", "equal rows", "nan", "inf"])
def test_a_singular_line_is_reported_and_spares_the_others(fault):
    system = random_system(1)
    sound, _ = factor_and_solve(*system)
    lower, diagonal, upper, _ = system[..., 3]
    if fault == "first column":
        diagonal[0] = lower[1] = 0.0
    elif fault == "last row":
        lower[-1] = diagonal[-1] = 0.0
    elif fault == "equal rows":
        lower[1], diagonal[1], upper[1] = diagonal[0], upper[0], 0.0
    else:
        diagonal[7] = float(fault)
    x, singular = factor_and_solve(*system)
    np.testing.assert_array_equal(singular, np.arange(LINES) == 3)
    np.testing.assert_array_equal(np.delete(x, 3, axis=1), np.delete(sound, 3, axis=1))


def test_the_corners_outside_the_matrix_are_ignored():
    system = random_system(2)
    x, _ = factor_and_solve(*system)
    system[0, 0] = system[2, -1] = np.nan
    np.testing.assert_array_equal(factor_and_solve(*system)[0], x)


@pytest.mark.parametrize("rows", [1, 5])
def test_one_factorisation_serves_many_right_sides(rows):
    bands, rhs = random_system(3, (rows,))[:3], random_system(4, (rows, 3))[0]
    x, _ = factor_and_solve(*bands, rhs)
    np.testing.assert_allclose(dense(*bands) @ x, rhs, atol=1e-12)


def test_a_right_side_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="5 rows"):
        factor_and_solve(*np.ones((3, 5)), np.ones(4))


def test_vmap_equals_lines_side_by_side():
    system = random_system(5)
    mapped, _ = jax.vmap(factor_and_solve, in_axes=1, out_axes=(1, 0))(*system)
    np.testing.assert_allclose(mapped, factor_and_solve(*system)[0], rtol=1e-9)


def test_the_gradient_is_that_of_the_adjoint_system_across_zero_diagonals():
    system = random_system(6, (6,))
    system[1, :2] = 0.0
    gradient = jax.jit(jax.grad(lambda s: factor_and_solve(*s)[0].sum()))(system)
    matrix = dense(*system[:3])
    x, adjoint = np.linalg.solve(matrix, system[3]), np.linalg.solve(matrix.T, np.ones(6))
    x = np.pad(x, 1)
    expected = adjoint * np.array([-x[:-2], -x[1:-1], -x[2:], np.ones(6)])
    np.testing.assert_allclose(gradient, expected, rtol=1e-9, atol=1e-11)
