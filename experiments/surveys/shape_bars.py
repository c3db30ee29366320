"""Whether the error bars of a body that is given by points cover the shape.

    python -m experiments.surveys.shape_bars [--cases 300] [--seed 0]
    python -m experiments.surveys.shape_bars --folder FOLDER [--cases 100] [--seed 0]

The first thins out and rounds exact sections, and judges each by 400 exact points a side. The
second sets real files beside XFOIL's inviscid flow, from 0° to 6°.
"""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jhelm
from experiments.accuracy.outlines import TABLE_STATIONS
from experiments.surveys import xfoil
from experiments.surveys.mirror import plain_points

NAMES = ("lift_coefficient", "drag_coefficient", "inception_number")
ANGLES = (0.0, 2.0, 4.0, 6.0)


class Shape(NamedTuple):
    """A section with a closed tail: Kármán and Trefftz's, or else like a NACA four-digit one."""

    thickness: float
    camber: float
    power: float | None = None

    def points(self, shares: np.ndarray) -> np.ndarray:
        """x + iy in Selig's order, at these shares (n,) of each side, which run from the nose."""
        if self.power is None:
            x = (1 - np.cos(np.pi * shares)) / 2
            half = 0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0.0], x)
            line = x + 1j * self.camber * x * (1 - x) * (5 - 2 * x)
            onward = 1 + 1j * self.camber * (5 - 14 * x + 6 * x**2)
            offset = 5j * self.thickness * half * onward / np.abs(onward)
            return np.append((line + offset)[::-1], (line - offset)[1:])
        centre = complex(-0.7 * self.thickness, 2 * self.camber)
        phase = np.pi * np.append(1 - shares[::-1], 1 + shares[1:])
        zeta = centre + (1 - centre) * np.exp(1j * phase[1:-1])
        ratio = ((zeta - 1) / (zeta + 1)) ** self.power
        z = np.pad((1 + ratio) / (1 - ratio), 1, constant_values=1.0)
        nose = z[len(shares) - 1].real
        return (z - nose) / (1 - nose)

    def body(self, shares: np.ndarray, decimals: int) -> jhelm.Body:
        """The section through those points, once they are rounded."""
        z = np.round(self.points(shares), decimals)
        return (jhelm.Outline if self.camber else jhelm.Profile)(z.real, z.imag)


def draw_case(seed: int, index: int) -> tuple[Shape, np.ndarray, int, float, float | None]:
    """A shape, its stations and decimals, an incidence and a σ. Half of them are supercavities."""
    random = np.random.default_rng([seed, index])
    power = random.uniform(1.9, 2.0) if random.random() < 0.5 else None
    shape = Shape(
        random.uniform(0.05, 0.2), random.uniform(0.005, 0.05) * (random.random() < 0.75), power
    )
    shares = np.linspace(0.0, 1.0, random.integers(18, 101))
    if power is None and random.random() < 0.25:
        shares = np.arccos(1 - 2 * np.sort(np.append(TABLE_STATIONS, 0.25))) / np.pi
    is_wetted = random.random() < 0.5
    incidence = random.uniform(0.0, 6.0) if is_wetted else random.uniform(10.0, 20.0)
    number = None if is_wetted else random.uniform(0.0, 0.2)
    return shape, shares, int(random.integers(4, 7)), incidence, number


def exact_sections(cases: int, seed: int) -> None:
    """Print how often the true results are inside the bars, and the bars of a finely given one."""
    inside, shares_of_bar = [], []
    for index in range(cases):
        shape, shares, decimals, incidence, number = draw_case(seed, index)
        true = jhelm.Foil(shape.body(np.linspace(0.0, 1.0, 400), 14), incidence).canonical()
        flow, judge = (
            jhelm.solve(foil, cavitation_number=number, throw=False)
            for foil in (jhelm.Foil(shape.body(shares, decimals), incidence), true)
        )
        misses = np.array([abs(getattr(flow, name) - getattr(judge, name)) for name in NAMES])
        bars = np.array([getattr(flow.error, name) for name in NAMES])
        inside.append(misses <= bars)
        shares_of_bar.append(misses[0] / bars[0])
        if not inside[-1].all():
            print(f"{index}: {shape}, {len(shares)} points, {decimals} decimals: {misses} ± {bars}")
    print(f"all three are inside in {np.mean(np.all(inside, axis=1)):.1%} of {cases} cases")
    print(dict(zip(NAMES, np.mean(inside, axis=0).round(3).tolist(), strict=True)))
    print(f"the lift's error is {np.nanmedian(shares_of_bar):.2f} of its bar at the median")
    worst = {"wetted": np.zeros(3), "super": np.zeros(3)}
    for index in range(cases // 10):
        shape, _, _, incidence, number = draw_case(seed, index)
        foil = jhelm.Foil(shape.body(np.linspace(0.0, 1.0, 200), 8), max(incidence, 2.0))
        flow = jhelm.solve(foil, cavitation_number=number)
        shares = [getattr(flow.error, name) / (abs(getattr(flow, name)) or 1) for name in NAMES]
        worst[flow.regime] = np.maximum(worst[flow.regime], shares)
    for regime, bars in worst.items():
        print(f"200 points, 8 decimals, {regime}: the widest bars are", *(f"{v:.3%}" for v in bars))


def real_files(folder: Path, cases: int, seed: int) -> None:
    """Print how often XFOIL is within the bar and 1%, and the median bars."""
    paths = np.random.default_rng(seed).choice(sorted(folder.glob("*.dat")), cases, replace=False)
    rows = []
    for path in paths:
        try:
            body = jhelm.read_profile(path)
        except jhelm.InputError as error:
            print(error)
            continue
        polar = xfoil.inviscid_polar(plain_points(path), ANGLES)
        for angle, (lift, number) in zip(ANGLES, polar, strict=True):
            flow = jhelm.solve(jhelm.Foil(body, angle), throw=False)
            found = [flow.inception_number, flow.lift_coefficient]
            bars = [flow.error.inception_number, flow.error.lift_coefficient]
            rows.append([*found, *bars, abs(found[0] - number), abs(found[1] - lift)])
    number, _, bar, lift_bar, miss, lift_miss = np.array(rows).T
    is_inside = (miss <= bar + 0.01 * number) & np.isfinite(number)
    print(f"of {len(rows)} flows, XFOIL's inception number is inside in {is_inside.mean():.1%}")
    print(f"its lift is within the bar and 0.003 in {np.mean(lift_miss <= lift_bar + 0.003):.1%}")
    print(
        f"median bars: {np.nanmedian(bar / number):.1%}, and {np.nanmedian(lift_bar):.4f} in lift"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    jhelm.enable_cache()
    warnings.simplefilter("ignore", jhelm.ReadingWarning)
    if given.folder is None:
        exact_sections(given.cases or 300, given.seed)
    else:
        real_files(given.folder, given.cases or 100, given.seed)
