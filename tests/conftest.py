import atexit
import os
import shutil
import tempfile

# Test workers already fill the cores, and spinning BLAS threads would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

# One compilation cache for the workers and their subprocesses, new each run unless one is named.
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jhelm-tests-")
    atexit.register(shutil.rmtree, os.environ["JAX_COMPILATION_CACHE_DIR"], ignore_errors=True)
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
os.environ["JHELM_CACHE_DIR"] = os.environ["JAX_COMPILATION_CACHE_DIR"]

import jax
import pytest
from hypothesis import settings

from jhelm import programs  # which also turns on float64, before any test makes an array
from jhelm.checks import is_traced
from jhelm.precision import is_staging
from tests.quick_compile import quick_flags, quick_jit

# XLA reads these at its first use. Workers and subprocesses inherit them.
if "XLA_FLAGS" not in os.environ:
    os.environ["XLA_FLAGS"] = quick_flags()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_kept_programs():
    """A command that one test runs must not make the next compile its own kind of program."""
    yield
    programs.keep_on(None)


@pytest.fixture(autouse=True, scope="session")
def compile_foils_quickly():
    from jhelm.hodograph import method

    usual = method.solve_foil
    quick = quick_jit(usual.__wrapped__, static_argnames="terms")

    def either(*inputs, terms):
        traced = is_staging() or any(map(is_traced, jax.tree.leaves(inputs)))
        return (usual if traced else quick)(*inputs, terms=terms)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "solve_foil", either)
        yield
