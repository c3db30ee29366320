"""Nearly every solve here has the shape 41x68, so that they share one compilation."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from experiments.benchmarks import numpy_relaxation
from jhelm import Circle, Ellipse, InputError, Relaxation, Status, make_problem

MESH = (41, 68)
PAPER = Relaxation(MESH)
QUICK = Relaxation(MESH, accelerate=True)
CUSP_ANGLE = 124.2026272


def solve(body=None, method=QUICK, **options):
    method = dataclasses.replace(method, **options)
    return jax.device_get(jhelm.solve(body or Circle(), method=method, throw=False))


def stack(methods):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *(m.padded(MESH) for m in methods))


@pytest.fixture(scope="module")
def flow():
    return solve(method=PAPER)


def test_the_papers_flow(flow):
    assert flow.converged and flow.admissible
    assert flow.stats["change"] < 1e-4
    assert flow.detachment_angle == pytest.approx(CUSP_ANGLE, abs=0.5)
    assert abs(flow.drag_coefficient) < 0.005
    assert flow.min_pressure == pytest.approx(-2.424278, abs=0.03)
    assert 0 < flow.residual < 0.01
    assert flow.lift_coefficient == 0
    assert (
        flow.error.detachment_angle == flow.error.drag_coefficient == flow.cavity_length == np.inf
    )
    height = np.interp([1, 2, 5, 10], flow.free_line.x, flow.free_line.y)
    np.testing.assert_allclose(height, [0.690874, 0.551743, 0.388056, 0.286999], rtol=0.08)


def test_the_curves_join_and_give_the_scalars(flow):
    surface, line = flow.surface, flow.free_line
    assert (np.diff(surface.x) > 0).all() and (np.diff(line.x) > 0).all()
    np.testing.assert_allclose(np.hypot(surface.x, surface.y), 1.0)
    np.testing.assert_allclose((surface.x[-1], surface.y[-1]), (line.x[0], line.y[0]))
    assert np.degrees(np.arccos(-surface.x[-1])) == pytest.approx(flow.detachment_angle)
    assert (surface.pressure[0], surface.pressure[-1]) == (1, 0)
    drag = np.trapezoid(surface.pressure, surface.y)
    assert drag == pytest.approx(flow.drag_coefficient, abs=5e-3)
    assert flow.cavity_width == 2 * line.y.max()


def test_the_field_runs_from_the_wall_to_the_free_stream(flow):
    field = flow.field
    assert field.x.shape == field.stream_function.shape == MESH
    assert (field.stream_function[0] == 0).all()
    assert (np.diff(field.stream_function[:, 1:], axis=0) > 0).all()
    np.testing.assert_allclose(field.stream_function[-1], field.y[-1], atol=1e-10)
    assert field.x[0, -1] == pytest.approx(flow.free_line.x[-1])


def test_the_history_ends_with_the_answer(flow):
    history = {name: values[np.isfinite(values)] for name, values in flow.history.items()}
    assert history["iteration"][0] == 1 and (np.diff(history["iteration"]) > 0).all()
    assert np.isfinite(flow.history["iteration"][: history["iteration"].size]).all()
    assert history["iteration"][-1] == flow.stats["iterations"]
    assert history["detachment_angle"][-1] == pytest.approx(flow.detachment_angle)
    assert history["residual"][-1] == pytest.approx(flow.residual)


def test_the_accelerator_reaches_the_same_answer_in_fewer_steps(flow):
    quick = solve()
    assert quick.converged
    assert quick.detachment_angle == pytest.approx(flow.detachment_angle, abs=0.1)
    assert 5 * quick.stats["splitting_steps"] < flow.stats["splitting_steps"]


def test_a_finer_mesh_leaves_less_drag():
    fine = solve(mesh=(101, 201), tolerance=2e-5)
    assert fine.converged
    assert fine.detachment_angle == pytest.approx(CUSP_ANGLE, abs=0.2)
    assert abs(fine.drag_coefficient) < 2e-3


def test_numpy_and_lapack_take_the_same_steps():
    ours = solve(method=PAPER, max_iterations=30, polar_iterations=10)
    theirs = numpy_relaxation.solve(MESH, max_iterations=30, polar_iterations=10)
    assert theirs.splitting_steps == ours.stats["splitting_steps"]
    assert theirs.detachment_angle == pytest.approx(ours.detachment_angle, abs=1e-7)
    assert theirs.drag_coefficient == pytest.approx(ours.drag_coefficient, abs=1e-9)


@pytest.mark.parametrize(
    ("a", "angle", "least"),
    [(0.5, 140.5902534, -6.210598), (2.0, 110.4360094, -1.046846), (4.0, 101.2240620, -0.484672)],
)
def test_ellipses(a, angle, least):
    flow = solve(Ellipse(a, 1.0))
    assert flow.converged
    assert flow.detachment_angle == pytest.approx(angle, abs=1.5)
    assert flow.min_pressure == pytest.approx(least, rel=0.05)
    assert abs(flow.drag_coefficient) < 0.015
    np.testing.assert_allclose(np.hypot(flow.surface.x / a, flow.surface.y), 1.0)


@settings(max_examples=5)
@given(st.floats(-30, 30))
def test_size_changes_only_the_lengths(decades):
    size = 10.0**decades
    unit, scaled = (solve(Ellipse(2 * s, s), max_iterations=320) for s in (1.0, size))
    assert scaled.drag_coefficient == pytest.approx(unit.drag_coefficient, abs=1e-9)
    for part in ("free_line", "field"):
        pairs = zip(*(jax.tree.leaves(getattr(f, part)) for f in (scaled, unit)), strict=True)
        for large, small in pairs:
            np.testing.assert_allclose(large / size, small, atol=1e-7)


@pytest.mark.parametrize("limit", [{"switch_length": 1.0}, {"polar_iterations": 20}])
def test_either_limit_ends_the_polar_stage(limit):
    flow = solve(**limit)
    assert 1 < flow.stats["polar_iterations"] < solve().stats["polar_iterations"]
    assert flow.detachment_angle == pytest.approx(CUSP_ANGLE, abs=0.5)


def test_a_small_omega_does_not_stop_early():
    assert solve(omega=0.002).detachment_angle == pytest.approx(CUSP_ANGLE, abs=0.5)
    assert solve(omega=1e-7, max_iterations=400).status == Status.MAX_ITERATIONS


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"omega": 1.0}, Status.DIVERGED),
        ({"omega": 0.9, "accelerate": False}, Status.DIVERGED),
        ({"tolerance": 1.0}, Status.UNRESOLVED),
        ({"inner_tolerance": 1e-3, "accelerate": False}, Status.UNRESOLVED),
        ({"max_iterations": 5}, Status.MAX_ITERATIONS),
        ({"dt": 1e-12, "accelerate": False, "max_steps": 100}, Status.MAX_ITERATIONS),
    ],
)
def test_a_failure_has_its_status_and_advice(options, status):
    with pytest.raises(jhelm.SolveError, match="Newton") as failure:
        jhelm.solve(Circle(), method=dataclasses.replace(QUICK, **options))
    flow = failure.value.flow
    assert flow.status == status and not flow.admissible
    assert np.isfinite(flow.detachment_angle) == (status == Status.MAX_ITERATIONS)


@pytest.mark.parametrize("dt", [1e3, 1e9, 1e300])
def test_a_huge_dt_is_never_taken_for_convergence(dt):
    assert not solve(method=PAPER, dt=dt, max_steps=200).converged


def test_too_large_an_omega_fails_quickly(flow):
    steps = solve(method=PAPER, omega=0.9).stats["splitting_steps"]
    assert 3 * steps < flow.stats["splitting_steps"]


@settings(max_examples=5)
@given(st.integers(1, 90))
def test_cutting_a_run_changes_nothing(budget):
    problem, method = make_problem(Circle()), dataclasses.replace(QUICK, omega=0.1)
    state = method.start(problem)
    while not state.done:
        before, state = state.iteration, method.advance(problem, state, budget)
        assert state.iteration == before + budget or state.done
    whole = method.advance(problem, method.start(problem), 10**6)
    for other in (whole, method.advance(problem, state, budget)):
        jax.tree.map(np.testing.assert_array_equal, state, other)


@pytest.mark.parametrize(
    ("problem", "words"),
    [(Circle(), "make_problem"), (make_problem(jhelm.Plate()), "circle or an ellipse")],
)
def test_a_run_in_pieces_refuses_what_it_cannot_start(problem, words):
    with pytest.raises(InputError, match=words):
        QUICK.start(problem)


def test_an_unfinished_state_is_not_converged():
    problem = make_problem(Circle())
    state = QUICK.advance(problem, QUICK.start(problem), 3)
    assert QUICK.finish(problem, state).status == Status.MAX_ITERATIONS


LANES = [
    Relaxation(mesh, omega, dt, max_iterations=40, polar_iterations=15, accelerate=accelerate)
    for mesh, omega, dt, accelerate in [
        ((25, 40), 0.02, 1.0, False),
        ((25, 40), 0.01, 0.5, True),
        (MESH, 0.01, 0.25, False),
        (MESH, 0.9, 0.5, False),
    ]
]


@pytest.mark.filterwarnings("ignore::jhelm.OptionWarning")
def test_each_lane_of_a_mixed_batch_is_its_own_solve():
    def lane(method):
        flow = jhelm.solve(Circle(), method=method, throw=False)
        return flow.status, flow.detachment_angle, flow.drag_coefficient, flow.residual

    batch = stack([*LANES, LANES[0]])
    batch.dt[-1] = np.nan
    status, *results = jax.jit(jax.vmap(lane))(batch)
    assert status.tolist() == [Status.MAX_ITERATIONS] * 3 + [Status.DIVERGED, Status.BAD_INPUT]
    for method, *values in zip(LANES[:3], *results, strict=False):
        alone = solve(method=method)
        expected = alone.detachment_angle, alone.drag_coefficient, alone.residual
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-8)


def test_padding_leaves_the_curves_and_the_field_alone():
    alone, padded = solve(method=LANES[0]), solve(method=LANES[0].padded(MESH))
    np.testing.assert_allclose(
        padded.field.stream_function[:25, :40], alone.field.stream_function, atol=1e-8
    )
    assert padded.field.x[-1, -1] == padded.field.x[24, 39]
    assert padded.free_line.y[-1] == pytest.approx(alone.free_line.y[-1])
    assert padded.min_pressure == pytest.approx(alone.min_pressure)


def test_a_batch_lowers_for_cuda_without_the_cpu_marks():
    kernel = jax.jit(jax.vmap(lambda method: method.run(make_problem(Circle())).drag_coefficient))
    batch = stack(LANES)
    leaves, tree = jax.tree.flatten(batch)
    flat = jax.jit(lambda *leaves: kernel(tree.unflatten(leaves)))
    text = jax.export.export(flat, platforms=["cuda"])(*leaves).mlir_module()
    assert "stablehlo.while" in text and "xla_cpu" not in text


@pytest.mark.parametrize("derivative", [jax.grad, jax.jacfwd, lambda f: jax.grad(jax.jit(f))])
@pytest.mark.parametrize("by", ["radius", "omega", "eta_inf"])
def test_a_derivative_is_an_error_that_names_newton(derivative, by):
    def angle(value):
        body = Circle(value if by == "radius" else 1.0)
        method = QUICK if by == "radius" else dataclasses.replace(QUICK, **{by: value})
        return jhelm.solve(body, method=method).detachment_angle

    with pytest.raises(InputError, match="Newton"):
        derivative(angle)(10.0 if by == "eta_inf" else 0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"mesh": (5, 68)},
        {"mesh": (41, 100_000)},
        {"mesh": (41.5, 68)},
        {"omega": 0.0},
        {"omega": 1.5},
        {"omega": np.nan},
        {"dt": -1.0},
        {"dt": np.inf},
        {"eta_inf": 1.0},
        {"tau_inf": 1.0},
        {"tolerance": 0.0},
        {"inner_tolerance": np.nan},
        {"max_iterations": 0},
        {"max_iterations": 2.5},
        {"max_steps": 1e30},
        {"polar_iterations": -1},
        {"switch_length": 0.0},
        {"accelerate": "no"},
    ],
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} must"):
        Relaxation(**options)


def test_a_mesh_cannot_be_padded_to_a_smaller_shape():
    with pytest.raises(InputError, match="fit in its shape"):
        Relaxation((81, 136)).padded(MESH)


@pytest.mark.parametrize(
    ("body", "options", "words"),
    [
        (jhelm.Plate(), {}, "circle or an ellipse"),
        (Circle(), {"detachment": "smooth"}, "'cusp'.*far_wake=True"),
        (Circle(), {"detachment": 90.0}, "'cusp'.*far_wake=True"),
        (Circle(), {"cavitation_number": 0.3}, "cavitation number 0"),
        (Ellipse(20.0, 1.0), {}, "0.25:1 to 8:1"),
    ],
)
def test_refusals_say_what_it_takes(body, options, words):
    with pytest.raises(InputError, match=f"relaxation takes.*{words}"):
        jhelm.solve(body, **{"method": QUICK, **options})
