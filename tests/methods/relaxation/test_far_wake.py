"""Every solve here has one padded shape, so that they share a compilation."""

import dataclasses

import jax
import numpy as np
import pytest

import jhelm
from experiments.accuracy.far_wake import from_tail, line_error, solve_with_slope
from jhelm import Circle, Ellipse, Hodograph, InputError, Relaxation
from jhelm.cli import main
from jhelm.sweeps.plan import make_plan

FAR = Relaxation(far_wake=True, accelerate=True, omega=0.03)


@pytest.mark.parametrize("aspect", [1.0, 2.0])
@pytest.mark.parametrize("along", [133, 135, 136])
def test_the_flow_is_the_hodographs(aspect, along):
    method = dataclasses.replace(FAR, mesh=(81, along)).padded(FAR.mesh)
    flow, truth = (jhelm.solve(Ellipse(aspect), method=each) for each in (method, Hodograph()))
    assert line_error(flow, truth) < 0.01
    assert abs(flow.drag_coefficient) < 1e-3
    assert abs(flow.detachment_angle - truth.detachment_angle) < 0.1
    surface, line = flow.surface, flow.free_line
    np.testing.assert_allclose((surface.x[-1], surface.y[-1]), (line.x[0], line.y[0]))
    assert np.all(np.diff(surface.x) > 0) and np.all(np.diff(line.x) > 0)


def test_the_angle_does_not_swing_with_where_detachment_falls_on_the_mesh():
    methods = (dataclasses.replace(FAR, mesh=(81, n)).padded(FAR.mesh) for n in range(133, 137))
    angles = [jhelm.solve(Circle(), method=method).detachment_angle for method in methods]
    assert np.ptp(angles) < 0.03


@pytest.mark.parametrize("aspect", [0.3, 1.1, 1.5])
def test_accelerating_keeps_the_fixed_point_and_shortens_the_way(aspect):
    plain = Relaxation(far_wake=True, omega=0.03, inner_tolerance=1e-5)
    slow, quick = (
        jhelm.solve(Ellipse(aspect), method=method)
        for method in (plain, Relaxation(far_wake=True, accelerate=True))
    )
    assert quick.detachment_angle == pytest.approx(float(slow.detachment_angle), abs=0.01)
    assert line_error(quick, slow) < 1e-3
    assert quick.stats["iterations"] < 900


def test_the_wake_forgets_the_tail_that_it_started_from():
    thick, thin = (from_tail(Circle(), FAR, power) for power in (1.2, 2.0))
    assert thick.converged and thin.converged and line_error(thick, thin) < 1e-4


@pytest.mark.optimised
def test_derivatives_match_differences_and_the_hodograph():
    method = dataclasses.replace(FAR, tolerance=1e-8, inner_tolerance=1e-9)
    slope = solve_with_slope(1.0, method)[1]
    low, high = (jhelm.solve(Ellipse(1.0 + step), method=method) for step in (-1e-3, 1e-3))
    assert slope == pytest.approx(float(high.detachment_angle - low.detachment_angle) / 2e-3, 1e-4)
    assert slope == pytest.approx(-22.61991, rel=0.02)
    flow, slope = solve_with_slope(1.0, dataclasses.replace(method, max_iterations=400))
    assert not flow.converged and np.isnan(slope)


@pytest.mark.optimised
def test_a_sweep_has_the_gradients_of_differences_and_needs_the_far_wake_for_them():
    options = {"mesh": (41, 68), "accelerate": True, "tolerance": 1e-8, "inner_tolerance": 1e-9}
    table = jhelm.sweep(
        Ellipse(1.0), a=[1.499, 1.5, 1.501], far_wake=True, gradients=True, **options
    )
    for name in ("detachment_angle", "drag_coefficient"):
        values, slopes = table[name].values, table[f"d_{name}_d_a"].values
        assert slopes[1] == pytest.approx((values[2] - values[0]) / 2e-3, rel=1e-3)
    with pytest.raises(InputError, match="only with far_wake"):
        jhelm.sweep(Ellipse(1.0), a=[1, 2], far_wake=[False, True], gradients=True)


def test_options_and_second_derivatives_are_refused():
    def angle(aspect, omega):
        method = dataclasses.replace(FAR, omega=omega)
        return jhelm.solve(Ellipse(aspect), method=method).detachment_angle

    with pytest.raises(InputError, match=r"only by the body.*none by an option") as refusal:
        jax.eval_shape(jax.grad(angle, 1), 1.0, 0.03)
    assert "far_wake" not in str(refusal.value)
    with pytest.raises(InputError, match="no second derivative"):
        jax.eval_shape(jax.grad(jax.grad(angle)), 1.0, 0.03)


def test_the_option_brings_its_defaults_but_keeps_what_was_given():
    def options(method):
        return method.eta_inf, method.tau_inf, method.dt, method.tolerance

    given = Relaxation(tau_inf=25.0)
    assert options(given) == (10, 25, 0.5, 1e-4)
    assert options(dataclasses.replace(given, far_wake=True)) == (100, 25, None, 1e-6)
    assert options(dataclasses.replace(Relaxation(far_wake=True), far_wake=False)) == options(given)
    assert options(Relaxation(dt=2.0, far_wake=True)) == (100, 100, 2, 1e-6)


def test_the_command_stores_the_option_and_a_sweep_without_it_keeps_its_identity(tmp_path):
    assert main(f"solve --far-wake --accelerate --omega 0.03 --out {tmp_path}/f.nc".split()) == 0
    flow = jhelm.load(tmp_path / "f.nc")
    assert (flow.solver.far_wake, flow.solver.eta_inf, flow.solver.dt) == (True, 100, None)
    assert (
        make_plan(Circle(), {"omega": [0.01, 0.02]}, False, False).identity == "sa81caf2cda4b5e66"
    )
