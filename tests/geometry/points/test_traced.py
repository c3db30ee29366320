"""`Profile` under `jit`, `vmap` and `grad`."""

import jax
import numpy as np
import pytest

from experiments.accuracy.outlines import ellipse, selig
from jhelm import InputError, Profile, solve

NOSE = ellipse(2.0, 50, 60.0)


def test_hidden_points_give_the_plain_curve_or_fail_a_check():
    cornered = np.hstack([ellipse(1.0, 40, 50.0), np.linspace((0, 0.8), (3, 0.8), 10).T])
    repeated = np.repeat(ellipse(2.0, 25, 80.0), 2, axis=1)
    good = [NOSE, 3 * NOSE.round(4) + 1, cornered, repeated]
    line = np.linspace(0.0, 1.0, 50)
    dented = NOSE - np.outer([0, 0.03], np.arange(50) == 30)
    bad = {
        "upper half": [
            NOSE[:, ::-1],
            NOSE * [[1], [-1]],
            selig(ellipse(2.0, 26))[:, 1:],
            NOSE * np.nan,
        ],
        "concave": [dented],
        "nose=": [np.array([line, line])],
        "no edge": [ellipse(2.0, 50)],
    }
    cases = good + [points for group in bad.values() for points in group]
    bodies = jax.jit(jax.vmap(lambda points: Profile(*points)))(np.array(cases))
    checks = bodies.checks() + bodies.edge_checks()
    for lane, points in enumerate(good):
        plain = Profile(*points).curve
        assert all(check.holds[lane] for check in checks)
        for name in ("table", "rest", "nose_x", "height"):
            np.testing.assert_allclose(
                getattr(bodies.curve, name)[lane], getattr(plain, name), atol=1e-10
            )
    for lane, word in enumerate((w for w, group in bad.items() for _ in group), len(good)):
        assert any(word in check.rule and not check.holds[lane] for check in checks)


def test_a_gradient_by_a_finished_profile_is_refused():
    with pytest.raises(InputError, match="inside the function"):
        jax.grad(lambda body: solve(body).drag_coefficient)(Profile(*NOSE))


def shape_measure(points):
    """A sum that feels the curve's place, slope and width, as a flow does."""
    body = Profile(points[0], points[1])
    table = body.curve.table[::9]
    return body.half_width + body.curve.nose_x + table[:, 0].sum() + 20 * (table[:, 1] ** 2).sum()


@pytest.mark.parametrize(
    "points",
    [
        ellipse(2.0, 50, 90.0),
        ellipse(2.0, 50).round(4),
        ellipse(2.0, 50)[:, ::-1].round(5),
    ],
    ids=["level edge", "4 decimals", "tail first"],
)
def test_gradients_match_central_differences(points):
    gradient = np.ravel(jax.grad(shape_measure)(points))
    chosen = [0, 1, 17, 48, 49, 50, 51, 74, 75, 98, 99]
    for step in (1e-6, 1e-5):
        nudges = step * np.eye(100)[chosen].reshape(-1, 2, 50)
        slopes = [
            (shape_measure(points + e) - shape_measure(points - e)) / step / 2 for e in nudges
        ]
        np.testing.assert_allclose(slopes, gradient[chosen], atol=1e-5 * np.abs(gradient).max())


def test_the_fit_does_not_jump_as_the_noise_grows():
    noise = np.random.default_rng(0).normal(size=(2, 50))
    sizes, steps = np.geomspace(5e-5, 4e-4, 12), []
    for _ in range(4):
        values = [shape_measure(ellipse(2.0, 50) + size * noise) for size in sizes]
        rises = np.abs(np.diff(values))
        steps.append(rises.max())
        sizes = np.linspace(*sizes[rises.argmax() :][:2], 6)
    assert steps[-1] < steps[0] / 30
