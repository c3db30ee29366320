"""Whether a foil's error bars can be trusted, and how often real sections solve.

    python -m experiments.surveys.supercavities [--cases 500] [--seed 0]
    python -m experiments.surveys.supercavities --folder FOLDER [--incidence 16]
        [--cavitation-number 0.1]

The first solves seeded random foils at the default terms and at three times as many. The second
solves every cambered coordinate file in a folder, with no option set.
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import jhelm
from experiments.surveys.judges import shares_of_bars
from jhelm import Status

FORCES = ("lift_coefficient", "drag_coefficient", "moment_coefficient")


def random_outline(random: np.random.Generator) -> jhelm.Body:
    """A wavy cambered section with a round nose, as a file would give it: few points, rounded."""
    phase = np.linspace(0.0, 2 * np.pi, 2 * int(random.integers(25, 100)) + 1)
    x = (1 + np.cos(phase)) / 2
    waves = np.exp(np.cos(np.outer(phase, [1, 2, 3])) @ (random.normal(size=3) * [0.2, 0.1, 0.04]))
    half = random.uniform(0.015, 0.1) * np.sin(phase) * np.sqrt(1.02 - x) * waves
    camber = x * (1 - x) * (random.uniform(0.02, 0.3) + random.normal() * 0.1 * (2 * x - 1))
    with warnings.catch_warnings(action="ignore", category=jhelm.ReadingWarning):
        outline = jhelm.Outline(*np.round([x, camber + half], int(random.integers(4, 8))))
    return outline.canonical()  # the curve alone, since only the solve's own error is judged


def random_polygon(random: np.random.Generator) -> jhelm.Body:
    sides = random.uniform(0.2, 1.0, 3) * np.exp(-1j * np.cumsum(random.uniform(-0.15, 0.7, 3)))
    vertices = np.cumsum(np.append(0.0, sides))
    return jhelm.Polygon(vertices.real, vertices.imag)


def draw_case(seed: int, index: int) -> tuple[str, jhelm.Foil, float]:
    """A kind of section, a foil and σ. Each case has its own stream of numbers."""
    random = np.random.default_rng([seed, index])
    digits = f"{random.integers(1, 8)}{random.integers(2, 7)}{random.integers(4, 22):02d}"
    makers = {
        "arc": lambda: jhelm.Arc(random.uniform(-0.08, 0.15)),
        "naca": lambda: jhelm.Naca(str(random.choice([digits, f"230{digits[2:]}"], p=[0.8, 0.2]))),
        "ellipse": lambda: jhelm.Ellipse(np.exp(random.uniform(-1.0, 4.0)), 1.0),
        "wedge": lambda: jhelm.Wedge(random.uniform(1.0, 80.0)),
        "polygon": lambda: random_polygon(random),
        "outline": lambda: random_outline(random),
    }
    kind = str(random.choice([*makers], p=[0.12, 0.22, 0.14, 0.12, 0.1, 0.3]))
    incidence = random.choice([random.uniform(-20.0, 30.0), random.uniform(5.0, 80.0)])
    number = random.choice([0.0, np.exp(random.uniform(-7.0, 0.0)), random.uniform(0.0, 0.8)])
    return kind, jhelm.Foil(makers[kind](), incidence), float(number)


def ending(flow: jhelm.Flow) -> str:
    if not flow.converged:
        return Status(int(flow.status)).label
    return "admissible" if flow.admissible else f"not admissible: {flow.flaw}"


def random_foils(cases: int, seed: int) -> None:
    """Print how the solves ended, and the largest share of its bar that an error took up."""
    endings, shares, bars = Counter(), [], []
    for index in range(cases):
        kind, foil, number = draw_case(seed, index)
        flow, fine = (
            jhelm.solve(foil, cavitation_number=number, method=jhelm.Hodograph(terms), throw=False)
            for terms in (96, 288)
        )
        endings[ending(flow)] += 1
        share = 0.0
        if flow.converged and flow.regime == fine.regime:
            errors = shares_of_bars(flow, fine, (*FORCES, "detachment_angle"))
            share = float(max(errors))
            shares.append(errors)
            bars.append(flow.solver_error.lift_coefficient)
        if share > 0.5 or ending(flow) != ending(fine) or flow.status in (1, 2, 4):
            case = f"{index}: {kind} at {foil.incidence:.3f}°, σ = {number:.4g}"
            print(
                f"{case}: {ending(flow)}; finer: {ending(fine)}; {share:.2f} of a bar", flush=True
            )
    print(dict(endings))
    print(f"{len(shares)} compared; worst share of a bar:", np.max(shares, axis=0).round(2))
    print(f"the forces' bar: median {np.median(bars):.0e}, largest {np.max(bars):.0e}")


def cambered_files(folder: Path) -> dict[str, jhelm.Outline]:
    """The sections in a folder that are not symmetric. Each refusal of a file is printed."""
    sections = {}
    for path in sorted(folder.glob("*.dat")):
        try:
            with warnings.catch_warnings(action="ignore", category=jhelm.ReadingWarning):
                sections[path.name] = jhelm.read_profile(path)
        except jhelm.InputError as error:
            print(error)
    return {name: each for name, each in sections.items() if isinstance(each, jhelm.Outline)}


def real_files(folder: Path, incidence: float, number: float) -> None:
    """Print each failure, and the counts."""
    endings, bars = Counter(), []
    for name, section in cambered_files(folder).items():
        flow = jhelm.solve(jhelm.Foil(section, incidence), cavitation_number=number, throw=False)
        endings[ending(flow)] += 1
        if flow.converged:
            bars.append(flow.solver_error.lift_coefficient)
        else:
            print(f"{name}: {flow.message}", flush=True)
    print(dict(endings))
    print("the forces' bar: median, 95% and largest:", np.quantile(bars, [0.5, 0.95, 1.0]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--incidence", type=float, default=16.0)
    parser.add_argument("--cavitation-number", type=float, default=0.1)
    given = parser.parse_args()
    jhelm.enable_cache(for_one_solve=True)
    if given.folder is None:
        random_foils(given.cases, given.seed)
    else:
        real_files(given.folder, given.incidence, given.cavitation_number)
