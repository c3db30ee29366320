import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import jhelm
from experiments.benchmarks.scipy_hodograph import solve_by_collocation, solve_by_series
from jhelm import Circle, Ellipse, Hodograph, Status
from tests.lowered import assert_products_are_between_barriers


def solve(body, detachment=None, terms=96, **options):
    return jhelm.solve(body, detachment=detachment, method=Hodograph(terms), **options)


@pytest.mark.parametrize(
    ("a", "rule", "angle", "drag", "least"),
    [
        (1, "cusp", 124.2026272, 0, -2.424278),
        (1, "smooth", 55.0418864, 0.4985970675, 0),
        (1, 70, 70, 0.4559635869, -0.184573),
        (1, 90, 90, 0.2855551924, -0.696791),
        (1, 110, 110, 0.0729354620, -1.544004),
        (0.5, "cusp", 140.5902534, 0, -6.210598),
        (0.5, "smooth", 44.7808899, 0.6255505454, 0),
        (2, "cusp", 110.4360094, 0, -1.046846),
        (2, "smooth", 64.5276487, 0.3595953927, 0),
        (4, "cusp", 101.2240620, 0, -0.484672),
        (4, "smooth", 72.3354214, 0.2347212722, 0),
    ],
)
def test_reference_values(a, rule, angle, drag, least):
    flow = solve(Ellipse(a, 1), rule)
    assert flow.detachment_angle == pytest.approx(angle, abs=1e-7)
    assert flow.drag_coefficient == pytest.approx(drag, abs=1e-10)
    assert flow.min_pressure == pytest.approx(least, abs=2e-6)
    assert flow.error.detachment_angle < 1e-6 and flow.error.drag_coefficient < 1e-9
    assert flow.admissible and flow.residual < 1e-9 and flow.cavity_length == np.inf
    assert flow.cavity_width == pytest.approx(2 * flow.surface.y[-1] if rule == "cusp" else np.inf)


@pytest.mark.parametrize("a", [0.25, 8.0])
def test_the_ends_of_the_range_agree_with_the_series(a):
    flow = solve(Ellipse(a, 1))
    assert flow.detachment_angle == pytest.approx(solve_by_series(a, 4096)[0], abs=1e-7)
    assert abs(flow.drag_coefficient) < 1e-9
    for angle, drag in (solve_by_series(a), solve_by_collocation(a)):
        assert angle == pytest.approx(float(flow.detachment_angle), abs=1e-6) and abs(drag) < 1e-9


def test_the_cusp_free_line():
    line = solve(Circle()).free_line
    height = np.interp([1, 2, 5, 10, 50, 200], line.x, line.y)
    expected = [0.690874, 0.551743, 0.388056, 0.286999, 0.133720, 0.067417]
    np.testing.assert_allclose(height, expected, rtol=1e-4)
    assert line.x[-1] > 1000 and np.all(np.diff(line.x) > 0)


def test_the_drag_is_the_integral_of_the_reported_pressure():
    flow = solve(Ellipse(6, 3), 95.0)
    surface = flow.surface
    np.testing.assert_allclose(np.hypot(surface.x / 6, surface.y / 3), 1, atol=1e-14)
    assert (surface.pressure[0], surface.pressure[-1]) == (1, 0)
    assert np.trapezoid(surface.pressure, surface.y) / 3 == pytest.approx(
        float(flow.drag_coefficient), abs=5e-5
    )
    assert 0 <= surface.pressure.min() - flow.min_pressure < 1e-4


@given(
    aspect=st.floats(-1, 1.3),
    size=st.floats(-6, 6),
    rule=st.sampled_from(["cusp", "smooth"]) | st.floats(1, 179),
)
@example(aspect=-0.7265625, size=0.0, rule="smooth")
def test_error_bars_cover_the_truth_at_any_size(aspect, size, rule):
    truth = solve(Ellipse(10**aspect, 1), rule)
    flow = solve(Ellipse(10 ** (aspect + size), 10**size), rule, terms=30, throw=False)
    assert flow.status in (Status.CONVERGED, Status.UNRESOLVED)
    if flow.converged:
        assert abs(flow.detachment_angle - truth.detachment_angle) <= flow.error.detachment_angle
        assert abs(flow.drag_coefficient - truth.drag_coefficient) <= flow.error.drag_coefficient
        assert flow.free_line.x[-1] > 1000 * 10**size


def test_too_few_terms_are_unresolved():
    with pytest.raises(jhelm.SolveError, match="raise terms") as failure:
        solve(Ellipse(0.05, 1), terms=30)
    assert failure.value.flow.status == Status.UNRESOLVED
    assert np.isnan(failure.value.flow.drag_coefficient)


@pytest.mark.parametrize(
    ("angle", "admissible"),
    [(20, False), (54.9, False), (55.05, True), (124.2, True), (124.21, False), (160, False)],
)
def test_only_flows_between_smooth_and_cusp_are_admissible(angle, admissible):
    assert solve(Circle(1e-3), angle).admissible == admissible


@pytest.mark.parametrize("terms", [11, 1025, 64.0, "many"])
def test_bad_terms_are_refused(terms):
    with pytest.raises(jhelm.InputError, match="terms"):
        Hodograph(terms)


def test_the_flow_keeps_its_inputs():
    flow = solve(Circle(2.0))
    assert isinstance(flow.problem.body, Circle) and flow.method == "hodograph"
    assert dataclasses.replace(flow.solver, terms=np.int64(40)) == Hodograph(40)


def scalars(a):
    flow = solve(Ellipse(a, 1), throw=False)
    return flow.detachment_angle, flow.drag_coefficient, flow.status


def test_a_batch_matches_single_solves_and_spares_its_good_lanes():
    axes = np.array([0.1, 1, 20, np.nan, -1])
    angle, drag, status = jax.jit(jax.vmap(scalars))(axes)
    assert status.tolist() == 3 * [Status.CONVERGED] + 2 * [Status.BAD_INPUT]
    singles = np.array([scalars(a)[:2] for a in axes[:3]])
    np.testing.assert_allclose(np.c_[angle, drag][:3], singles, atol=1e-10)
    assert np.isnan(angle[3:]).all()


def test_it_lowers_for_cuda_without_calling_the_host():
    def everything(a):
        flow = solve(Ellipse(a, 1), "smooth", cavitation_number=a / 10, throw=False)
        return flow.drag_coefficient, flow

    function = jax.jit(jax.vmap(lambda a: jax.tree.leaves(jax.grad(everything, has_aux=True)(a))))
    module = jax.export.export(function, platforms=["cuda"])(np.ones(4)).mlir_module()
    assert "while" in module and "callback" not in module
    assert_products_are_between_barriers(module)


@pytest.mark.parametrize("aspect", [1e3, 1e4, 1e5])
def test_a_nose_too_fine_for_the_nodes_is_not_given_a_false_suction(aspect):
    flow = jhelm.solve(Ellipse(aspect, 1.0), method=Hodograph(), throw=False)
    assert flow.status == Status.UNRESOLVED


def test_the_suction_on_a_slender_ellipse_falls_as_its_thickness():
    thick, thin = (jhelm.solve(Ellipse(a, 1.0), method=Hodograph()) for a in (100.0, 300.0))
    assert thick.min_pressure / thin.min_pressure == pytest.approx(3, rel=0.02)
