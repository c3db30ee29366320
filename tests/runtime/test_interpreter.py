"""NumPy in place of XLA: the same answers, or a refusal."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jhelm
from jhelm.runtime import programs
from jhelm.runtime.interpreter import Script, Unsupported
from jhelm.runtime.products import einsum, matmul

ODD = np.array([-np.inf, -3e9, -2.5, -1.0, -0.0, 0.0, 0.3, 1.0, 2.5, 3e9, np.inf, np.nan])
TABLE = np.random.default_rng(0).normal(size=(5, 3, 2))
PLACES = np.array([-7, -1, 0, 4, 5, 9])


def real_functions(x):
    names = "sin cos tan sinh cosh tanh exp expm1 log log1p sqrt rsqrt atan asinh sign abs neg"
    pairs = "add sub mul div rem max min atan2 eq ne lt le gt ge"
    grid = jnp.broadcast_arrays(x, x[:, None])
    return (
        [getattr(lax, name)(x) for name in [*names.split(), "square", "is_finite"]],
        [getattr(lax, name)(*grid) for name in pairs.split()],
        [x**3, x**-2, x.astype(jnp.int32), x.astype(bool), (x > 0) & ~(x > 1) | (x < -1)],
    )


def branch_cuts(x):
    z = lax.complex(*jnp.broadcast_arrays(x[2:9], x[2:9, None]))
    cuts = jnp.sqrt(z), lax.rsqrt(z[:, :2]), jnp.log(z).imag, jnp.log1p(z).imag
    return cuts, jnp.exp(z).conj() * z.real, jnp.abs(z), jnp.sign(z), z / (z + 7j)


def reductions(x, table):
    searches = [jnp.max, jnp.min, jnp.argmax, jnp.argmin, jnp.sum]
    return (
        [search(part) for search in searches for part in (x, x[:-1])],
        [search(table, axis=1) for search in searches],
        [jnp.all(table > -1, axis=2), jnp.any(table > 1, axis=(0, 2)), jnp.sum(x > 0, dtype="i4")],
    )


def rearrangements(table):
    return (
        [table[::-1, :, ::-1], table[1:4:2, 2], table.reshape(6, 5), jnp.tile(table, (2, 1, 3))],
        [jnp.stack([table, -table], 2), jnp.concatenate([table, table[:, :1]], 1)],
        [lax.broadcast_in_dim(table[0], (3, 4, 2), (0, 2)), lax.broadcasted_iota(int, (2, 3), 1)],
        [table @ table[0, 0], table[0, :, 0] @ table[0], jnp.tensordot(table, 1j * table, (1, 1))],
        [matmul(table, table[0, 0]), einsum("ijk,lkj->il", table, table.reshape(5, 2, 3))],
    )


def indices_out_of_range(table, places):
    vector, each = table[:, 0, 0], [places[k] for k in range(len(places))]
    return (
        [table[places], vector[places]],
        [(vector[i], lax.dynamic_slice(vector, [i], [3])) for i in each],
        [(vector.at[i].set(7.0), vector.at[i].add(7.0), vector) for i in each],
        [lax.select_n(i.astype("i4") % 3, vector[0], vector[1], vector[2]) for i in each],
    )


def loops(x, limit):
    def step(state):
        a, b, count = state
        return b, lax.fori_loop(0, 3, lambda i, total: total + i * a * x, b), count + 1

    def up_to(end):
        return lax.while_loop(lambda state: state[1] < end, step, (1.0, 2.0, 0))

    return up_to(limit), up_to(-limit)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (real_functions, [ODD]),
        (branch_cuts, [ODD]),
        (reductions, [ODD, TABLE]),
        (rearrangements, [TABLE]),
        (indices_out_of_range, [TABLE, PLACES]),
        (loops, [0.7, 1e3]),
    ],
)
def test_a_script_gives_what_xla_does(function, arguments):
    script = pickle.loads(pickle.dumps(Script(jax.make_jaxpr(function)(*arguments))))
    compiled = jax.tree.leaves(jax.jit(function)(*arguments))
    for ours, theirs in zip(script(arguments), compiled, strict=True):
        np.testing.assert_allclose(np.asarray(ours), theirs, rtol=1e-13, atol=1e-15, strict=True)


@pytest.mark.parametrize(
    "function",
    [
        jnp.sort,
        lambda x: jax.debug.print("{}", x),
        lambda x: lax.div(x.astype(int), 2),
        lambda x: lax.reshape(x, (9,), dimensions=(1, 0)),
        lambda x: lax.scan(lambda total, row: (total + row, None), x[0], x),
        lambda x: jnp.einsum("ij,ij->i", x, x),
        lambda x: einsum("ij,ij->i", x, x),
        lambda x: x[:, np.array([2, 0])],
        lambda x: x.at[np.array([5])].get(mode="fill"),
        lambda x: x.at[0].set(1.0),
        jax.vmap(lambda row: lax.while_loop(lambda v: v < 9, lambda v: v + 1, row[0])),
    ],
)
def test_what_has_no_rule_is_refused(function):
    with pytest.raises(Unsupported):
        Script(jax.make_jaxpr(function)(np.eye(3)))


@pytest.mark.parametrize(
    ("body", "conditions"),
    [
        (jhelm.Wedge(30.0), [{"cavitation_number": sigma} for sigma in (0.2, 3.0, 1e4)]),
        (jhelm.Ellipse(2.0, 1.0), [{"cavitation_number": sigma} for sigma in (0.01, 0.4, 50.0)]),
    ],
)
def test_one_solve_compiles_nothing_and_gives_the_compiled_flow(body, conditions, monkeypatch):
    def flows():
        return [jhelm.solve(body, **each, method="hodograph", throw=False) for each in conditions]

    compiled = flows()
    assert [bool(flow.converged) for flow in compiled] == [True, True, False]
    monkeypatch.setattr(programs, "_compile", lambda *_: pytest.fail("it was compiled"))
    # As in a new process, though a command in another test may have loaded the same program.
    monkeypatch.setattr(programs, "_settings", lambda: repr(body))
    shelf = type("Shelf", (dict,), {"put": dict.__setitem__})()
    programs.keep_on(shelf, for_one_solve=True)
    for ours, theirs in zip(flows(), compiled, strict=True):
        assert ours.status == theirs.status
        for name in ("drag_coefficient", "detachment_angle", "surface", "free_line", "admissible"):
            leaves = (jax.tree.leaves(getattr(flow, name)) for flow in (ours, theirs))
            for mine, other in zip(*leaves, strict=True):
                np.testing.assert_allclose(mine, other, rtol=1e-9, atol=1e-9, strict=True)
    assert any("_solve" in key for key in shelf)
