"""Reference values: a separate prototype's, Rayleigh's, and Elcrat and Trefethen's polygons."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from jhelm import Arc, Circle, Ellipse, Foil, Hodograph, Outline, Plate, Polygon, Status, Wedge


def solve(section, incidence, number=0.0, **inputs):
    foil = Foil(section, incidence)
    return jhelm.solve(foil, cavitation_number=number, method=Hodograph(), **inputs)


def forces(flow):
    return np.array([flow.lift_coefficient, flow.drag_coefficient, flow.moment_coefficient])


def detachments(flow):
    return [flow.upper_detachment_x, flow.lower_detachment_x]


def section_4412(count=201):
    """Its thickness is added vertically, and its tail is closed."""
    x = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    half = 0.6 * (0.2969 * np.sqrt(x) - np.polyval([0.1036, -0.2843, 0.3516, 0.126, 0], x))
    camber = np.where(x < 0.4, (0.8 * x - x**2) / 4, (0.2 + 0.8 * x - x**2) / 9)
    return np.append(x[::-1], x[1:]) + 1j * np.append((camber + half)[::-1], (camber - half)[1:])


def as_outline(z):
    """The fitted curve alone, which spares each solve the others that the points allow."""
    return Outline(z.real, z.imag).canonical()


@pytest.mark.parametrize(
    ("section", "incidence", "number", "expected", "length", "ends"),
    [
        (Arc(0), 10, 0.2, (0.3316489, 0.0584786, -0.0342726), 4.021, (0, 1)),
        (Arc(0), 10, 0.5, (0.6019807, 0.1061454, -0.0846357), 1.499, (0, 1)),
        (Arc(0.05), 10, 0, (0.4237295, 0.0641270, -0.0812998), np.inf, (0, 1)),
        (Arc(0.05), 10, 0.2, (0.5374449, 0.0810788, -0.1024784), 5.624, (0, 1)),
        (Ellipse(2), 20, 0, (0.1013383, 0.2362086, 0.0054796), np.inf, (-1.907683, -0.167972)),
        (Ellipse(2), 20, 0.3, (0.1409809, 0.3146599, 0.0063139), 35.07, (-1.904349, -0.080986)),
    ],
)
def test_analytic_sections(section, incidence, number, expected, length, ends):
    flow = solve(section, incidence, number)
    assert flow.admissible and flow.error.lift_coefficient < 1e-6
    np.testing.assert_allclose(forces(flow), expected, atol=1e-7)
    np.testing.assert_allclose(detachments(flow), ends, atol=1e-6)
    assert flow.cavity_length == pytest.approx(length, rel=5e-4)


@pytest.mark.parametrize(
    ("number", "expected", "length", "upper"),
    [
        (0, (0.284386, 0.098697, -0.037420), np.inf, 0.00384),
        (0.2, (0.371238, 0.126068, -0.050369), 8.237, 0.00337),
    ],
)
def test_a_section_from_points(number, expected, length, upper):
    flow = solve(as_outline(section_4412()), 16, number)
    assert flow.admissible
    np.testing.assert_allclose(forces(flow), expected, atol=2e-4)
    np.testing.assert_allclose(detachments(flow), (upper, 1), atol=2e-5)
    assert flow.cavity_length == pytest.approx(length, rel=3e-3)


@pytest.mark.parametrize("incidence", [1, 2, 10, 45, 89, 90, 135, -30])
def test_rayleighs_plate(incidence):
    sin, cos = np.sin(np.radians(incidence)), np.cos(np.radians(incidence))
    normal, ahead = np.array([2 * np.pi * sin, 0.75 * cos]) / (4 + np.pi * abs(sin))
    flow = solve(Arc(0), incidence)
    expected = normal * np.array([cos, sin, ahead - 0.25])
    np.testing.assert_allclose(forces(flow), expected, atol=1e-11, rtol=0)
    assert flow.admissible


@pytest.mark.parametrize("order", [1, -1])
def test_polygons(order):
    def e(degrees):
        return np.exp(1j * np.radians(degrees))

    for vertices, expected, flaw in [
        ([e(-45) / 2, 0, e(30) / 2], (0.073976052, 0.337029939), "suction"),
        ([0.75 * e(-10) + e(-30) / 4, 0.75 * e(-10), 0], (0.505876234, 0.125908623), "none"),
    ]:
        flow = solve(Polygon(np.real(vertices)[::order], np.imag(vertices)[::order]), 0)
        np.testing.assert_allclose(forces(flow)[:2] * flow.reference_size, expected, atol=1e-8)
        assert (flow.flaw, flow.min_pressure == -np.inf) == (flaw, flaw == "suction")


def test_linear_theory_is_approached_as_the_incidence_falls():
    def misses(incidence):
        alpha = np.radians(incidence)
        flow = solve(Arc(0), incidence, 2 * alpha / np.sqrt(3 - 1))
        lift = np.pi * alpha * 3 * (np.sqrt(3 / (3 - 1)) - 1)
        return np.abs([flow.cavity_length / 3 - 1, flow.lift_coefficient / lift - 1])

    large, small = misses(1.0), misses(0.1)
    assert np.all(small < 0.005) and np.all(small < large / 5)


@pytest.mark.parametrize(
    ("body", "number"),
    [
        (Circle(2), 0),
        (Ellipse(0.4), 0),
        (Ellipse(9), 0),
        (Wedge(30), 0),
        (Wedge(4), 0),
        (Plate(), 0.3),
    ],
)
def test_a_symmetric_body_at_no_incidence_has_its_own_flow(body, number):
    flow, own = (
        solve(body, 0, number),
        jhelm.solve(body, cavitation_number=number, method=Hodograph()),
    )
    force = own.drag_coefficient * own.reference_size / flow.reference_size
    np.testing.assert_allclose(forces(flow), [0, force, 0], atol=1e-7)
    points = [[flow.upper_detachment_x, flow.upper_detachment_y]]
    points += [[flow.lower_detachment_x, -flow.lower_detachment_y]]
    np.testing.assert_allclose(points, 2 * [[own.free_line.x[0], own.free_line.y[0]]], atol=1e-6)
    assert flow.detachment_angle == pytest.approx(float(own.detachment_angle), abs=1e-5)
    assert flow.admissible


@settings(max_examples=6)
@given(st.floats(14, 50), st.floats(0, 0.4), st.floats(-10, 10), st.floats(-3, 3), st.booleans())
def test_the_frame_of_the_points_does_not_matter(incidence, number, turn, exponent, reverse):
    z = section_4412(60)
    flow = solve(as_outline(z), incidence, number)
    mirrored = solve(as_outline(z.conj()), -incidence, number)
    np.testing.assert_allclose(forces(mirrored), forces(flow) * [-1, 1, -1], atol=1e-7)
    moved = solve(
        as_outline((10**exponent * (z + 3 - 2j))[:: -1 if reverse else 1]), incidence, number
    )
    np.testing.assert_allclose(forces(moved), forces(flow), atol=1e-7)
    turned = solve(as_outline(z * np.exp(-1j * np.radians(turn))), incidence - turn, number)
    force, turned_force = (forces(f)[:2] * f.reference_size for f in (flow, turned))
    np.testing.assert_allclose(turned_force, force, atol=1e-7)


def test_the_wall_pressure_adds_up_to_the_force_and_the_lines_start_at_its_ends():
    flow = solve(Ellipse(3), 25, 0.2)
    wall = flow.surface
    force = 1j * np.trapezoid(wall.pressure + 0.2, wall.x + 1j * wall.y) / flow.reference_size
    force *= np.exp(-1j * np.radians(25))
    np.testing.assert_allclose([force.imag, force.real], forces(flow)[:2], atol=1e-4)
    for end, line in [(0, flow.free_line), (-1, flow.lower_free_line)]:
        np.testing.assert_allclose([line.x[0], line.y[0]], [wall.x[end], wall.y[end]], atol=1e-12)


def test_the_plates_cavity_is_nearly_as_wide_as_riabouchinskys():
    flow, own = solve(Plate(), 0, 0.1), jhelm.solve(Plate(), cavitation_number=0.1)
    assert flow.cavity_width == pytest.approx(float(own.cavity_width), rel=0.01)


def test_a_given_detachment_point_is_kept_and_judged():
    section = as_outline(section_4412())
    free = solve(section, 20, 0.1)
    same, early, late = (
        solve(section, 20, 0.1, detach_at=x) for x in (free.upper_detachment_x + 2e-4, 0.0, 0.03)
    )
    np.testing.assert_allclose(forces(same), forces(free), atol=1e-4)
    assert late.upper_detachment_x == pytest.approx(0.03, abs=5e-4)
    assert (early.flaw, late.flaw) == ("cut", "suction")
    assert "pressure falls below" in late.message and "pressure falls below" in repr(late)


def test_a_sharp_nose_sheds_the_flow_once_the_free_line_can_clear_it():
    both, one = solve(Wedge(30), 5, 0.1), solve(Wedge(30), 25, 0.1)
    assert (both.flaw, both.upper_detachment_y) == ("suction", pytest.approx(1))
    assert (one.flaw, one.upper_detachment_y) == ("none", pytest.approx(0, abs=1e-12))


def test_an_arc_is_wetted_on_its_back_at_low_incidence():
    flow = solve(Arc(0.05), -5, 0.05)
    assert flow.admissible and flow.lift_coefficient < 0
    assert 0.1 < flow.upper_detachment_x < 0.9 and flow.lower_detachment_x == pytest.approx(0)


@pytest.mark.parametrize(
    ("section", "incidence", "number", "status"),
    [
        (Arc(0), 10, 1.5, Status.NO_STEADY_CAVITY),
        (Wedge(10), 0, 4.0, Status.CAVITY_TOO_SHORT),
        (Arc(0), 0, 0, Status.NO_CAVITY),
    ],
)
def test_where_there_is_no_supercavity_it_says_so(section, incidence, number, status):
    flow = solve(section, incidence, number, throw=False)
    assert flow.status == status and np.isnan(forces(flow)).all() and not flow.admissible


@pytest.mark.parametrize(
    ("body", "inputs", "words"),
    [
        (Foil(Polygon([0, 1], [0, 0]), 5), {}, "needs a cavitation number"),
        (Foil(Circle(), 5), {"detach_at": 0.1}, "needs a cavitation number"),
        (Foil(Arc(0), 5), {"cavitation_number": 0, "detachment": "edge"}, "detach_at"),
        (Foil(Arc(0), 5), {"cavitation_number": 0, "detach_at": 0.1}, "with thickness"),
        (Foil(Circle(), 5), {"cavitation_number": 0, "detach_at": 1.1}, "from 0 to 1"),
        (Foil(Circle(), 5), {"cavitation_number": 0, "method": jhelm.Newton()}, "only symmetric"),
        (Circle(), {"detach_at": 0.1}, "for a foil"),
    ],
)
def test_refusals(body, inputs, words):
    with pytest.raises(jhelm.InputError, match=words):
        jhelm.solve(body, **inputs)


def test_a_lower_side_whose_early_free_line_cuts_the_foil_goes_back_to_its_edge():
    flow = solve(as_outline(section_4412()), 10, 0.1)
    assert flow.admissible and flow.lower_detachment_x == pytest.approx(1)


def test_the_angles_bar_covers_a_kink_that_lies_between_the_nodes():
    """The angle is 59.30° ± 0.01° with anything from 512 to 768 terms."""
    flow = solve(jhelm.Naca("7419"), 16.6115, 0.00574)
    assert abs(flow.detachment_angle - 59.30) < flow.error.detachment_angle < 0.5
