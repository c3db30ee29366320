"""Whole or half, curve or corner, tail or edge: on the kinds of points that real files have."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from experiments.accuracy.outlines import TABLE_STATIONS, ellipse, naca0012, section, selig, strut
from experiments.surveys.mirror import lopsidedness
from jhelm import InputError, Profile, ReadingWarning
from jhelm.geometry.points.order import put_in_order
from jhelm.numerics.splines import evaluate
from jhelm.problem import make_problem

pytestmark = pytest.mark.filterwarnings("error::jhelm.ReadingWarning")

COSINES = naca0012(41)[0]


def turned(points, degrees):
    z = (points[0] + 1j * points[1]) * np.exp(1j * np.radians(degrees))
    return np.array([z.real, z.imag])


def flat_bottomed(nose_height):
    x, y = section(COSINES, 0.2)
    lower = np.maximum(nose_height - y, 0.0) * (x < 0.5)
    return np.array(
        [np.append(x[::-1], x[1:]), np.append((y + nose_height * (1 - x))[::-1], lower[1:])]
    )


def along(*corners, count):
    sides = [np.linspace(a, b, count)[1:] for a, b in pairwise(corners)]
    return np.vstack([corners[:1], *sides]).T


@given(
    camber=st.floats(-0.15, 0.15),
    incidence=st.sampled_from([0.0, 1.0, -12.0, 30.0, -60.0, 90.0]),
    stations=st.sampled_from([TABLE_STATIONS, COSINES]),
    start=st.sampled_from([0, 16, 40]),
    missing=st.sampled_from([0, 1, 2]),
    step=st.sampled_from([1, -1]),
)
def test_a_lopsided_outline_is_a_loop_and_is_refused(
    camber, incidence, stations, start, missing, step
):
    loop = selig(section(stations, 0.1))
    loop[1] += 4 * camber * loop[0] * (1 - loop[0])
    loop = np.roll(turned(loop, incidence), start, axis=1)[:, missing:][:, ::step].round(5)
    assume(lopsidedness(loop.T) > 0.06)
    assert not put_in_order(loop.T).is_side
    with pytest.raises(InputError, match="not symmetric"):
        Profile(*loop)


@pytest.mark.parametrize("nose_height", [0.0, 0.03])
@pytest.mark.parametrize("kept", [81, 80, 62, 48, 43])
def test_a_flat_bottom_is_no_axis(nose_height, kept):
    with pytest.raises(InputError, match="not symmetric"):
        Profile(*flat_bottomed(nose_height)[:, :kept])


def test_a_side_that_is_closed_along_its_axis_needs_the_users_word():
    loop = flat_bottomed(0.0)
    half = loop[:, 40::-1]
    with pytest.raises(InputError, match=r"not symmetric.*--half \(half=True\)"):
        Profile(*loop)
    with pytest.warns(ReadingWarning, match="one flat side.*half=True") as caught:
        closed = Profile(*np.hstack([half, half[:, :1]]))
    assert caught[0].filename == __file__
    for body in (closed, Profile(*loop, half=True), Profile(*loop[:, ::-1], half=True)):
        np.testing.assert_allclose(body.curve.table, Profile(*half).curve.table, atol=1e-12)
        assert body.reading.part == "half"


def test_half_settles_what_else_is_ambiguous_and_is_refused_where_it_is_false():
    assert Profile([0, 0], [3, 5], half=False).half_width == pytest.approx(1)
    assert Profile([0, 0], [-1, 1], half=True).half_width == pytest.approx(2)
    assert Profile([0, 1, 0], [-1, 0, 1], half=False).reading.nose == "flat"
    assert Profile(*ellipse(2.0, 17)[:, 1:9], half=True, nose="round").reading.part == "half"
    with pytest.raises(InputError, match="not one half"):
        Profile(*selig(naca0012(30)), half=True)
    with pytest.raises(InputError, match="not symmetric"):
        Profile(*naca0012(30), half=False)


def test_halves_that_turn_back_a_little_are_still_halves():
    dart = [0, 2, 0.8], [0, 1, 0]
    x, y = ellipse(1.0, 40, 90.0)
    dimpled = x + 0.1 * np.exp(-20 * y**2), y
    assert Profile(*dart).reading.part == Profile(*dimpled, half=True).reading.part == "half"
    with pytest.warns(ReadingWarning, match="hollow nose.*half=True"):
        assert Profile(*dimpled).reading.part == "half"


def test_sides_that_differ_at_the_same_stations_get_no_allowance_for_sag():
    loop = selig(section(TABLE_STATIONS, 0.12))
    loop[1, 17:20] *= 1.06
    with pytest.raises(InputError, match="not symmetric"):
        Profile(*loop)


@pytest.mark.parametrize(("place", "shift"), [(0, -1e-6), (0, 1e-6), (40, 1e-4), (40, -1e-4)])
@pytest.mark.parametrize("with_nose", [True, False])
def test_a_nose_or_tail_just_off_the_axis_is_on_it(place, shift, with_nose):
    clean = selig(section(COSINES, 0.12)).round(6)
    moved = clean.copy()
    moved[1, [place, -1 - place]] += shift
    kept = np.arange(81) != (-1 if with_nose else 40)
    found, expected = (Profile(*points[:, kept]).curve.table for points in (moved, clean))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@given(
    thickness=st.floats(0.02, 0.3),
    first=st.sampled_from([0.005, 0.01, 0.0125, 0.025]),
    decimals=st.sampled_from([4, 5, 9]),
)
def test_a_coarse_round_nose_is_no_corner(thickness, first, decimals):
    stations = np.append([0, first, 0.05], np.linspace(0.1, 1, 10))
    with warnings.catch_warnings(action="ignore"):
        reading = Profile(*selig(section(stations, thickness)).round(decimals)).reading
    assert (reading.nose, reading.edge) == ("round", None)


def test_a_turn_that_may_be_a_corner_is_named_and_edge_settles_it():
    points = section(np.append([0, 0.005, 0.05], np.linspace(0.1, 1, 10)), 0.06)
    with pytest.warns(ReadingWarning, match=r"x = 0.005, .*--edge \(edge=True\)"):
        assert not Profile(*points).has_edge
    assert not Profile(*points, edge=False).has_edge
    assert Profile(*points, edge=True).reading.edge == pytest.approx(points[:, 1])


def test_the_facets_of_a_resampled_table_are_named_and_corners_settles_them():
    x = naca0012(150)[0]
    points = x, np.interp(x, *section(TABLE_STATIONS, 0.12))
    with pytest.warns(ReadingWarning, match="slight corner.*corners=False"):
        assert Profile(*points).has_edge
    assert not Profile(*points, corners=False, nose="round").has_edge


@pytest.mark.parametrize(
    "facet", [[[0, 0], [0, 4e-4], [4e-4, 14e-4], [1e-3, 28e-4]], [[0, 0], [0, 2e-3]]]
)
def test_a_tiny_facet_is_part_of_the_nose(facet):
    body = Profile(*selig(np.hstack([np.transpose(facet), section(COSINES[2:], 0.05)])), edge=False)
    assert evaluate(body.curve.table, np.ones(1))[0, 0] == pytest.approx(1)


def test_a_kink_or_a_rounding_in_the_tail_is_no_edge():
    kinked = section(TABLE_STATIONS, 0.12)
    kinked[1, 12:16] = np.linspace(kinked[1, 12], 0.008, 6)[[0, 2, 4, 5]]
    rounded = section(naca0012(49)[0], 0.08)
    rounded[1, 1:-1] += (
        9e-4 * np.sqrt(np.minimum(250 * (1 - rounded[0, 1:-1]), 1)) * rounded[0, 1:-1]
    )
    for points in (kinked, rounded):
        body = Profile(*selig(points).round(5))
        assert not body.has_edge and evaluate(body.curve.table, np.ones(1))[0, 0] > 0.99


def test_a_thin_base_is_a_tail_unless_it_is_asked_for():
    points = selig(naca0012(60)[:, :50])
    with pytest.warns(ReadingWarning, match="thin end.*edge=True"):
        body = Profile(*points)
    assert (make_problem(body).rule, make_problem(body, "edge").rule) == ("cusp", "edge")
    assert make_problem(Profile(*points, edge=True)).rule == "edge"
    with pytest.raises(InputError, match="no edge"):
        make_problem(Profile(*naca0012(60)), "edge")


@pytest.mark.parametrize("count", [2, 3, 12, 300])
@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (12, 1), (20, 1), (20, 0)],
        [(0, 0), (0, 0.5), (0.5, 1), (25, 1), (27, 0.6), (27, 0)],
        [(0, 0), (0, 0.15), (10, 1), (18, 1), (18, 0)],
        [(0, 0), (0.45, 0.56), (1.45, 1), (4.45, 1), (4.45, 0)],
    ],
    ids=["cone", "chamfer", "cavitator", "double cone"],
)
def test_true_corners_are_kept_however_their_sides_are_sampled(corners, count):
    edge = Profile(*along(*corners, count=count).round(5)).reading.edge
    assert edge == pytest.approx(corners[1], abs=1e-4)


@pytest.mark.parametrize("count", [2, 3, 12])
def test_a_boat_tail_behind_a_round_nose_begins_at_an_edge(count):
    rear = along((0, 1), (6, 1), (8, 0.6), (8, 0), count=count)
    assert Profile(*np.hstack([ellipse(1.0, 12, 90.0), rear[:, 1:]])).reading.edge == (6, 1)


def test_a_curve_between_points_far_apart_leaves_the_nose_upwards():
    x, y = section(TABLE_STATIONS, 0.13)
    y[1:4] = 0.0235, 0.033, 0.04
    body = Profile(x, y, edge=False)
    assert np.all(evaluate(body.curve.table, np.linspace(0, 0.1, 50), order=1)[:, 1] > 0)


@pytest.mark.parametrize("aspect", [0.5, 1.0, 2.0, 4.0])
@pytest.mark.parametrize("count", range(7, 13))
def test_seven_points_keep_an_oval(aspect, count):
    assert not Profile(*ellipse(aspect, count), edge=False, nose="round").has_edge


@pytest.mark.parametrize("count", [2, 40])
def test_a_wedge_with_a_blunted_tip_sheds_from_its_shoulder(count):
    points = np.hstack([[[0], [0]], along((0, 0.003), (3, 1), (3, 0), count=count)])
    assert Profile(*points).reading.edge == (3, 1)


def test_a_closed_box_is_whole_wherever_it_stands():
    assert Profile([0, 0, 2, 2, 0], [4, 5, 5, 4, 4]).half_width == pytest.approx(0.5)


def test_the_reading_in_words():
    assert str(Profile(*selig(strut(30))).reading) == (
        "a whole outline, 63 points, a round nose, an edge at x = 6, y = 1"
    )
