"""Reference values: a separate prototype's, and Acosta's linear theory."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import jhelm
from experiments.surveys.regimes import draw_case
from jhelm import Arc, Status
from jhelm.methods.hodograph.choice import checked_gap
from jhelm.methods.hodograph.stream import Found
from tests.interior.test_velocity import points, q_at
from tests.methods.hodograph.supercavity.test_forces import as_outline, forces, section_4412, solve
from tests.methods.hodograph.test_wetted import section_0012, wetted


@pytest.fixture(scope="module")
def symmetric():
    half = section_0012()
    return as_outline(np.append(half.x[::-1] + 1j * half.y[::-1], (half.x - 1j * half.y)[1:]))


@pytest.fixture(scope="module")
def cambered():
    return as_outline(section_4412())


@pytest.mark.parametrize(
    ("number", "length", "lift"), [(1.2396026, 0.25, 0.4808304), (0.9753465, 0.4, 0.5179063)]
)
def test_the_plate(number, length, lift):
    flow = solve(Arc(0), 4, number)
    assert flow.regime == "partial" and flow.admissible and flow.error.lift_coefficient < 1e-6
    np.testing.assert_allclose(forces(flow)[:2], [lift, lift * np.tan(np.radians(4))], atol=1e-7)
    assert flow.cavity_length == pytest.approx(length, abs=1e-7)


@pytest.mark.parametrize(
    ("inputs", "number", "start", "expected", "flaw"),
    [
        ({"detach_at": 0.01}, 1.59526, 0.01, (0.74595, 0.015478), "suction"),
        ({}, 1.64407, 0.00219, (0.74987, 0.018221), "none"),
    ],
)
def test_the_naca_0012(symmetric, inputs, number, start, expected, flaw):
    flow = solve(symmetric, 6, number, **inputs)
    np.testing.assert_allclose(forces(flow)[:2], expected, rtol=5e-4)
    assert flow.upper_detachment_x == pytest.approx(start, abs=1e-5)
    assert flow.cavity_length == pytest.approx(0.3 - start, abs=2e-4)
    assert flow.flaw == flaw


@pytest.mark.parametrize("length", [0.1, 0.4, 0.7])
def test_acostas_theory_at_the_same_length(length):
    alpha, root = np.radians(0.1), np.sqrt(1 - length)
    number = 2 * alpha * (2 - length + 2 * root) / np.sqrt(length * (1 - length))
    least = float(solve(Arc(0), 0.1, 8 * alpha, throw=False).stats["gap_to"]) / 1.004

    def excess(number):
        return solve(Arc(0), 0.1, number).cavity_length - length

    found = brentq(excess, least, 2 * number, rtol=1e-6)
    assert found == pytest.approx(number, rel=6e-3)
    lift = solve(Arc(0), 0.1, found).lift_coefficient
    assert lift == pytest.approx(np.pi * alpha * (1 + 1 / root), rel=6e-3)


def test_the_cavity_shrinks_to_nothing_at_inception(symmetric):
    dry = wetted(symmetric, 6.0)
    shares = [0.8, 0.9, 0.99, 0.999, 0.9999, 1.0001]
    flows = [solve(symmetric, 6, share * dry.inception_number) for share in shares]
    assert [flow.regime for flow in flows] == 5 * ["partial"] + ["wetted"]
    assert np.all(np.diff([flow.cavity_length for flow in flows]) < 0)
    assert flows[-2].cavity_length < 2e-3 and all(flow.admissible for flow in flows)
    assert flows[-2].upper_detachment_x == pytest.approx(float(dry.inception_x), abs=5e-4)
    lifts = [flow.lift_coefficient for flow in flows[2:]]
    np.testing.assert_allclose(lifts, dry.lift_coefficient, rtol=1e-3)
    assert {float(flow.inception_number) for flow in flows} == {float(dry.inception_number)}


def test_a_ripple_of_the_wall_does_not_narrow_the_bar_of_a_tiny_cavity():
    foil, number = draw_case(63, 129)
    flow, fine = (
        jhelm.solve(foil, cavitation_number=number, method=jhelm.Hodograph(n)) for n in (96, 288)
    )
    for name in ("cavity_length", "detachment_angle"):
        assert abs(getattr(flow, name) - getattr(fine, name)) < 0.8 * getattr(flow.error, name)


def test_the_tiny_drag_of_a_short_cavity_is_not_solved_again(cambered):
    number = 0.999 * wetted(cambered, 7.0).inception_number
    flow = jhelm.solve(jhelm.Foil(cambered, 7.0), cavitation_number=number)
    assert flow.error.drag_coefficient > flow.drag_coefficient > 0
    assert (flow.regime, flow.solver.terms) == ("partial", 96)


@settings(max_examples=6)
@given(st.sampled_from([(8, 2.2), (-7, 1.6), (3, 1.05)]), st.floats(0, 0.1), st.floats(-3, 3))
def test_the_mirror_image_has_the_mirrored_flow(case, more, exponent):
    z, incidence, number = section_4412(), case[0], case[1] + more
    flow = solve(as_outline(z), incidence, number)
    other = solve(as_outline(10**exponent * (z.conj() + 2j)), -incidence, number)
    assert flow.regime == other.regime == "partial"
    np.testing.assert_allclose(forces(other), forces(flow) * [-1, 1, -1], atol=1e-6)
    assert other.cavity_area == pytest.approx(float(100**exponent * flow.cavity_area), rel=1e-4)
    mirrored = points(other.lower_free_line) / 10**exponent - 2j
    np.testing.assert_allclose(mirrored.conj(), points(flow.free_line), atol=1e-5)


@pytest.mark.parametrize(("incidence", "number"), [(7, 1.9), (-6, 1.6)])
def test_the_curves_agree_with_the_numbers(cambered, incidence, number):
    flow = solve(cambered, incidence, number)
    z, load = points(flow.surface), flow.surface.pressure + number
    force = 1j * np.trapezoid(load, z) * np.exp(-1j * np.radians(incidence))
    moment = -np.trapezoid(load * (z - 0.25).conj(), z).real
    np.testing.assert_allclose([force.imag, force.real, moment], forces(flow), atol=2e-3)

    line = points(flow.free_line if incidence > 0 else flow.lower_free_line)
    assert line[-1].real - line[0].real == pytest.approx(float(flow.cavity_length))
    thickest = cambered.clearance(line.real, line.imag).max()
    assert thickest == pytest.approx(float(flow.cavity_width), rel=1e-3)
    dry = z[np.abs(load) < 1e-12][:: int(np.sign(incidence))]
    loop = np.append(line, dry) - line[0]
    area = abs(np.sum(loop[:-1].conj() * loop[1:]).imag) / 2
    assert area == pytest.approx(float(flow.cavity_area), rel=5e-3)
    np.testing.assert_allclose(q_at(flow, line[10:-30]), -number, atol=5e-3)
    assert np.isnan(q_at(flow, (line[100:160] + line[[0, -1]].mean()) / 2)).all()


@pytest.mark.parametrize(("is_plate", "incidence"), [(True, 4), (False, 3), (False, 7)])
def test_a_gap_names_a_flow_on_each_side(cambered, is_plate, incidence):
    section = Arc(0) if is_plate else cambered
    with pytest.raises(jhelm.SolveError, match="no steady cavity") as failure:
        solve(section, incidence, 0.6 if is_plate else 0.95)
    flow = failure.value.flow
    assert (flow.status, flow.regime) == (Status.NO_STEADY_CAVITY, "none")
    assert np.isnan(forces(flow)).all() and not flow.admissible
    low, high = map(float, re.findall(r"σ = ([\d.]+)", str(failure.value)))
    sides = [solve(section, incidence, number) for number in (low, high)]
    assert [side.regime for side in sides] == ["super", "partial"]
    for number in (1.06 * low, 0.98 * high):
        assert solve(section, incidence, number, throw=False).status == Status.NO_STEADY_CAVITY


def test_a_higher_number_keeps_the_lower_side_wetted(cambered):
    flow = solve(cambered, 7, 0.6)
    assert flow.regime == "super" and flow.admissible
    assert flow.lower_detachment_x == pytest.approx(1)


def test_both_sides_are_not_given_one_cavity(symmetric):
    flow = solve(symmetric, 0, 0.35, throw=False)
    assert flow.status == Status.TWO_CAVITIES and "both sides" in flow.message


def test_every_regime_is_stored_and_has_the_same_shapes(tmp_path):
    cambered = jhelm.Naca("4412")
    flows = [wetted(cambered, 7.0), *(solve(cambered, 7, number) for number in (4, 2, 0.6))]
    for flow, regime in zip(flows, ["wetted", "wetted", "partial", "super"], strict=True):
        jhelm.save(flow, tmp_path / "foil.nc")
        loaded, z = jhelm.load(tmp_path / "foil.nc"), np.array([-0.1, 0.5 - 0.1j])
        assert (loaded.regime, repr(loaded)) == (regime, repr(flow))
        np.testing.assert_array_equal(q_at(loaded, z), q_at(flow, z))
        for part in ("surface", "free_line", "field"):
            assert getattr(flow, part).x.shape == getattr(flows[0], part).x.shape
        jhelm.save(flow, tmp_path / "foil.csv")
        assert "nan" not in (tmp_path / "foil.csv").read_text()


def test_the_ripples_of_an_unresolved_hinge_are_no_gap():
    x = (1 - np.cos(np.linspace(0.0, np.pi, 81))) / 2
    root = np.append(np.sqrt(x)[::-1], -np.sqrt(x)[1:])
    z = np.add(
        *np.array(jhelm.Naca("2412").point(-np.arcsinh(root * np.sinh(2)) / 2)) * [[1], [1j]]
    )
    z = np.where(z.real > 0.7, 0.7 + 0.015j + (z - 0.7 - 0.015j) * np.exp(-0.1745j), z)
    with warnings.catch_warnings(action="ignore"):
        foil = jhelm.Foil(jhelm.Outline(z.real, z.imag)).canonical()
    for number in np.linspace(1.16, 1.26, 11):
        flow = jhelm.solve(foil, cavitation_number=number, method="hodograph", throw=False)
        assert flow.regime == "partial" or flow.status == Status.UNRESOLVED


def test_a_gap_ends_at_another_range_of_supercavities():
    def search(number):
        """Flows up to 0.4, and from 0.6 to 0.75. A search from below 0.6 never sees the second."""
        reached = min(number, 0.4 if number < 0.6 else 0.75)
        return Found(Status.CONVERGED if reached == number else Status.CAVITY_TOO_SHORT, reached)

    assert checked_gap(search, 0.5, np.array([0.399, 1.4])) == pytest.approx([0.399, 0.6], rel=6e-3)
    assert checked_gap(search, 0.9, np.array([0.85, 1.4])) == pytest.approx([0.75, 1.4], rel=6e-3)
