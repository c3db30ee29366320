import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jhelm.arrays import products
from tests.lowered import matrix_products

SIZES = dict(zip("abcikmno", [2, 3, 4, 5, 6, 7, 8, 1], strict=True))
SUBSCRIPTS = ["k,k->", "ak,k->a", "amn,bmn->ab", "ckai,bkin->bcian", "oak,okb->oba", "ao,ob->ab"]


def factors(subscripts, *lanes):
    sides, random = subscripts.partition("->")[0].split(","), np.random.default_rng(0)
    return [random.normal(size=(*map(SIZES.get, side), *lanes)) for side in sides]


def lowered(function, *arguments, platform="cuda"):
    return jax.jit(function).trace(*arguments).lower(lowering_platforms=(platform,)).as_text()


@pytest.mark.parametrize("subscripts", SUBSCRIPTS)
def test_lanes_and_derivatives_are_those_of_einsum(subscripts):
    left, right = factors(subscripts, 3)

    @functools.partial(jax.jit, static_argnums=0)
    def everything(einsum):
        def size(left, right):
            return jnp.sum(jnp.sin(einsum(subscripts, left, right * (1 + 2j)).imag))

        def slopes(left, right):
            both = jax.grad(size, (0, 1))
            return einsum(subscripts, left, right), jax.jvp(both, (left, right), (left, right))

        return (
            jax.vmap(slopes, -1)(left, right),
            jax.vmap(slopes, (None, -1))(left[..., 0], right),
            jax.vmap(slopes, (-1, None))(left, right[..., 0]),
        )

    close = functools.partial(np.testing.assert_allclose, atol=1e-9, strict=True)
    jax.tree.map(close, everything(products.einsum), everything(jnp.einsum))


@pytest.mark.parametrize("subscripts", SUBSCRIPTS)
def test_a_gpus_arrangement_gives_the_same_product(subscripts):
    sides, wanted = subscripts.split("->")
    axes = tuple(sides.split(","))
    letters = {"axes": axes, "summed": "".join(k for k in axes[0] if k not in wanted)}
    gpu, cpu = (
        jax.jit(functools.partial(arrangement, **letters))(*factors(subscripts))
        for arrangement in (products._between_barriers, products._usual)
    )
    np.testing.assert_allclose(gpu, cpu, atol=1e-13, strict=True)


def test_only_a_gpu_gets_barriers_also_for_matrices_that_vmap_and_grad_make():
    def slopes(multiply):
        return jax.vmap(jax.grad(lambda x: jnp.sin(multiply(np.ones((5, 4)), x)).sum()))

    lanes = np.ones((3, 4))
    assert matrix_products(lowered(slopes(products.matmul), lanes)) in ([True], [True, True])
    assert matrix_products(lowered(slopes(jnp.matmul), lanes)) == [False, False]
    assert "barrier" not in lowered(slopes(products.matmul), lanes, platform="cpu")


def test_tables_stay_in_numpy_and_a_stack_is_refused():
    assert isinstance(products.matmul(np.ones((2, 3)), np.ones(3)), np.ndarray)
    with pytest.raises(ValueError, match="einsum"):
        products.matmul(np.ones((3, 3)), jnp.ones((3, 3, 3)))
