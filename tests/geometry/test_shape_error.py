"""Error bars that cover what a body's points leave open."""

import json

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from experiments.accuracy.outlines import ellipse
from experiments.surveys.shape_bars import Shape, draw_case
from jhelm import Foil, Outline, Profile
from jhelm.cli import main
from jhelm.geometry.shape_error import spreads
from tests.geometry.points.test_outline import outline, section

SHAPE = Shape(0.12, 0.03)
BARRED = ("lift_coefficient", "moment_coefficient", "inception_number")
AS_GIVEN = {}


def wetted(body, incidence=4.0):
    return jhelm.solve(Foil(body, incidence))


def sampled(count, decimals):
    return SHAPE.body(np.linspace(0.0, 1.0, count), decimals)


def assert_within_bars(flow, other, names=BARRED):
    for name in names:
        assert abs(getattr(flow, name) - getattr(other, name)) <= getattr(flow.error, name), name


@pytest.mark.parametrize(("count", "decimals"), [(18, 4), (18, 6), (45, 5), (100, 4), (100, 6)])
def test_the_true_section_is_inside_the_bars(count, decimals):
    flow = wetted(sampled(count, decimals))
    assert_within_bars(flow, wetted(sampled(400, 14).canonical()))
    assert flow.error.lift_coefficient < 0.1
    assert flow.error.lift_coefficient == pytest.approx(
        flow.solver_error.lift_coefficient + flow.shape_error["lift_coefficient"]
    )


def test_the_bars_follow_the_points():
    flow = wetted(sampled(200, 8))
    assert all(getattr(flow.error, name) < 1e-3 * abs(getattr(flow, name)) for name in BARRED)
    formula = wetted(jhelm.Naca("2412"))
    assert formula.shape_error is None and formula.solver_error is formula.error


def test_the_bar_reaches_the_lift_with_the_tail_left_open():
    # XFOIL 6.99's inviscid lift of these points, on 300 panels.
    flow = wetted(outline(section(61, camber=0.05, base=0.04)), 0.0)
    assert 0.01 < abs(flow.lift_coefficient - 0.7494) < flow.error.lift_coefficient < 0.08


@settings(max_examples=40)
@given(
    st.sampled_from([0.0, 0.04]),
    st.sampled_from([0.0, 0.003, 0.03]),
    st.integers(0, 62),
    st.booleans(),
    st.integers(0, 60),
    st.floats(0.05, 0.95),
)
def test_how_the_points_are_listed_changes_nothing(camber, base, start, reverse, repeat, share):
    z = np.round(section(61, camber=camber, base=base), 5)
    listed = np.append(np.insert(z, repeat, z[repeat]), z[-1] + share * (z[0] - z[-1]))
    listed = np.roll(np.round(listed, 5), start)[:: -1 if reverse else 1]
    kind = Outline if camber else Profile
    if (camber, base) not in AS_GIVEN:
        AS_GIVEN[camber, base] = wetted(kind(z.real, z.imag))
    assert_within_bars(AS_GIVEN[camber, base], wetted(kind(listed.real, listed.imag).canonical()))


@pytest.mark.parametrize(("count", "decimals"), [(13, 4), (18, 5), (61, 4)])
def test_a_symmetric_cavity_is_covered_too(count, decimals):
    flow, true = (
        jhelm.solve(body, cavitation_number=0.2)
        for body in (Profile(*ellipse(2.0, count).round(decimals)), jhelm.Ellipse(2.0))
    )
    assert_within_bars(flow, true, ("drag_coefficient", "detachment_angle"))
    assert flow.error.drag_coefficient < 0.02


def test_a_bucket_a_sweep_and_jit_have_the_bars_of_a_solve():
    body = sampled(30, 5)
    flow, table = wetted(body), jhelm.sweep(body, incidence=[4.0, 5.0], progress=False)
    bar = pytest.approx(float(flow.error.inception_number), rel=1e-6)
    assert table.error_inception_number[0] == bar and jhelm.bucket(body, [4.0]).error[0] == bar
    assert table.solver_error_inception_number[0] == flow.solver_error.inception_number
    assert list(table).index("solver_error_drag_coefficient") > list(table).index("iterations")
    assert jax.jit(lambda body: wetted(body).error.inception_number)(body) == bar


def test_hidden_points_have_the_same_other_curves():
    z, half = np.round(section(41, base=0.01), 5), ellipse(2.0, 25).round(5)
    for build, points in ((Outline, (z.real, z.imag)), (Profile, half)):
        hidden = jax.jit(lambda x, y, build=build: build(x, y).allowed_curves)(*points)
        known = build(*points).allowed_curves
        assert np.abs(hidden.table - known.table)[:, :, 0].max() < 1e-6
        assert np.allclose(hidden.shift, known.shift)


def test_a_failed_curve_is_left_out_and_none_at_all_gives_no_bar():
    others = np.array([1.1, np.nan, 0.9, 1.05])
    assert spreads(1.0, others, ~np.isnan(others)) == pytest.approx(0.3)
    assert spreads(1.0, others, np.array([False, False, False, True])) == np.inf


def test_a_curve_that_is_too_rough_to_solve_does_not_narrow_the_bar():
    shape, shares, decimals, incidence, number = draw_case(74, 18)
    flow = jhelm.solve(Foil(shape.body(shares, decimals), incidence), cavitation_number=number)
    true = wetted(shape.body(np.linspace(0.0, 1.0, 400), 14).canonical(), incidence)
    assert_within_bars(flow, true, ["inception_number"])


def test_both_parts_are_stored_and_printed(tmp_path, capsys):
    body = sampled(18, 4)
    flow = wetted(body)
    jhelm.save(flow, tmp_path / "flow.nc")
    stored = jhelm.load(tmp_path / "flow.nc")
    assert stored.solver_error == flow.solver_error and stored.shape_error == flow.shape_error
    rows = {line[:18].strip(): line[19:] for line in str(flow).splitlines()}
    assert len(rows["least pressure"]) <= 5 and len(rows["inception number"].split()[0]) <= 5

    np.savetxt(tmp_path / "foil.dat", np.c_[2 * body.x + 1, 2 * body.y])
    assert main(["solve", str(tmp_path / "foil.dat"), "--incidence", "4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["solver_error"]["lift_coefficient"] < found["error"]["lift_coefficient"]
    assert [found["chord"], *found["moment_centre"]] == pytest.approx([2, 1.5, 0], abs=3e-3)
