import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jhelm.methods.mapped.coordinates import (
    from_parabolic,
    from_polar,
    parabolic_operator,
    parabolic_to_polar,
    polar_to_parabolic,
)
from jhelm.methods.mapped.differences import apply_operator
from jhelm.methods.mapped.meshes import eta_mesh, tau_mesh, theta_mesh
from jhelm.methods.mapped.splitting import factor_sweeps, implicit_bands, settle, splitting_step
from jhelm.methods.mapped.system import Grid, assemble, residual, with_boundaries
from jhelm.methods.relaxation.kernels import as_one_kernel

SHAPE = (34, 41)


def harmonic(mesh, open_end, dt, cycle, max_steps, settle=settle):
    """exp(−kσ) sin kξ over a wavy wall σ = S(ξ), with k to suit the condition at ξ = π."""
    eta, xi = eta_mesh(SHAPE[0], mesh[0], 2.0, 1.0), theta_mesh(SHAPE[1], mesh[1])
    grid, shape = Grid(eta, xi, mesh[0], mesh[1], open_end), 0.3 * jnp.cos(xi)
    k = jnp.where(open_end, 0.5, 1.0)

    def exact(eta):
        return jnp.exp(-k * (eta + shape)) * jnp.sin(k * xi)

    operator, wall, outer = parabolic_operator(xi, shape), exact(0.0), exact(2.0)
    system = assemble(grid, operator, wall, outer)
    inner, steps, settled = settle(system, jnp.zeros(SHAPE[::-1]), dt, 1e-12, max_steps, cycle)
    psi = with_boundaries(grid, inner, wall, outer)
    left = apply_operator(parabolic_operator(xi, shape), eta, xi, psi)
    return psi - exact(eta[:, None]), left, steps, settled


solve_harmonic = jax.jit(functools.partial(harmonic, settle=as_one_kernel(settle)))


def solve(mesh=SHAPE, open_end=False, dt=0.5, cycle=False, max_steps=10**5):
    error, left, steps, settled = solve_harmonic(np.array(mesh), open_end, dt, cycle, max_steps)
    rows, columns = mesh
    return (
        np.asarray(error)[1 : rows - 1, :columns],
        left[: rows - 2, : columns - 2],
        steps,
        settled,
    )


@pytest.mark.parametrize("open_end", [False, True])
@pytest.mark.parametrize("cycle", [False, True])
@pytest.mark.parametrize("mesh", [SHAPE, (18, 21)])
def test_the_fixed_point_solves_the_shared_operator(mesh, cycle, open_end):
    _, left, _, settled = solve(mesh, open_end, cycle=cycle)
    assert settled
    assert np.abs(left).max() < 1e-6


def test_second_order_over_a_wavy_wall():
    coarse, fine = (np.abs(solve(mesh)[0]).max() for mesh in ((18, 21), SHAPE))
    assert np.log2(coarse / fine) > 1.85


def test_the_open_end_has_zero_slope():
    assert np.abs(solve(open_end=True)[0]).max() < 5e-3


@pytest.mark.parametrize("dt", [0.001, 0.05, 2.0])
def test_the_field_does_not_depend_on_dt(dt):
    np.testing.assert_allclose(solve(dt=dt)[0], solve()[0], atol=1e-8)


def test_cycles_take_far_fewer_steps():
    assert 5 * solve(cycle=True)[2] < solve()[2]


@pytest.mark.parametrize("cycle", [False, True])
def test_the_step_limit_holds_and_is_reported(cycle):
    _, _, steps, settled = solve(cycle=cycle, max_steps=8)
    assert steps == 8
    assert not settled


def test_lanes_in_lock_step_as_on_a_gpu_equal_single_solves():
    lanes = [((18, 21), True, 0.1, False, 50), (SHAPE, False, 0.5, True, 12)]
    errors, _, steps, _ = jax.jit(jax.vmap(harmonic))(*map(np.array, zip(*lanes, strict=True)))
    for lane, error, count in zip(lanes, np.asarray(errors), steps, strict=True):
        (rows, columns), alone = lane[0], solve(*lane)
        assert count == alone[2]
        np.testing.assert_allclose(error[1 : rows - 1, :columns], alone[0], atol=1e-10)


@jax.jit
def small_system():
    eta, xi = eta_mesh(9, 9, 2.0, 1.0), theta_mesh(12, 12)
    operator = parabolic_operator(xi, 0.3 * jnp.cos(xi))
    return assemble(Grid(eta, xi, 9, 12, False), operator, jnp.sin(xi), 0.0)


@jax.jit
@as_one_kernel
def one_step(system, dt, inner):
    sweeps = factor_sweeps(system, dt)
    return *splitting_step(system, sweeps, inner), (sweeps.along.safe, sweeps.across.safe)


def dense_solve(lower, diagonal, upper, rhs):
    return np.linalg.solve(np.diag(lower[1:], -1) + np.diag(diagonal) + np.diag(upper[:-1], 1), rhs)


@pytest.mark.parametrize("fault", [None, "indefinite in η", "zero pivot in ξ", "zero pivot in η"])
def test_a_step_equals_dense_solves_and_pivots_only_where_it_must(fault):
    system, dt = jax.tree.map(np.array, small_system()), 0.5
    if fault == "indefinite in η":
        system.operator.across[:] *= -1
    elif fault == "zero pivot in ξ":
        system.dd_xi.centre[0] = 2 / dt
    elif fault == "zero pivot in η":
        system.operator.across[3], system.operator.drift[3] = 2 / dt / system.dd_eta.centre[0], 0.0
    inner = np.pad(np.random.default_rng(0).normal(size=(10, 7)), 1)
    along, across = implicit_bands(system, dt)
    predicted = dense_solve(*along, dt / 2 * residual(system, inner))
    delta = [dense_solve(*line) for line in zip(*(b.T for b in across), predicted, strict=True)]
    stepped, change, safe = one_step(system, dt, inner)
    assert safe == (fault != "zero pivot in ξ", fault in (None, "zero pivot in ξ"))
    np.testing.assert_allclose(stepped, inner + np.pad(delta, 1), atol=1e-12 * change)
    np.testing.assert_allclose(change, np.abs(delta).max(), rtol=1e-12)


@pytest.mark.parametrize("node", [(0, 0), (4, 3), (-1, -1)])
def test_a_nan_anywhere_reaches_the_change(node):
    system = jax.tree.map(np.array, small_system())
    system.source[node] = np.nan
    assert np.isnan(one_step(system, 0.5, np.zeros((12, 9)))[1])


@given(st.floats(0.01, 1e3), st.floats(1e-6, 3.14))
def test_polar_and_parabolic_coordinates_agree(radius, theta):
    tau, sigma = polar_to_parabolic(radius, theta)
    np.testing.assert_allclose(parabolic_to_polar(tau, sigma), (radius, theta), rtol=1e-12)
    both = from_parabolic(tau, sigma), from_polar(radius, theta)
    np.testing.assert_allclose(*both, atol=1e-12 * radius)


@jax.jit
def meshes(count, far):
    return eta_mesh(60, count, far, 0.5), theta_mesh(60, count), tau_mesh(60, count, far)


@given(st.integers(21, 60), st.floats(4.0, 1000.0))
def test_meshes_rise_and_meet_their_boundaries(count, far):
    eta, theta, tau = map(np.asarray, meshes(count, far))
    assert all((np.diff(nodes) > 0).all() for nodes in (eta, theta, tau))
    ends = eta[:2].mean(), eta[count - 2 : count].mean(), theta[0], theta[count - 1]
    np.testing.assert_allclose(ends, (0, far, 0, np.pi), atol=1e-12 * far)
    np.testing.assert_allclose(tau[[0, count - 1]], (0, far), atol=1e-12 * far)
