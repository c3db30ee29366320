"""Whether `Newton` and `Hodograph` agree within their bars on wakes that end in a cusp.

    python -m experiments.surveys.cusps [--cases 100] [--seed 0]

The bodies are seeded ellipses from 0.5:1 to 8:1 and smooth ovals, with σ from −0.003 to −0.95.
"""

import argparse
from collections import Counter

import numpy as np

import jhelm
from experiments.surveys.symmetric import log_uniform

WITH_BARS = ("detachment_angle", "cavity_length", "drag_coefficient")


def draw_case(seed: int, index: int) -> tuple[jhelm.Body, float]:
    """A body and a σ, from the case's own stream of numbers."""
    random = np.random.default_rng([seed, index])
    length, number = log_uniform(random, 0.5, 8.0), -log_uniform(random, 0.003, 0.95)
    if index % 3:
        return jhelm.Ellipse(length), number
    phase = np.linspace(0.0, np.pi, 121)
    waves = np.cos(np.outer(phase, [1, 2, 3])) @ (random.normal(size=3) * [0.1, 0.03, 0.01])
    return jhelm.Profile(-1.5 * length * np.cos(phase), np.sin(phase) * np.exp(waves)), number


def shares_of_bars(one: jhelm.Flow, other: jhelm.Flow) -> list[float]:
    """Each difference, over the sum of the two solves' own bars."""
    return [
        abs(getattr(one, name) - getattr(other, name))
        / (getattr(one.solver_error, name) + getattr(other.solver_error, name))
        for name in WITH_BARS
    ]


def survey(cases: int, seed: int) -> None:
    """Print how the solves ended, the largest share of a bar, and whether the wakes close."""
    endings, shares, gaps, checks = Counter(), [], [], []
    for index in range(cases):
        body, number = draw_case(seed, index)
        exact, other = (
            jhelm.solve(body, cavitation_number=number, method=method, throw=False)
            for method in ("hodograph", "newton")
        )
        endings[tuple(jhelm.Status(int(each.status)).label for each in (exact, other))] += 1
        if not (exact.admissible and other.admissible):
            print(f"{index}: {body!r:.40}, σ = {number:.4g}: {exact.message}; {other.message}")
            continue
        shares.append(shares_of_bars(exact, other))
        gaps.append(abs(exact.detachment_angle - other.detachment_angle))
        checks.append([abs(exact.free_line.y[-1]), abs(exact.drag_coefficient)])
    print(
        dict(endings), "\nthe worst share of the bars in:", *WITH_BARS, np.max(shares, 0).round(2)
    )
    print(
        f"the angles differ by {np.median(gaps):.0e}° at the median, and {max(gaps):.0e}° at most"
    )
    print("Hodograph's last y is within {:.0e}, and its drag {:.0e}".format(*np.max(checks, 0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    jhelm.enable_cache()
    survey(**vars(parser.parse_args()))
