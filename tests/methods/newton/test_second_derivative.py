import jax
import pytest

import jhelm
from tests.quick_compile import quick_jit


def test_the_drags_second_derivative_matches_differences_of_its_first():
    def drag(a):
        method = jhelm.Newton(mesh=(21, 33))
        return jhelm.solve(jhelm.Ellipse(a), detachment="smooth", method=method).drag_coefficient

    def with_derivative(function):
        return lambda a: jax.jvp(function, (a,), (1.0,))

    derivatives = quick_jit(with_derivative(with_derivative(drag)))
    (below, slope_below), _ = derivatives(1.5 - 1e-3)
    (above, slope_above), _ = derivatives(1.5 + 1e-3)
    _, (slope, second) = derivatives(1.5)
    assert slope == pytest.approx(float(above - below) / 2e-3, rel=1e-5)
    assert second == pytest.approx(float(slope_above - slope_below) / 2e-3, rel=1e-5)
