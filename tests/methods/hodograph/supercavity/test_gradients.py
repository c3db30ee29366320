import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm import Arc, Ellipse, Foil, Outline
from jhelm.numerics.linear import solve_dense
from tests.methods.hodograph.supercavity.test_forces import as_outline, section_4412
from tests.quick_compile import quick_jit

RESULTS = (
    "lift_coefficient",
    "drag_coefficient",
    "moment_coefficient",
    "cavity_length",
    "cavity_width",
    "upper_detachment_x",
)


def results(section, incidence, number, names=RESULTS):
    flow = jhelm.solve(Foil(section, incidence), cavitation_number=number, throw=False)
    return jnp.stack([getattr(flow, name) for name in names])


def assert_matches_differences(function, inputs, steps):
    """Each row of `steps` is a direction, and the length of the difference along it."""
    values, pull_back = jax.vjp(function, inputs)
    gradients = [pull_back(pick)[0] for pick in np.eye(values.size)]
    for step in steps:
        near, far = (function(inputs + k * step) - function(inputs - k * step) for k in (1, 2))
        for value, gradient, change in zip(values, gradients, (8 * near - far) / 12, strict=True):
            assert np.vdot(gradient, step) == pytest.approx(
                float(change), rel=1e-5, abs=1e-12 * abs(float(value)) + 1e-13
            )


@pytest.mark.parametrize(
    ("incidence", "number", "regime"),
    [(18.0, 0.1, "super"), (7.0, 2.0, "partial"), (-6.0, 1.6, "partial"), (7.0, 4.0, "wetted")],
)
def test_gradients_by_the_points_and_the_stream(incidence, number, regime):
    z, names = section_4412(50), [*RESULTS, "cavity_area", "inception_number", "inception_x"]
    phase, none = np.linspace(0, np.pi, z.size), np.zeros(z.size)
    inputs = np.hstack([z.real, z.imag, incidence, number])
    steps = [
        4e-5 * np.hstack([np.sin(phase), none, 0, 0]),
        4e-5 * np.hstack([none, np.sin(4 * phase), 0, 0]),
        *(1e-4 * inputs * np.eye(inputs.size)[-2:]),
    ]

    def function(v):
        return results(Outline(*v[:-2].reshape(2, -1)).canonical(), *v[-2:], names)

    assert jhelm.solve(Foil(as_outline(z), incidence), cavitation_number=number).regime == regime
    assert_matches_differences(function, inputs, steps)


def test_a_failure_has_no_derivative_by_the_cavitation_number():
    assert np.isnan(jax.jvp(lambda number: results(Arc(0.04), 5, number), (0.9,), (1.0,))[1]).all()


def test_one_compiled_batch_has_the_flows_of_every_regime():
    """Its lanes are a supercavity, a partial cavity, a wetted arc, a gap and an open wake."""
    lanes = np.array([[0.04, 9, 0.15], [0.04, 5, 1.7], [0.05, 0, 1], [0.04, 5, 0.9], [0.04, 9, 0]])

    def lane(v):
        flow = jhelm.solve(Foil(Arc(v[0]), v[1]), cavitation_number=v[2], throw=False)
        return [getattr(flow, name) for name in RESULTS[:4]], flow.regime_code, flow.stats["gap_to"]

    batch = jax.device_get(quick_jit(jax.vmap(lane))(lanes))
    assert batch[1].tolist() == [0, 1, 2, 3, 0] and np.isfinite(batch[2]).sum() == 1
    for place, single in enumerate(map(lane, lanes)):
        for many, one in zip(jax.tree.leaves(batch), jax.tree.leaves(single), strict=True):
            np.testing.assert_allclose(many[place], one, rtol=1e-8)


def test_a_sweep_crosses_the_regimes_and_resumes(tmp_path):
    given = {"incidence": [-8.0, 8.0], "cavitation_number": [0.0, 0.3, 1.2, 3.0]}
    table = jhelm.sweep(Foil(Arc(0.01)), **given, out=tmp_path / "p.nc")
    for number in (0.3, 3.0):
        row = table.sel(incidence=8.0, cavitation_number=number)
        np.testing.assert_allclose([row[n] for n in RESULTS], results(Arc(0.01), 8, number), 1e-9)
        assert row["flaw"] == "none"
    assert table["regime"].sel(incidence=8.0).values.tolist() == ["super", "super", "", "partial"]
    assert set(table["status"].sel(cavitation_number=1.2).values) == {"no_steady_cavity"}
    assert jhelm.sweep(Foil(Arc(0.01)), **given, out=tmp_path / "p.nc").equals(table)


def test_a_sweep_has_the_slopes_by_camber_incidence_and_cavitation_number():
    inputs = {"camber": 0.01, "incidence": 8.001, "cavitation_number": 0.3}
    table = jhelm.sweep(
        Foil(Arc(0)), **inputs | {"cavitation_number": [0.0, 0.3]}, gradients=[*inputs]
    )
    assert np.isfinite(table["d_lift_coefficient_d_incidence"]).all()
    middle = np.array([*inputs.values()])
    for by, step in zip(inputs, np.diag(middle) * 1e-4, strict=True):
        after, before = (results(Arc(v[0]), *v[1:]) for v in (middle + step, middle - step))
        slopes = [table[f"d_{name}_d_{by}"].values[1] for name in RESULTS]
        np.testing.assert_allclose(slopes, (after - before) / 2 / step.sum(), rtol=1e-5, atol=1e-9)


def test_a_wide_sweep_with_no_cavitation_number_is_wetted():
    angles = np.linspace(-10, 10, 64)
    table = jhelm.sweep(Foil(Ellipse(2)), incidence=angles, gradients=True)
    assert set(table["regime"].values) == {"wetted"} and "cavitation_number" not in table.coords
    lift, alpha = table["lift_coefficient"], np.radians(angles)
    np.testing.assert_allclose(lift, 3 * np.pi * np.sin(alpha), atol=1e-9)
    slope = table["d_lift_coefficient_d_incidence"]
    np.testing.assert_allclose(slope, np.radians(3 * np.pi) * np.cos(alpha), atol=1e-9)


def test_the_dense_solve_pivots():
    random = np.random.default_rng(0)
    matrix = (
        random.normal(size=(30, 30)) * (1 - np.eye(30)) * 10.0 ** random.uniform(-6, 6, (30, 1))
    )
    x = random.normal(size=(30, 3))
    np.testing.assert_allclose(quick_jit(solve_dense)(matrix, matrix @ x), x, atol=1e-11)
