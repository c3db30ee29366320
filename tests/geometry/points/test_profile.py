"""The geometry of `Profile` on plain numbers."""

import dataclasses

import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.accuracy.outlines import ellipse, naca0012, selig, strut
from jhelm import InputError, Profile
from jhelm.numerics.splines import evaluate
from jhelm.problem import make_problem

T = np.linspace(0.0, 1.0, 401)


def curve(body, derivative=0):
    """The spline from the nose, on the host."""
    return evaluate(body.curve.table, T, order=derivative).T


def curvature(body):
    (dx, dy), (ddx, ddy) = curve(body, 1), curve(body, 2)
    return (dy * ddx - dx * ddy) / np.hypot(dx, dy) ** 3


def ellipse_errors(body, a):
    x, y = curve(body) + np.array([[body.curve.nose_x], [0.0]])
    distance = ((x / a) ** 2 + y**2 - 1) / (2 * np.hypot(x / a**2, y))
    exact = a / ((a * y) ** 2 + (x / a) ** 2) ** 1.5
    return np.abs(distance).max(), np.abs(curvature(body) / exact - 1)[20:-20].max()


def polygon(*points, **options):
    return Profile(*np.transpose(points), **options)


@pytest.mark.parametrize("a", [0.25, 1.0, 2.0, 8.0])
def test_exact_points_are_reproduced(a):
    body = Profile(*ellipse(a, 200))
    distance, bend = ellipse_errors(body, a)
    assert distance < 3e-6 and bend < 1e-3
    assert body.half_width == pytest.approx(1.0, abs=1e-7)
    assert body.has_round_nose and not body.has_edge


def test_the_error_falls_at_fourth_order_or_better():
    coarse, fine = (ellipse_errors(Profile(*ellipse(2.0, n)), 2.0)[0] for n in (13, 49))
    assert coarse / fine > 4**4


@pytest.mark.parametrize("count", [61, 500, 50_001])
@pytest.mark.parametrize("decimals", [4, 5])
def test_rounding_leaves_the_curvature_alone(count, decimals):
    x, y = selig(ellipse(2.0, count)).round(decimals)
    assert ellipse_errors(Profile(x, y), 2.0)[1] < 0.04


def test_the_parameter_is_dense_at_a_sharp_nose():
    speed = np.hypot(*curve(Profile(*naca0012(65)), 1))
    assert speed[200] > 4 * speed[0]


def test_curvature_is_continuous():
    table = Profile(*strut(30)).curve.table
    knots = np.arange(1, len(table)) / len(table)
    before, after = (evaluate(table, knots + side * 1e-12, order=2) for side in (-1, 1))
    np.testing.assert_allclose(before, after, atol=1e-6)


SHAPES = [ellipse(2.0, 40), naca0012(50).round(4), strut(20), ellipse(1.0, 30, 70.0).round(5)]


@given(
    shape=st.sampled_from(SHAPES),
    power=st.floats(-8, 8),
    shift=st.tuples(st.floats(-30, 30), st.floats(-30, 30)),
    whole=st.booleans(),
    step=st.sampled_from([1, -1]),
    repeats=st.integers(1, 2),
)
def test_scale_shift_direction_and_repeats_change_nothing(
    shape, power, shift, whole, step, repeats
):
    points = np.repeat(selig(shape) if whole else shape, repeats, axis=1)[:, ::step]
    scale = 10.0**power
    moved, clean = Profile(*scale * (points + np.array(shift)[:, None])), Profile(*shape)
    np.testing.assert_allclose(curve(moved) / scale, curve(clean), rtol=0, atol=1e-9)
    assert moved.curve.nose_x / scale == pytest.approx(shape[0, 0] + shift[0], abs=1e-9)
    assert moved.half_width / scale == pytest.approx(clean.half_width, rel=1e-9)
    assert moved.has_edge == clean.has_edge


@given(start=st.integers(0, 77))
def test_a_loop_may_start_anywhere(start):
    loop = np.roll(selig(ellipse(2.0, 40))[:, :-1], start, axis=1)
    np.testing.assert_allclose(curve(Profile(*loop)), curve(Profile(*ellipse(2.0, 40))), atol=1e-9)


def test_a_lower_half_is_mirrored():
    x, y = ellipse(2.0, 40)
    np.testing.assert_allclose(curve(Profile(x, -y)), curve(Profile(x, y)), atol=1e-12)


@pytest.mark.parametrize(
    "phases",
    [np.arange(5, 365, 10), np.append(np.linspace(0, 180, 40), np.linspace(180, 360, 27))],
    ids=["no point on the axis", "sides sampled differently"],
)
def test_a_loop_need_not_pair_its_points(phases):
    body = Profile(np.cos(np.radians(phases)), 4 + np.sin(np.radians(phases)))
    assert ellipse_errors(body, 1.0)[0] < 3e-5
    assert body.has_round_nose and not body.has_edge


@pytest.mark.parametrize(
    ("points", "edge", "width"),
    [
        ([(0, 0), (2, 1)], (2, 1), 1),
        ([(0, 0), (0.5, 0.25), (2, 1)], (2, 1), 1),
        ([(2, 1), (0, 0), (2, -1)], (2, 1), 1),
        ([(0, 0), (2, 1), (2, -1), (0, 0)], (2, 1), 1),
        ([(0, 0), (2, 1), (2, 0), (0, 0)], (2, 1), 1),
        ([(0, 0), (9, 1), (18, 0), (9, -1)], (9, 1), 1),
        ([(0, 0), (3, 1), (6, 1), (7, 0.5), (7, 0)], (3, 1), 1),
        ([(0, -1), (0, 1)], (0, 1), 1),
        ([(0, -1), (2, -1), (2, 1), (0, 1)], (0, 1), 1),
        ([(0, 0), (0, 0.5), (1, 1), (1, 0)], (0, 0.5), 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*closed along its axis")
def test_a_polygon_is_straight_to_its_first_corner(points, edge, width):
    body = polygon(*points)
    np.testing.assert_allclose(curve(body), np.outer(edge, T), atol=1e-11)
    assert body.half_width == pytest.approx(width, abs=1e-11)
    assert body.has_edge and not body.has_round_nose


@pytest.mark.parametrize(("count", "decimals"), [(30, 12), (30, 4), (20_000, 4)])
def test_a_corner_is_found_among_many_points(count, decimals):
    front = ellipse(1.0, count, 50.0)
    side = np.linspace(front[:, -1], (2.0, 0.9), count)[1:].T
    body = Profile(*np.hstack([front, side]).round(decimals))
    np.testing.assert_allclose(curve(body)[:, -1] - (1, 0), front[:, -1], atol=5e-4)
    assert body.half_width == pytest.approx(0.9)


def test_a_side_given_by_its_ends_is_straight():
    x, y = curve(Profile(*strut(30)))
    assert np.abs(y[x > 1.2] - 1).max() < 2e-4


def test_noses_are_told_apart():
    arc = np.radians(np.linspace(30, 150, 40))
    ogive = (-2 * np.cos(arc), 2 * np.sin(arc) - 1)
    faced = np.hstack([[[0.0], [0.0]], ellipse(1.0, 30, 60.0) / 2 + 0.5])
    for points, is_round, angle in (
        (naca0012(18), True, 90),
        (faced, False, 90),
        (ogive, False, 60),
    ):
        body = Profile(*points)
        dx, dy = curve(body, 1)[:, 0]
        assert body.has_round_nose == is_round
        assert np.degrees(np.arctan2(dy, dx)) == pytest.approx(angle, abs=1e-3 * (angle != 90))
    assert curve(Profile(*ogive, nose="round"), 1)[0, 0] == 0


def test_a_thin_blunt_or_pinched_tail_is_no_edge():
    blunt = naca0012(66)
    pinched = blunt * (np.arange(66) < 65) + [[1], [0]] * (np.arange(66) == 65)
    for half in (blunt, pinched, naca0012(35).round(4)):
        body = Profile(*selig(half))
        assert not body.has_edge
        assert curve(body)[1, -1] == pytest.approx(0.0013, abs=1e-4)
    assert Profile(*blunt[:, :45]).has_edge


def test_the_staircase_of_dense_rounded_points_is_no_corner():
    body = Profile(*(1.0548 * selig(naca0012(50_001))).round(4))
    assert not body.has_edge and curvature(body).min() > 0


def test_a_coarse_round_tail_is_no_edge():
    x = np.linspace(-8.0, 8.0, 41)
    assert not Profile(x, np.sqrt(1 - (x / 8) ** 2)).has_edge


def test_corners_can_be_turned_off():
    body = Profile(*ellipse(1.0, 5), corners=False, nose="round")
    assert not body.has_edge and ellipse_errors(body, 1.0)[0] < 0.01


def test_outline_and_clearance_cover_what_is_behind_the_edge():
    body = polygon((1, 0), (1, 0.5), (2, 1), (4, 1), (4, 0))
    x, y = jax.jit(Profile.outline)(body)
    assert (x.min(), x.max(), y.max()) == pytest.approx((1, 4, 1))
    x, y = np.transpose([(0.5, 0.2), (1.1, 0.2), (3, 1.25), (3, 0.75), (4.5, 0.5), (3.9, 0.2)])
    distances = jax.jit(Profile.clearance)(body, x, y)
    np.testing.assert_allclose(distances, [0.5, -0.1, 0.25, -0.25, 0.5, -0.1], atol=1e-9)


def changed(points, index, factor):
    points = points.copy()
    points[1, index] *= factor
    return points


LOOP = selig(naca0012(60))
BENT = np.hstack([np.linspace((0, 0), (1, 0.3), 30).T, np.linspace((1, 0.3), (2, 0.7), 30).T])


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (([0, 1, 1.5, 1.5], [0, 0.3, 1, 0]), r"concave corner.*point 1,"),
        (BENT, r"concave corner.*point 29,"),
        (changed(naca0012(60), 20, 0.9), r"concave corner.*point 20,"),
        (changed(naca0012(60), 20, 0.1), r"concave corner.*point 20,"),
        (changed(naca0012(60), 20, 1.1), r"concave corner.*point 19,"),
        (LOOP + np.outer([0, 0.02], LOOP[0] * (1 - LOOP[0])), "not symmetric"),
        (LOOP[:, :90], "not symmetric"),
        (LOOP[:, np.argsort(LOOP[0], kind="stable")], "out of order|in order"),
        ((np.cos(6 * T), np.sin(12 * T)), "crosses itself"),
        (([0, 2, 2, 1, 3], [0, 1, 2, 0.2, 0.1]), "crosses itself"),
        (naca0012(60)[:, 1:], "starts on the axis"),
        (([0, 1, 0], [-1, 0, 1]), "open towards the stream"),
        (([0, -1], [0, 1]), "starts off the axis"),
        (([0], [0]), "too few"),
        (([1, 1], [2, 2]), "too few"),
        (([0, 1], [0, 0]), "no width"),
        (([0, 1, 2], [0, np.nan, 1]), r"not finite.*point 1,"),
        (([0, 1], [0, 1, 2]), "equally long"),
        ((["a", "b"], [0, 1]), "real number"),
        (np.zeros((2, 1_000_001)), "too many"),
    ],
)
def test_faults_are_named(points, message):
    with pytest.raises(InputError, match=message):
        Profile(*points)


@pytest.mark.parametrize(
    "options", [{"nose": "blunt"}, {"edge": "yes"}, {"edge": True}, {"title": 1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Profile(*ellipse(2.0, 20), **options)


def test_a_profile_is_rebuilt_from_its_fields():
    body = Profile(*LOOP, nose="round", title=" NACA\x1b\n0012\u202e ")
    fields = {f.name: getattr(body, f.name) for f in dataclasses.fields(body) if f.init}
    assert body.title == "NACA 0012"
    np.testing.assert_array_equal([body.x, body.y], LOOP)
    assert eqx.tree_equal(Profile(**fields), body)


def test_kernels_see_neither_the_title_nor_the_number_of_points():
    bodies = Profile(*LOOP, title="one"), Profile(*ellipse(2.0, 20), title="other")
    first, second = (jax.tree.map(np.shape, body.canonical()) for body in bodies)
    assert first == second


def test_points_edited_in_place_are_refused():
    body = Profile(*ellipse(2.0, 20))
    with pytest.raises(InputError, match="build a new Profile"):
        make_problem(eqx.tree_at(lambda body: body.y, body, 2 * body.y))
