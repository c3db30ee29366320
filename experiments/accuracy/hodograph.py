"""How accurate `Hodograph` is, and whether its error bars are honest.

Run as `python -m experiments.accuracy.hodograph`.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jhelm
from experiments.benchmarks.scipy_hodograph import solve_by_series
from jhelm import Circle, Ellipse, Hodograph, Plate, Profile, Wedge

DEFAULT, MANY = Hodograph().terms, 384
CASES = 300
# Body, σ, angle, drag, cavity length and width: from long series, or quadrature for wedges.
CAVITIES = [
    (Plate(), 0.0, 0.0, 2 * np.pi / (4 + np.pi), np.nan, np.nan),
    (Wedge(45.0), 0.0, 45.0, 0.6369732872, np.nan, np.nan),
    (Wedge(15.0), 0.0, 75.0, 0.2838109554, np.nan, np.nan),
    (Plate(), 0.1, 0.0, 0.9679356173, 491.18383, 24.401171),
    (Plate(), 1.0, 0.0, 1.7738067721, 8.3427085, 4.2261932),
    (Wedge(30.0), 0.3, 60.0, 0.6519084777, 34.901945, 5.3857921),
    (Circle(), 0.1, 55.1315152, 0.5492524246, 278.22830, 13.846377),
    (Circle(), 1.0, 60.1063889, 1.075138657, 4.4823120, 2.5611235),
]


@functools.partial(jax.jit, static_argnames=("rule", "terms"))
def _scalars(body: jhelm.Body, angle: Any, rule: str, terms: int) -> list[Any]:
    detachment = angle if rule == "angle" else rule
    flow = jhelm.solve(body, detachment=detachment, method=Hodograph(terms), throw=False)
    return [flow.detachment_angle, flow.drag_coefficient, *jax.tree.leaves(flow.error)]


def solve(body: jhelm.Body, rule: str, angle: float, terms: int) -> np.ndarray:
    """The angle, the drag and their error bars; NaN after a failure."""
    return np.array(_scalars(body.canonical(), float(angle), rule, terms))


def ellipse_errors() -> None:
    """The default's distance from a solve with four times the terms, and from the series."""
    print("aspect: cusp angle, its error, the series' distance, drag; smooth angle and drag errors")
    for a in (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 20.0):
        cusp, smooth = (
            np.array([solve(Ellipse(a), rule, 90, terms) for terms in (DEFAULT, MANY)])
            for rule in ("cusp", "smooth")
        )
        series = solve_by_series(a, 8192)[0] if 0.25 <= a <= 8 else np.nan
        angle, drag = cusp[0, :2]
        errors = [angle - cusp[1, 0], angle - series, drag, *(smooth[0] - smooth[1])[:2]]
        print(f"{a:5g} {angle:13.8f}", *(f"{abs(error):8.0e}" for error in errors))


def random_ellipse(random: np.random.Generator) -> jhelm.Body:
    """Any aspect ratio from 0.1 to 20, and any size from 1e-6 to 1e6."""
    size = 10 ** random.uniform(-6, 6)
    return Ellipse(size * 0.1 * 200 ** random.uniform(), size)


def random_profile(random: np.random.Generator) -> jhelm.Body:
    """A slightly wavy oval of 41 to 200 points, rounded to 4 to 7 decimals."""
    t = np.linspace(0, np.pi, random.integers(41, 201))
    radius = 1 + random.uniform(0, 0.03) * np.cos(random.integers(2, 7) * t)
    points = [-random.uniform(0.4, 6) * radius * np.cos(t), radius * np.sin(t)]
    return Profile(*np.round(points, random.integers(4, 8)), nose="round", corners=False)


def coverage(draw: Callable[[np.random.Generator], jhelm.Body], rules: list[str]) -> None:
    """Over a seeded sample, the failures and the largest share of an error bar that is used."""
    random, shares = np.random.default_rng(1), []
    for case in range(CASES):
        problem = draw(random), rules[case % len(rules)], random.uniform(1, 179)
        result, truth = solve(*problem, DEFAULT), solve(*problem, MANY)
        shares.append(np.abs(result - truth)[:2] / result[2:])
    failed, (angle, drag) = np.isnan(shares).any(axis=1).sum(), np.nanmax(shares, axis=0)
    print(f"{draw.__name__}: {failed} of {CASES} failed; error over error bar at most", end=" ")
    print(f"{angle:.2g} (angle), {drag:.2g} (drag)")


def cavity_errors() -> None:
    """The worst distance from the reference values, which is their rounding."""
    errors = []
    for body, sigma, angle, drag, length, width in CAVITIES:
        flow = jhelm.solve(body, cavitation_number=sigma, method=Hodograph())
        sizes = [flow.cavity_length / length - 1, flow.cavity_width / width - 1]
        errors.append([flow.detachment_angle - angle, flow.drag_coefficient - drag, *sizes])
    worst = np.nanmax(np.abs(errors), axis=0)
    print(
        "wedges and cavities: angle {:.0e}, drag {:.0e}, length {:.0e}, width {:.0e}".format(*worst)
    )


def main() -> None:
    """Print all three studies."""
    ellipse_errors()
    coverage(random_ellipse, ["cusp", "smooth", "angle"])
    coverage(random_profile, ["cusp", "smooth"])
    cavity_errors()


if __name__ == "__main__":
    main()
