"""Every solve here has the default shape, so that they share a compilation."""

import dataclasses
import re

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from experiments.accuracy.open_wakes import FAR, differences, exact_angle, with_slopes
from jhelm import Circle, Ellipse, Hodograph, InputError, Status
from jhelm.cli import main


def solve(detachment, body=None, **options):
    method = dataclasses.replace(FAR.padded(FAR.mesh), **options)
    return jhelm.solve(body or Circle(), detachment=detachment, method=method, throw=False)


@pytest.mark.parametrize(
    ("angle", "drag"),
    [(55.05, 0.4985970), (70, 0.4559636), (90, 0.2855552), (110, 0.0729355), (124.2026, 0)],
)
def test_the_circles_drag_is_the_integral_of_its_pressure_and_fits_its_wake(angle, drag):
    flow = solve(angle)
    surface, line = flow.surface, flow.free_line
    assert flow.converged and flow.admissible and flow.residual < 1e-4
    assert flow.detachment_angle == pytest.approx(angle, abs=1e-10)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-3)
    assert np.trapezoid(surface.pressure, surface.y) == pytest.approx(drag, abs=1e-3)
    assert flow.stats["far_field_drag"] == pytest.approx(drag, abs=2.5e-3)
    assert np.pi / 4 * line.y[-1] ** 2 / line.x[-1] == pytest.approx(drag, abs=2.5e-3)
    assert flow.cavity_width == flow.cavity_length == np.inf
    np.testing.assert_allclose((surface.x[-1], surface.y[-1]), (line.x[0], line.y[0]), atol=1e-12)


@settings(max_examples=10)
@given(st.floats(np.log(0.25), np.log(8)), st.floats(0.01, 0.99))
def test_any_ellipse_at_any_admissible_angle_is_the_hodographs(log_aspect, share):
    aspect = float(np.clip(np.exp(log_aspect), 0.25, 8))
    angle = np.interp(share, [0, 1], [exact_angle(aspect, rule) for rule in ("smooth", "cusp")])
    flow = solve(angle, Ellipse(2 * aspect, 2.0))
    truth = jhelm.solve(Ellipse(2 * aspect, 2.0), detachment=angle, method=Hodograph())
    assert flow.converged and flow.stats["iterations"] < 400
    assert flow.drag_coefficient == pytest.approx(float(truth.drag_coefficient), abs=4e-3)
    heights = [np.interp([20, 50], f.free_line.x, f.free_line.y) for f in (flow, truth)]
    np.testing.assert_allclose(*heights, rtol=0.05, atol=0.05)


def test_the_pressures_error_falls_with_the_mesh():
    coarse, fine = (solve(90.0, real_mesh=mesh) for mesh in ((31, 52), (81, 136)))
    assert abs(fine.min_pressure + 0.696791) < abs(coarse.min_pressure + 0.696791) / 3


def test_a_wake_that_contradicts_the_drag_is_unresolved():
    assert solve(96.0, Ellipse(6.5), real_mesh=(24, 34)).status == Status.UNRESOLVED


@pytest.mark.parametrize(
    ("aspect", "angle", "drag"),
    [(0.5, 44.7808899, 0.6255505), (1, 55.0418864, 0.4985971), (2, 64.5276487, 0.3595954)],
)
def test_smooth_detachment(aspect, angle, drag):
    flow = solve("smooth", Ellipse(aspect))
    assert flow.detachment_angle == pytest.approx(angle, abs=0.1)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-3)


@pytest.mark.parametrize("detachment", [100.0, "smooth"])
def test_the_unaccelerated_iteration_reaches_the_same_fixed_point(detachment):
    slow, quick = (solve(detachment, real_mesh=(41, 68), accelerate=on) for on in (False, True))
    assert slow.drag_coefficient == pytest.approx(float(quick.drag_coefficient), abs=2e-5)
    assert slow.detachment_angle == pytest.approx(float(quick.detachment_angle), abs=0.01)
    assert slow.stats["iterations"] > 3 * quick.stats["iterations"]


@pytest.mark.parametrize(
    ("aspect", "angle", "fault"),
    [(1, 5, "body"), (1, 54, "body"), (1, 125, "axis"), (1, 175, "axis"), (2, 115, "axis")],
)
def test_an_angle_out_of_reach_is_refused_with_the_range(aspect, angle, fault):
    with pytest.raises(InputError, match=f"got {angle}, where .* the {fault}") as refusal:
        solve(angle, Ellipse(aspect))
    ends = map(float, re.search(r"from (\S+) to (\S+) degrees", str(refusal.value)).groups())
    true_ends = [exact_angle(aspect, rule) for rule in ("smooth", "cusp")]
    assert list(ends) == pytest.approx(true_ends, abs=0.15)


def test_a_low_limit_on_iterations_does_not_hide_the_range():
    with pytest.raises(InputError, match=r"from 55\.0 to 124\.2"):
        solve(130.0, max_iterations=100)


@pytest.mark.optimised
def test_a_dt_that_is_said_to_have_no_effect_has_none():
    with pytest.warns(jhelm.OptionWarning, match="dt has no effect"):
        given = solve(100.0, dt=2.0)
    assert given.drag_coefficient == pytest.approx(float(solve(100.0).drag_coefficient), abs=1e-9)


def test_a_failure_at_a_good_angle_is_not_blamed_on_the_angle():
    assert solve(100.0, max_iterations=20).status == Status.MAX_ITERATIONS
    assert solve(100.0, omega=1.0, accelerate=False).status == Status.DIVERGED


@pytest.mark.optimised
@pytest.mark.parametrize(("angle", "aspect"), [(65.0, 1.0), (90.0, 1.0), (105.0, 1.5)])
def test_the_drags_derivatives_match_differences_and_the_hodograph(angle, aspect):
    slopes = np.array(with_slopes(angle, aspect, FAR)[1])
    np.testing.assert_allclose(slopes, differences(angle, aspect, FAR), rtol=1e-3)
    np.testing.assert_allclose(slopes, differences(angle, aspect, Hodograph()), rtol=0.01)


@pytest.mark.optimised
def test_a_traced_angle_out_of_reach_has_a_status_and_no_derivative():
    (value, flow), slopes = with_slopes(140.0, 1.0, FAR)
    assert flow.status == Status.OUT_OF_REACH and np.isnan([value, *slopes]).all()
    assert "between those of detachment='smooth'" in flow.message


@pytest.mark.optimised
def test_the_smooth_angles_derivative():
    def angle(aspect):
        return solve("smooth", Ellipse(aspect)).detachment_angle

    slope = jax.jvp(angle, (1.0,), (1.0,))[1]
    assert slope == pytest.approx(float(angle(1.01) - angle(0.99)) / 0.02, rel=2e-3)
    assert slope == pytest.approx(14.52165, rel=0.01)


def test_the_command_its_file_its_picture_and_its_point_values(tmp_path, capsys):
    words = f"solve --far-wake --accelerate --out {tmp_path}/f.nc --plot {tmp_path}/f.png".split()
    assert main([*words, "--detachment", "130"]) == 2
    assert "from 55.0 to 124.2 degrees" in capsys.readouterr().err
    assert main([*words, "--detachment", "80"]) == 0
    flow, x, y = jhelm.load(tmp_path / "f.nc"), [-2.0, 0.0, 3.0, 30.0], [0.5, 1.5, 3.0, 12.0]
    truth = jhelm.solve(Circle(), detachment=80.0, method=Hodograph())
    np.testing.assert_allclose(flow.pressure(x, y), truth.pressure(x, y), atol=5e-3)
    assert (np.diff(flow.field.stream_function[:, 1:], axis=0) > 0).all()
    assert (tmp_path / "f.png").stat().st_size > 10_000
