"""Compile splitting.c, and hand it a system of jhelm's."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jhelm.methods.mapped.splitting import implicit_bands
from jhelm.methods.mapped.system import System


def without_pivoting(lower: np.ndarray, diagonal: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The multipliers, the pivots' reciprocals, and the upper diagonal over the pivots."""
    lower, pivots, upper = np.array(lower), np.array(diagonal), np.array(upper)
    for row in range(1, len(pivots)):
        lower[row] /= pivots[row - 1]
        pivots[row] -= lower[row] * upper[row - 1]
    return np.array([lower, 1 / pivots, upper / pivots])


def c_steps(system: System, dt: float, count: int) -> Callable[[], np.ndarray] | None:
    """A function that takes this many steps from ψ̄ = 0, or None if there is no C compiler."""
    if not (compiler := shutil.which("cc")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("splitting.c"), Path(folder, "splitting.so")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([compiler, *flags, source, "-o", built], check=True)
        library = ctypes.CDLL(str(built))
    n, m = system.source.shape
    tables = [
        [*system.operator[1:], *system.d_xi, *system.dd_xi],
        [*system.d_eta, *system.dd_eta],
        system.source,
        *(without_pivoting(*bands) for bands in implicit_bands(system, dt)),
    ]
    psi, work = np.zeros((n + 2, m + 2)), np.zeros((2, n * m))
    arrays = [*map(np.ascontiguousarray, tables), psi, *work]

    def run() -> np.ndarray:
        psi[:] = 0.0
        library.steps(count, n, m, ctypes.c_double(dt / 2), *(array.ctypes for array in arrays))
        return psi

    return run
