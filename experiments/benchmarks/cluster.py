"""Sweeps on a local Dask cluster of two workers, beside the same sweeps in this process.

python -m experiments.benchmarks.cluster
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from distributed import Client

import jhelm
from experiments.benchmarks.timing import best_times

STUDY = {"omega": [0.005, 0.01, 0.03, 0.5], "dt": [0.1, 0.5, 2.0], "mesh": [(35, 58), (41, 68)]}
STUDY_WORDS = "sweep circle --omega 0.005,0.01,0.03,0.5 --dt 0.1,0.5,2 --mesh 35x58,41x68"
POLAR = {"incidence": np.linspace(2, 10, 41), "cavitation_number": [0.1, 0.2, 1.6, 2.0, 6.0]}


def verdict(table: xarray.Dataset, local: xarray.Dataset) -> str:
    return "identical to the local one" if table.identical(local) else "DIFFERENT"


def with_a_worker_killed(client: Client, name: str, body: Any, inputs: dict[str, Any]) -> None:
    """Kill a busy worker once a third of the lanes are done."""

    def report(done: int, total: int) -> None:
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if done > total / 3 and busy and not killed:
            killed.append(f"{done} of {total}")
            os.kill(pids[busy[0]], signal.SIGKILL)

    client.wait_for_workers(2)
    killed: list[str] = []
    pids, local = client.run(os.getpid), jhelm.sweep(body, **inputs, progress=False)
    table = jhelm.sweep(body, **inputs, executor=client, progress=report)
    print(f"{name}, a worker killed after {killed[0]} lanes: {verdict(table, local)}", flush=True)


def after_ctrl_c(client: Client, local: xarray.Dataset) -> None:
    """Interrupt the command once it has saved a lane, and run it again."""
    with tempfile.TemporaryDirectory() as folder:
        out, address = Path(folder, "study.nc"), client.scheduler.address
        words = [*STUDY_WORDS.split(), "--scheduler", address, "--out", str(out)]
        command = [sys.executable, "-m", "jhelm", *words]
        # A job in the background ignores Ctrl-C, and so would its child.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with subprocess.Popen(command) as first:
            while not Path(f"{out}.partial").exists() and first.poll() is None:
                time.sleep(0.05)
            time.sleep(1)
            first.send_signal(signal.SIGINT)
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        print(f"status {first.returncode}, then resumed: {verdict(jhelm.load(out), local)}")


def speed(client: Client) -> None:
    def run(executor: Any) -> xarray.Dataset:
        inputs = {"a": np.linspace(0.25, 8.0, 100_000), "method": "hodograph"}
        return jhelm.sweep(jhelm.Ellipse(1.0), **inputs, executor=executor, progress=False)

    client.wait_for_workers(2)
    times = best_times({"local": lambda: run(None), "dask": lambda: run(client)}, repeats=3)
    ratio = times["dask"] / times["local"]
    print(f"100,000 Hodograph lanes: {times['local']:.1f} s here, and {ratio:.2f}× on the cluster")
    print(f"their table is {verdict(run(client), run(None))}", flush=True)


def main() -> None:
    jhelm.enable_cache()
    local = jhelm.sweep(jhelm.Circle(), **STUDY, progress=False)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        speed(client)
        with_a_worker_killed(client, "the paper's iteration", jhelm.Circle(), STUDY)
        with_a_worker_killed(client, "foils", jhelm.Naca("4412"), POLAR)
        after_ctrl_c(client, local)
    with ProcessPoolExecutor(2) as pool:
        table = jhelm.sweep(jhelm.Circle(), **STUDY, executor=pool, progress=False)
    print(f"a ProcessPoolExecutor: {verdict(table, local)}")


if __name__ == "__main__":
    main()
