import jax
import numpy as np
import pytest
from matplotlib.path import Path

import jhelm
from jhelm import Arc, Ellipse, Foil
from tests.interior.test_foils import rayleigh
from tests.interior.test_velocity import points
from tests.methods.hodograph.supercavity.test_forces import solve

CASES = [(Arc(0), 10, 0.5), (Arc(0.05), 10, 0.003), (Arc(-0.05), -10, 0), (Ellipse(2), 20, 0.3)]


def as_pairs(z):
    return np.column_stack([z.real.ravel(), z.imag.ravel()])


def test_the_stream_function_of_a_plate_is_rayleighs():
    field = solve(Arc(0), 20).field
    z, psi = points(field).ravel(), np.ravel(field.stream_function)
    near = (abs(z - 0.5) < 2) & (abs(psi) > 0.01)
    # Newton's method on the closed form, from the nearest of some points of the half disc.
    starts = np.outer(np.linspace(0.05, 0.99, 30), np.exp(1j * np.linspace(0.02, 3.12, 60))).ravel()
    t = starts[abs(rayleigh(starts, 20)[0] - z[near, None]).argmin(axis=1)]
    for _ in range(8):
        here, onward = rayleigh(t, 20)[0], rayleigh(t + 1e-7, 20)[0]
        t += 1e-7 * ((z[near] - here) / (onward - here)).conj()
    assert near.sum() > 1000
    np.testing.assert_allclose(psi[near], rayleigh(t, 20)[2], atol=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_grid_starts_on_the_boundary_and_stays_out_of_the_cavity(case):
    flow = solve(*case)
    z, psi = points(flow.field), np.asarray(flow.field.stream_function)
    upper, lower = points(flow.free_line), points(flow.lower_free_line)
    assert np.isfinite(z).all() and np.isfinite(psi).all()
    assert z[0, 0] == upper[-1] and not psi[0, : np.flatnonzero(z[0] == lower[-1])[0]].any()
    cavity = Path(as_pairs(np.hstack([upper[::-1], points(flow.surface), lower])))
    # The last columns of an open wake's grid lean over the line that joins its ends.
    assert not cavity.contains_points(as_pairs(z[1:][abs(z[1:]) < 0.9 * abs(upper[-1])])).any()


@pytest.mark.parametrize("case", [case for case in CASES if case[2]])
def test_the_grid_closes_behind_a_cavity_in_a_stream_of_unit_speed(case):
    flow = solve(*case)
    z = points(flow.field) * np.exp(-1j * np.radians(case[1])) / float(flow.cavity_length)
    psi = np.asarray(flow.field.stream_function) / float(flow.cavity_length)
    np.testing.assert_allclose(z[:, 0], z[:, -1], atol=1e-7)
    np.testing.assert_allclose(psi[:, 0], psi[:, -1], atol=1e-7)
    assert abs(z[-1]).min() > 3
    assert np.ptp(psi[-1] - z[-1].imag) < 0.01 * np.ptp(psi[-1])


def test_a_force_does_not_pay_for_the_field():
    def program(pick):
        def result(incidence):
            return pick(jhelm.solve(Foil(Arc(0), incidence), cavitation_number=0, throw=False))

        return jax.jit(result).lower(10.0).as_text()

    rows, columns = solve(Arc(0), 10).field.x.shape
    assert f"{rows}x{columns}x" in program(lambda flow: flow.field.x)
    assert f"x{columns}x" not in program(lambda flow: flow.lift_coefficient)
