"""Whether a foil solves in every regime, and whether its error bars can be trusted there.

    python -m experiments.surveys.regimes [--cases 300] [--seed 0]
    python -m experiments.surveys.regimes --folder FOLDER [--every 4]

The first solves seeded random foils at the default terms and at three times as many. The second
solves the cambered coordinate files in a folder at six operating points, with no option set. Where
there is no steady cavity, it also solves at the two cavitation numbers that the message names.
"""

import argparse
import re
from collections import Counter
from pathlib import Path

import numpy as np

import jhelm
from experiments.surveys.judges import shares_of_bars
from experiments.surveys.supercavities import cambered_files, random_outline
from jhelm import Status

POINTS = ((3.0, None), (3.0, 1.5), (7.0, 2.2), (12.0, 0.2), (-4.0, 1.5), (3.0, 0.8))
WITH_BARS = (
    *(f"{force}_coefficient" for force in ("lift", "drag", "moment")),
    *("cavity_length", "inception_number", "detachment_angle"),
)


def draw_case(seed: int, index: int) -> tuple[jhelm.Foil, float | None]:
    """A foil, and a σ that is spread about its inception, from the case's own stream of numbers."""
    random = np.random.default_rng([seed, index])
    digits = f"{random.integers(0, 7)}{random.integers(2, 7)}{random.integers(4, 22):02d}"
    makers = (
        lambda: jhelm.Arc(random.uniform(-0.03, 0.08)),
        lambda: jhelm.Naca(str(random.choice([digits, f"230{digits[2:]}"], p=[0.8, 0.2]))),
        lambda: random_outline(random),
    )
    foil = jhelm.Foil(makers[random.choice(3, p=[0.2, 0.35, 0.45])](), random.uniform(-8.0, 12.0))
    if random.uniform() < 0.12:
        return foil, None
    inception = min(float(jhelm.solve(foil, throw=False).inception_number), 8.0)
    share = random.choice([random.uniform(0.05, 1.1), 1 - 10 ** random.uniform(-3.0, -0.3)])
    return foil, float(share * inception)


def ending(flow: jhelm.Flow) -> str:
    if not flow.converged:
        return Status(int(flow.status)).label
    return flow.regime + ("" if flow.admissible else f" ({flow.flaw})")


def random_foils(cases: int, seed: int) -> None:
    """Print how the solves ended, and the largest share of its bar that an error took up."""
    endings, shares, bars = Counter(), {}, {}
    for index in range(cases):
        foil, number = draw_case(seed, index)
        flow, fine = (
            jhelm.solve(foil, cavitation_number=number, method=jhelm.Hodograph(terms), throw=False)
            for terms in (96, 288)
        )
        endings[ending(flow)] += 1
        found = [0.0]
        if flow.converged and flow.regime == fine.regime:
            found = shares_of_bars(flow, fine, WITH_BARS)
            shares.setdefault(flow.regime, []).append(found)
            bars.setdefault(flow.regime, []).append(flow.solver_error.lift_coefficient)
        if max(found) > 0.7 or ending(flow) != ending(fine) or flow.status in (1, 2, 4, 8):
            case = f"{index}: {type(foil.section).__name__} at {foil.incidence:.3f}°, σ = {number}"
            print(f"{case}: {ending(flow)}; finer: {ending(fine)};", np.round(found, 2), flush=True)
    print(dict(endings), "\nthe worst share of a bar in:", *WITH_BARS)
    for regime, found in shares.items():
        print(f"{len(found)} {regime}:", np.max(found, axis=0).round(2), end=" ")
        print(f"lift's bar: median {np.median(bars[regime]):.0e}, largest {max(bars[regime]):.0e}")


def real_files(folder: Path, every: int) -> None:
    """Print each failure that is not a gap, and the counts."""
    sections = list(cambered_files(folder).items())[::every]
    for incidence, number in POINTS:
        endings, sides = Counter(), Counter()
        for name, section in sections:
            foil = jhelm.Foil(section, incidence)
            flow = jhelm.solve(foil, cavitation_number=number, throw=False)
            endings[ending(flow)] += 1
            if flow.status == Status.NO_STEADY_CAVITY:
                for named in re.findall(r"σ = ([\d.e+-]+)", flow.message):
                    other = jhelm.solve(foil, cavitation_number=float(named), throw=False)
                    sides[ending(other)] += 1
                    if not other.converged:
                        print(f"  {name} at the σ = {named} that is named: {other.message}")
            elif not flow.converged:
                print(f"  {name}: {flow.message}")
        print(
            f"{incidence}°, σ = {number}: {dict(endings)}; beside gaps: {dict(sides)}", flush=True
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--every", type=int, default=4)
    given = parser.parse_args()
    jhelm.enable_cache()
    if given.folder is None:
        random_foils(given.cases, given.seed)
    else:
        real_files(given.folder, given.every)
