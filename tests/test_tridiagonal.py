import doctest
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lapack

from jhelm import InputError, solve_tridiagonal, tridiagonal
from jhelm.numerics import banded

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


def test_the_module_is_an_attribute_of_the_package():
    program = "import jhelm; print(*jhelm.tridiagonal.Factors._fields)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "swapped multiplier reciprocal first second\n", run.stderr


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(banded) == (0, 2)


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.1, 1.0]), st.sampled_from([0, 3]))
def test_the_public_solve_has_the_backward_error_of_lapack(seed, zeros, decades):
    system, rng = random_system(seed, (LINES, ROWS)), np.random.default_rng(seed + 1)
    system[:3] *= 10 ** rng.uniform(-decades, decades, size=(3, LINES, ROWS))
    system[1][np.repeat(rng.random((LINES, ROWS // 2)) < zeros, 2, axis=1)] = 0.0
    ours, theirs = [], []
    for line, x in zip(system.swapaxes(0, 1), np.asarray(solve_tridiagonal(*system)), strict=True):
        lower, diagonal, upper, rhs = line
        ours.append(backward_error(*line, x))
        theirs.append(backward_error(*line, lapack.dgtsv(lower[1:], diagonal, upper[:-1], rhs)[3]))
    assert np.max(ours) <= max(2 * max(theirs), EPS)


@pytest.mark.parametrize("fault", ["zero row", "rows sum to zero", "nan", "inf"])
def test_a_singular_system_gives_nan_and_spares_the_others(fault):
    system = random_system(7, (LINES, ROWS))
    sound = np.asarray(solve_tridiagonal(*system))
    lower, diagonal, upper, _ = system[:, ::2]
    if fault == "zero row":
        lower[:, 9] = diagonal[:, 9] = upper[:, 9] = 0.0
    elif fault == "rows sum to zero":
        lower[:], upper[:] = np.random.default_rng(8).integers(900, 1100, (2, *lower.shape))
        lower[:, 0] = upper[:, -1] = 0.0
        diagonal[:] = -lower - upper
        # Rounding hides the zero pivot, so the factors alone would pass some of these.
        assert not factor_and_solve(*system.swapaxes(1, 2))[1][::2].all()
    else:
        diagonal[:, 7] = float(fault)
    x = np.asarray(solve_tridiagonal(*system))
    assert np.isnan(x[::2]).all()
    np.testing.assert_array_equal(x[1::2], sound[1::2])


def test_bad_scaling_and_ill_conditioning_are_not_taken_for_singularity():
    lower, diagonal, upper = np.ones((3, LINES, ROWS)) * np.array([-1.0, 2.0, -1.0])[:, None, None]
    lower[:, 0] = upper[:, -1] = 0.0
    diagonal[0, [0, -1]] = 1.0, 1.0 + 1e-11
    system = np.array([lower, diagonal, upper, lower + diagonal + upper])
    system[:, 1] *= np.logspace(100, -100, ROWS)
    system[:, 2] *= 1e-250
    system[:, 3] *= 1e250
    x = np.asarray(solve_tridiagonal(*system))
    np.testing.assert_allclose(x[0], 1.0, rtol=1e-3)
    np.testing.assert_allclose(x[1:], 1.0, rtol=1e-12)


def swapping_system():
    """Six rows with zeros on the diagonal, and NaN in the corners outside the matrix."""
    system = random_system(6, (6,))
    system[1, :2] = 0.0
    system[0, 0] = system[2, -1] = np.nan
    return system


def loss(system):
    return jnp.sum(jnp.sin(solve_tridiagonal(*system)))


loss_gradient = jax.jit(jax.grad(loss))


def differences(function, system, step=1e-6):
    nudges = step * np.eye(system.size).reshape(-1, *system.shape)
    slopes = [(function(system + h) - function(system - h)) / (2 * step) for h in nudges]
    return np.reshape(slopes, system.shape + slopes[0].shape)


@pytest.mark.parametrize("gradient", [loss_gradient, jax.jit(jax.jacfwd(loss))], ids=["rev", "fwd"])
def test_gradients_match_finite_differences_and_are_zero_in_the_corners(gradient):
    system = swapping_system()
    found = np.asarray(gradient(system))
    np.testing.assert_allclose(found, differences(loss, system), rtol=1e-6, atol=1e-7)
    assert found[0, 0] == found[2, -1] == 0.0


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_second_derivatives_match_finite_differences(mode):
    system = swapping_system()
    found = jax.jit(mode(loss_gradient))(system)
    np.testing.assert_allclose(found, differences(loss_gradient, system), rtol=1e-5, atol=1e-5)


def test_leading_axes_broadcast_and_vmap_agrees():
    lower, _, upper, _ = random_system(9, (6,))
    diagonal, rhs = random_system(10, (2, 1, 6))[0], random_system(11, (3, 6))[0]
    expected = [np.linalg.solve(dense(lower, row[0], upper), rhs.T).T for row in diagonal]
    np.testing.assert_allclose(solve_tridiagonal(lower, diagonal, upper, rhs), expected, rtol=1e-10)
    mapped = jax.vmap(solve_tridiagonal, (None, 0, None, None))(lower, diagonal, upper, rhs)
    np.testing.assert_allclose(mapped, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("given", "kept"),
    [("i4", "f8"), ("f4", "f4"), (">f8", "f8"), ("g", "f8"), ("c16", "c16")],
)
def test_the_answer_has_the_type_of_the_inputs(given, kept):
    system = np.array([[0, 1, 1], [0, 0, 2], [1, 1, 0], [2, 4, 8]], given)
    if given == "c16":
        system[1] += 1j
    x = solve_tridiagonal(*system)
    assert x.dtype == kept
    np.testing.assert_allclose(dense(*system[:3]) @ np.asarray(x), system[3], rtol=1e-6)


def test_single_precision_inputs_are_solved_in_double():
    ones, rhs = np.ones(4000, "f4"), np.zeros(4000, "f4")
    rhs[[0, -1]] = 1.0
    np.testing.assert_allclose(solve_tridiagonal(-ones, 2 * ones, -ones, rhs), 1.0, rtol=1e-6)


def test_one_row_in_lists_and_tuples_that_may_be_traced():
    assert solve_tridiagonal([np.nan], (4,), [np.nan], [2]).tolist() == [0.5]
    assert jax.grad(lambda d: solve_tridiagonal([0], [d], [0], [2])[0])(4.0) == -0.125


def test_a_second_eager_call_compiles_nothing(caplog):
    solve_tridiagonal(*random_system(12, (6,)))
    with jax.log_compiles():
        solve_tridiagonal(*random_system(13, (6,)).tolist())
    assert not caplog.records


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lower": np.ones(3), "upper": np.ones(3)}, r"lower has shape \(3,\).*pad its start"),
        ({"upper": np.ones(3)}, r"upper has shape \(3,\).*pad its end"),
        ({"upper": [1.0]}, "upper .* the last axis does not broadcast"),
        ({"diagonal": [1.0]}, r"\(..., 1\) like diagonal: the last axis does not broadcast"),
        ({"rhs": np.ones(5)}, r"rhs has shape \(5,\), but must have shape \(..., 4\)"),
        ({"rhs": np.ones((4, 1))}, r"pass rhs\[..., 0\]"),
        ({"diagonal": 2.0}, "diagonal .* got a scalar"),
        ({"rhs": [[1, 2, 3, 4], [1, 2]]}, "rhs is ragged"),
        ({"lower": list("abcd")}, "lower must hold real or complex numbers"),
        ({"lower": None}, "lower must hold real or complex numbers, got None"),
        ({"upper": np.ones((2, 4), bool)}, "upper must hold real or complex numbers"),
        (dict.fromkeys(("lower", "diagonal", "upper", "rhs"), ()), "no rows"),
        ({"lower": np.ones((2, 4)), "rhs": np.ones((3, 4))}, "batch axes do not broadcast"),
    ],
)
def test_what_does_not_fit_is_refused_in_one_line(changes, cause):
    arguments = dict.fromkeys(("lower", "diagonal", "upper", "rhs"), np.ones(4)) | changes
    with pytest.raises(InputError, match=cause) as refusal:
        solve_tridiagonal(**arguments)
    assert "\n" not in str(refusal.value)


def test_it_is_refused_with_float64_turned_off():
    with jax.enable_x64(False), pytest.raises(InputError, match="needs float64"):
        solve_tridiagonal(*np.ones((4, 1)))
