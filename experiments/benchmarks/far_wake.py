"""An accelerated far-wake solve, and the same with its gradient, beside those of another commit.

python -m experiments.benchmarks.far_wake [COMMIT]
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from experiments.benchmarks.timing import best_times

ROOT = Path(__file__).parents[2]
# Each checkout runs this in a process of its own, which solves whenever it is asked to.
SERVER = """
import sys
import jax
import jhelm

method = jhelm.Relaxation(far_wake=True, accelerate=True)

def angle(aspect):
    return jhelm.solve(jhelm.Ellipse(aspect), method=method, throw=False).detachment_angle

tasks = {"value": jax.jit(angle), "gradient": jax.jit(jax.value_and_grad(angle))}
for line in sys.stdin:
    print(*(f"{number:.4f}" for number in jax.tree.leaves(tasks[line.strip()](1.0))), flush=True)
"""


def serve(checkout: Path) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", SERVER], cwd=checkout, env=environment, **pipes)


def compare(checkouts: dict[str, Path]) -> None:
    """Time the circle's cusp angle on 81x136, and print each answer beside its time."""
    answers = {}

    def ask(name: str, task: str) -> None:
        print(task, file=servers[name].stdin, flush=True)
        answers[name] = servers[name].stdout.readline().strip()
        assert answers[name], f"{name} gave no answer"

    with contextlib.ExitStack() as stack:
        servers = {name: stack.enter_context(serve(path)) for name, path in checkouts.items()}
        for task in ("value", "gradient"):
            times = best_times({name: partial(ask, name, task) for name in servers}, repeats=3)
            for name, seconds in times.items():
                ratio = next(iter(times.values())) / seconds
                print(f"{task:9}{name:14} {seconds:6.2f} s {ratio:5.1f}×  {answers[name]}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="dc47c14")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "jhelm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compare({commit: Path(folder), "this checkout": ROOT})
