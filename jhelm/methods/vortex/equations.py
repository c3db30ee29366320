"""ψ = 0 at points of the sheet, and two closing equations; and their Jacobian."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from jhelm.arrays import Array, einsum, frozen, pushed, xp
from .case import Aim, Case
from .rules import Basis, Layout, basis_at, expansions, gauss, lay_out
from .sheet import (
    END,
    EXCESS,
    REACH,
    SCALARS,
    Frame,
    Points,
    curvature_jump,
    frame_of,
    kink,
    middle_of,
    pieces,
    series,
    trace,
)
from .tunnel import choking_reach, reflect

# The reflection falls as e^(−2k · gap), so this leaves out e⁻²² of it.
_DECAY = 11.0


class Grid(NamedTuple):
    """A layout and the basis at its nodes; and that at its places and then at Gauss's nodes."""

    layout: Layout
    basis: Basis
    smooth: Basis


def count_equations(terms: int) -> int:
    """One at each point of the wall and of the free line, and three that close the cavity."""
    return 2 * len(_layout(terms, False).nodes) + 3


def make_grid(terms: int, finer: bool = False) -> Grid:
    """A quarter more points than terms. The `finer` grid has the same points, and more nodes."""
    layout = _layout(terms, finer)
    smooth = np.append(layout.nodes[:, 0, 0], gauss(layout.nodes.shape[-1]).nodes)
    return Grid(layout, basis_at(layout.nodes, terms), basis_at(smooth, terms))


@functools.cache
def _layout(terms: int, finer: bool) -> Layout:
    count = round((1.25 if finer else 1) * (1.5 * terms + 12))
    return lay_out(gauss(terms + terms // 4).nodes, count)


def vortices(wall: Points, line: Points) -> tuple[Array, ...]:
    """x, y and the strength (2, ...) of the sheet."""
    return tuple(map(xp.stack, zip(wall.vortices, line.vortices, strict=True)))


def induced(case: Case, x: Array, y: Array, nodes: tuple[Array, ...], middle: Array) -> Array:
    """What each of the `vortices` (..., n) and its image take from ψ, at points (...)."""
    x, y = x[..., None], y[..., None]
    apart = xp.stack([x - nodes[0], x + nodes[0] - 2 * middle])
    direct, image = case.kernel(apart, y, nodes[1])
    return nodes[2] * (direct + image)


def over_sheet(
    case: Case, layout: Layout, x: Array, y: Array, nodes: tuple, middle: Array
) -> Array:
    """What the whole sheet takes from ψ, at points (2, m) near the layout's places."""
    shares = induced(case, layout.served(x), layout.served(y), nodes, middle)
    return layout.gathered(xp.sum(layout.weights * shares, axis=-1))


def _shortfall(case: Case, layout: Layout, nodes: tuple[Array, ...], middle: Array) -> Array:
    """ψ (2, m) at the points, but for a round tunnel's share."""
    x, y = map(layout.at_places, nodes[:2])
    return case.stream(y) - over_sheet(case, layout, x, y, nodes, middle)


class Extras(NamedTuple):
    """All that is cheap to differentiate as it stands.

    `reflected` (2, m) is a round tunnel's ψ. `closing` (3,) is the `kink` and then the two
    closing equations.
    """

    frame: Frame
    middle: Array
    reflected: Array
    closing: Array


def _extras(case: Case, grid: Grid, unknowns: Array) -> Extras:
    frame, (places, _, count) = frame_of(case, unknowns), grid.layout.nodes.shape
    middle, reflected = middle_of(frame, unknowns)[0], xp.zeros((2, places))
    if case.revolved and case.tunnel is not None:
        points = trace(case, unknowns, grid.smooth)
        sheet = jax.tree.map(lambda values: values[:, places:], points)
        reflection = reflect(case, sheet, middle, 5 * count // 2, _DECAY)
        reflected = reflection(points.x[:, :places], points.y[:, :places])
    closing = xp.append(kink(frame, unknowns), _closing(case, unknowns, middle))
    return Extras(frame, middle, reflected, closing)


def _closing(case: Case, unknowns: Array, middle: Array) -> Array:
    """The aim, as a ratio less 1 that falls as the cavity grows; and the detachment rule."""
    wanted = xp.maximum(case.goal / (1 + xp.sqrt(1 + case.goal)), 1e-30)
    length = case.goal / 2
    if case.tunnel is not None:
        length = xp.where(case.aim == Aim.CHOKE, choking_reach(case, unknowns[EXCESS]), length)
    extent = xp.where(case.aim == Aim.CHOKE, xp.exp(unknowns[REACH]), middle)
    ratio = xp.where(case.aim == Aim.NUMBER, unknowns[EXCESS] / wanted, length / extent)
    rule = xp.where(case.searches, curvature_jump(unknowns), unknowns[END] - case.end)
    return xp.stack([ratio - 1, rule])


def _row_weights(case: Case, x: Array, y: Array, frame: Frame) -> Array:
    """What turns ψ into the streamline's displacement, over the flow's local scale.

    They grow towards detachment. A sheet that is singular there, as that of a wrong σ is, differs
    from a polynomial only at the first few points, and least squares must not overlook them.
    """
    rule, distance = gauss(x.shape[1]), xp.abs(x) + xp.abs(y - frame.y) + frame.reach
    emphasis = np.sqrt(rule.weights) * rule.nodes**-1.5 * xp.sqrt(1 + y / distance)
    return frozen(emphasis / case.stream(y))


def misfit(case: Case, grid: Grid, unknowns: Array) -> tuple[Array, Array]:
    """The weighted ψ, the kink and the closing equations (2m + 3,); and the largest ψ/ψ∞."""
    frame, middle, reflected, closing = _extras(case, grid, unknowns)
    nodes = vortices(*pieces(case, frame, grid.basis.v, series(unknowns, grid.basis)))
    psi = _shortfall(case, grid.layout, nodes, middle) + reflected
    x, y = map(grid.layout.at_places, nodes[:2])
    largest = xp.max(xp.abs(psi / case.stream(y)))
    return xp.append(_row_weights(case, x, y, frame) * psi, closing), largest


def linearised(case: Case, grid: Grid, unknowns: Array) -> tuple[Array, Array]:
    """The equations of `misfit` and their Jacobian, for about three times their cost.

    No node serves two points, so the kernel's slopes give every ψ's derivatives by its own nodes.
    A node depends only on the scalars and on the series' values at it, which take a forward pass.
    """
    layout = grid.layout
    cheap = functools.partial(_extras, case, grid)
    extras, d_extras = pushed(cheap, unknowns, xp.eye(unknowns.size))
    nodes, d_pieces = _nodes_and_partials(case, grid, unknowns, extras.frame, d_extras.frame)
    psi, by_nodes, by_middle = _with_slopes(case, layout, nodes, extras.middle)
    wall, line = (
        by_nodes[0][piece] * dx + by_nodes[1][piece] * dy + by_nodes[2][piece] * d_strength
        for piece, (dx, dy, d_strength) in enumerate(d_pieces)
    )
    columns = _chained(grid, wall, line) + d_extras.reflected
    columns += by_middle * d_extras.middle[:, None, None]
    x, y = map(layout.at_places, nodes[:2])
    weights = _row_weights(case, x, y, extras.frame)
    jacobian = xp.hstack([(weights * columns).reshape(unknowns.size, -1), d_extras.closing]).T
    return xp.append(weights * (psi + extras.reflected), extras.closing), jacobian


def _with_slopes(case: Case, layout: Layout, nodes: tuple, middle: Array) -> tuple:
    """The `_shortfall`, and its derivatives by each node's x, y and strength, and by the middle."""
    x, y = map(layout.at_places, nodes[:2])
    along, height = layout.served(x)[..., None], layout.served(y)[..., None]
    place = xp.stack([along - nodes[0], along + nodes[0] - 2 * middle]), height, nodes[1]
    directions = tuple(
        xp.broadcast_to(axis.reshape(3, *[1] * each.ndim), (3, *each.shape))
        for axis, each in zip(np.eye(3), place, strict=True)
    )
    kernel, slopes = pushed(lambda place: case.kernel(*place), place, directions)
    (direct, image), by_height, by_source = -layout.weights * nodes[2] * slopes
    by_strength = -layout.weights * (kernel[0] + kernel[1])

    def total(shares: Array) -> Array:
        return layout.gathered(xp.sum(shares, axis=-1))

    # A point is the first node of its own first block.
    is_point = np.arange(layout.nodes[0].size).reshape(3, -1) == 0
    by_x = total(direct + image)[..., None, None] * is_point + image - direct
    by_own_y = y ** (case.power - 1) + total(by_height.sum(0))
    by_y = by_own_y[..., None, None] * is_point + by_source.sum(0)
    psi = case.stream(y) + total(by_strength * nodes[2])
    return psi, (by_x, by_y, by_strength), -2 * total(image)


def _nodes_and_partials(
    case: Case, grid: Grid, unknowns: Array, frame: Frame, d_frame: Frame
) -> tuple[tuple[Array, ...], Any]:
    """The `vortices`, and each piece's derivatives (5, ...) by the scalars, value and slope."""
    gain, turn, slope = series(unknowns, grid.basis)

    def moved(inputs: tuple[Frame, Array, Array]) -> tuple:
        frame, value, tilt = inputs
        shifted = gain + value, turn + value, slope + tilt
        return tuple(piece.vortices for piece in pieces(case, frame, grid.basis.v, shifted))

    # The frame depends on no coefficient, so its last two directions are 0.
    directions = jax.tree.map(lambda d: d[: SCALARS + 2], d_frame), *xp.eye(SCALARS + 2)[SCALARS:]
    both, partials = pushed(moved, (frame, 0.0, 0.0), directions)
    return tuple(map(xp.stack, zip(*both, strict=True))), partials


def _chained(grid: Grid, wall: Array, line: Array) -> Array:
    """The Jacobian's columns (unknowns, 2, m), from the partials (5, m, 3, n) at each node."""
    values, slopes = expansions(len(grid.basis.values) - 1)

    def by_series(partials: Array, expansion: np.ndarray) -> Array:
        return einsum("kt,kmp->tmp", expansion, xp.sum(partials * grid.basis.values, axis=-1))

    by_gain = by_series(wall[SCALARS], values)
    by_turn = by_series(line[SCALARS], values) + by_series(line[SCALARS + 1], slopes)
    pairs = xp.stack([by_gain, by_turn], axis=1)[:, :, None] * np.eye(2)[:, :, None, None]
    scalars = xp.stack([xp.sum(piece[:SCALARS], axis=-1) for piece in (wall, line)], axis=1)
    return grid.layout.gathered(xp.concatenate([scalars, pairs.reshape(-1, *scalars.shape[1:])]))
