import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg

import jhelm
from experiments.accuracy.newton import CUSP_ANGLE
from jhelm.methods.newton import blocks, multigrid
from jhelm.methods.newton.blocks import Vector
from jhelm.methods.newton.equations import CUSP, Case
from jhelm.methods.newton.ladder import climb
from jhelm.methods.newton.mesh import level_sizes
from jhelm.numerics.splines import cubic_stencil, interpolate
from tests.lowered import assert_products_are_between_barriers
from tests.quick_compile import batched_lapack_calls, quick_jit


def dense(jacobian):
    """The matrix that a `Jacobian` stands for, entry by entry."""
    _, _, across, along = jacobian.bands.shape
    grid = np.zeros((across, along, across, along))
    for i, j in np.ndindex(across, along):
        for side in {-1, 0, 1} & set(range(-j, along - j)):
            for band, row in enumerate([i - 1, i, i + 1, 0]):
                if 0 <= row < across:
                    grid[i, j, row, j + side] += jacobian.bands[1 + side, band, i, j]
        if i == 0:
            grid[0, j, 1:3, j] += jacobian.wall[:, j]
    rows = np.pad(jacobian.rows, ((0, 0), (0, across - 3), (0, 0))).reshape(2, -1)
    columns = jacobian.columns.reshape(2, -1).T
    return np.block([[grid.reshape(across * along, -1), columns], [rows, jacobian.corner]])


def random_system(across, along):
    random = np.random.default_rng(0)
    shapes = [(3, 4, across, along), (2, along), (2, across, along), (2, 3, along), (2, 2)]
    jacobian = blocks.Jacobian(*map(random.standard_normal, shapes))
    jacobian.bands[1, 1] += 8.0
    return jacobian, Vector(random.standard_normal((across, along)), random.standard_normal(2))


def test_block_solves_and_products_match_a_dense_matrix():
    jacobian, rhs = random_system(7, 6)

    @jax.jit
    def all_three(jacobian, rhs):
        factors = blocks.factorise(jacobian, jnp.array([0, 6]))
        solves = (solve(factors, rhs) for solve in (blocks.solve, blocks.solve_transposed))
        return *solves, blocks.multiply(jacobian, rhs)

    matrix, b = dense(jacobian), np.append(*rhs)
    x, transposed, product = (np.append(*vector) for vector in all_three(jacobian, rhs))
    np.testing.assert_allclose([matrix @ x, transposed @ matrix], [b, b], atol=1e-11)
    np.testing.assert_allclose(product, matrix @ b, atol=1e-11)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_gpus_blocks_of_columns_cover_just_the_span(reverse, monkeypatch):
    monkeypatch.setattr(blocks, "by_platform", lambda _, start, cpu, gpu: gpu(start))
    values, order = np.arange(1.0, 20.0), -1 if reverse else 1

    def add(total, row):
        return (total + row[0],) * 2

    scan = jax.jit(lambda span: blocks._scan(add, (values,), jnp.zeros(19), span, reverse))
    for first, end in [(0, 19), (5, 14), (1, 17), (7, 9)]:
        sums = np.cumsum(values[first:end][::order])[::order]
        np.testing.assert_array_equal(scan(np.array([first, end])), np.pad(sums, (first, 19 - end)))


@pytest.mark.parametrize("across", [14, 15])
def test_the_coarser_matrix_is_the_galerkin_product(across):
    jacobian, _ = random_system(across, 4)
    jacobian.bands[:, 0, :2] = jacobian.bands[:, 2, -1] = 0.0  # these would reach no field's row
    eta, kept = np.linspace(0, 1, across) ** 3, multigrid.coarse_rows(across)
    hats = np.transpose([np.interp(eta, eta[kept], unit) for unit in np.eye(len(kept))])
    np.testing.assert_allclose(multigrid._hats(eta, eta[kept]), hats, atol=1e-15)
    coarse = jax.jit(multigrid._coarsen)(multigrid.Tier(jacobian, hats))
    spread = scipy.linalg.block_diag(np.kron(hats, np.eye(4)), np.eye(2))
    expected = spread.T @ dense(jacobian) @ spread
    np.testing.assert_allclose(dense(jax.tree.map(np.array, coarse)), expected, atol=1e-12)


def test_a_long_ladder_takes_no_more_steps_on_its_finer_levels():
    sizes = level_sizes((136, 259))
    case = Case(jhelm.Ellipse(1.0, 1.0), np.int32(CUSP), 0.0, 1000.0, 1000.0)
    iterates = quick_jit(lambda case: climb(case, sizes, 1e-10, 50))(case)
    assert len(sizes) == 4
    assert np.all(iterates.converged)
    assert np.all(iterates.memory[-3:] <= 8)
    errors = 180 * iterates.unknowns.border[-3:, 0] - CUSP_ANGLE
    assert np.all(np.log2(errors[:-1] / errors[1:]) > 1.8)


def test_no_lapack_call_is_given_a_batch_on_a_cpu():
    """Two such calls at once can leave all of XLA's threads waiting for each other."""
    method = jhelm.Newton(mesh=(21, 33))
    slope = jax.grad(lambda a: jhelm.solve(jhelm.Ellipse(a), method=method).detachment_angle)
    assert batched_lapack_calls(jax.vmap(slope), np.ones(3)) == []


def test_a_batch_of_gradients_lowers_for_cuda_with_its_products_between_barriers():
    def angle(a):
        method = jhelm.Newton(mesh=(21, 33))
        return jhelm.solve(jhelm.Ellipse(a), method=method, throw=False).detachment_angle

    lowered = (
        jax.jit(jax.vmap(jax.grad(angle))).trace(np.ones(3)).lower(lowering_platforms=("cuda",))
    )
    assert_products_are_between_barriers(lowered.as_text())


def test_interpolation_is_exact_for_cubics():
    nodes, at, cubic = np.linspace(0, 1, 7) ** 3, np.linspace(0, 1, 23), np.poly1d([2, -1, 3, 5])
    values = jax.jit(interpolate)(cubic_stencil(nodes, at), cubic(nodes))
    np.testing.assert_allclose(values, cubic(at))


@pytest.mark.parametrize("mesh", [(21, 33), (41, 68), (101, 201), (321, 640), (21, 1281)])
def test_levels_halve_the_mesh(mesh):
    sizes = np.array(level_sizes(jhelm.Newton(mesh=mesh).mesh))
    assert len(sizes) >= 2
    assert tuple(sizes[-1]) == mesh
    np.testing.assert_allclose((sizes[1:] - 1) / (sizes[:-1] - 1), 2.0, rtol=0.04)
