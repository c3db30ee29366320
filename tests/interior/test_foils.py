import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm import Arc, Ellipse
from tests.interior.test_velocity import points, q_at, w_at
from tests.methods.hodograph.supercavity.test_forces import solve
from tests.quick_compile import quick_jit


def rayleigh(t, incidence):
    """z, u − iv and ψ of the flow past the plate from 0 to 1, for t in the upper half disc."""
    turn, alpha = np.exp(1j * np.radians(incidence)), np.radians(incidence)

    def potential(t):
        return ((t + 1 / t) / 2 - turn.real) ** 2 / 2

    def place(t):
        powers = (t**2 * turn + 1 / (t**2 * turn)) / 2 - 2 * (t + 1 / t)
        return (powers - 2j * turn.imag * np.log(t)) / 4

    length = (4 + np.pi * np.sin(alpha)) / 2
    z = (place(t) - place(1 + 0j)) / length
    return z.conj(), ((turn - t) / (1 - t * turn)).conj(), -potential(t).imag / length


@pytest.fixture(scope="module")
def cavity():
    return solve(Arc(0.05), 10, 0.2)


@pytest.mark.parametrize("incidence", [2, 20, 90])
def test_the_flow_past_a_plate_is_rayleighs(incidence):
    radius = np.append(np.geomspace(1e-5, 0.5, 16), 1 - np.geomspace(0.4, 1e-9, 16))[:, None]
    t = radius * np.exp(1j * np.linspace(1e-6, np.pi - 1e-6, 16))
    z, w, _ = rayleigh(t[abs(t**2 - 1) > 0.01], incidence)
    np.testing.assert_allclose(w_at(solve(Arc(0), incidence), z), w, atol=1e-7, rtol=0)


def test_a_symmetric_foil_has_the_symmetric_flow():
    z = np.linspace(-5, 9, 32) + 1j * np.linspace(-4, 4, 16)[:, None]
    released = jhelm.solve(Ellipse(2), detachment="smooth", method=jhelm.Hodograph())
    np.testing.assert_allclose(w_at(solve(Ellipse(2), 0), z), w_at(released, z), atol=1e-6)


def test_the_boundary_is_fluid_and_has_its_own_pressure(cavity):
    wall = q_at(cavity, points(cavity.surface)[1:-1])
    np.testing.assert_allclose(wall, cavity.surface.pressure[1:-1], atol=1e-6)
    for line in (cavity.free_line, cavity.lower_free_line):
        np.testing.assert_allclose(q_at(cavity, points(line)[1:]), -0.2, atol=1e-6)


def test_the_momentum_far_away_gives_the_lift(cavity):
    """Blasius's theorem round the cavity, whose spiral takes all the drag and little lift."""
    offset = 8 * np.exp(2j * np.pi * np.arange(64) / 64)
    w = w_at(cavity, 3 + offset)
    force = (-2 * np.pi * np.mean(w**2 * offset)).conj() * np.exp(-1j * np.radians(10))
    assert abs(force.real) < 1e-8
    assert force.imag == pytest.approx(float(cavity.lift_coefficient), rel=2e-3)


def test_there_is_no_value_in_the_foil_the_cavity_or_the_spiral(cavity):
    upper, lower = points(cavity.free_line), points(cavity.lower_free_line)
    behind = (upper[-1] + lower[-1]) / 2 + np.array([0.005, 0.2]) * np.exp(1j * np.radians(10))
    just_under = upper[40:-1] + 1e-6 * -1j * np.sign(upper[41:] - upper[39:-2])
    outside = np.hstack([0.5 + 0.050001j, behind[0], just_under, np.nan, np.inf])
    assert np.isnan(w_at(cavity, outside)).all()
    assert np.isfinite(w_at(cavity, np.array([0.5 + 0.049999j, behind[1], 1e9j]))).all()
    assert np.isnan(w_at(solve(Ellipse(2), 20, 0.3), np.array([0, -1.999, 10 + 3j]))).all()


def test_a_loaded_flow_has_the_same_values(cavity, tmp_path):
    jhelm.save(cavity, tmp_path / "foil.nc")
    z = np.array([-1, 0.5 - 0.1j, 7 + 1j])
    np.testing.assert_array_equal(w_at(jhelm.load(tmp_path / "foil.nc"), z), w_at(cavity, z))


def test_a_failed_flow_has_no_values(cavity):
    failed = dataclasses.replace(cavity, status=jnp.int32(jhelm.Status.UNRESOLVED))
    assert np.isnan(w_at(failed, np.array([-1, 5j]))).all()


def test_no_method_takes_a_foil_for_a_symmetric_body(cavity):
    with pytest.raises(jhelm.InputError, match="only for plane symmetric"):
        dataclasses.replace(cavity, solver=jhelm.Newton()).velocity(-1.0, 0.0)


def test_derivatives_by_the_point_and_by_the_flow(cavity):
    """The change of the flow is that between two solves. One point is in the cavity."""
    z, step = np.array([-0.3 + 0.2j, 0.5 + 0.04j, 7 + 1j, 2 + 0.3j]), 1e-5 * (1 + 2j)
    before, after = (solve(Arc(0.05 + h), 10 + 50 * h, 0.2 + h) for h in (-1e-5, 1e-5))

    def total(chart, number, x, y):
        problem = dataclasses.replace(cavity.problem, cavitation_number=number)
        return jnp.nansum(
            dataclasses.replace(cavity, chart=chart, problem=problem).velocity(x, y)[0]
        )

    slopes = quick_jit(jax.grad(total, (0, 1, 2, 3)))(cavity.chart, 0.2, z.real, z.imag)
    by_point = (w_at(cavity, z + step) - w_at(cavity, z - step)).real / 2
    assert np.isnan(by_point).tolist() == [False, False, False, True]
    by_slopes = slopes[2] * step.real + slopes[3] * step.imag
    np.testing.assert_allclose(by_slopes, np.nan_to_num(by_point), rtol=1e-6)
    changes = (np.vdot(slopes[0][k], after.chart[k] - before.chart[k]) for k in cavity.chart)
    by_flow = np.nansum((w_at(after, z) - w_at(before, z)).real)
    assert sum(changes) + 2e-5 * slopes[1] == pytest.approx(by_flow, rel=1e-5)
