"""Points on shapes that have a formula, as arrays (2, n), for the profile studies and tests."""

import numpy as np

TABLE_STATIONS = np.array([0, 1.25, 2.5, 5, 7.5, 10, 15, 20, *range(30, 100, 10), 95, 100]) / 100
"""Where the old printed tables of airfoils have their points."""


def ellipse(a: float, count: int, span: float = 180.0) -> np.ndarray:
    """The upper side of an ellipse a:1, from the nose through `span` degrees of its parameter."""
    phase = np.radians(np.linspace(0.0, span, count))
    return np.array([-a * np.cos(phase), np.sin(phase)])


def naca0012(count: int) -> np.ndarray:
    """The upper side of the NACA 0012 section, with its blunt tail, at cosine-spaced stations."""
    x = (1 - np.cos(np.linspace(0.0, np.pi, count))) / 2
    y = 0.2969 * np.sqrt(x) + np.polyval([-0.1015, 0.2843, -0.3516, -0.126, 0.0], x)
    return np.array([x, 0.6 * y])


def section(x: np.ndarray, thickness: float) -> np.ndarray:
    """The upper side of a NACA four-digit section with a sharp tail, at these stations."""
    y = 0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0.0], x)
    return np.array([x, 5 * thickness * y.round(12)])


def strut(count: int) -> np.ndarray:
    """A unit circle's front quarter, then a side and a base given by their corners alone."""
    return np.hstack([ellipse(1.0, count, 90.0), [[6.0, 6.0], [1.0, 0.0]]])


def selig(half: np.ndarray) -> np.ndarray:
    """The whole outline: from the tail over the upper side to the nose, and back below."""
    return np.hstack([half[:, ::-1], half[:, 1:] * [[1], [-1]]])
