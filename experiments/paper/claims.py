"""The paper's claims, each beside what its own scheme and ours give, as one Markdown table."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import xarray

import jhelm
from experiments.paper.figures import Runs

_STATIONS = (10.0, 140.0, 300.0)  # 5, 70 and 150 diameters


class Findings(NamedTuple):
    """One scheme's runs on the paper's meshes, its sweeps of each option, and the exact flow."""

    runs: Runs
    tables: dict[str, xarray.Dataset]
    judge: jhelm.Flow

    @property
    def usual(self) -> list[jhelm.Flow]:
        """The runs at the paper's ω, from the coarsest mesh to the finest."""
        return [flow for (_, omega), flow in self.runs.items() if omega == 0.01]

    def each(self, value: Callable[[jhelm.Flow], float], form: str) -> str:
        return _listed(map(value, self.usual), form)


def _listed(values: Iterable[float], form: str) -> str:
    return ", ".join(form.format(float(value)) for value in values).replace("-", "−")


def _heights(flow: jhelm.Flow) -> np.ndarray:
    return np.interp(_STATIONS, flow.free_line.x, flow.free_line.y)


def _spread_of_wakes(found: Findings) -> str:
    heights = np.array([_heights(flow) for flow in found.usual])
    return _listed(np.ptp(heights, axis=0) / heights[-1], "{:.1%}")


def _wakes_of_omegas(found: Findings) -> str:
    pairs = (
        (f, found.runs[mesh, 0.01]) for (mesh, omega), f in found.runs.items() if omega != 0.01
    )
    return _listed((np.abs(_heights(a) / _heights(b) - 1).max() for a, b in pairs), "{:.0%}")


def _far_wake(found: Findings) -> str:
    return found.each(lambda flow: _heights(flow)[1] / _heights(found.judge)[1] - 1, "{:+.0%}")


def _omegas(found: Findings) -> str:
    table = found.tables["omega"]
    good, bad = (table["omega"][table["converged"] == state] for state in (True, False))
    best = table["splitting_steps"].where(table["converged"]).idxmin()
    fails = f", fails from {float(bad.min()):g}" if bad.size else ""
    return f"fewest steps at {float(best):g}; converges at {float(good.max()):g}{fails}"


def _steps(found: Findings) -> str:
    table = found.tables["dt"].where(found.tables["dt"]["converged"], drop=True)
    spread, best = np.ptp(table["detachment_angle"].values), table["splitting_steps"].idxmin()
    least = float(table["dt"].min())
    return f"the angle moves by {spread:.3f}° from {least:g} up; fewest steps at {float(best):g}"


CLAIMS: dict[str, Callable[[Findings], str]] = {
    "Detachment is at 124.2°.": lambda f: f.each(lambda r: r.detachment_angle, "{:.2f}°"),
    "C_x falls from 2e-2 to 5e-4.": lambda f: f.each(lambda r: r.drag_coefficient, "{:.4f}"),
    "The least q is the hodograph's.": lambda f: f.each(lambda r: r.min_pressure, "{:.3f}"),
    "The free line keeps a q of 1e-4.": lambda f: f.each(lambda r: r.residual, "{:.3f}"),
    "The meshes' wakes agree at 5, 70 and 150 diameters.": _spread_of_wakes,
    "ω = 0.001 gives the same wake.": _wakes_of_omegas,
    "The wake at 70 diameters is not the hodograph's.": _far_wake,
    "The polar stage takes 7 to 10 iterations.": lambda f: f.each(
        lambda r: r.stats["polar_iterations"], "{:.0f}"
    ),
    "ω = 0.01 is best, and ω > 0.1 fails.": _omegas,
    "Δt does not change the result, and 0.5 to 1 is best.": _steps,
    "η∞ = 10 is best.": lambda f: _listed(f.tables["eta_inf"]["detachment_angle"], "{:.2f}°"),
}


def report(findings: dict[str, Findings]) -> None:
    """Print a row for each claim, and a column for each scheme."""
    print(f"| the paper says | {' | '.join(findings)} |")
    print("| --- " * (1 + len(findings)) + "|")
    for claim, measure in CLAIMS.items():
        print(f"| {claim} | {' | '.join(map(measure, findings.values()))} |")
    print()
