"""How soon the command ends after a signal, and what it leaves behind.

python -m experiments.benchmarks.interrupts
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

import jhelm

COMMAND = str(Path(sys.executable).with_name("jhelm"))
SOLVE = "solve wedge:30 --cavitation-number 0.2 --out flow.nc --plot flow.png"
SWEEP = "sweep ellipse:0.5:8:150000,1 --method hodograph --out table.nc"


def start(words: str, folder: Path) -> subprocess.Popen:
    """The command in a folder, which also holds its cache."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_COMP")}
    environment["JHELM_CACHE_DIR"] = str(folder / "cache")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([COMMAND, *words.split()], cwd=folder, env=environment, **pipes)


def check_files(folder: Path) -> None:
    """Raise if any file is not whole."""
    for path in (path for path in folder.rglob("*") if path.is_file()):
        if path.name == "flow.nc":
            jhelm.load(path)
        elif path.name.endswith("-cache"):
            zlib.decompress(path.read_bytes())
        elif path.name != "flow.png" or b"IEND" not in path.read_bytes()[-12:]:
            raise RuntimeError(f"{path.name} was left behind")


def ctrl_c(scratch: Path, moments: int = 20) -> None:
    """Interrupt a first run, with an empty cache, at moments spread over its length."""
    lengths = []
    for _ in range(2):
        begun = time.perf_counter()
        start(SOLVE, Path(tempfile.mkdtemp(dir=scratch))).communicate()
        lengths.append(time.perf_counter() - begun)
    statuses, waits = Counter(), []
    for moment in min(lengths) * np.linspace(0.02, 0.9, moments):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        run = start(SOLVE, folder)
        time.sleep(moment)
        run.send_signal(signal.SIGINT)
        sent = time.perf_counter()
        statuses[run.communicate()[1].strip(), run.returncode] += 1
        waits.append(time.perf_counter() - sent)
        check_files(folder)
    print(f"Ctrl-C over {min(lengths):.1f} s: {dict(statuses)}, at most {max(waits):.2f} s after")


def start_pair(folder: Path) -> list[subprocess.Popen]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        words = f"{SWEEP} --coordinator 127.0.0.1:{free.getsockname()[1]} --processes 2"
    return [start(f"{words} --process-id {index}", folder) for index in range(2)]


def two_processes(scratch: Path) -> None:
    """Stop a sweep in each way in turn, then let it finish beside one that was never stopped."""
    whole, stopped = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
    for run in start_pair(whole):
        run.communicate()
    partial = stopped / "table.nc.partial"
    for number, victims in [(15, [0]), (15, [1]), (15, [0, 1]), (9, [0]), (9, [1])]:
        saved, runs = partial.stat().st_size if partial.exists() else 0, start_pair(stopped)
        while not partial.exists() or partial.stat().st_size <= saved:
            time.sleep(0.05)
        sent = time.perf_counter()
        for victim in victims:
            runs[victim].send_signal(number)
        ends = [(run.communicate(), run.returncode) for run in runs]
        name = signal.Signals(number).name
        print(f"{name} to {victims}: both ended in {time.perf_counter() - sent:.2f} s, {ends}")
    for run in start_pair(stopped):
        run.communicate()
    same = jhelm.load(stopped / "table.nc").identical(jhelm.load(whole / "table.nc"))
    print("the resumed table is identical:", same)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        ctrl_c(Path(scratch))
        two_processes(Path(scratch))
