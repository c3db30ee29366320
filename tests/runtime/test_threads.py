import os
import signal
import subprocess
import sys
import threading

import jax
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import jhelm
from jhelm.runtime.threads import one_blas_thread

SLOW = {"mesh": (41, 68), "omega": 1e-5, "max_iterations": 1_000_000}


@pytest.fixture
def blas_threads():
    def count():
        return {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}

    jhelm.Newton()
    with threadpool_limits(2, "blas"):
        if count() != {2}:
            pytest.skip("this BLAS has no thread pool to limit")
        yield count


def test_a_solve_holds_blas_to_one_thread_and_gives_it_back_however_it_ends(blas_threads):
    with pytest.raises(ZeroDivisionError):
        seen = []
        report = lambda *_: seen.append(blas_threads()) or 1 / 0  # noqa: E731
        jhelm.solve(jhelm.Circle(), method=jhelm.Relaxation(**SLOW), progress=report)
    assert (seen, blas_threads()) == ([{1}], {2})


def test_blocks_that_overlap_restore_the_threads_once_the_last_has_ended(blas_threads):
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert blas_threads() == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == {2}


def test_a_blas_that_is_first_imported_within_a_block_has_one_thread_too():
    program = (
        "import threadpoolctl, jhelm.runtime.threads\n"
        "with jhelm.runtime.threads.one_blas_thread():\n"
        "    import scipy.linalg\n"
        "    print({lib['num_threads'] for lib in threadpoolctl.threadpool_info()})\n"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.strip() == "{1}"


def test_ctrl_c_ends_a_long_relaxation_and_leaves_little_of_it_running(monkeypatch):
    states, advance = [], jhelm.Relaxation.advance

    def interrupting(*arguments):
        states.append(advance(*arguments))
        if len(states) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return states[-1]

    monkeypatch.setattr(jhelm.Relaxation, "advance", interrupting)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        jhelm.solve(jhelm.Circle(), method=jhelm.Relaxation(**SLOW))
    signal.signal(signal.SIGINT, before)
    assert states[-1].iteration < 1000


def test_a_relaxation_of_constants_can_be_traced():
    def status():
        method = jhelm.Relaxation(**SLOW)
        return jhelm.solve(jhelm.Circle(), method=method, throw=False, progress=print).status

    assert jax.eval_shape(status).shape == ()
