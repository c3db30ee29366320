import numpy as np
import pytest

import jhelm

MESH = (42, 69)


def exact(x, y):
    return y * (1 - 1 / (x**2 + y**2))


def test_second_order_with_exact_outer_values():
    errors = []
    for mesh in (MESH, (82, 137)):
        flow = jhelm.attached_flow(mesh=mesh, outer=exact, dt=0.05, tolerance=1e-9)
        field, surface = flow.field, flow.surface
        psi = np.asarray(field.stream_function) - exact(np.asarray(field.x), np.asarray(field.y))
        pressure = np.asarray(surface.pressure) - (1 - 4 * np.asarray(surface.y) ** 2)
        errors.append(np.array([np.abs(psi).max(), np.abs(pressure).max()]))
    assert (np.log2(errors[0] / errors[1]) > 1.9).all()


@pytest.mark.parametrize("eta_inf", [5.0, 10.0, 20.0])
def test_the_free_stream_at_the_outer_boundary_acts_as_a_channel(eta_inf):
    flow = jhelm.attached_flow(mesh=MESH, eta_inf=eta_inf)
    speed = np.sqrt(1 - np.min(flow.surface.pressure))
    assert speed == pytest.approx(2 / (1 - eta_inf**-2), rel=2e-3)


def test_an_ellipse_in_its_own_units_has_its_known_speed_and_no_drag():
    flow = jhelm.attached_flow(jhelm.Ellipse(6.0, 3.0), mesh=MESH, eta_inf=100.0)
    x, y, pressure = map(np.asarray, (flow.surface.x, flow.surface.y, flow.surface.pressure))
    np.testing.assert_allclose((x / 6) ** 2 + (y / 3) ** 2, 1.0)
    np.testing.assert_allclose(flow.field.stream_function[-1], flow.field.y[-1], atol=1e-9)
    assert np.sqrt(1 - pressure.min()) == pytest.approx(1.5, rel=5e-3)
    assert abs(flow.drag_coefficient) < 5e-3


def test_failures_are_clear():
    with pytest.raises(jhelm.SolveError, match="did not settle in 3 steps"):
        jhelm.attached_flow(mesh=MESH, max_steps=3)
    with pytest.raises(jhelm.InputError, match="Circle or an Ellipse"):
        jhelm.attached_flow(jhelm.Plate())
    with pytest.raises(jhelm.InputError, match="dt must be positive"):
        jhelm.attached_flow(dt=0.0)
