import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm import Circle, Ellipse, Hodograph, InputError, Plate, Status, Wedge
from jhelm.problem import make_problem
from jhelm.solving import choose_method


@pytest.mark.parametrize(
    ("body", "detachment", "sigma", "rule", "method"),
    [
        (Circle(), None, None, "cusp", "newton"),
        (Circle(), None, 0.0, "smooth", "newton"),
        (Circle(), None, 0.2, "smooth", "hodograph"),
        (Ellipse(2, 1), 80, None, "angle", "newton"),
        (Plate(), None, None, "edge", "hodograph"),
        (Wedge(30), None, 0.2, "edge", "hodograph"),
    ],
)
def test_defaults(body, detachment, sigma, rule, method):
    problem = make_problem(body, detachment, sigma)
    assert (problem.rule, choose_method(problem).name) == (rule, method)


def cusp_angle(sigma):
    return jhelm.solve(Circle(), detachment="cusp", cavitation_number=sigma).detachment_angle


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Ellipse(-1.0, 1.0), "semi-axis a must be positive"),
        (lambda: Circle(np.nan), "radius must be positive"),
        (lambda: Circle("1"), "real number"),
        (lambda: Wedge(91.0), r"\(0, 90\]"),
        (lambda: jhelm.Newton(max_iterations=2.5), "whole number"),
        (lambda: jax.grad(cusp_angle)(0.0), "no derivative by that number"),
        (lambda: jhelm.solve(Circle(), speed=20.0), "no input 'speed'.*OperatingPoint"),
        (lambda: jhelm.solve("circle"), "jhelm.Circle"),
        (lambda: jhelm.solve(Circle(), method=jhelm.Newton), "jhelm.Newton"),
        (lambda: jhelm.solve(Circle(), method="newtn"), "one of newton, hodograph"),
        (lambda: jhelm.solve(Circle(), detachment="sharp"), "'cusp', 'smooth', 'edge'"),
        (lambda: jhelm.solve(Circle(), detachment="edge"), "no edge"),
        (lambda: jhelm.solve(Circle(), detachment=180.0), "between 0 and 180"),
        (lambda: jhelm.solve(Circle(), detachment=[80.0, 90.0]), "one case"),
        (lambda: jhelm.solve(Circle([1.0, 2.0])), "one case"),
        (lambda: jhelm.solve(Circle(), method=jhelm.Newton(eta_inf=[9.0, 99.0])), "one case"),
        (lambda: jhelm.solve(Circle(), cavitation_number=-1.1), "above -1"),
        (lambda: jhelm.solve(Circle(), detachment="cusp", cavitation_number=0.1), "number 0"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_bad_lane_spares_its_batch_or_raises():
    def drag(half_angle, throw):
        flow = jhelm.solve(Wedge(half_angle), method=Hodograph(), throw=throw)
        return flow.drag_coefficient, flow.free_line.y, flow.status

    drags, lines, statuses = jax.vmap(lambda angle: drag(angle, False))(jnp.array([90.0, 120.0]))
    assert list(statuses) == [Status.CONVERGED, Status.BAD_INPUT]
    assert drags[0] == pytest.approx(2 * np.pi / (4 + np.pi))
    assert np.isnan(drags[1])
    assert np.isfinite(lines[0]).all()
    assert np.isnan(lines[1]).all()
    with pytest.raises(Exception, match="half-angle must be in"):
        jax.vmap(lambda angle: drag(angle, True))(jnp.array([90.0, 120.0]))


def test_ellipse_geometry():
    body, t = Ellipse(2.0, 1.0), np.array([0.0, 0.5])
    np.testing.assert_allclose(body.curvature(t), [2.0, 0.25])
    general = jax.jit(jhelm.Body.parameter_at)(body, 70.0)
    assert general == pytest.approx(float(body.parameter_at(70.0)), abs=1e-13)
    x, y = np.array([0.0, -2.5, -1.2]), np.array([0.9, 0.0, 0.8001])
    for kind in (Ellipse, jhelm.Body):
        clearance = jax.jit(kind.clearance)(body, x, y)
        np.testing.assert_allclose(clearance, [-0.1, 0.5, 1e-4 / np.hypot(1, 0.375)], rtol=1e-4)


@pytest.mark.parametrize("size", [1e-170, 1e170])
def test_clearance_holds_at_any_size(size):
    clearance = Circle(size).canonical().clearance(np.zeros(1), np.array([1.5 * size]))
    assert float(clearance[0]) / size == pytest.approx(0.5)


@pytest.mark.parametrize("imports", ["jhelm, jax", "jax, jhelm"])
def test_import_turns_on_float64_and_solving_needs_it(imports):
    program = f"""
import {imports}
print(jax.numpy.ones(1).dtype)
jax.config.update("jax_enable_x64", False)
jhelm.solve(jhelm.Circle())
"""
    command = ["env", "-u", "JAX_ENABLE_X64", sys.executable, "-c", program]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.stdout.strip() == "float64"
    assert "InputError: jhelm needs float64" in run.stderr


def test_every_public_name_loads():
    assert all(callable(getattr(jhelm, name)) for name in jhelm.__all__)
