"""Less optimised machine code, since the tests spend most of their time compiling."""

import os
import re
import subprocess
import sys

import jax

from jhelm.programs import SLOW_PASSES

_FLAGS = "--xla_backend_optimization_level=1"
_OPTIONAL = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"


def quick_flags():
    """XLA_FLAGS that about halve the time to compile, and leave the time to run as it is."""
    # XLA aborts on a flag that its version lacks, so another process tries them.
    trial = subprocess.run(
        [sys.executable, "-c", "import jax; jax.devices()"],
        env=os.environ | {"XLA_FLAGS": _OPTIONAL},
        capture_output=True,
    )
    return f"{_FLAGS} {_OPTIONAL}" if trial.returncode == 0 else _FLAGS


def quick_jit(function, **settings):
    """`jax.jit` with no optimisation at all, for tests that compile much and run little."""
    options = {"xla_backend_optimization_level": 0, "xla_disable_hlo_passes": SLOW_PASSES}
    return jax.jit(function, compiler_options=options, **settings)


def batched_lapack_calls(function, *arguments):
    """The calls in a program for the CPU that hand LAPACK several matrices at once."""
    text = jax.jit(function).lower(*arguments).as_text()
    calls = re.findall(r"@(lapack_\w+).*: \(tensor<([^>]*)>", text)
    assert calls
    return [
        (name, shape) for name, shape in calls if shape.count("x") > (1 if "gtsv" in name else 2)
    ]
