"""The ladder of meshes, which move with the detachment point so that a node always sits on it.

The free line leaves the body as s^(3/2). Nodes close in on that point cubically, from both sides
and from above: quadratic grading would leave an h² log h error that spoils extrapolation.

Compiling the equations costs far more than evaluating them, so every level runs through the same
code: a coarse level sits inside the finest one's arrays, with the detachment point in the same
column. The spare nodes lie upstream of τ = 0 or past η∞ and τ∞, and touch no real equation. Only
the linear algebra, where the time goes, works at each level's own size.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.base import Body
from jhelm.methods.mapped.coordinates import (
    from_elliptic,
    from_parabolic,
    map_rate,
    to_elliptic,
    to_parabolic,
)
from jhelm.numerics.splines import Stencil, cubic_stencil

Size = tuple[int, int]
COARSEST = (17, 33)
_DEPTH = 8.0  # the greatest εη about a finite wake, whose disturbance falls as e^(−εη)


class Layout(NamedTuple):
    """Where one level's nodes lie. The first n columns are on the body."""

    fraction: Any  # (n,): t/t*
    quadrature: Any  # (n,): trapezoidal weights for ∫ d(t/t*)
    behind: Any  # (N − n,): the even variable v in (0, 1] along the free line
    above: Any  # (M,): the even variable v in [0, 1] across the stream
    spare_columns: Any  # (N,): 0 on real nodes; … −2, −1 before them and 1, 2, … after
    spare_rows: Any  # (M,): likewise


class Transfer(NamedTuple):
    """Interpolation from one level to another, in variables that go as distance near detachment.

    In the node index it would leave errors that are small, but larger than the cells there.
    """

    along: Stencil
    across: Stencil


def level_sizes(mesh: Size) -> list[Size]:
    """The mesh and its halvings, coarsest first: two levels at least."""
    sizes = [mesh]
    while True:
        half = ((sizes[0][0] + 1) // 2, (sizes[0][1] + 1) // 2)
        if len(sizes) > 1 and (half[0] < COARSEST[0] or half[1] < COARSEST[1]):
            return sizes
        sizes.insert(0, half)


def body_nodes(along: int) -> int:
    """How many of the N nodes are on the body: half of them, the detachment point included."""
    return (along + 1) // 2


def window(size: Size, finest: Size) -> tuple[slice, slice]:
    """A level's real rows and columns."""
    first = body_nodes(finest[1]) - body_nodes(size[1])
    return slice(0, size[0]), slice(first, first + size[1])


def layout(size: Size, finest: Size) -> Layout:
    """The tables of one level.

    On the body t/t* = g(u) at even steps of u, with g′ ∝ (1 + cos πu)(1 − cos(πu)/4): even about
    the nose, and with a double zero at detachment.
    """
    columns, count = window(size, finest)[1], body_nodes(finest[1])
    column, row = np.arange(finest[1]), np.arange(finest[0])
    steps = count - 1 - columns.start
    u = (column[:count] - columns.start).clip(0) / steps
    cosine = np.cos(np.pi * u)
    trapezoid = (1 + np.sign(column[:count] - columns.start)) / (2 * steps)
    return Layout(
        fraction=u + np.sin(np.pi * u) * (6 - cosine) / (7 * np.pi),
        quadrature=trapezoid * (1 + cosine) * (8 - 2 * cosine) / 7,
        behind=np.minimum((column[count:] - count + 1) / (columns.stop - count), 1.0),
        above=np.minimum(row / (size[0] - 1), 1.0),
        spare_columns=1.0 * (column - column.clip(columns.start, columns.stop - 1)),
        spare_rows=1.0 * (row - row.clip(max=size[0] - 1)),
    )


def transfer(source: Size, target: Size, finest: Size) -> Transfer:
    """Stencils that take the unknowns from one level to another; no stencil spans detachment."""
    here, there = layout(source, finest), layout(target, finest)
    first, last = window(source, finest)[1].start, len(here.fraction) - 1
    wake = np.append(0.0, here.behind[: source[1] - body_nodes(source[1])])
    on_body = cubic_stencil(here.fraction[first:], there.fraction, first)
    behind = cubic_stencil(wake**3, there.behind**3, last)
    along = Stencil(*map(np.concatenate, zip(on_body, behind, strict=True)))
    return Transfer(along, cubic_stencil(here.above[: source[0]] ** 3, there.above**3))


def pressure_transfer(source: Size, finest: Size) -> Stencil:
    """The stencil that takes q on the body to the finest level; q is smooth in √(t* − t)."""
    here, there = (-np.sqrt(abs(1 - layout(size, finest).fraction)) for size in (source, finest))
    first = window(source, finest)[1].start
    return cubic_stencil(here[first:], there, first)


class Mesh(NamedTuple):
    """Coordinates whose unit of length is the chord from the nose to the detachment point.

    The first n nodes of τ are on the body, and the last of those is the detachment point.
    """

    eta: Array  # (M,)
    tau: Array  # (N,)
    t: Array  # (n,): the body's parameter
    shape: Array  # (n,): S on the body
    slope: Array  # (n,): S′ on the body
    rate: Array  # (n,): dτ/dt, which is positive unless the mesh folds
    wake_scale: Array  # the `scale` that stretches τ behind the detachment point
    focus: Array  # x of the origin of the coordinates
    chord: Array
    closure: Array | None  # ε, if the coordinates are elliptic, with a cusp at their second focus
    ends: tuple[Array, Array]  # the greatest η and τ

    def position(self, tau: Array, nu: Array) -> tuple[Array, Array]:
        """(x, y) from the focus, in chords."""
        if self.closure is None:
            return from_parabolic(tau, nu)
        return from_elliptic(tau, nu, self.closure)

    def to_physical(self, tau: Array, nu: Array) -> tuple[Array, Array]:
        """(x, y) in the body's own units and frame."""
        x, y = self.position(tau, nu)
        return self.focus + self.chord * x, self.chord * y


def stretch(v: Any, scale: Any, end: Array) -> Array:
    """scale · v³/(1 − βv)² for v in [0, 1], with the β that makes it reach `end`."""
    return scale * v**3 / (1 - (1 - jnp.sqrt(scale / end)) * v) ** 2


def trusted_fraction(scale: Array, end: Array) -> Array:
    """The v at which `stretch` is v·end/10. There the domain's end shifts a cusp's width by 1%."""
    return 1 / (1 + (np.sqrt(10) - 1) * jnp.sqrt(scale / end))


def build_mesh(
    body: Body, detachment: Array, layout: Layout, ends: tuple[Array, Array], length: Array | None
) -> Mesh:
    """One level's mesh for detachment at the body's parameter t*, in a domain with these `ends`.

    A wake that ends in a cusp has a `length` in chords, and its domain follows from that.
    """
    t = detachment * layout.fraction
    (x, y), (dx, dy) = jax.jvp(body.point, (t,), (jnp.ones_like(t),))
    chord = jnp.sqrt((x[-1] - x[0]) ** 2 + y[-1] ** 2)
    # A focus close behind the nose keeps the mesh from folding on a bluff body's back.
    focus = x[0] + 1 / (jnp.abs(body.curvature(0.0)) + 10 / chord)
    x, y, closure = (x - focus) / chord, y / chord, None
    if length is None:
        tau, shape = to_parabolic(x, y)
    else:
        closure = jnp.sqrt(2 / (x[-1] + length))
        (tau, shape), ends = to_elliptic(x, y, closure), (_DEPTH / closure, np.pi / closure)
    a, b = map_rate(tau, shape, closure)
    metric = chord * (a**2 + b**2)
    rate, shape_rate = (dx * a + dy * b) / metric, (dy * a - dx * b) / metric
    wake_scale = jnp.abs(rate[-1]) * detachment
    behind = stretch(layout.behind, wake_scale, ends[1] - tau[-1])
    tau = jnp.concatenate([tau, tau[-1] + behind]) + layout.spare_columns
    eta = stretch(layout.above, 1.0, ends[0]) + layout.spare_rows
    return Mesh(
        eta, tau, t, shape, shape_rate / rate, rate, wake_scale, focus, chord, closure, ends
    )
