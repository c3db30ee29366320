"""The equations near an iterate, factorised, and what follows from the factors."""

from typing import NamedTuple

import jax.scipy.linalg
import numpy as np
from jaxtyping import Array

from jhelm.numerics.dense import solve_dense
from jhelm.runtime.arrays import twin, xp
from jhelm.runtime.products import matmul

_SHARES = np.array([2 / 3, 3 / 4, 5 / 6])  # of the terms, in the coarser roots
solve_triangular = twin(solve_dense, jax.scipy.linalg.solve_triangular)


class Linear(NamedTuple):
    """The least-squares problem for the shape and σ, at a given reach and end.

    `solver` takes the ψ to a change of the unknowns, and `factor` is the problem's R. `tangents`
    (unknowns, 2) are the derivatives by the reach and the end, and `closing` (2, unknowns) is the
    Jacobian of the closing equations.
    """

    solver: Array
    factor: Array
    tangents: Array
    closing: Array

    @property
    def closers(self) -> Array:
        """The changes (unknowns, 2) along the path that raise each closing equation by 1."""
        (a, b), (c, d) = matmul(self.closing, self.tangents)
        return matmul(self.tangents, xp.array([[d, -b], [-c, a]])) / (a * d - b * c)

    def closed(self, changes: Array) -> Array:
        """Changes (unknowns, n), with the moves along the path that keep the closing equations."""
        return changes - matmul(self.closers, matmul(self.closing, changes))

    def inverse(self) -> Array:
        """The matrix that takes a change of all the equations to the change of the unknowns."""
        return xp.hstack([self.closed(self.solver), self.closers])

    def coarser(self, root: Array) -> Array:
        """The roots (3, unknowns) with fewer terms, to first order.

        The columns rise in degree, so to drop the last rows of R is to drop the last terms.
        """
        degrees = (np.arange(len(self.factor)) + 1) // 2
        dropped = degrees[:, None] > np.floor(degrees[-1] * _SHARES)
        losses = solve_triangular(self.factor, dropped * matmul(self.factor, root[2:])[:, None])
        return root - self.closed(xp.pad(losses, ((2, 0), (0, 0)))).T


def factorise(jacobian: Array) -> Linear:
    """By QR: the normal equations would square a condition number of about 1e7."""
    q, r = xp.linalg.qr(jacobian[:-2, 2:])
    solver = xp.pad(solve_triangular(r, q.T), ((2, 0), (0, 0)))
    tangents = xp.eye(len(solver), 2) - matmul(solver, jacobian[:-2, :2])
    return Linear(solver, r, tangents, jacobian[-2:])
