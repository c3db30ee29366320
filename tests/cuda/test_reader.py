"""The reader, on programs whose loops and products are known."""

import jax
import jax.numpy as jnp
import numpy as np

from experiments.cuda import card, reader
from jhelm.arrays import products


def text_of(function, *arguments):
    return card.compile_for("gpu", function, *arguments).as_text()


def stir(x):
    return jnp.sin(x) + x[::-1]


def test_known_trips_multiply_launches_and_only_unknown_ones_wait():
    def blocks(x):
        def block(x):
            return jax.lax.fori_loop(0, 50, lambda _, x: stir(x), x)

        return jax.lax.while_loop(lambda x: x[0] < 1, block, x)

    whole = reader.read(text_of(blocks, np.ones(1000)))
    (outer,) = whole.open_loops()
    (inner,) = outer.trip.loops
    assert (whole.waits, outer.trip.waits, inner.trip.waits, inner.trips) == (1, 1, 0, 50)
    assert 1 <= inner.trip.launches <= 4
    assert 1 <= outer.trip.launches - 50 * inner.trip.launches <= 4


def test_a_branch_waits_at_every_trip_of_a_known_loop():
    def branch(_, x):
        return jax.lax.cond(x[0] < 1, stir, jnp.sort, x)

    whole = reader.read(text_of(lambda x: jax.lax.fori_loop(0, 50, branch, x), np.ones(1000)))
    assert whole.waits == 50 and not [*whole.open_loops()]


def test_xla_fuses_a_slice_into_its_own_product_but_not_into_ours():
    def fused(multiply):
        text = text_of(lambda a, b: multiply(a[:32], b[:, :64]), *np.ones((2, 128, 128)))
        assert " dot(" in text
        return reader.fused_with_products(text)

    assert "slice" in fused(jnp.matmul)
    assert fused(products.matmul) == set()


def test_the_product_that_jax_0_10_cannot_tile_compiles():
    def corner(rows, columns):
        return products.einsum("amn,bmn->ab", rows, columns[:, :3])

    assert " dot(" in text_of(corner, np.ones((2, 3, 201)), np.ones((2, 32, 201)))
