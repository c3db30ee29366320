"""Whether a foil's gap is a true one: no σ inside the range that its message names may solve.

    python -m experiments.surveys.gaps FOLDER [--cases 100] [--seed 0] [--tries 7]

Each case is a seeded draw of a cambered file, an incidence and a σ that has no steady cavity.
"""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np

import jhelm
from jhelm import Status


def draw_gap(paths: list[Path], seed: int, index: int) -> tuple[str, jhelm.Foil, jhelm.Flow]:
    """The first draw, from the case's own stream of numbers, that falls in a gap."""
    random = np.random.default_rng([seed, index])
    while True:
        path, incidence = paths[random.integers(len(paths))], random.uniform(-4.0, 10.0)
        try:
            # The curve alone, since the bars that cover its points are not wanted here.
            foil = jhelm.Foil(jhelm.read_profile(path), incidence).canonical()
        except jhelm.InputError:
            continue
        inception = min(float(jhelm.solve(foil, throw=False).inception_number), 3.0)
        number = random.uniform(0.3, 0.9) * inception
        flow = jhelm.solve(foil, cavitation_number=number, throw=False)
        if flow.status == Status.NO_STEADY_CAVITY:
            return f"{path.name} at {incidence:.4f}°, σ = {number:.4f}", foil, flow


def main(folder: Path, cases: int, seed: int, tries: int) -> None:
    warnings.simplefilter("ignore", jhelm.ReadingWarning)
    paths, false_gaps, failed_ends = sorted(folder.glob("*.dat")), 0, 0
    for index in range(cases):
        label, foil, flow = draw_gap(paths, seed, index)
        named = [float(word) for word in re.findall(r"σ = ([\d.e+-]+)", flow.message)]
        low, high = [0.0, *named][-2:]
        # The named σ are rounded away from the gap, by up to 2%, so that they solve.
        first, last = 1.02 * low, 0.98 * high
        inside = np.linspace(first, last, tries) if first < last else []
        table = jhelm.sweep(foil, cavitation_number=[*named, *inside], progress=False)
        ends, between = np.split(table["converged"].values, [len(named)])
        false_gaps += between.any()
        failed_ends += not ends.all()
        if between.any() or not ends.all():
            statuses = table["status"].values.tolist()
            print(f"{index}: {label}: {low} and {high}, then between: {statuses}", flush=True)
    print(
        f"of {cases} gaps, {false_gaps} hold a σ that solves, and {failed_ends} name one that fails"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tries", type=int, default=7)
    jhelm.enable_cache()
    main(**vars(parser.parse_args()))
