"""Float64 that is off for the process, and on for a block."""

import jax
import numpy as np
import pytest

import jhelm


def drag(sigma):
    method = jhelm.Hodograph(20)
    return jhelm.solve(jhelm.Circle(), cavitation_number=sigma, method=method).drag_coefficient


@pytest.fixture
def off():
    jax.config.update("jax_enable_x64", False)
    yield
    jax.config.update("jax_enable_x64", True)


def test_a_block_is_enough_for_sweeps_solves_and_what_transforms_them(off):
    jhelm.Circle().outline()
    with jax.enable_x64(True):
        wedge = jhelm.sweep(jhelm.Wedge(30.0), cavitation_number=[0.3, 0.4], terms=40)
        circle = jhelm.sweep(jhelm.Circle(), cavitation_number=[0.1, 1.0], terms=20)
        assert wedge.drag_coefficient.values[0] == pytest.approx(0.6519084777, abs=1e-9)
        assert circle.drag_coefficient.values[0] == pytest.approx(0.5492524246, abs=1e-8)
        values, slopes = jax.jit(jax.vmap(jax.value_and_grad(drag)))(np.array([0.1, 1.0]))
        np.testing.assert_allclose(values, circle.drag_coefficient.values, atol=1e-11)
        assert abs(slopes[0] - (drag(0.1 + 1e-5) - drag(0.1 - 1e-5)) / 2e-5) < 1e-8


@pytest.mark.parametrize("transform", [jax.jit, jax.grad])
def test_a_block_that_ends_inside_jit_or_grad_is_refused(off, transform):
    def scoped(sigma):
        with jax.enable_x64(True):
            return drag(sigma)

    with pytest.raises(jhelm.InputError, match="around any jit or grad"):
        transform(scoped)(0.1)
