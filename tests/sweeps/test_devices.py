"""Several devices, several processes, and CUDA as far as it goes without a GPU."""

import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest
import xarray
from threadpoolctl import threadpool_info, threadpool_limits

import jhelm
from jhelm.cli import main
from jhelm.sweeps.batches import batched
from jhelm.sweeps.groups import make_groups
from jhelm.sweeps.lanes import advance_lane, solve_lane
from jhelm.sweeps.plan import make_plan

ENVIRONMENT = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
ENVIRONMENT["JAX_PLATFORMS"] = "cpu"

FOUR_DEVICES = """
import sys, jax, numpy as np, jhelm
from jhelm.sweeps import batches

def watching(*key, batched=batches.batched):
    def call(*inputs):
        row = batched(*key)(*inputs)
        assert len({str(shard.index) for shard in row["status"].addressable_shards}) == 4
        return row
    return call

batches.batched = watching
jax.config.update("jax_num_cpu_devices", 4)
inputs = {"a": 1 + np.arange(160) / 64, "b": [1.0, 1.5], "terms": 16}
jhelm.sweep(jhelm.Ellipse(1.0), **inputs, out=sys.argv[1])
"""

# The command, and then in the same cluster: a refusal by process 0, and two different sweeps.
ONE_OF_TWO = """
import sys, jax, jhelm
from jhelm.cli import main
from jhelm.sweeps.batches import Runner

lanes, run = [], Runner.run
Runner.run = lambda self, tasks: lanes.extend(tasks) or run(self, tasks)
print("status", main(sys.argv[1:]), "lanes", len(lanes))
for inputs in ({"radius": [1, 2], "out": "table.nc"}, {"radius": [1 + jax.process_index()]}):
    try:
        jhelm.sweep(jhelm.Circle(), **inputs)
    except jhelm.InputError as error:
        print(error)
"""


def assert_same_table(path, table):
    found = jhelm.load(path)
    assert (found["status"].values == table["status"].values).all()
    bars = [name for name in table if name.startswith("error_")]
    numbers = [name for name in table if name not in ("status", "method", *bars)]
    xarray.testing.assert_allclose(found[numbers], table[numbers], rtol=0, atol=1e-9)
    # A bar rests on the coarse solve, whose loose tolerance lets rounding move it further.
    xarray.testing.assert_allclose(found[bars], table[bars], rtol=1e-4, atol=1e-9)


def test_four_devices_give_the_table_of_one(table, tmp_path):
    command = [sys.executable, "-c", FOUR_DEVICES, tmp_path / "table.nc"]
    subprocess.run(command, env=ENVIRONMENT, check=True, timeout=300)
    assert_same_table(tmp_path / "table.nc", table)


def hosts_name_is_loopback():
    """JAX's CPU collectives listen on the address of the host's name, and take no other."""
    try:
        with open("/etc/hosts") as file:
            entries = [line.partition("#")[0].split() for line in file]
    except OSError:
        return False
    addresses = [entry[0] for entry in entries if socket.gethostname() in entry[1:]]
    return bool(addresses) and all(address.startswith("127.") for address in addresses)


@pytest.mark.skipif(not hosts_name_is_loopback(), reason="it would listen beyond loopback")
def test_two_processes_give_the_table_of_one(table, ellipse_words, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    words = [*ellipse_words, "--out", "table.nc", "--coordinator", address, "--processes", "2"]
    folders, runs = [tmp_path / "0", tmp_path / "1"], []
    try:
        for folder in folders:
            folder.mkdir()
            command = [sys.executable, "-c", ONE_OF_TWO, *words, "--process-id", folder.name]
            options = {"cwd": folder, "env": ENVIRONMENT, "stdout": subprocess.PIPE, "text": True}
            runs.append(subprocess.Popen(command, **options))
        outputs = [run.communicate(timeout=300)[0] for run in runs]
    finally:
        for run in runs:
            run.kill()
    assert [run.returncode for run in runs] == [0, 0]
    for output in outputs:
        assert "status 0 lanes 160" in output
        assert "table.nc is from a different sweep" in output
        assert "were given different sweeps" in output
    assert [os.listdir(folder) for folder in folders] == [["table.nc"], []]
    assert_same_table(folders[0] / "table.nc", table)


def test_a_coordinator_whose_port_is_taken_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(f"sweep --coordinator {address} --processes 2 --process-id 0".split()) == 2
    assert "cannot listen" in capsys.readouterr().err


@pytest.mark.parametrize(
    "inputs",
    [
        {"method": "relaxation", "omega": [0.01, 0.02], "mesh": [(21, 34), (23, 38)]},
        {"method": "newton", "a": [1, 2], "mesh": (21, 33)},
        {"method": "hodograph", "cavitation_number": [0.1, 0.2], "terms": 16},
    ],
    ids=lambda inputs: inputs["method"],
)
def test_every_methods_batch_lowers_for_cuda(inputs):
    (group,) = make_groups(make_plan(jhelm.Ellipse(1.0), inputs, False, False))
    count, work = len(group.lanes), solve_lane
    arguments = [group.problem, group.method, group.inputs(group.lanes)]
    if inputs["method"] == "relaxation":
        state = jax.eval_shape(group.method.start, group.problem)
        states = jax.tree.map(lambda like: np.zeros((count, *like.shape), like.dtype), state)
        work = advance_lane
        arguments += [states, np.ones(count, bool), np.ones(count, int)]
    leaves, tree = jax.tree.flatten(arguments)
    kernel = batched(work, tuple(jax.devices()[:1]))
    flat = jax.jit(lambda *leaves: kernel(*tree.unflatten(leaves)))
    text = jax.export.export(flat, platforms=["cuda"])(*leaves).mlir_module()
    assert "stablehlo.while" in text
    assert not any(word in text for word in ("lapack_", "xla_cpu", "python_gpu_callback"))


def test_workers_get_the_cores_from_blas_and_give_them_back(ellipses, table, monkeypatch):
    def threads():
        return {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}

    if not threads():
        pytest.skip("this BLAS has no thread pool to limit")
    monkeypatch.setattr("jhelm.sweeps.batches._cores", lambda: 2)
    seen = []
    with threadpool_limits(2, "blas"):
        before = threads()
        ellipses(progress=lambda done, total: done and seen.append(threads()))
        assert seen[0] == {1}
        assert threads() == before
