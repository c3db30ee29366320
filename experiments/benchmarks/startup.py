"""Whole processes beside importing JAX: a first command, a repeated one, and `--help`."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from experiments.benchmarks.timing import best_times

COMMANDS = {
    "solve": "solve ellipse:2,1",
    "solve wedge:30 --cavitation-number 0.2": "solve wedge:20 --cavitation-number 0.5",
}
"""Each command, and one of the same kind with other numbers."""


def run(words: str, cache: Path | str) -> None:
    environment = os.environ | {"JHELM_CACHE_DIR": str(cache)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command = [Path(sys.executable).with_name("jhelm"), *words.split()]
    subprocess.run(command, env=environment, check=True, capture_output=True)


def compare(words: str, other: str, scratch: Path) -> None:
    warm, repaired = scratch / "warm", scratch / "repaired"
    run(words, warm)
    shutil.copytree(warm, repaired)
    # The first run on this cache, which is not timed, finds every entry cut in half.
    for entry in repaired.iterdir():
        os.truncate(entry, entry.stat().st_size // 2)
    contenders = {
        "import jax": partial(subprocess.run, [sys.executable, "-c", "import jax"], check=True),
        "the first time": lambda: run(words, tempfile.mkdtemp(dir=scratch)),
        "again": partial(run, words, warm),
        "with other numbers": partial(run, other, warm),
        "after a repair": partial(run, words, repaired),
        "--help": partial(run, "--help", warm),
    }
    times = best_times(contenders, 3)
    print(f"jhelm {words}")
    for name, seconds in times.items():
        print(f"  {name}: {seconds:.2f} s, {seconds / times['import jax']:.2f}× import jax")


if __name__ == "__main__":
    for pair in COMMANDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            compare(*pair, Path(scratch))
