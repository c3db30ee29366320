"""Every solve here has the default mesh, so that all share one compilation."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from experiments.accuracy.newton import CUSP_ANGLE, FREE_LINE, distances, sample_cases
from jhelm import Circle, Ellipse, Newton, Status


def newton(body, detachment="cusp", throw=True, **options):
    return jhelm.solve(body, detachment=detachment, method=Newton(**options), throw=throw)


def test_the_default_solve_is_the_papers_flow():
    flow = jhelm.solve(Circle())
    assert flow.method == "newton"
    assert flow.admissible
    assert abs(flow.detachment_angle - CUSP_ANGLE) < 0.02
    assert abs(flow.detachment_angle - CUSP_ANGLE) < flow.error.detachment_angle < 0.1
    assert abs(flow.drag_coefficient) < 2e-4
    assert flow.min_pressure == pytest.approx(-2.424278, abs=1e-3)
    assert flow.residual < 1e-7
    line = np.interp(list(FREE_LINE), flow.free_line.x, flow.free_line.y)
    np.testing.assert_allclose(line, list(FREE_LINE.values()), rtol=2e-3)
    assert flow.cavity_width == pytest.approx(2 * np.sin(np.radians(CUSP_ANGLE)), abs=1e-3)


def test_the_curves_and_the_field_fit_together():
    flow = newton(Circle(2.0), 90.0)
    surface, line, field = flow.surface, flow.free_line, flow.field
    np.testing.assert_allclose(np.hypot(surface.x, surface.y), 2.0)
    np.testing.assert_allclose([line.x[0], line.y[0]], [0.0, 2.0], atol=1e-9)
    np.testing.assert_allclose(surface.pressure[np.array([0, -1])], [1.0, 0.0], atol=1e-6)
    integral = np.trapezoid(surface.pressure, surface.y) / 2.0
    assert integral == pytest.approx(float(flow.drag_coefficient), abs=3e-4)
    np.testing.assert_allclose(field.stream_function[0], 0.0, atol=1e-9)
    far_ahead = field.stream_function[-3, 1:50] / field.y[-3, 1:50]
    np.testing.assert_allclose(far_ahead, 1.0, atol=5e-3)
    assert np.isinf(flow.cavity_width)


def test_second_order_without_extrapolation():
    flow = newton(Circle(), extrapolate=False)
    errors = flow.history["detachment_angle"] - CUSP_ANGLE
    assert np.all(np.log2(errors[:-1] / errors[1:]) > 1.8)
    assert abs(flow.detachment_angle - CUSP_ANGLE) == pytest.approx(abs(float(errors[-1])))
    assert abs(errors[-1]) < min(0.05, flow.error.detachment_angle)
    assert abs(flow.drag_coefficient) < 5e-4


@pytest.mark.parametrize(
    ("aspect", "rule", "angle", "drag"),
    [
        (1.0, "smooth", 55.0418864, 0.4985970675),
        (1.0, 70.0, 70.0, 0.4559635869),
        (1.0, 110.0, 110.0, 0.0729354620),
        (0.5, "cusp", 140.5902534, 0.0),
        (0.5, "smooth", 44.7808899, 0.6255505454),
        (4.0, "cusp", 101.2240620, 0.0),
        (4.0, "smooth", 72.3354214, 0.2347212722),
    ],
)
def test_reference_flows(aspect, rule, angle, drag):
    flow = newton(Ellipse(aspect, 1.0), rule)
    assert flow.admissible
    assert abs(flow.detachment_angle - angle) <= min(0.05, flow.error.detachment_angle)
    assert abs(flow.drag_coefficient - drag) <= min(2e-4, flow.error.drag_coefficient)


def test_a_case_fails_clearly_or_lies_within_its_error_bar():
    solved = 0
    for body, rule in sample_cases(9, seed=1):
        flow = newton(body, rule, throw=False)
        if flow.converged:
            judge = jhelm.solve(body, detachment=rule, method=jhelm.Hodograph())
            bars = [flow.error.detachment_angle, flow.error.drag_coefficient]
            assert np.all(distances(flow, judge) <= np.array(bars))
            solved += 1
        else:
            assert np.isnan(flow.drag_coefficient)
    assert solved >= 6


def test_the_error_bar_covers_a_small_domain():
    flow = newton(Circle(), eta_inf=6.0, tau_inf=25.0)
    assert 0.1 < abs(flow.detachment_angle - CUSP_ANGLE) < flow.error.detachment_angle


@settings(max_examples=4)
@given(st.floats(-8.0, 8.0))
def test_size_changes_no_coefficient(exponent):
    size = 10.0**exponent
    unit, scaled = newton(Ellipse(2.0, 1.0), "smooth"), newton(Ellipse(2 * size, size), "smooth")
    np.testing.assert_allclose(distances(unit, scaled), 0.0, atol=1e-7)
    np.testing.assert_allclose(scaled.free_line.y, size * unit.free_line.y, rtol=1e-6)


@pytest.mark.parametrize(
    ("angle", "admissible"), [(30, False), (54.9, False), (55.2, True), (124, True), (124.4, False)]
)
def test_admissible_between_smooth_detachment_and_the_cusp(angle, admissible):
    assert newton(Circle(), angle).admissible == admissible


def test_a_folded_mesh_is_an_error_and_the_default_passes_to_the_hodograph():
    with pytest.raises(jhelm.SolveError, match=r"folds.*Hodograph") as failure:
        newton(Ellipse(0.3, 1.0))
    assert failure.value.flow.status == Status.MESH_FOLDED
    assert np.isnan(failure.value.flow.detachment_angle)
    assert jhelm.solve(Ellipse(0.3, 1.0)).method == "hodograph"


def test_running_out_of_iterations_is_a_status():
    flow = newton(Circle(), throw=False, max_iterations=1)
    assert flow.status == Status.MAX_ITERATIONS
    assert not flow.admissible
    assert np.isinf(flow.error.detachment_angle)


@pytest.mark.parametrize(
    "options",
    [{"mesh": (5, 5)}, {"mesh": (9999, 99)}, {"mesh": 41}, {"eta_inf": np.nan}, {"extrapolate": 2}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(jhelm.InputError):
        dataclasses.replace(Newton(), **options)


def test_refusals_name_the_other_method():
    for body, sigma in [(jhelm.Plate(), None), (Circle(), 0.1)]:
        with pytest.raises(jhelm.InputError, match="Hodograph"):
            jhelm.solve(body, cavitation_number=sigma, method=Newton())
