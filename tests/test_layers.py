"""The contracts on imports in pyproject.toml."""

import subprocess
import sys
from pathlib import Path


def test_imports_run_one_way():
    program = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))"
    root = Path(__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "6 kept, 0 broken" in run.stdout
