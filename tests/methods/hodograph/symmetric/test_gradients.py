import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm import Ellipse, Hodograph, Profile, Wedge
from jhelm.quantities.results import result_values
from tests.quick_compile import quick_jit


def solve(body, detachment=None, sigma=None):
    return jhelm.solve(
        body, detachment=detachment, cavitation_number=sigma, method=Hodograph(), throw=False
    )


def outputs(flow):
    """Every scalar result, then some of the surface pressure."""
    scalars = jnp.stack([*result_values(flow).values()])
    return jnp.append(scalars, flow.surface.pressure[::32])


def differences(function, point, step=1e-5):
    """The Jacobian by central differences of single solves; 0 where a result is infinite."""
    point = np.array(point)
    pairs = [
        (function(point + shift), function(point - shift)) for shift in step * np.eye(len(point))
    ]
    columns = [np.nan_to_num(ahead) - np.nan_to_num(behind) for ahead, behind in pairs]
    return np.stack(columns, axis=-1) / (2 * step)


def assert_close(derivatives, expected):
    np.testing.assert_allclose(derivatives, expected, rtol=1e-6, atol=1e-8)


def test_reverse_mode_of_the_cusp_in_a_batch():
    def results(axes):
        return outputs(solve(Ellipse(*axes), "cusp"))

    points = np.array([[1.0, 1.0], [0.3, 1.0], [5.0, 0.7]])
    jacobians = quick_jit(jax.vmap(jax.jacrev(results)))(points)
    assert jacobians[0, 0, 0] == pytest.approx(-22.61991, rel=1e-6)
    for point, jacobian in zip(points, jacobians, strict=True):
        assert_close(jacobian, differences(results, point))


def test_forward_mode_of_a_given_angle_and_sigma():
    def results(p):
        return outputs(solve(Ellipse(p[0], 1.0), p[1], p[2]))

    jacobian = quick_jit(jax.jacfwd(results))
    assert jacobian(np.array([1.0, 90.0, 0.0]))[1, 1] == pytest.approx(-0.01071664, rel=1e-6)
    point = np.array([1.5, 80.0, 0.3])
    assert_close(jacobian(point), differences(results, point))


def test_two_derivatives_under_smooth_detachment():
    def results(a):
        flow = solve(Ellipse(a, 1.0), "smooth")
        return flow.drag_coefficient, flow.detachment_angle

    first = jax.grad(results, has_aux=True)
    (slope, _), (bend, turn) = quick_jit(lambda a: jax.jvp(first, (a,), (1.0,)))(1.0)
    assert (slope, turn) == pytest.approx((-0.1980006, 14.52165), rel=1e-6)
    drags = np.array([results(1 + 0.01 * k)[0] for k in range(-2, 3)])
    assert bend == pytest.approx(drags @ [-1, 16, -30, 16, -1] / 12e-4, rel=1e-6)
    # The angle must be free of rounding noise, or a user's own check with a small step fails.
    angles = np.array([results(1 + 1e-9 * k)[1] for k in range(8)])
    np.testing.assert_allclose(np.diff(angles), 1e-9 * float(turn), atol=1e-10, rtol=0)


def test_a_wedge_with_sigma_zero_and_not_in_one_batch():
    def results(p):
        flow = solve(Wedge(p[0]), None, p[1])
        return outputs(flow), (flow.drag_coefficient, flow.cavity_length, flow.free_line.x)

    points = np.array([[30.0, 0.3], [6.0, 0.5], [45.0, 0.0]])
    jacobians, (drag, length, x) = quick_jit(jax.vmap(jax.jacrev(results, has_aux=True)))(points)
    for point, jacobian in zip(points[:2], jacobians, strict=False):
        assert_close(jacobian, differences(lambda p: results(p)[0], point))
    assert length[2] == np.inf and np.isfinite(jacobians).all() and 1000 < x[2, -1] < np.inf
    assert drag[2] == pytest.approx(0.6369732872, abs=1e-10)
    # For small σ the drag is (1 + σ) times the open wake's.
    assert jacobians[2, 1, 1] == pytest.approx(float(drag[2]), rel=1e-9)


def test_fifty_profile_points():
    def drag(points):
        return solve(Profile(*points)).drag_coefficient

    t = np.linspace(0, 1.2, 50)
    points = np.stack([-2 * np.cos(t), np.sin(t)])
    gradient = quick_jit(jax.grad(drag))(points)
    for shift in np.random.default_rng(0).normal(size=(4, 2, 50)):
        shift[1, 0] = 0
        change = (drag(points + 1e-6 * shift) - drag(points - 1e-6 * shift)) / 2e-6
        assert np.sum(gradient * shift) == pytest.approx(float(change), rel=1e-5)
