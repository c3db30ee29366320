"""Sweeps on executors, and on a Dask cluster on this machine's loopback address."""

import importlib
import multiprocessing
import os
import pickle
import platform
import signal
import socket
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import jax
import numpy as np
import pytest
import xarray
from distributed import Client, LocalCluster

import jhelm
from jhelm.cli import main
from jhelm.runtime import version
from jhelm.sweeps import executors, parcels, worker
from jhelm.sweeps.groups import make_groups
from jhelm.sweeps.plan import make_plan
from jhelm.sweeps.table import column_names

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def assert_close(found, table):
    """Batches of another width may round differently."""
    names = ["detachment_angle", "drag_coefficient", "iterations"]
    xarray.testing.assert_allclose(found[names], table[names], rtol=0, atol=1e-9)
    assert found.attrs == table.attrs and (found["status"] == table["status"]).all()


@pytest.fixture(scope="class")
def client(table):
    """It is Dask's default client too, as a user's would be."""
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster) as client:
        yield client


class TestDask:
    def test_a_lost_workers_lanes_are_solved_again(self, client, ellipses, table):
        def kill_once(done, total):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if done and busy and not killed:
                killed.append(done)
                os.kill(pids[busy[0]], signal.SIGKILL)

        killed, pids = [], client.run(os.getpid)
        assert_close(ellipses(executor=client, progress=kill_once), table)
        assert killed[0] < table["status"].size

    @pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has Dask's setting")
    def test_a_worker_does_not_map_each_batchs_memory_afresh(self, client):
        def page_faults():
            import resource

            importlib.import_module("jhelm.sweeps.worker")._reuse_freed_memory()
            np.ones(200_000)
            before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
            for _ in range(50):
                np.ones(200_000)
            return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

        assert client.submit(page_faults).result() < 2000  # and 20,000 with Dask's setting

    def test_the_command(self, client, ellipse_words, table, assert_same_table, tmp_path):
        out, address = tmp_path / "table.nc", client.scheduler.address
        assert main([*ellipse_words, "--scheduler", address, "--out", str(out)]) == 0
        assert_same_table(out, table)

    @pytest.mark.parametrize(
        ("name", "value"), [("__version__", "0.0.9"), ("DIGEST_AT_IMPORT", "f00d")]
    )
    def test_another_version_is_refused_before_any_work(
        self, client, ellipses, name, value, tmp_path
    ):
        def swap():
            found = vars(importlib.import_module("jhelm.runtime.version"))
            found[name], found[f"other {name}"] = found.get(f"other {name}", value), found[name]

        first = sorted(client.nthreads())[:1]
        client.run(swap, workers=first)
        try:
            with pytest.raises(jhelm.InputError, match=r"has jhelm (0.0.9\+|\S+f00d).*install the"):
                ellipses(executor=client, out=tmp_path / "table.nc")
        finally:
            client.run(swap, workers=first)
        assert not list(tmp_path.iterdir())

    def test_a_lost_scheduler_ends_the_sweep_that_waited_for_workers(
        self, ellipses, monkeypatch, caplog
    ):
        def stop_once_told(done, total):
            assert time.monotonic() < deadline
            if "has no worker" in caplog.text:
                cluster.close()

        deadline = time.monotonic() + 120
        monkeypatch.setattr(executors, "_EMPTY_SECONDS", 0.0)
        with LocalCluster(n_workers=0, **LOCAL) as cluster:
            client = Client(cluster.scheduler_address, timeout=1, set_as_default=False)
            with client, pytest.raises(jhelm.SolveError, match="scheduler was lost"):
                ellipses(executor=client, progress=stop_once_told)
        with pytest.raises(jhelm.InputError, match="client is closed"):
            ellipses(executor=client)


def test_a_scheduler_that_cannot_be_reached_gets_one_line(monkeypatch, capfd):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["sweep", "wedge:15,30", "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"jhelm: error: cannot reach a Dask scheduler at {address}: ")


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--scheduler", " "], "needs an address"), (["--scheduler=x", "--processes=2"], "go with")],
)
def test_bad_flags(words, cause, capsys):
    assert main(["sweep", "wedge:15,30", *words]) == 2
    assert cause in capsys.readouterr().err


def test_without_dask_the_flag_names_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["sweep", "wedge:15,30", "--scheduler", "x"]) == 2
    assert "[cluster]" in capsys.readouterr().err


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_pool_of_processes_solves_until_it_breaks(start, ellipses, table):
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert_close(ellipses(executor=pool), table)
        pool.submit(os._exit, 1).exception()
        with pytest.raises(jhelm.SolveError, match="the executor has stopped"):
            ellipses(executor=pool)


def test_threads_in_a_forked_worker_each_get_their_own_answer():
    """An unknown edition is refused by name, and needs no JAX."""

    def ask(number):
        with pytest.raises(jhelm.InputError) as refusal:
            worker._through_relay(f"edition {number}", b"")
        return str(refusal.value)

    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(ask, range(60)))
    assert all(f"this is edition {k}:" in answer for k, answer in enumerate(answers))


def test_a_pool_that_is_shut_down_ends_the_sweep(ellipses):
    def shut_down_once_it_waits(done, total):
        timer.start()

    pool, release = ThreadPoolExecutor(1), threading.Event()
    pool.submit(release.wait, 120)
    timer = threading.Timer(0.5, pool.shutdown, kwargs={"wait": False, "cancel_futures": True})
    with pytest.raises(jhelm.SolveError, match=r"the executor has (cancelled a batch|stopped)"):
        ellipses(executor=pool, progress=shut_down_once_it_waits)
    release.set()
    with pytest.raises(jhelm.SolveError, match=r"the executor has stopped: .* after shutdown"):
        ellipses(executor=pool)


def test_after_ctrl_c_it_resumes_and_redoes_nothing(ellipses, table, tmp_path, solved):
    def interrupt(done, total):
        if done:
            saved.append(done)
            raise KeyboardInterrupt

    saved, out = [], tmp_path / "table.nc"
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        ellipses(executor=pool, out=out, progress=interrupt)
    solved.clear()
    with ThreadPoolExecutor(2) as pool:
        assert_close(ellipses(executor=pool, out=out), table)
    assert 0 < sum(map(len, solved)) == table["status"].size - saved[0]


def test_a_worker_that_has_forgotten_the_job_is_sent_it_again(ellipses, table):
    with ThreadPoolExecutor(1) as pool:
        assert_close(ellipses(executor=pool, progress=lambda *_: parcels._runners.clear()), table)


def test_each_call_checks_the_version(ellipses, monkeypatch):
    monkeypatch.setattr("jhelm.sweeps.remote.edition", lambda: "0.0.9+0")
    with ThreadPoolExecutor(1) as pool, pytest.raises(jhelm.InputError) as refusal:
        ellipses(executor=pool)
    assert f"has jhelm {version.edition()}, and this is 0.0.9+0" in str(refusal.value)


def test_what_cannot_go_to_a_worker_is_refused(ellipses, monkeypatch):
    class Local(jhelm.Ellipse):
        pass

    with pytest.raises(jhelm.InputError, match="must be a Dask Client or a concurrent"):
        ellipses(executor="tcp://127.0.0.1:8786")
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(jhelm.InputError, match="either an executor or a coordinator"):
            ellipses(executor=pool, processes=2)
        with pytest.raises(jhelm.InputError, match="one lane of hodograph needs"):
            ellipses(executor=pool, memory=10)
        with pytest.raises(jhelm.InputError, match="cannot be sent to a worker"):
            ellipses(Local(1.0), executor=pool)
        Local.__module__, Local.__qualname__ = "only_here", "Local"
        monkeypatch.setitem(sys.modules, "only_here", types.SimpleNamespace(Local=Local))
        with pytest.raises(jhelm.InputError, match="define its class in a module"):
            ellipses(Local(1.0), executor=pool, progress=lambda *_: sys.modules.pop("only_here", 0))


def profile():
    angles = np.linspace(0, 1.2, 40)
    return jhelm.Profile(-np.cos(angles), np.sin(angles))


@pytest.mark.parametrize(
    ("body", "inputs"),
    [
        (profile, {"cavitation_number": [0.1, 0.2]}),
        (lambda: jhelm.Naca("4412"), {"incidence": [2, 4], "speed": [10, 20], "depth": 2}),
        (lambda: jhelm.Revolved(jhelm.Wedge(30.0)), {"cavitation_number": [0.2], "tunnel": [9]}),
        (jhelm.Circle, {"far_wake": [False, True], "mesh": [(21, 34), (23, 38)]}),
    ],
)
def test_a_group_reaches_a_worker_unchanged(body, inputs):
    for group in make_groups(make_plan(body(), inputs, False, False)):
        sent, got = (
            (each.problem, each.method, each.inputs(each.lanes), column_names(each.plan))
            for each in (group, pickle.loads(pickle.dumps(group)))
        )
        assert repr(sent) == repr(got)
        leaves, tree = jax.tree.flatten(got)
        assert tree == jax.tree.structure(sent)
        np.testing.assert_equal(jax.device_get(leaves), jax.device_get(jax.tree.leaves(sent)))
