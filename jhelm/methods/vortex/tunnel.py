"""What a tunnel adds: the stream function that a round wall reflects, and choking."""

import functools
import operator
from typing import Any, NamedTuple

import jax
import jax.scipy.special
import numpy as np
import scipy

from jhelm.arrays import Array, derived_by, frozen, matmul, twin, xp
from .case import Case
from .rules import basis_at, gauss
from .sheet import Points, frame_of, middle_of, trace

# A cavity this many times as long as its ends is endless, to e⁻¹⁸.
_ENDLESS = 9.0
# In a wider tunnel than these half-lengths need, σ is so small that the drag no longer feels it.
_LONGEST = {True: 3e3, False: 1e5}
_NARROW = 0.2  # of the tunnel: the widest gap that counts as a slot
# SciPy loads its special functions when they are first named, which a plane flow need not wait for.
i0e = twin(lambda x: scipy.special.i0e(x), jax.scipy.special.i0e)
i1e = twin(lambda x: scipy.special.i1e(x), jax.scipy.special.i1e)


class Reflection(NamedTuple):
    """ψ = y Σ amplitude · I₁(ky) e^(−k · height) cos k(x − middle), over wavenumbers k (n,)."""

    wavenumbers: Array
    height: Array
    amplitudes: Array
    middle: Array

    def __call__(self, x: Array, y: Array) -> Array:
        return _summed(self.wavenumbers, self.height, x - self.middle, y, self.amplitudes)


def reflect(case: Case, sheet: Points, middle: Array, count: int, decay: float) -> Reflection:
    """The sheet's reflection in a round wall, (y y′/π) ∫ I₁(ky) I₁(ky′) K₁(kH)/I₁(kH) cos kΔx dk.

    It parts into a factor for the point and one for the `sheet`, which is given at Gauss's nodes
    and summed here once. The `count` wavenumbers run up to `decay` over the narrowest gap.
    """
    radius: Any = case.tunnel
    height, top = frozen(radius), xp.max(frozen(sheet.y))
    k, weights = (decay / (height - top) * part for part in gauss(count, 2))
    # Twice, for the rear half.
    circulation = 2 * sheet.strength * gauss(sheet.x.shape[1]).weights
    moments = _moments(k, height, *(a.ravel() for a in (sheet.x - middle, sheet.y, circulation)))
    ratio = scaled_k1(k * radius) / i1e(k * radius) * xp.exp(2 * k * (height - radius))
    return Reflection(k, height, weights / np.pi * ratio * moments, middle)


class Walls(NamedTuple):
    """A round tunnel's reflection for any point of the fluid, or None if there is none.

    The whole disturbance has died out ahead of x = `front`.
    """

    reflection: Reflection | None
    front: Array

    def added_to(self, disturbance: Array, x: Array, y: Array) -> Array:
        """The whole of ψ − ψ∞ in the front half of the flow, from the sheet's own share."""
        if self.reflection is None:
            return disturbance
        return xp.where(x > self.front, disturbance + self.reflection(x, y), 0.0)


def whole_reflection(case: Case, unknowns: Array, terms: int) -> Walls:
    """A point on the wall is only one gap from the sheet, so it needs twice the wavenumbers."""
    if not case.revolved or case.tunnel is None:
        return Walls(None, xp.zeros(()))
    frame = frame_of(case, unknowns)
    sheet = trace(case, unknowns, basis_at(gauss(4 * terms).nodes, terms))
    reflection = reflect(case, sheet, middle_of(frame, unknowns)[0], 12 * terms, 20.0)
    # The slowest mode falls as e^(−3.83 x/H). Farther off, the wavenumbers would be too few.
    return Walls(reflection, -frame.x - 6 * case.tunnel)


def _modes(k: Array, height: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """y I₁(ky) e^(−k · height) cos kx at points (...), as (..., n), and its slopes by x and y."""
    x, y = x[..., None], y[..., None]
    size, cosine = y * xp.exp(k * (y - height)), xp.cos(k * x)
    radial = size * i1e(k * y)
    return radial * cosine, -k * radial * xp.sin(k * x), k * size * i0e(k * y) * cosine


# With these two rules a Jacobian is a product of matrices. Without them, XLA would work out the
# Bessel functions again for each of its columns. Neither k nor the height has a derivative.
def _by_points(k: Array, height: Array, x: Array, y: Array, amplitudes: Array) -> tuple:
    modes, *slopes = _modes(k, height, x, y)
    by_x, by_y = (functools.partial(operator.mul, matmul(each, amplitudes)) for each in slopes)
    return matmul(modes, amplitudes), None, None, by_x, by_y, functools.partial(matmul, modes)


def _by_sources(k: Array, height: Array, x: Array, y: Array, circulation: Array) -> tuple:
    modes, *slopes = _modes(k, height, x, y)
    matrices = (*(circulation[:, None] * each for each in slopes), modes)
    maps = (functools.partial(matmul, right=each) for each in matrices)
    return matmul(circulation, modes), None, None, *maps


@derived_by(_by_points)
def _summed(k: Array, height: Array, x: Array, y: Array, amplitudes: Array) -> Array:
    return matmul(_modes(k, height, x, y)[0], amplitudes)


@derived_by(_by_sources)
def _moments(k: Array, height: Array, x: Array, y: Array, circulation: Array) -> Array:
    return matmul(circulation, _modes(k, height, x, y)[0])


def scaled_k1(x: Array) -> Array:
    """eˣ K₁(x) = ∫ e^(−x (cosh t − 1)) cosh t dt, by the midpoint rule. JAX has no K₁."""
    step = frozen(xp.arccosh(1 + 40 / x))[..., None] / 48
    cosh = xp.cosh(step * (np.arange(48) + 0.5))
    return xp.sum(step * xp.exp(x[..., None] * (1 - cosh)) * cosh, axis=-1)


def endless_reach(case: Case, excess: Array) -> Array:
    """The half-length at which a cavity's two ends no longer feel each other.

    An endless cavity fills the share f = 1 − 1/√(1 + σ) of the section. A disturbance dies out
    along it over 2H(1 − f)/π in the plane, and over at most H √(f − 1 − ln f)/2 in a round tunnel.
    """
    height: Any = case.tunnel
    filled = xp.maximum(frozen(excess), 1e-12)
    filled = filled / (1 + filled)
    fading = xp.sqrt(filled - 1 - xp.log(filled)) / 2 if case.revolved else 2 * (1 - filled) / np.pi
    return _ENDLESS * height * fading


def choking_reach(case: Case, excess: Array) -> Array:
    """The half-length of the cavity whose drag stands for that of an endless one."""
    return xp.minimum(endless_reach(case, excess), _LONGEST[case.revolved])


def choking_number(case: Case, number: Array, drag: Array) -> Array:
    """The σ with C_D × blockage = (√(1 + σ) − 1)², from the σ and the drag of a very long cavity.

    The two agree if that cavity is endless. If it falls short, C_D/(1 + σ) is still nearly right.
    """
    radius: Any = case.tunnel
    filled = xp.sqrt(drag / (1 + number) / radius**case.power)
    return filled * (2 - filled) / (1 - filled) ** 2


def narrow_choking_number(case: Case) -> tuple[Array, Array]:
    """The choking σ if the body all but fills the tunnel, and its bar, which is ∞ if not.

    The gap is then a plane slot, whose jet contracts by von Mises's ratio for the wall's angle β:
    1 + (1/π) ∫ sin(βθ/π) cot(θ/2) dθ, over 0 < θ < π. The bar covers the wall's bend near the slot.
    """
    height: Any = case.tunnel
    fixed, t = frozen(case), np.linspace(0.0, 1.0, 2049)
    _, heights, dx, dy = fixed.wall_at(t)
    end = xp.where(case.searches, xp.asarray(t)[xp.argmax(heights)], case.end)
    _, y, *tangent = case.wall_at(end)
    gap, (nodes, weights) = height - y, gauss(8)
    is_near = (t <= end) & (xp.abs(heights - y) < 2 * gap)
    angle = xp.arctan2(tangent[1], tangent[0])
    angles = xp.stack([angle, xp.max(xp.where(is_near, xp.arctan2(dy, dx), angle))])
    ratios = 1 + matmul(xp.sin(angles[:, None] * nodes), weights / np.tan(np.pi / 2 * nodes))
    speed = ratios[0] / (1 - (y / height) ** case.power)
    share = ratios[1] / ratios[0] - 1 + gap / height * (0.02 + xp.abs(ratios[1] - 1) / 2)
    bar = xp.where(gap < _NARROW * height, speed**2 * share * (2 + share), xp.inf)
    return speed**2 - 1, frozen(bar)
