"""`as_printed`, held to the paper's own formulas."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray

import jhelm
from jhelm import Circle, InputError, Relaxation
from jhelm.cli import main
from jhelm.methods.mapped.system import residual, with_boundaries
from jhelm.methods.relaxation import printed
from jhelm.methods.relaxation.plane import Plane, far_stream, parabolic_grid

MESH = (41, 68)
PRINTED = Relaxation(MESH, as_printed=True)


@pytest.fixture(scope="module")
def wall():
    problem = jhelm.make_problem(Circle())
    return PRINTED.advance(problem, PRINTED.start(problem), 320).wall


def paper_grid(shape=MESH):
    return printed.with_tau_mesh(parabolic_grid(shape, jnp.array(MESH), 10.0, 25.0), 25.0)


def test_it_stops_by_the_papers_rule_alone_and_reports_the_pressure_left():
    flow = jhelm.solve(Circle(), method=PRINTED)
    assert flow.detachment_angle == pytest.approx(124.2026, abs=1)
    assert abs(flow.drag_coefficient) < 0.02
    changes = flow.history["change"][np.isfinite(flow.history["change"])]
    assert changes[-1] < 1e-4 <= changes[:-1].min()
    assert 0.05 < flow.residual < 0.3


def test_the_mesh_is_even_on_the_body_and_geometric_behind_it():
    tau = paper_grid((45, 75)).xi[:68]
    np.testing.assert_allclose(tau[:23], np.arange(23) * 3 * np.sqrt(2) / 67)
    np.testing.assert_allclose(tau[22:], np.geomspace(tau[22], 25, 46))


def test_the_equation_is_in_divergence_form():
    grid = paper_grid()
    plane = Plane(grid, 1 / (1 + grid.xi**2))
    inner = np.pad(np.random.default_rng(0).normal(size=(66, 39)), 1)
    psi = np.asarray(with_boundaries(grid, jnp.asarray(inner), -far_stream(plane), 0.0))

    def d(values, axis):
        return np.gradient(values, np.asarray((grid.eta, grid.xi)[axis]), axis=axis)

    def dd(values, axis):
        nodes = np.expand_dims((grid.eta, grid.xi)[axis], 1 - axis)
        slopes = np.diff(values, axis=axis) / np.diff(nodes, axis=axis)
        widths = np.diff(np.delete(nodes, 0, axis) + np.delete(nodes, -1, axis), axis=axis) / 2
        return np.delete(np.diff(slopes, axis=axis) / widths, [0, -1], 1 - axis)

    c = np.gradient(plane.shape, np.asarray(grid.xi))
    c[0], c[-1] = 0, c[-2]
    mixed = (d(c * d(psi, 1), 0) + d(c * d(psi, 0), 1))[1:-1, 1:-1]
    expected = (1 + c[1:-1] ** 2) * dd(psi, 0) + dd(psi, 1) - mixed
    np.testing.assert_allclose(
        residual(printed.laplace_system(plane), inner).T, expected, atol=1e-8
    )


def test_the_detachment_point_and_the_march_obey_the_papers_equations(wall):
    theta, q = np.asarray(wall.theta), 1 - np.asarray(wall.speed) ** 2
    found = printed.find_detachment(wall)
    j, star = int(found.node), float(found.theta)
    assert q[j] < 0 < q[j + 1] and np.interp(-star, -theta, q) == pytest.approx(0, abs=1e-12)
    radius = np.exp(printed.march_free_line(wall, found, jnp.array(False), "cpu"))[j:]
    demand = np.append(1, ((1 + (wall.growth / theta) ** 2) / wall.speed**2)[j + 1 :])
    steps = -np.diff(np.append(star, theta[j + 1 :]))
    slopes = np.sqrt((demand[1:] + demand[:-1]) / 2 - 1)
    assert radius[0] == 1
    np.testing.assert_allclose(np.diff(radius), steps * (radius[1:] + radius[:-1]) / 2 * slopes)


def test_it_has_no_far_wake():
    with pytest.raises(InputError, match="as_printed cannot go with it"):
        Relaxation(as_printed=True, far_wake=True)
    with pytest.raises(InputError, match="leave out as_printed"):
        jhelm.solve(Circle(), detachment=100.0, method=PRINTED)
    with pytest.raises(InputError, match="leave out as_printed"):
        jax.eval_shape(
            jax.grad(lambda a: jhelm.solve(jhelm.Ellipse(a), method=PRINTED).residual), 1.0
        )


def test_the_command_stores_it_in_a_format_that_older_releases_refuse(tmp_path):
    words = f"solve --as-printed --mesh 41x68 --omega 0.1 --out {tmp_path}/f.nc"
    assert main(words.split()) == 0
    assert jhelm.load(tmp_path / "f.nc").solver.as_printed
    assert xarray.load_dataset(tmp_path / "f.nc").attrs["format_version"] == 3
