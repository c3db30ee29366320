"""`jax.jit` without machine-code optimisation, for tests that compile much and run little."""

import functools

import jax


@functools.cache
def _options():
    options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda x: x + 1, compiler_options=options)(1.0)
    except jax.errors.JaxRuntimeError:
        # Newer versions of XLA have only the one way to emit code.
        del options["xla_cpu_use_fusion_emitters"]
    return options


def quick_jit(function, **settings):
    return jax.jit(function, compiler_options=_options(), **settings)
