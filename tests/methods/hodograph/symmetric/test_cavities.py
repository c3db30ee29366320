import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import jhelm
from jhelm import Circle, Hodograph, Plate, Status, Wedge


def solve(body, sigma=None, detachment=None, **options):
    return jhelm.solve(
        body, detachment=detachment, cavitation_number=sigma, method=Hodograph(), **options
    )


@pytest.mark.parametrize(
    ("body", "drag"),
    [(Plate(), 2 * np.pi / (4 + np.pi)), (Wedge(45), 0.6369732872), (Wedge(15), 0.2838109554)],
)
def test_open_wakes_of_straight_sides(body, drag):
    flow = solve(body)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-10)
    assert flow.admissible and flow.min_pressure == 0 and flow.cavity_width == np.inf
    assert flow.surface.y[-1] == 1 and np.all(np.diff(flow.surface.y) >= 0)


@pytest.mark.parametrize(
    ("body", "sigma", "angle", "drag", "length", "width"),
    [
        (Plate(), 0.1, 0, 0.9679356173, 491.18383, 24.401171),
        (Plate(), 1, 0, 1.7738067721, 8.3427085, 4.2261932),
        (Wedge(30), 0.3, 60, 0.6519084777, 34.901945, 5.3857921),
        (Circle(), 0.1, 55.1315152, 0.5492524246, 278.22830, 13.846377),
        (Circle(), 1, 60.1063889, 1.075138657, 4.4823120, 2.5611235),
    ],
)
def test_reference_cavities(body, sigma, angle, drag, length, width):
    flow = solve(body, sigma)
    assert flow.detachment_angle == pytest.approx(angle, abs=1e-7)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-9)
    assert (flow.cavity_length, flow.cavity_width) == pytest.approx((length, width), rel=1e-7)
    assert flow.admissible and flow.min_pressure == pytest.approx(-sigma, abs=1e-9)
    line, surface = jax.device_get((flow.free_line, flow.surface))
    assert (line.x[0], line.y[0]) == pytest.approx((surface.x[-1], surface.y[-1]))
    assert (line.x[-1] - line.x[0], line.y[-1]) == pytest.approx((length, line.y[0]))
    assert 2 * line.y.max() == pytest.approx(width) and np.all(np.diff(line.x) >= 0)


def wedge_drag(half_angle, sigma):
    """By adaptive quadrature in the log of the speed, which is monotonic along a wedge."""
    power = half_angle / 90
    epsilon = np.sinh(np.log1p(sigma) / (2 * power))

    def moment(weight):
        def integrand(v):
            cos_s = 1 / np.cosh(v)
            return weight(v) * cos_s**2 * np.tanh(v) / (1 + (epsilon * cos_s) ** 2) ** 1.5

        return quad(integrand, 0, 60, points=[np.arcsinh(epsilon)], epsabs=0, epsrel=1e-12)[0]

    return (1 + sigma) * (
        1 - moment(lambda v: np.exp(-power * v)) / moment(lambda v: np.exp(power * v))
    )


def check_wedge(half_angle, sigma):
    flow = solve(Wedge(half_angle), sigma)
    miss = abs(flow.drag_coefficient - wedge_drag(half_angle, sigma))
    assert miss < min(1e-9, flow.error.drag_coefficient) and flow.admissible


@given(half_angle=st.floats(5, 90), sigma=st.floats(0.001, 1))
def test_every_wedge_converges_to_its_quadrature(half_angle, sigma):
    check_wedge(half_angle, sigma)


@pytest.mark.parametrize("half_angle", [5, 90])
@pytest.mark.parametrize("sigma", [0.001, 1])
def test_the_extreme_wedges(half_angle, sigma):
    check_wedge(half_angle, sigma)


@pytest.mark.parametrize("sigma", [1e-5, 1e-9])
def test_a_very_long_cavity_starts_as_the_open_wake(sigma):
    flow, wake = solve(Plate(), sigma), solve(Plate())
    stations = [0.3, 3, 30]
    height, expected = (np.interp(stations, f.free_line.x, f.free_line.y) for f in (flow, wake))
    np.testing.assert_allclose(height, expected, rtol=3e-3)
    assert flow.cavity_length * sigma**2 == pytest.approx(32 / (4 + np.pi), rel=2 * sigma + 1e-8)
    assert flow.admissible and np.all(np.diff(flow.field.x[:, 0]) < 0)


@pytest.mark.parametrize("sigma", [2, 2.9, 3.1, 3.5, 4.2, 7.2, 100])
def test_a_cavity_that_ends_on_the_body_is_too_short(sigma):
    cause = "too short" if sigma < 3 else "does not cavitate"
    with pytest.raises(jhelm.SolveError, match=cause) as caught:
        solve(Circle(), sigma)
    assert caught.value.flow.status == Status.CAVITY_TOO_SHORT


@pytest.mark.parametrize("angle", [60.0, 124.0])
def test_a_tiny_sigma_keeps_its_relative_accuracy(angle):
    first, second = (solve(Circle(), s, angle).cavity_length * s**2 for s in (1e-11, 1e-14))
    assert first / second == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("sigma", [1e-15, 1e-3, 0.5])
def test_no_cavity_closes_from_behind_the_cusps_detachment_point(sigma):
    assert solve(Circle(), sigma, 130.0, throw=False).status == Status.NO_CAVITY


@pytest.mark.parametrize(
    ("angle", "sigma", "drag", "length"),
    [(120.0, 0.02, 0.0098384, 88.9844), (110.0, 0.03, 0.0763673, 421.969)],
)
def test_of_two_cavities_the_longer_is_found(angle, sigma, drag, length):
    flow = solve(Circle(), sigma, angle)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-7)
    assert flow.cavity_length == pytest.approx(length, rel=1e-5)


@pytest.mark.parametrize("angle", [100.0, 110.0, 120.0])
def test_cavities_shorten_steadily_from_the_open_wake_until_there_is_none(angle):
    flows = [solve(Circle(), s, angle, throw=False) for s in np.geomspace(1e-4, 3, 40)]
    lengths = np.array([flow.cavity_length for flow in flows])
    count = np.isfinite(lengths).sum()
    assert 10 < count < 40 and np.all(np.diff(lengths[:count]) < 0)
    assert {int(f.status) for f in flows[count:]} <= {Status.NO_CAVITY, Status.CAVITY_TOO_SHORT}
    wake = solve(Circle(), None, angle)
    assert flows[0].drag_coefficient == pytest.approx(float(wake.drag_coefficient), abs=1e-4)


def test_a_sigma_too_large_for_the_angle_is_named():
    with pytest.raises(jhelm.SolveError, match=r"no cavity.*lower the cavitation number"):
        solve(Circle(), 0.3, 120.0)


@pytest.mark.parametrize("rule", ["smooth", "cusp", 70.0])
def test_a_wedge_detaches_only_at_its_edge(rule):
    assert solve(Wedge(45), None, rule, throw=False).status == Status.NO_DETACHMENT


@pytest.mark.parametrize(("body", "sigma"), [(Circle(), None), (Circle(), 1), (Wedge(30), 0.3)])
def test_the_field_is_a_potential_flow_about_the_boundary(body, sigma):
    flow = solve(body, sigma)
    x, y, psi = map(np.asarray, (flow.field.x, flow.field.y, flow.field.stream_function))
    assert np.all(psi[0] == 0) and np.abs(y[:, 0]).max() < 1e-12
    np.testing.assert_allclose(y[0, :65], flow.surface.y[::4], atol=1e-14)
    np.testing.assert_allclose(y[0, 64:129], flow.free_line.y[:: 4 if sigma else 8][:65])
    # Far away it is the free stream.
    assert np.abs(psi[-1] - y[-1]).max() < 0.02 * y.max()
    # Rows and columns are integrated apart, yet must cross at right angles.
    z = x + 1j * y
    along, across = z[8:-1, 2:] - z[8:-1, :-2], z[9:, 1:-1] - z[7:-2, 1:-1]
    assert np.abs(np.angle(across / along) - np.pi / 2).max() < 0.08
    # Next to the free line the speed is that of the cavity.
    speed = psi[1, 80:120] / np.abs(z[1, 80:120] - z[0, 80:120])
    np.testing.assert_allclose(speed, np.sqrt(1 + (sigma or 0)), rtol=0.01)


@pytest.mark.parametrize(("half_angle", "sigma"), [(15.0, 1e4), (15.0, 1e9), (2.0, 1.0)])
def test_a_cavity_too_short_to_resolve_is_not_given_a_length(half_angle, sigma):
    options = {"cavitation_number": sigma, "method": jhelm.Hodograph(), "throw": False}
    assert jhelm.solve(jhelm.Wedge(half_angle), **options).status == jhelm.Status.UNRESOLVED


def test_the_default_resolves_a_very_short_cavity_with_more_terms():
    flow = jhelm.solve(jhelm.Wedge(2.0), cavitation_number=1.0)
    # From adaptive quadrature of the wedge's closed form.
    assert (flow.solver.terms, flow.cavity_length) == (256, pytest.approx(1.3868053e-5, rel=1e-5))


@pytest.mark.parametrize("sigma", [1e-11, 1e-15, 1e-19, 1000.0])
def test_no_curve_doubles_back(sigma):
    flow = solve(Wedge(30.0), sigma)
    assert np.all(np.diff(flow.free_line.x) >= 0) and np.all(np.diff(flow.surface.x) >= 0)


def test_a_body_that_does_not_cavitate_is_told_so():
    # The wetted ellipse's greatest speed is 1 + b/a.
    above, below = (solve(jhelm.Ellipse(4.0), sigma, throw=False) for sigma in (0.57, 0.55))
    assert "does not cavitate: σ is 0.57, and inception is at 0.56" in above.message
    assert "too short" in below.message
