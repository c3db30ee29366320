"""A plain test of whether a coordinate file is symmetric. It shares no code with jhelm."""

from pathlib import Path

import numpy as np


def plain_points(path: Path) -> np.ndarray:
    """Every line below the title that is just two numbers, as a loop (n, 2)."""
    rows = []
    for line in path.read_text(errors="replace").splitlines()[1:]:
        try:
            x, y = map(float, line.replace(",", " ").split())
        except ValueError:
            continue
        rows.append((x, y))
    points = np.array(rows)
    if points[0].min() > 1.5 and points[0].sum() == len(points) - 1:  # Lednicer's two sides
        upper = int(points[0, 0])
        return np.vstack([points[upper:0:-1], points[upper + 1 :]])
    return points


def lopsidedness(points: np.ndarray) -> float:
    """How far the mirror image strays from the polygon, over the half-width."""
    low, high = points[:, 1].min(), points[:, 1].max()
    polygon = points[:, 0] + 1j * points[:, 1]
    image = polygon.conj()[:, None] + 1j * (low + high)
    sides = np.roll(polygon, -1) - polygon
    along = ((image - polygon) * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-300)
    misses = np.abs(image - polygon - along.clip(0, 1) * sides)
    return float(misses.min(axis=1).max() / ((high - low) / 2))
