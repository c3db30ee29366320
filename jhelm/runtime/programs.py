"""Whole compiled programs, kept on disk so that a later process need not even trace them.

JAX's own cache is found by a program's text, which takes ten times as long to make as a solve
takes to run. Ours is found by everything that the text and its machine code could depend on.
For one brief solve, a program that NumPy can run is kept as a script, and never compiled.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import platform
import re
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import equinox as eqx
import jax
import numpy as np
from jax.experimental import serialize_executable

from jhelm.checks import is_traced
from jhelm.runtime.interpreter import Script, Unsupported
from jhelm.runtime.precision import is_staging
from jhelm.runtime.version import DIGEST_AT_IMPORT, is_as_imported

# XLA's older code generator and lighter optimisation save up to half the time to compile on a CPU,
# and the programs run as fast. With none they run 4 times slower, which one solve does not feel.
# JAX 0.12 no longer has that generator, and refuses its option.
_LIGHT = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
SLOW_PASSES = "while-loop-invariant-code-motion,simplify-while-loops"
"""On nested loops these take as long as all the other passes together."""
_NONE = _LIGHT | {"xla_backend_optimization_level": 0, "xla_disable_hlo_passes": SLOW_PASSES}


class Shelf(Protocol):
    def get(self, key: str) -> bytes | None: ...
    def put(self, key: str, value: bytes) -> None: ...


_shelf: Shelf | None = None
_for_one_solve = False
_compiling = threading.Lock()
_refused: set[tuple[str, Any]] = set()


def keep_on(shelf: Shelf | None, for_one_solve: bool = False) -> None:
    """From now on, look for programs there, and put new ones there."""
    global _shelf, _for_one_solve
    _shelf, _for_one_solve = shelf, for_one_solve


def kept(
    function: Callable[..., Any], *, brief: Callable[..., bool] = lambda *_: True
) -> Callable[..., Any]:
    """`jax.jit`, with the program kept on the shelf, if there is one. Keywords are static.

    `brief` says whether, on these arguments, it runs for only milliseconds, so that for one solve
    it is not worth optimising. It is then not compiled at all, if NumPy can run it.
    """
    parameters = inspect.signature(function).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    jitted, loaded = jax.jit(function, static_argnames=keywords), dict[Any, Any]()

    @functools.wraps(function)
    def call(*arguments: Any, **static: Any) -> Any:
        if _shelf is None or not _may_keep(arguments):
            return jitted(*arguments, **static)
        leaves, tree = jax.tree.flatten(arguments)
        hurried = _for_one_solve and brief(*arguments)
        signature = (tree, *map(jax.typeof, leaves), repr((static, hurried, _settings())))
        if signature not in loaded:
            key = f"{function.__module__}.{function.__name__}-{_digest(signature)}"
            loaded[signature] = _load(_shelf.get(key), arguments) or _make(
                jitted.trace(*arguments, **static), hurried, functools.partial(_shelf.put, key)
            )
        return loaded[signature](*arguments)

    return call


def _may_keep(arguments: tuple) -> bool:
    """Only on a lone CPU, for values that nothing is tracing."""
    alone = jax.device_count() == 1 and jax.default_backend() == "cpu"
    traced = any(map(is_traced, jax.tree.leaves(arguments))) or is_staging()
    return (
        alone and not traced and not jax.config.values["jax_disable_jit"] and _all_ours(arguments)
    )


def _all_ours(tree: Any) -> bool:
    """Whether no class in the tree is a user's, whose code could change without our knowing."""
    if isinstance(tree, eqx.Module):
        return type(tree).__module__.startswith("jhelm.") and _all_ours([*vars(tree).values()])
    modules = jax.tree.leaves(tree, is_leaf=lambda node: isinstance(node, eqx.Module))
    return all(_all_ours(module) for module in modules if isinstance(module, eqx.Module))


def _settings() -> tuple[Any, ...]:
    """JAX's settings, but for those of its cache."""
    return tuple((name, str(v)) for name, v in jax.config.values.items() if "cache" not in name)


def _digest(signature: tuple) -> str:
    return hashlib.sha256(repr((signature, _surroundings())).encode()).hexdigest()


@functools.cache
def _surroundings() -> tuple[Any, ...]:
    """jhelm's source, the versions of what traces and compiles it, and the processor."""
    features = ""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as file:
        features = next((line for line in file if re.match("flags|Features", line)), "")
    return (
        DIGEST_AT_IMPORT,
        [sys.version, jax.__version__, jax.lib.__version__, eqx.__version__, np.__version__],
        os.environ.get("XLA_FLAGS"),
        # With no list of the processor's features, a program stays with the machine that made it.
        [platform.machine(), features or platform.node()],
    )


def _load(entry: bytes | None, arguments: tuple) -> Any:
    """The program in an entry, or None if that is missing or damaged."""
    with contextlib.suppress(Exception):
        calls_lapack, code, result = pickle.loads(zlib.decompress(entry or b""))
        if isinstance(code, Script):
            return _interpreted(code, jax.tree.structure(result))
        if calls_lapack:
            # JAX links LAPACK in when it lowers a call to it, and crashes if it never has.
            jax.jit(jax.lax.linalg.lu).lower(np.eye(2))
        trees = jax.tree.structure((arguments, {})), jax.tree.structure(result)
        return serialize_executable.deserialize_and_load(code, *trees)
    return None


def _accepts(name: str, value: Any) -> bool:
    """Whether this version of XLA takes a compiler option, tried on a program that does nothing."""
    try:
        jax.jit(lambda: None).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def _compile(lowered: Any, options: dict[str, Any]) -> Any:
    """Compile with every option that this version of XLA takes. Its options come and go."""
    offered = {name: value for name, value in options.items() if (name, value) not in _refused}
    try:
        return lowered.compile(offered)
    except jax.errors.JaxRuntimeError:
        refused = {option for option in offered.items() if not _accepts(*option)}
        if not refused:
            raise
    _refused.update(refused)
    return _compile(lowered, options)


def _interpreted(script: Script, results: Any) -> Callable[..., Any]:
    """A function that takes and returns what the compiled program would."""
    return lambda *arguments: results.unflatten(jax.device_put(script(jax.tree.leaves(arguments))))


def _make(traced: Any, hurried: bool, put: Callable[[bytes], None]) -> Any:
    """Translate or compile a program, and keep it."""
    results: Any = jax.tree.structure(traced.out_info)

    def keep(calls_lapack: bool, code: Script | bytes) -> None:
        # Equinox's trees do not survive pickling, but a result with zeros for its leaves does.
        parts = [calls_lapack, code, results.unflatten([0] * results.num_leaves)]
        if is_as_imported():
            put(zlib.compress(pickle.dumps(parts), 1))

    # A program that cannot be kept is no fault of the user's, and still runs.
    unless_it_fails = contextlib.suppress(Exception)
    if hurried:
        with contextlib.suppress(Unsupported):
            script = Script(traced.jaxpr)
            with unless_it_fails:
                keep(False, script)
            return _interpreted(script, results)
    lowered = traced.lower()
    with _outside_jax_cache():
        program = _compile(lowered, _NONE if hurried else _LIGHT)
    with unless_it_fails:
        keep("lapack_" in lowered.as_text(), serialize_executable.serialize(program)[0])
    return program


@contextlib.contextmanager
def _outside_jax_cache() -> Iterator[None]:
    """Keep a program out of JAX's cache: one that was loaded from there cannot be saved whole."""
    setting = "jax_persistent_cache_min_compile_time_secs"
    with _compiling:
        least = jax.config.values[setting]
        jax.config.update(setting, float("inf"))
        try:
            yield
        finally:
            jax.config.update(setting, least)
