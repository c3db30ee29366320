"""Whole processes: a repeated `jhelm solve` and `jhelm --help` beside importing JAX."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from experiments.timing import best_times


def main() -> None:
    """Start from an empty cache, so that the first run shows what a new user waits for."""
    jhelm = Path(sys.executable).with_name("jhelm")
    with tempfile.TemporaryDirectory() as scratch:
        cache, repaired = Path(scratch, "cache"), Path(scratch, "repaired")
        environment = os.environ | {"JHELM_CACHE_DIR": str(cache)}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        run = partial(subprocess.run, env=environment, check=True, capture_output=True)
        start = time.perf_counter()
        run([jhelm, "solve"])
        print(f"first jhelm solve: {time.perf_counter() - start:.1f} s")
        shutil.copytree(cache, repaired)
        for entry in repaired.iterdir():
            os.truncate(entry, entry.stat().st_size // 2)
        # The first of these runs, which is not timed, finds every entry cut in half.
        after_repair = partial(run, env=environment | {"JHELM_CACHE_DIR": str(repaired)})
        times = best_times(
            {
                "import jax": partial(run, [sys.executable, "-c", "import jax"]),
                "jhelm solve": partial(run, [jhelm, "solve"]),
                "jhelm solve, after a repair": partial(after_repair, [jhelm, "solve"]),
                "jhelm --help": partial(run, [jhelm, "--help"]),
            }
        )
    for name, seconds in times.items():
        print(f"{name}: {seconds:.2f} s, {seconds / times['import jax']:.2f}× import jax")


if __name__ == "__main__":
    main()
