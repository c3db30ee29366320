"""Plain values run on NumPy until a kernel is worth compiling, with the same results either way."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm.arrays import programs
from jhelm.arrays.namespace import is_host, xp
from jhelm.arrays.programs import hosted, kernel, one_use, remembered

FOIL = jhelm.Naca("4412")
CASES = {
    "wetted": (jhelm.Foil(FOIL, 7.0), {}),
    "partial": (jhelm.Foil(FOIL, 7.0), {"cavitation_number": 2.0}),
    "super": (jhelm.Foil(FOIL, 16.0), {"cavitation_number": 0.2}),
    "wedge": (jhelm.Wedge(30.0), {"cavitation_number": 0.3}),
    "cone": (jhelm.Revolved(jhelm.Wedge(30.0)), {"cavitation_number": 0.3, "tunnel": 10.0}),
}


def noting(ways):
    def double(x):
        ways.append("host" if is_host() else "traced")
        return 2 * xp.sum(x)

    return double


@pytest.mark.parametrize("name", CASES)
def test_a_first_solve_compiles_nothing(name, monkeypatch):
    monkeypatch.setattr("jax._src.compiler.compile_or_get_cached", lambda *_, **__: 1 / 0)
    jax.clear_caches()
    body, inputs = CASES[name]
    flow = jhelm.solve(body, **inputs)
    assert "admissible         yes" in repr(flow)
    assert all(isinstance(leaf, jax.Array) for leaf in (flow.status, flow.surface.x, flow.field.x))


@pytest.mark.parametrize("name", CASES)
def test_compiled_kernels_give_the_flow_that_numpy_gives(name):
    body, inputs = CASES[name]
    flows = []
    for compiles in (False, True):
        with one_use(compiles=compiles):
            flow = jhelm.solve(body, **inputs)
            flows.append(jax.tree.leaves(flow))
    for ours, theirs in zip(*flows, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)


def test_a_kernel_is_compiled_at_its_third_use_for_one_kind_of_problem(monkeypatch):
    monkeypatch.setattr(programs, "PATIENCE", 2)
    double = kernel(noting(ways := []))
    for kind in "abab":
        with one_use(kind):
            assert [double(np.ones(3)) for _ in range(5)] == [6] * 5
    assert set(ways) == {"host"}
    ways.clear()
    for kind in "ac":
        with one_use(kind):
            assert double(np.ones(3)) == 6
    assert ways == ["traced"]
    with one_use(compiles=False):
        double(np.ones(3))
    assert ways == ["traced", "host"]


def test_traced_values_and_a_users_class_go_to_jax():
    class Mine(jhelm.Ellipse):
        pass

    double = hosted(noting(ways := []))
    assert jax.grad(double)(1.0) == 2
    assert jax.jit(lambda x: x * double(np.ones(2)))(1.0) == 4
    assert hosted(lambda body: double(body.a))(Mine(3.0)) == 6
    assert ways == ["traced", "host", "traced"]


def test_hosted_code_cannot_change_its_arguments():
    def spoil(x):
        x += 1

    with pytest.raises(ValueError, match="read-only"):
        hosted(spoil)(given := np.ones(2))
    assert given.flags.writeable


def test_a_result_is_remembered_only_within_its_block():
    double = hosted(remembered(noting(ways := [])))
    for _ in range(2):
        with one_use():
            assert [double(np.array(x)) for x in (1.0, 2.0, 1.0)] == [2, 4, 2]
    assert len(ways) == 4


def test_a_field_is_computed_once_and_only_when_it_is_read(monkeypatch):
    from jhelm.methods.hodograph import regimes

    calls, lay = [], regimes.rim_field
    monkeypatch.setattr(regimes, "rim_field", lambda *a, **k: calls.append(1) or lay(*a, **k))
    flow = jhelm.solve(FOIL)
    assert "lift" in repr(flow) and "converged" in flow.message and not calls
    assert jnp.isfinite(flow.field.x).all() and flow.field.y.shape == flow.field.x.shape
    assert calls == [1]
