import os
import signal
import subprocess
import sys

import pytest

# Tells when it has reached the moment to be stopped at, and goes on with the command.
COMPILING = """
import sys, jax
from jhelm.cli import main

def tell(event, seconds, fun_name="", **_):
    if event.endswith("jaxpr_to_mlir_module_duration") and "solve_on_ladder" in fun_name:
        print("now", flush=True)

jax.config.update("jax_enable_compilation_cache", False)
jax.monitoring.register_event_duration_secs_listener(tell)
sys.exit(main())
"""
WRITING = """
import os, sys, threading
from jhelm.cli import main

def stall(descriptor):
    if any(name.endswith(".tmp") for name in os.listdir()):
        print("now", flush=True)
        threading.Event().wait()

os.fsync = stall
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("program", "body", "number", "word"),
    [
        (COMPILING, "circle", signal.SIGINT, "interrupted"),
        (WRITING, "plate", signal.SIGTERM, "terminated"),
    ],
    ids=["compiling", "writing"],
)
def test_a_signal_ends_the_command_and_leaves_the_old_file(program, body, number, word, tmp_path):
    (tmp_path / "flow.csv").write_text("old")
    command = [sys.executable, "-c", program, "solve", body, "--out", "flow.csv"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    # A runner in the background may have told its children to ignore Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, **options) as run:
        signal.signal(signal.SIGINT, before)
        assert "now\n" in iter(run.stdout.readline, "")
        run.send_signal(number)
        err = run.communicate(timeout=120)[1]
    assert (run.returncode, err) == (128 + number, f"jhelm: error: {word}\n")
    assert os.listdir(tmp_path) == ["flow.csv"]
    assert (tmp_path / "flow.csv").read_text() == "old"
