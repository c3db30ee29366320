import atexit
import contextlib
import gc
import os
import shutil
import tempfile
import threading
from collections import Counter
from pathlib import Path

# Test workers already fill the cores, and spinning BLAS threads would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# Most programs run for far less time than it takes to optimise them.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")

# One compilation cache for the workers and their subprocesses, new each run unless one is named.
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jhelm-tests-")
    atexit.register(shutil.rmtree, os.environ["JAX_COMPILATION_CACHE_DIR"], ignore_errors=True)
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
os.environ["JHELM_CACHE_DIR"] = os.environ["JAX_COMPILATION_CACHE_DIR"]

import jax
import pytest
from hypothesis import settings

from jhelm.arrays import programs  # which also turns on float64, before any test makes an array
from jhelm.runtime import executables
from tests.quick_compile import always_optimised, optimising, quick_flags, with_room

# XLA reads these at its first use. Workers and subprocesses inherit them.
if "XLA_FLAGS" not in os.environ:
    os.environ["XLA_FLAGS"] = quick_flags()

# Importing and tracing make millions of objects, and hardly any garbage.
gc.set_threshold(200_000, 10, 100)
atexit.register(gc.freeze)  # or Python walks through them all as it exits

pytest.Function.setup = with_room(pytest.Function.setup)
pytest.Function.runtest = with_room(pytest.Function.runtest)
threading.Thread.run = with_room(threading.Thread.run)

# Few tests solve often enough to repay compiling a kernel. Those that test kernels ask for them.
programs.PATIENCE = float("inf")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


# Files with few tests but long ones. Started last, they would leave the other workers idle.
START_FIRST = (
    "tests/methods/hodograph/supercavity/test_gradients.py",
    "tests/methods/newton/test_second_derivative.py",
    "tests/test_docs.py",
    "tests/test_paper.py",
    "tests/runtime/test_precision.py",
)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """After those, xdist's own order: the files with the most tests come first."""
    if hasattr(config, "workerinput"):
        files = {item: item.nodeid.partition("::")[0] for item in items}
        sizes = Counter(files.values())
        items.sort(key=lambda item: (files[item] not in START_FIRST, -sizes[files[item]]))


def pytest_configure(config):
    config.option.loadscopereorder = False
    config.addinivalue_line("markers", "optimised: its programs run for longer than they compile")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    if not item.get_closest_marker("optimised"):
        return (yield)
    with optimising():
        return (yield)


@pytest.fixture(autouse=True)
def no_kept_programs():
    """A command that one test runs must not make the next compile its own kind of program."""
    yield
    executables.keep_on(None)


@pytest.fixture(autouse=True, scope="module")
def room_for_programs():
    """Forget the compiled programs before they use up the memory maps that Linux allows a process.

    Since JAX 0.12 each kernel takes three maps, and a foil's programs take thousands.
    """
    with contextlib.suppress(OSError):
        allowed = int(Path("/proc/sys/vm/max_map_count").read_text())
        if Path("/proc/self/maps").read_bytes().count(b"\n") > allowed / 2:
            jax.clear_caches()
            gc.collect()


@pytest.fixture(autouse=True, scope="session")
def optimised_kernels():
    """The few programs that many tests run for long."""
    from jhelm.interior import velocity
    from jhelm.methods.relaxation import run

    with pytest.MonkeyPatch.context() as patch:
        for module, name in [(run, "advance"), (velocity, "_prepare"), (velocity, "_evaluate")]:
            patch.setattr(module, name, always_optimised(getattr(module, name)))
        yield
