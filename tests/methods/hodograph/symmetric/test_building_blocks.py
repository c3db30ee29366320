import jax
import numpy as np
import pytest

from jhelm.methods.hodograph.symmetric.nodes import quarter_arc
from jhelm.numerics.linear import solve_accurately
from tests.quick_compile import quick_jit


@pytest.mark.parametrize("grading", [1, 2, 3])
def test_tables_are_exact_on_a_series(grading):
    arc = quarter_arc(64, grading)
    s, k, a = np.pi / 2 - arc.r, np.array([1, 3, 5, 7]), np.array([2.0, -0.5, 0.3, 0.1])
    turning = np.cos(np.outer(s, k)) @ a
    np.testing.assert_allclose(arc.conjugate @ turning, np.sin(np.outer(s, k)) @ a, atol=1e-11)
    np.testing.assert_allclose(arc.series @ turning, np.pad(a, (0, 60)), atol=1e-11)
    assert arc.end_weights @ arc.sin_s**2 == pytest.approx(1, abs=1e-11)
    np.testing.assert_allclose(arc.running @ arc.cos_s, 1 - arc.sin_s, atol=1e-13)


def test_linear_solve_is_accurate_or_nan():
    @quick_jit
    def solve(matrix, right):
        return jax.vmap(lambda b: solve_accurately(lambda v: matrix @ v, b))(right)

    noise = np.random.default_rng(0).normal(size=(30, 30))
    matrix = np.eye(30) + np.triu(noise, 1) / np.arange(1, 31)[:, None]
    # Unit vectors on a triangular matrix break BiCGStab with the usual shadow residual.
    right = np.vstack([np.eye(30), np.zeros(30), 1e-200 * noise[0], 1e200 * noise[1]])
    scale = np.abs(right).max(axis=1, keepdims=True) + 1e-300
    np.testing.assert_allclose(solve(matrix, right) @ matrix.T / scale, right / scale, atol=1e-9)

    matrix[-1] = 0
    assert np.isnan(solve(matrix, right)[29]).all()
