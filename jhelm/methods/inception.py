"""The σ at which a symmetric or revolved body begins to cavitate, to explain a failed solve.

The wetted body is a vortex sheet on which ψ = 0, and the sheet's strength is the speed. The
midpoint rule integrates the kernel's logarithm to third order, if each node acts on itself from a
distance of its own length over 2π. This runs on the host, and compiles only the body's own curve.
"""

import numpy as np

from jhelm.arrays import known, on_host
from jhelm.geometry.base import Body
from jhelm.methods import vortices

_NODES = 400


def inception_number(body: Body) -> float:
    """Minus the least pressure of the wetted flow in open water. It is infinite at a base."""
    if body.has_base:
        return np.inf
    t = np.sin(np.linspace(0.0, np.pi / 2, 2 * _NODES + 1)) ** 2
    x, y = (np.asarray(known(values)) for values in body.point(t))
    # A thin base is drawn shut, as a foil's is.
    y = y - y[-1] * ((x - x[0]) / (x[-1] - x[0])) ** 4
    lengths = np.hypot(np.diff(x[::2]), np.diff(y[::2]))
    x, y = x[1::2], np.maximum(y[1::2], 1e-12 * y.max())
    apart = x - x[:, None] + np.diag(lengths / (2 * np.pi))
    is_revolved = body.flow_kind == "revolved"
    with on_host():
        kernel = (vortices.ring if is_revolved else vortices.pair)(apart, y[:, None], y)
    stream = y**2 / 2 if is_revolved else y
    speed = np.linalg.solve(kernel * lengths / stream[:, None], np.ones(_NODES))
    # Where the body is thinner than its nodes are apart, the rule does not hold.
    return float(np.max(speed**2, where=y > lengths, initial=1.0) - 1)
