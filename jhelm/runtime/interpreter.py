"""A traced program as a list of NumPy calls, for a solve that is over before it could be compiled.

XLA takes seconds to compile Levi-Civita's method, which then runs for a millisecond. NumPy runs the
same operations, one by one, in a few hundredths of a second. Only the operations that such a solve
needs are known here. A program with any other operation, or any other parameter, is left to XLA.
"""

import functools
import inspect
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np


class Unsupported(Exception):
    """The program has an operation, or a form of one, that has no rule here."""


class _Call(NamedTuple):
    """One operation. Its inputs and outputs are places in the list of all the values."""

    function: Callable[..., Any]
    inputs: list[int]
    outputs: list[int]


class _Block(NamedTuple):
    """Steps that read a loop's state from the `state` places and leave results at `outputs`."""

    state: list[int]
    steps: list["_Call | _Loop"]
    outputs: list[int]


class _Loop(NamedTuple):
    """A loop that runs while a test holds, or a given number of times."""

    test: _Block | int
    body: _Block
    inputs: list[int]
    outputs: list[int]


class Script:
    """A closed jaxpr, translated. It takes and returns flat lists, and can be pickled.

    Raises:
        Unsupported: if NumPy cannot be trusted to do what XLA would.
    """

    def __init__(self, jaxpr: Any) -> None:
        if jaxpr.effects:
            raise Unsupported("a side effect")
        self._values: list[Any] = []
        self._dtypes = [aval.dtype for aval in jaxpr.in_avals]
        self._main = self._block(jaxpr, [])

    def __call__(self, arguments: Sequence[Any]) -> list[Any]:
        typed = [np.asarray(x, dtype)[()] for x, dtype in zip(arguments, self._dtypes, strict=True)]
        with np.errstate(all="ignore"):
            return _run(self._main, typed, self._values.copy())

    def _place(self, value: Any = None) -> int:
        self._values.append(value)
        return len(self._values) - 1

    def _block(self, jaxpr: Any, fixed: list[int]) -> _Block:
        """The steps of a jaxpr whose first arguments are at known places, without unused ones."""
        state = [self._place() for _ in jaxpr.in_avals[len(fixed) :]]
        steps: list[_Call | _Loop] = []
        outputs = self._inline(jaxpr, fixed + state, steps)
        needed, used = set(outputs), []
        for step in reversed(steps):
            if needed.intersection(step.outputs):
                needed.update(step.inputs)
                used.append(step)
        return _Block(state, used[::-1], outputs)

    def _inline(self, closed: Any, inputs: list[int], steps: list[_Call | _Loop]) -> list[int]:
        """Append a jaxpr's steps, and return the places of its results."""
        jaxpr = closed.jaxpr
        constants = [self._place(np.asarray(value)[()]) for value in closed.consts]
        places = dict(zip([*jaxpr.constvars, *jaxpr.invars], constants + inputs, strict=True))

        def find(atom: Any) -> int:
            if hasattr(atom, "val"):
                return self._place(np.asarray(atom.val, atom.aval.dtype)[()])
            return places[atom]

        for equation in jaxpr.eqns:
            results = self._translate(equation, [*map(find, equation.invars)], steps)
            places.update(zip(equation.outvars, results, strict=True))
        return [*map(find, jaxpr.outvars)]

    def _translate(self, equation: Any, inputs: list[int], steps: list[_Call | _Loop]) -> list[int]:
        """Append one equation's steps, and return the places of its results."""
        name, given = equation.primitive.name, equation.params
        if name == "stop_gradient":
            return inputs
        if name in _CALLS:
            return self._inline(given[_CALLS[name]], inputs, steps)
        outputs = [self._place() for _ in equation.outvars]
        fixed = inputs[: len(inputs) - len(outputs)]
        if name == "while":
            test = self._block(given["cond_jaxpr"], fixed[: given["cond_nconsts"]])
            body = self._block(given["body_jaxpr"], fixed[given["cond_nconsts"] :])
            if given["cond_jaxpr"].out_avals[0].shape:
                raise Unsupported("a batch of loops")
            steps.append(_Loop(test, body, inputs, outputs))
        elif name == "scan":
            inner = [*given["jaxpr"].in_avals, *given["jaxpr"].out_avals]
            outer = [atom.aval for atom in (*equation.invars, *equation.outvars)]
            if [aval.shape for aval in inner] != [aval.shape for aval in outer]:
                raise Unsupported("a scan along an array")
            steps.append(
                _Loop(given["length"], self._block(given["jaxpr"], fixed), inputs, outputs)
            )
        else:
            steps.append(_Call(_function(equation), inputs, outputs))
        return outputs


def _run(block: _Block, state: Sequence[Any], values: list[Any]) -> list[Any]:
    read = values.__getitem__
    for place, value in zip(block.state, state, strict=True):
        values[place] = value
    for step in block.steps:
        if type(step) is _Call:
            function, inputs, (output,) = step
            values[output] = function(*map(read, inputs))
        elif type(step) is _Loop:
            for place, value in zip(step.outputs, _repeat(step, values), strict=True):
                values[place] = value
    return [*map(read, block.outputs)]


def _repeat(loop: _Loop, values: list[Any]) -> list[Any]:
    state = [values[place] for place in loop.inputs[-len(loop.outputs) :]]
    if isinstance(loop.test, _Block):
        while _run(loop.test, state, values)[0]:
            state = _run(loop.body, state, values)
    else:
        for _ in range(loop.test):
            state = _run(loop.body, state, values)
    return state


def _function(equation: Any) -> Callable[..., Any]:
    """The NumPy function for an equation, with its parameters bound."""
    name = equation.primitive.name
    given = {k: v for k, v in equation.params.items() if v is not None and k not in _HINTS}
    operands = [atom.aval for atom in equation.invars]
    if any(getattr(aval.dtype, "kind", None) not in tuple("biufc") for aval in operands):
        raise Unsupported(f"{name} on a type that NumPy lacks")
    if name == "div" and operands[0].dtype.kind in "iu":
        raise Unsupported("a quotient of integers, which NumPy rounds another way")
    if name in _PLAIN and not given:
        return _PLAIN[name]
    if name in _RULES and given.keys() <= _parameters(name):
        return _RULES[name](operands, equation.outvars[0].aval, **given)
    raise Unsupported(f"{name} with {sorted(given)}")


@functools.cache
def _parameters(name: str) -> frozenset[str]:
    return frozenset(inspect.signature(_RULES[name]).parameters)


def _complex(real: Any, imaginary: Any) -> Any:
    """Not x + iy, which would lose the sign of a zero, and with it the side of a branch cut."""
    z = np.empty(np.broadcast(real, imaginary).shape, np.result_type(real, 1j))
    z.real, z.imag = real, imaginary
    return z[()]


def _sqrt(x: Any) -> Any:
    """On the negative real axis XLA takes the upper root, whatever the sign of the zero."""
    return np.sqrt(x + 0j if x.dtype.kind == "c" else x)


def _rsqrt(x: Any) -> Any:
    return 1 / np.sqrt(x)


def _select(which: Any, *cases: Any) -> Any:
    if not which.ndim:
        return cases[min(max(int(which), 0), len(cases) - 1)]
    if which.dtype == bool:
        return np.where(which, cases[1], cases[0])
    return np.choose(which, cases, mode="clip")


def _power(y: int, x: Any) -> Any:
    return x**y


def _convert(dtype: np.dtype, x: Any) -> Any:
    if x.dtype.kind == "c" and dtype.kind in "iuf":
        x = x.real
    if x.dtype.kind == "f" and dtype.kind in "iu":
        # XLA takes NaN to 0 and holds the rest within the integers' range.
        limits = np.iinfo(dtype)
        inside = np.where(x > limits.min, x, np.where(np.isnan(x), 0, limits.min)).astype(dtype)
        return np.where(x >= limits.max, limits.max, inside)[()]
    return x.astype(dtype)


def _broadcast(aligned: tuple[int, ...], shape: tuple[int, ...], x: Any) -> Any:
    result = np.empty(shape, x.dtype)
    result[...] = x.reshape(aligned)
    return result


def _reshape(shape: tuple[int, ...], x: Any) -> Any:
    return x.reshape(shape)[()]


def _iota(dimension: int, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    return np.indices(shape, dtype)[dimension]


def _join(join: Callable[..., Any], axis: int, *parts: Any) -> Any:
    return join(parts, axis)


def _locate(search: Callable[..., Any], axis: int, dtype: np.dtype, x: Any) -> Any:
    return search(x, axis).astype(dtype)


def _window(sizes: tuple[int, ...], x: Any, *starts: Any) -> Any:
    """A slice that is moved, if need be, to lie within the array."""
    first = [min(max(int(i), 0), n - m) for i, n, m in zip(starts, x.shape, sizes, strict=True)]
    return x[tuple(slice(i, i + size) for i, size in zip(first, sizes, strict=True))]


def _rows(x: Any, indices: Any) -> Any:
    return np.take(x, indices[..., 0], axis=0, mode="clip")


def _put(add: bool, x: Any, index: Any, update: Any) -> Any:
    """A copy of a vector with one entry set or added to, unless the index lies outside it."""
    result, place = x.copy(), int(index[0])
    if 0 <= place < len(x):
        result[place] = x[place] + update if add else update
    return result


def _only(supported: bool, function: Callable[..., Any], *first: Any) -> Callable[..., Any]:
    """The function with its first arguments bound, if it does what this form of operation asks."""
    if not supported:
        raise Unsupported(f"a form of {function.__name__}")
    return functools.partial(function, *first)


# Each rule takes the operands' types, the result's type and the parameters, and gives a function.


def _broadcast_rule(operands: Any, result: Any, shape: Any, broadcast_dimensions: Any) -> Any:
    sizes = dict(zip(broadcast_dimensions, operands[0].shape, strict=True))
    aligned = tuple(sizes.get(axis, 1) for axis in range(len(shape)))
    return _only(list(sizes) == sorted(sizes), _broadcast, aligned, shape)


def _slice_rule(
    operands: Any, result: Any, start_indices: Any, limit_indices: Any, strides: Any = None
) -> Any:
    steps = strides or [1] * result.ndim
    return operator.itemgetter(tuple(map(slice, start_indices, limit_indices, steps)))


def _dot_rule(operands: Any, result: Any, dimension_numbers: Any) -> Any:
    (left, right), (batch, _) = dimension_numbers
    if batch or np.result_type(*(aval.dtype for aval in operands)) != result.dtype:
        raise Unsupported("a batch of products, or one in a wider type")
    if (tuple(left), tuple(right)) == ((operands[0].ndim - 1,), (0,)) and operands[1].ndim <= 2:
        return np.dot
    return functools.partial(np.tensordot, axes=(left, right))


def _product_rule(operands: Any, result: Any, axes: Any, summed: str) -> Any:
    """jhelm's own product, whose axes are named by letters."""
    shared = [letter for letter in axes[0] if letter in axes[1] and letter not in summed]
    places = [[[*map(side.index, letters)] for side in axes] for letters in (summed, shared)]
    return _dot_rule(operands, result, places)


def _gather_rule(
    operands: Any, result: Any, dimension_numbers: Any, slice_sizes: Any, mode: Any
) -> Any:
    x, indices = operands
    whole_rows = (tuple(range(indices.ndim - 1, result.ndim)), (0,), (0,), (), ())
    by_rows = tuple(dimension_numbers) == whole_rows and slice_sizes[1:] == x.shape[1:]
    return _only(by_rows and mode.name in ("CLIP", "PROMISE_IN_BOUNDS"), _rows)


def _scatter_rule(add: bool, operands: Any, result: Any, dimension_numbers: Any, mode: Any) -> Any:
    one_entry = tuple(dimension_numbers) == ((), (0,), (0,), (), ()) and operands[1].shape == (1,)
    return _only(one_entry and mode.name in ("FILL_OR_DROP", "PROMISE_IN_BOUNDS"), _put, add)


def _reduce_rule(ufunc: np.ufunc, operands: Any, result: Any, axes: Any) -> Any:
    if 0 in operands[0].shape:
        raise Unsupported("a reduction of nothing")
    return functools.partial(ufunc.reduce, axis=tuple(axes), dtype=result.dtype)


def _locate_rule(search: Any, operands: Any, result: Any, axes: Any, index_dtype: Any) -> Any:
    return _only(len(axes) == 1, _locate, search, axes[0], index_dtype)


_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
"""The operations that only call another jaxpr, and the parameter that holds it."""

_HINTS = {
    *("sharding", "out_sharding", "precision", "preferred_element_type", "weak_type"),
    *("input_dtype", "unique_indices", "indices_are_sorted", "update_jaxpr", "update_consts"),
}
"""Parameters that change no value on a CPU, or say only what the operation's name and types do."""

# Python's operators are far quicker than NumPy's functions on scalars.
_OPERATORS = ("add", "sub", "mul", "neg", "abs", "eq", "ne", "lt", "le", "gt", "ge")
_PLAIN: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in _OPERATORS},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{name: getattr(np, name) for name in ("expm1", "log", "log1p", "square", "sign")},
    **{"real": np.real, "imag": np.imag, "conj": np.conj, "sqrt": _sqrt, "rsqrt": _rsqrt},
    **{"atan": np.arctan, "atan2": np.arctan2, "asinh": np.arcsinh},
    **{"add_any": operator.add, "div": operator.truediv, "rem": np.fmod, "complex": _complex},
    **{"and": operator.and_, "or": operator.or_, "not": operator.invert, "select_n": _select},
    **{"max": np.maximum, "min": np.minimum, "is_finite": np.isfinite},
}

_bind = functools.partial
_RULES: dict[str, Callable[..., Callable[..., Any]]] = {
    "argmax": _bind(_locate_rule, np.argmax),
    "argmin": _bind(_locate_rule, np.argmin),
    "broadcast_in_dim": _broadcast_rule,
    "concatenate": lambda _, __, dimension: _bind(_join, np.concatenate, dimension),
    "convert_element_type": lambda _, __, new_dtype: _bind(_convert, new_dtype),
    "dot_general": _dot_rule,
    "dynamic_slice": lambda _, __, slice_sizes: _bind(_window, slice_sizes),
    "gather": _gather_rule,
    "integer_pow": lambda _, __, y: _bind(_power, y),
    "iota": lambda _, __, dimension, shape, dtype: _bind(_iota, dimension, shape, dtype),
    "product": _product_rule,
    "reduce_and": _bind(_reduce_rule, np.bitwise_and),
    "reduce_max": _bind(_reduce_rule, np.maximum),
    "reduce_min": _bind(_reduce_rule, np.minimum),
    "reduce_or": _bind(_reduce_rule, np.bitwise_or),
    "reduce_sum": _bind(_reduce_rule, np.add),
    "reshape": lambda _, result, new_sizes: _bind(_reshape, result.shape),
    "rev": lambda _, __, dimensions: _bind(np.flip, axis=dimensions),
    "scatter": _bind(_scatter_rule, False),
    "scatter-add": _bind(_scatter_rule, True),
    "slice": _slice_rule,
    "squeeze": lambda _, result, dimensions: _bind(_reshape, result.shape),
    "stack": lambda _, __, axis: _bind(_join, np.stack, axis),
    "tile": lambda _, __, reps: _bind(np.tile, reps=reps),
}
