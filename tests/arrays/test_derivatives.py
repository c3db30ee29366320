"""Derivatives on the host, beside JAX's own of the same code."""

import jax
import numpy as np
import pytest

from jhelm.arrays.derivatives import with_jacobian
from jhelm.arrays.namespace import on_host, to_complex, xp
from jhelm.arrays.products import matmul, tensordot

FIXED = np.arange(24.0).reshape(2, 3, 4)
UNARY = (
    "sqrt exp expm1 log log1p sin cos tan sinh cosh tanh arctan arcsinh negative abs cumsum diff"
)
BINARY = "add subtract multiply divide power arctan2 hypot maximum minimum append"
FUNCTIONS = [
    lambda x: xp.hstack([getattr(xp, name)(x) for name in UNARY.split()]),
    lambda x: xp.hstack([getattr(xp, name)(x, x[::-1]) for name in BINARY.split()]),
    lambda x: xp.hstack([getattr(xp, name)(x[0], FIXED[1, 1] / 20) for name in BINARY.split()]),
    lambda x: xp.abs(xp.log(to_complex(x, x[1]).conj() / (1j + x)).imag * 1j + xp.exp(1j * x).real),
    lambda x: xp.hstack([xp.clip(x, x[0], 0.8), xp.where(x > 0.5, x[2], 1.0), x * xp.sign(x)]),
    lambda x: xp.vstack([xp.pad(x, 3), xp.tile(x, 2), xp.repeat(x, 2), np.ones(12)]).T.ravel(),
    lambda x: xp.stack([x, 1 - x], axis=-1)[np.array([[4, 0]]), ..., None].sum(axis=-2).ravel(),
    lambda x: xp.hstack([matmul(FIXED, x[:4]).ravel(), matmul(x, x), tensordot(x[:2], FIXED)[1]]),
    lambda x: matmul(matmul(FIXED[0, :, :2], x.reshape(2, 3)), x.reshape(3, 2)).ravel(),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_rule_gives_the_jacobian_that_jax_does(function):
    x = np.random.default_rng(0).uniform(0.1, 1.0, 6)
    with on_host():
        ours = with_jacobian(function, x)
    for own, other in zip(ours, jax.jit(lambda x: with_jacobian(function, x))(x), strict=True):
        np.testing.assert_allclose(own, other, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("function", [np.arccos, np.sort, np.array, np.maximum.accumulate])
def test_an_operation_with_no_rule_is_refused(function):
    with on_host(), pytest.raises(TypeError):
        with_jacobian(function, np.array([0.1, 0.2]))
