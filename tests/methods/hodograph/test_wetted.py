"""Reference values: Kármán and Trefftz's exact foils, and a separate prototype's NACA 0012."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from jhelm import Arc, Ellipse, Foil, Hodograph, Naca, Outline, Status
from tests.interior.test_velocity import points, q_at, w_at
from tests.methods.hodograph.supercavity.test_forces import as_outline, section_4412


def wetted(section, incidence, **inputs):
    return jhelm.solve(Foil(section, incidence), **inputs)


def section_0012(count=201):
    """Its tail is closed."""
    x = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    y = 0.6 * (0.2969 * np.sqrt(x) - np.polyval([0.1036, -0.2843, 0.3516, 0.126, 0], x))
    return jhelm.Profile(x, np.append(y[:-1], 0.0))


class Trefftz(jhelm.Section):
    """The image of the circle about (x, y) through 1, with a trailing edge of π (2 − power)."""

    x: jax.Array
    y: jax.Array
    power: jax.Array
    topology = "smooth"

    def image(self, zeta):
        ratio = ((zeta - 1) / (zeta + 1) + 1e-300) ** self.power
        return self.power * (1 + ratio) / (1 - ratio)

    def circle(self, t, radius=1.0):
        centre = self.x + 1j * self.y
        return centre + (1 - centre) * radius * jnp.exp(1j * np.pi * (t + 1))

    def point(self, t):
        z = self.image(self.circle(t))
        return z.real, z.imag

    def exact(self, incidence, zeta):
        """The lift over ½ρU², and u − iv at the images of points."""
        stream, arm = np.exp(1j * np.radians(incidence)), 1 - self.x - 1j * self.y
        offset, circulation = zeta - 1 + arm, 4 * np.pi * (stream / arm).imag * abs(arm) ** 2
        rate = 1 / stream - stream * abs(arm) ** 2 / offset**2 + 0.5j * circulation / np.pi / offset
        stretch = (self.image(zeta) ** 2 - self.power**2) / (zeta**2 - 1)
        return 2 * circulation, np.asarray(rate / stretch)


def trefftz(*numbers):
    return Trefftz(*map(np.float64, numbers))


TREFFTZ = [trefftz(-0.1, 0.08, 1.94), trefftz(-0.04, 0.0, 1.98), trefftz(-0.2, 0.2, 1.85)]


@pytest.mark.parametrize("incidence", [-5.0, 8.0])
@pytest.mark.parametrize("foil", [*TREFFTZ, trefftz(-0.1, 0.05, 2.0)])
def test_karman_trefftz_foils(foil, incidence):
    flow = wetted(foil, incidence)
    lift, w = foil.exact(incidence, foil.circle(np.linspace(-0.9, 0.9, 100_001)))
    miss = abs(flow.lift_coefficient - lift / flow.reference_size)
    assert miss < 1e-7 and miss < flow.error.lift_coefficient < 1e-5
    miss = abs(flow.inception_number - (np.max(abs(w)) ** 2 - 1))
    assert miss < flow.error.inception_number < 1e-3 * flow.inception_number
    place = foil.image(foil.circle(np.linspace(-0.9, 0.9, 100_001)[np.argmax(abs(w))]))
    assert abs(flow.inception_x + 1j * flow.inception_y - place) < 1e-3
    assert (flow.regime, flow.drag_coefficient, flow.cavity_length) == ("wetted", 0, 0)
    assert flow.admissible and flow.min_pressure == -flow.inception_number


def test_the_error_falls_at_a_high_order():
    foil = TREFFTZ[2]
    flows = [wetted(foil, 8.0, method=Hodograph(terms)) for terms in (16, 64)]
    few, many = (f.lift_coefficient * f.reference_size - foil.exact(8.0, 2.0)[0] for f in flows)
    assert abs(many) < abs(few) / 4**3


@pytest.mark.parametrize("foil", [TREFFTZ[0], TREFFTZ[2]])
def test_a_karman_trefftz_foil_from_150_rounded_points(foil):
    z = np.asarray(foil.image(foil.circle(np.linspace(-1, 1, 150)))) / 4
    flow = wetted(as_outline(z.round(6)), 5.0)
    lift = foil.exact(5.0, 2.0)[0] / 4 / flow.reference_size
    assert flow.lift_coefficient == pytest.approx(float(lift), abs=1e-3)


def test_the_field_round_a_karman_trefftz_foil():
    foil, radius = TREFFTZ[0], 1 + np.array([0, 1e-4, 0.01, 0.3, 5, 1e6])[:, None]
    zeta, flow = foil.circle(np.linspace(-0.97, 0.97, 40), radius), wetted(TREFFTZ[0], 8.0)
    z = np.asarray(foil.image(zeta))
    np.testing.assert_allclose(w_at(flow, z), foil.exact(8.0, zeta)[1], atol=1e-5)
    assert np.isnan(w_at(flow, np.array([0.2j, -1.9, np.nan]))).all()
    # Far away, ψ is that of the stream and of a vortex.
    far, psi = points(flow.field)[-1], flow.field.stream_function[-1]
    assert np.ptp(psi - (far * np.exp(-1j * np.radians(8.0))).imag) < 0.1
    assert not flow.field.stream_function[0].any()


def test_the_closed_naca_0012():
    flow = wetted(section_0012(), 6.0)
    assert flow.lift_coefficient == pytest.approx(0.723213, abs=1e-5)
    assert flow.moment_coefficient == pytest.approx(-0.008123, abs=1e-5)
    assert flow.min_pressure == pytest.approx(-2.69388, rel=1e-4)


def test_an_ellipse_stagnates_at_its_rearmost_point():
    flow, alpha = wetted(Ellipse(2), 5.0), np.radians(5)
    assert flow.lift_coefficient == pytest.approx(3 * np.pi * np.sin(alpha), abs=1e-9)
    assert wetted(Ellipse(2), 0.0).inception_number == pytest.approx(1.5**2 - 1, abs=1e-6)


def test_a_sharp_nose_cavitates_at_once_unless_the_flow_parts_there():
    plate, arc = wetted(Arc(0), 4.0), wetted(Arc(0.05), 0.0)
    assert plate.lift_coefficient == pytest.approx(2 * np.pi * np.sin(np.radians(4)), abs=1e-11)
    assert (plate.inception_number, plate.inception_x, plate.flaw) == (np.inf, 0, "none")
    assert arc.lift_coefficient == pytest.approx(4 * np.pi * 0.05, abs=1e-10)
    # The speed on top is (1 + sin β)², where tan β is twice the camber.
    assert arc.inception_number == pytest.approx((1 + 0.1 / np.hypot(1, 0.1)) ** 4 - 1, abs=1e-7)
    assert arc.admissible and arc.inception_x == pytest.approx(0.5)
    z = np.array([0.3 + 1e-9j, 0.3 - 1e-9j, -1e-4, 0.5 + 0.2j])
    exact = np.cos(np.radians(4)) - 1j * np.sin(np.radians(4)) * np.sqrt((z - 1) / z)
    np.testing.assert_allclose(w_at(plate, z), exact, atol=1e-5)


def test_a_flat_nose_is_not_a_sharp_one():
    """Both are the same ellipse."""
    phase = np.linspace(0, np.pi, 200)
    flat = jhelm.Profile(-2 * np.cos(phase), np.sin(phase), nose="flat")
    expected = float(wetted(Ellipse(2), 5.0).inception_number)
    assert wetted(flat, 5.0).inception_number == pytest.approx(expected, rel=1e-4)


def test_the_wall_pressure_adds_up_to_the_forces():
    flow = wetted(as_outline(section_4412()), 7.0)
    z, q = points(flow.surface), flow.surface.pressure
    force = 1j * np.trapezoid(q, z) * np.exp(-1j * np.radians(7))
    assert force == pytest.approx(1j * float(flow.lift_coefficient), abs=1e-3)
    moment = -np.trapezoid(q * (z - 0.25).conj(), z).real
    assert moment == pytest.approx(float(flow.moment_coefficient), abs=1e-3)
    np.testing.assert_allclose(q_at(flow, z[20:-20]), q[20:-20], atol=1e-3)


def test_a_blunt_tail_is_closed_as_the_naca_sections_are():
    z = section_4412()
    gap = 0.00126 * np.sign(200 - np.arange(z.size)) * 1j * z.real**4
    closed, blunt, wide = (wetted(as_outline(z + share * gap), 5.0) for share in (0, 1, 40))
    assert blunt.lift_coefficient == pytest.approx(float(closed.lift_coefficient), abs=1e-4)
    assert (blunt.flaw, wide.flaw, wide.admissible) == ("none", "base", False)


def test_what_has_no_trailing_edge_is_not_wetted():
    flow = wetted(jhelm.Wedge(30), 5.0, throw=False)
    assert flow.status == Status.NO_TRAILING_EDGE and np.isnan(flow.lift_coefficient)
    assert flow.regime == "none" and "give a cavitation number" in flow.message


@settings(max_examples=8)
@given(st.floats(-12, 12), st.floats(-20, 20), st.floats(-3, 3))
def test_the_frame_of_the_points_does_not_matter(incidence, turn, exponent):
    z = section_4412(60)
    flow, mirrored = wetted(as_outline(z), incidence), wetted(as_outline(z.conj()), -incidence)
    moved = as_outline(10**exponent * (z * np.exp(-1j * np.radians(turn)) + 3 - 2j))
    moved = wetted(moved, incidence - turn)
    lift = moved.lift_coefficient * moved.reference_size / flow.reference_size / 10**exponent
    np.testing.assert_allclose([-mirrored.lift_coefficient, lift], flow.lift_coefficient, atol=1e-7)
    for other in (mirrored, moved):
        assert other.inception_number == pytest.approx(float(flow.inception_number), rel=1e-6)


def test_a_bucket_is_the_wetted_flow_at_each_incidence():
    section, angles = as_outline(section_4412()), [-4.0, 1.0, 9.0]
    bucket = jhelm.bucket(section, angles)
    for place, flow in enumerate(wetted(section, angle) for angle in angles):
        for name in ("inception_number", "inception_x", "lift_coefficient", "moment_coefficient"):
            assert getattr(bucket, name)[place] == pytest.approx(float(getattr(flow, name)))
    assert bucket.inception_y[0] < 0 < bucket.inception_y[2]
    with pytest.raises(jhelm.InputError, match="list of angles"):
        jhelm.bucket(section, 3.0)
    with pytest.raises(jhelm.InputError, match="from -180 to 180"):
        jhelm.bucket(section, [3.0, np.nan])


def test_a_written_section_reads_back_as_itself(tmp_path):
    section = Naca("4412")
    jhelm.write_profile(section, tmp_path / "foil.dat", points=120)
    lines = (tmp_path / "foil.dat").read_text().splitlines()
    assert (lines[0], len(lines)) == ("naca:4412", 121)
    read = jhelm.read_profile(tmp_path / "foil.dat")
    assert isinstance(read, Outline) and read.y[0] > 0 > read.y[-1]
    assert np.abs(section.clearance(read.x, read.y)).max() < 1e-9
    for body, name, words in [(Arc(0), "a.dat", "no thickness"), (section, "a.png", ".dat")]:
        with pytest.raises(jhelm.InputError, match=words):
            jhelm.write_profile(body, tmp_path / name)


@pytest.mark.parametrize(("section", "incidence"), [(Ellipse(8.0), 176.0), (Naca("0012"), -170.0)])
def test_a_stream_from_behind_is_refused(section, incidence):
    with pytest.raises(jhelm.SolveError, match="from behind") as caught:
        wetted(section, incidence)
    assert caught.value.flow.status == Status.FROM_BEHIND
    assert wetted(section, 90.0).converged
