"""XFOIL as a judge. It needs the programs `xfoil` and `xvfb-run`, which Debian has."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np


def is_installed() -> bool:
    return all(map(shutil.which, ("xfoil", "xvfb-run")))


def run(commands: list[str], folder: Path) -> str:
    """What XFOIL prints. With its graphics off it stops on a trap, so it gets a virtual screen."""
    script = "\n".join([*commands, "", "", "QUIT", ""])
    done = subprocess.run(
        ["xvfb-run", "-a", "xfoil"],
        input=script,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.stdout


def inviscid_polar(points: np.ndarray, angles: Sequence[float], panels: int = 300) -> np.ndarray:
    """The lift and the inception number (angles, 2) of points (n, 2), or NaN if XFOIL fails."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "foil.dat", points, "%.8f", header="foil", comments="")
        panelling = ["LOAD foil.dat", "PPAR", f"N {panels}", "", ""]
        solves = ["OPER", "CINC", "PACC", "polar.txt", "", *(f"ALFA {a}" for a in angles)]
        run(panelling + solves, folder)
        lines = (
            (folder / "polar.txt").read_text().splitlines() if any(folder.glob("polar*")) else []
        )
    start = next((k + 1 for k, line in enumerate(lines) if "------" in line), len(lines))
    if len(lines) - start != len(angles):
        return np.full((len(angles), 2), np.nan)
    columns = [lines[start - 2].split().index(name) for name in ("CL", "Cpmin")]
    return np.array([[float(line.split()[k]) for k in columns] for line in lines[start:]]) * [1, -1]
