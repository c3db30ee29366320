import dataclasses
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import jhelm
from jhelm.interior.cauchy import interpolate
from tests.quick_compile import quick_jit

STORED = Path(__file__).parents[1] / "files" / "format_1"
HODOGRAPH = jhelm.Hodograph()


def w_at(flow, z):
    """u − iv, always in arrays of one shape, which compile once."""
    flat = np.ravel(z) + 0j
    rows = np.resize(flat, (-(-flat.size // 512), 512))
    u, v = np.hstack([flow.velocity(row.real, row.imag) for row in rows])
    return (u - 1j * v)[: flat.size].reshape(np.shape(z))


def q_at(flow, z):
    return 1 - abs(w_at(flow, z)) ** 2


def points(curve):
    return np.asarray(curve.x) + 1j * np.asarray(curve.y)


def kirchhoff(t):
    """z and w of the flow past a plate of half-width 1, for t in the first quarter of the disc."""
    z = (1 / t**2 - 4j / t + 4 * np.log(t / 1j) - 4j * t - t**2) / (8 + 2 * np.pi)
    return z.conj(), ((1 + 1j * t) / (1 - 1j * t)).conj()


@pytest.fixture(scope="module")
def plate():
    return jhelm.solve(jhelm.Plate())


@pytest.fixture(scope="module")
def cavity():
    return jhelm.solve(jhelm.Circle(), cavitation_number=0.5)


def test_the_flow_past_a_plate_is_kirchhoffs(plate):
    radius = np.append(np.geomspace(1e-6, 0.5, 30), 1 - np.geomspace(0.5, 1e-9, 30))[:, None]
    t = radius * np.exp(1j * np.linspace(0, np.pi / 2, 31))
    z, w = kirchhoff(t)
    z, w = z[abs(t - 1) > 0.1], w[abs(t - 1) > 0.1]
    np.testing.assert_allclose(w_at(plate, z), w, atol=1e-6, rtol=0)
    np.testing.assert_allclose(w_at(plate, z.conj()), w.conj(), atol=1e-6, rtol=0)


@pytest.mark.parametrize("rule", ["cusp", "smooth"])
def test_newton_and_hodograph_agree_around_a_circle(rule):
    newton, exact = (
        jhelm.solve(jhelm.Circle(), detachment=rule, method=method)
        for method in (jhelm.Newton(), HODOGRAPH)
    )
    z = np.append(1, 1 + np.geomspace(1e-4, 1e6, 24))[:, None] * np.exp(
        1j * np.arange(1, 316) / 100
    )
    z = z[abs(z - points(exact.surface)[-1]) > 0.02]
    ours, theirs = q_at(newton, z), q_at(exact, z)
    assert np.mean(np.isnan(ours) != np.isnan(theirs)) < 1e-3 and np.mean(np.isnan(ours)) < 0.3
    assert np.nanmax(abs(ours - theirs)) < 2e-3


def assert_follows_the_stream_function(flow, tolerance):
    """The flux between nodes of the method's own grid, which point values never read."""
    some = np.s_[1::3, 9:-1:3]  # the grid's first columns are rough where the nose is hollow
    z, psi = points(flow.field)[some], np.asarray(flow.field.stream_function)[some]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    step = np.diff(z, axis=0)
    w = w_at(flow, z[:-1, :, None] + step[..., None] * (nodes + 1) / 2)
    error = ((w @ weights / 2 * step).imag - np.diff(psi, axis=0)) / abs(step)
    assert np.max(abs(error)) < tolerance


def assert_meets_its_curves(flow):
    wall, line = points(flow.surface), points(flow.free_line)
    np.testing.assert_allclose(q_at(flow, wall), flow.surface.pressure, atol=1e-5, rtol=1e-5)
    np.testing.assert_allclose(q_at(flow, line), -flow.problem.cavitation_number, atol=1e-5)
    assert np.isnan(w_at(flow, line.real + 0.9j * line.imag)[100:200]).all()


bodies = st.one_of(
    st.builds(jhelm.Wedge, st.floats(10, 90)),
    st.builds(lambda a, b: jhelm.Ellipse(a * b, b), st.floats(0.3, 6), st.sampled_from([1e-4, 30])),
)


@settings(max_examples=16)
@given(bodies, st.just(0.0) | st.floats(0.02, 1.5))
def test_any_flow_agrees_with_its_grid_and_its_curves(body, sigma):
    flow = jhelm.solve(body, cavitation_number=sigma, method=HODOGRAPH, throw=False)
    assume(flow.admissible)
    assert_follows_the_stream_function(flow, 5e-4)
    assert_meets_its_curves(flow)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("hodograph", 5e-4), ("lopsided", 5e-4), ("newton", 0.03), ("relaxation", 0.15)],
)
def test_a_stored_flow_has_point_values(name, tolerance):
    flow = jhelm.load(STORED / f"{name}.nc")
    assert_follows_the_stream_function(flow, tolerance)
    assert_meets_its_curves(flow)
    assert w_at(flow, np.array([-1e12, 1e12j, 1e12 + 1e9j])) == pytest.approx(1, abs=1e-3)


def test_the_wall_counts_as_fluid_and_nothing_behind_it(plate, cavity):
    rim = -np.exp(-1j * np.radians(np.linspace(-55, 55, 500)))
    assert np.max(abs((w_at(cavity, rim) * rim).real)) < 1e-6
    assert np.isnan(w_at(cavity, rim * (1 - 1e-8))).all()
    assert np.isnan(w_at(plate, np.array([1e-8 + 0.5j, 3, 1e9 + 1e3j, np.nan, np.inf]))).all()
    image = cavity.free_line.x[0] + cavity.free_line.x[-1] + 1
    assert np.isnan(w_at(cavity, np.array([0, image - 1e-3]))).all()
    assert q_at(cavity, np.array([image])) == pytest.approx(1)
    assert w_at(cavity, image + 0.5 + 1j) == pytest.approx(w_at(cavity, -1.5 + 1j).conj())


def test_a_body_that_sticks_out_of_its_cavity_is_not_fluid():
    flow = jhelm.solve(jhelm.Circle(), detachment=30.0, method=HODOGRAPH)
    z = 0.995 * np.exp(1j * np.linspace(0, np.pi, 200))
    assert not flow.admissible and np.isnan(w_at(flow, z)).all()
    assert np.isfinite(w_at(flow, 1.01j))


def test_an_extreme_cavity_is_bounded_or_refused():
    flow = jhelm.solve(jhelm.Wedge(5.0), cavitation_number=1.5)
    x, y = flow.problem.body.point(1 - np.append(0, np.geomspace(1e-9, 0.9, 511)))
    w = w_at(flow, x + 1j * y)
    assert np.max(abs(np.angle(w) + np.radians(5))) < 0.02 and np.max(abs(w)) < 1.02 * 2.5**0.5
    for sigma in (0.3, 1e-14):
        with pytest.raises(jhelm.InputError, match="lower the cavitation number"):
            w_at(jhelm.solve(jhelm.Wedge(1.0), cavitation_number=sigma), -1.0)


def test_gradients_match_central_differences_beside_points_that_are_nan():
    x, y = np.array([-1.7, 0.0, 2.0, 40.0, np.nan, -3.0]), np.array([0.4, 0.0, -3.0, 0.5, 1.0, 0.0])

    def total(inputs):
        a, sigma, dx, dy = inputs
        flow = jhelm.solve(jhelm.Ellipse(a), cavitation_number=sigma, method=HODOGRAPH, throw=False)
        u, v = flow.velocity(x + dx, y + dy)
        return jnp.nansum(u**2 + 3 * v)

    inputs, both = np.array([1.2, 0.5, 0.0, 0.0]), quick_jit(jax.value_and_grad(total))
    differences = [(both(inputs + h)[0] - both(inputs - h)[0]) / 2e-5 for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(both(inputs)[1], differences, rtol=1e-5)
    assert np.isnan(both(np.array([1.2, -1.5, 0.0, 0.0]))[1][:2]).all()


def test_the_flow_stagnates_on_a_plate_at_kirchhoffs_rate(plate):
    speed, rate = quick_jit(jax.value_and_grad(lambda x: plate.velocity(x, 0.0)[0]))(0.0)
    assert (speed, rate) == pytest.approx((0, -(4 + np.pi) / 16), rel=1e-3, abs=1e-9)


def test_a_batch_of_flows_needs_vmap(plate):
    other = jhelm.solve(jhelm.Wedge(30.0))
    flows = [dataclasses.replace(f, problem=f.problem.canonical()) for f in (plate, other)]
    batch = jax.tree.map(lambda *leaves: jnp.stack(leaves), *flows)
    with pytest.raises(jhelm.InputError, match="vmap"):
        batch.velocity(-1.0, 0.0)
    x, y = np.array([[-1.0], [2.0]]), np.array([0.0, 0.5, -9.0])
    pressures = quick_jit(jax.vmap(lambda flow: flow.pressure(x, y)))(batch)
    np.testing.assert_allclose(pressures, [q_at(flow, x + 1j * y) for flow in flows], atol=1e-12)


def test_scalars_and_empty_arrays_keep_their_shapes(plate):
    assert jax.eval_shape(lambda: plate.pressure(-1, 0)).shape == ()
    assert jax.eval_shape(lambda: plate.pressure([], [[1.0], [2.0]])).shape == (2, 0)


def test_a_failed_flow_has_no_values(plate):
    spent = dataclasses.replace(plate, status=jnp.int32(jhelm.Status.MAX_ITERATIONS))
    assert np.isnan(w_at(spent, -1.0))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (1j, 0, "real"),
        (jnp.array([1j]), 0, "real"),
        ("a", 0, "real"),
        ([1, 2], [1, 2, 3], "shapes"),
    ],
)
def test_bad_points_are_refused(plate, x, y, message):
    with pytest.raises(jhelm.InputError, match=message):
        plate.pressure(x, y)


def test_interpolation_is_exact_for_quartics_on_each_side_of_a_kink():
    knots = np.sort(np.append(np.random.default_rng(0).uniform(-1, 1, 30), 0.0))
    places = (knots[1:] + knots[:-1])[None] / 2
    values = interpolate(jnp.array(knots), abs(knots) + knots**4, places, knots[:-1] >= 0)
    np.testing.assert_allclose(values, abs(places) + places**4, atol=1e-12)
