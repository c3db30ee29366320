import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm.methods.newton.run import RULES, solve_on_ladder
from tests.quick_compile import quick_jit

METHOD = jhelm.Newton(mesh=(33, 65))
OUTPUTS = ("detachment_angle", "drag_coefficient", "min_pressure", "pressure", "free_line")
STEP = 1e-4


def outputs(inputs, rule):
    """Through the kernel, whose rule is traced: one compilation then serves all three rules."""
    a, b, angle = inputs
    flow = solve_on_ladder(METHOD, jhelm.Ellipse(a, b), rule, angle)
    scalars = [flow[name] for name in OUTPUTS[:3]]
    return jnp.stack([*scalars, flow["surface"].pressure[11], flow["free_line"].y[40]])


@pytest.fixture(scope="module")
def differentiate():
    """Each output's value and gradient, as a batch."""
    picked = jax.value_and_grad(lambda inputs, rule, pick: outputs(inputs, rule) @ pick)
    batch = quick_jit(jax.vmap(picked, in_axes=(0, None, 0)))
    picks = np.eye(len(OUTPUTS))
    return lambda inputs, rule: batch(np.tile(inputs, (len(picks), 1)), RULES[rule], picks)


@pytest.mark.parametrize("rule", ["cusp", "smooth", "angle"])
def test_gradients_match_central_differences(differentiate, rule):
    inputs = np.array([1.3, 0.9, 85.0])
    differences = [
        (differentiate(inputs + step, rule)[0] - differentiate(inputs - step, rule)[0]) / (2 * STEP)
        for step in STEP * np.eye(3)
    ]
    gradients = differentiate(inputs, rule)[1]
    np.testing.assert_allclose(gradients, np.transpose(differences), rtol=1e-5, atol=2e-7)


@pytest.mark.parametrize(
    ("rule", "output", "by", "expected"),
    [
        ("angle", "drag_coefficient", 2, -0.01071664),
        ("cusp", "detachment_angle", 0, -22.61991),
        ("smooth", "detachment_angle", 0, 14.52165),
        ("smooth", "drag_coefficient", 0, -0.1980006),
    ],
)
def test_reference_derivatives(differentiate, rule, output, by, expected):
    gradients = differentiate(np.array([1.0, 1.0, 90.0]), rule)[1]
    assert gradients[OUTPUTS.index(output), by] == pytest.approx(expected, rel=0.01)


def test_a_reverse_gradient_by_the_angle_alone_traces():
    def drag(angle):
        return jhelm.solve(jhelm.Circle(), detachment=angle, method=METHOD).drag_coefficient

    assert jax.eval_shape(jax.grad(drag), 90.0).shape == ()
