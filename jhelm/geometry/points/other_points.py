"""Other points that could as well have been given for the same body.

The curves through them show what the given points leave open. Three sets each lack a third of the
points, and have their noise drawn anew. A fourth takes the points as exact, and joins them by
cubics, as a panel code does. Points are (n, 2), and may end in repeats of the last.
"""

import numpy as np

from jhelm.geometry.polylines import segment_lengths
from jhelm.numerics.sums import running_sum, search
from jhelm.runtime.arrays import Values, xp

THINNED = 3
_MOST_POINTS = 400


def among(is_kept: Values) -> tuple[Values, Values]:
    """The indices (n,) of the kept points, padded with the last of them; and how many they are."""
    tally = running_sum(is_kept * 1.0)[1:].astype(int)
    return search(tally, xp.minimum(xp.arange(len(tally)) + 1, tally[-1])), tally[-1]


def few_of(is_fixed: np.ndarray) -> np.ndarray:
    """The indices of the fixed points (n,), and of some hundreds that are spread among the rest."""
    return np.flatnonzero(
        is_fixed | (np.arange(len(is_fixed)) % (1 + len(is_fixed) // _MOST_POINTS) == 0)
    )


def thinned(is_fixed: Values, nose: Values, which: Values) -> Values:
    """Whether each point (n,) is in the given one of the three sets that lack every third."""
    return is_fixed | ((np.arange(len(is_fixed)) - nose) % THINNED != which)


def fresh_noise(count: int, which: Values) -> Values:
    """Offsets (count, 2) of unit variance, the same in every run."""
    offsets = np.random.default_rng(0).normal(size=(count, THINNED, 2)).swapaxes(0, 1)
    return xp.asarray(offsets)[which]


def with_midpoints(points: Values, first: Values, last: Values) -> Values:
    """The points (2n − 1, 2), with one between each two, on the cubic through the nearest four.

    For each segment (n − 1,), those four are among the points `first` to `last`. Where these are
    fewer, the segment is straight.
    """
    index, own = np.arange(len(points) - 1), np.eye(4)
    s = running_sum(segment_lengths(points))
    near = xp.minimum(
        xp.maximum(xp.minimum(index - 1, last - 3), first)[:, None] + np.arange(4), len(index)
    )
    apart = s[near][:, :, None] - s[near][:, None, :]
    middle = (s[1:] + s[:-1])[:, None, None] / 2 - s[near][:, None, :]
    weights = xp.prod(xp.where(own, 1.0, middle / xp.where(apart == 0, 1.0, apart)), axis=2)
    is_curved = (last - first >= 3) & (index < last)
    curved, straight = (
        xp.sum(weights[..., None] * points[near], axis=1),
        (points[1:] + points[:-1]) / 2,
    )
    pairs = xp.stack([points[:-1], xp.where(is_curved[:, None], curved, straight)], axis=1)
    return xp.concatenate([pairs.reshape(-1, 2), points[-1:]])
