"""`Relaxation(far_wake=True)` beside `Hodograph`: on ten nearby meshes, and from other tails.

python -m experiments.accuracy.far_wake
"""

import jax
import jax.numpy as jnp
import numpy as np

import jhelm
from jhelm.methods.mapped.meshes import tau_mesh
from jhelm.problem import make_problem

STATIONS = np.geomspace(5.0, 200.0, 40)


def heights(flow: jhelm.Flow) -> np.ndarray:
    """The free line's y at the stations."""
    x, y = np.maximum(flow.free_line.x, 1e-9), flow.free_line.y
    return np.exp(np.interp(np.log(STATIONS), np.log(x), np.log(y)))


def line_error(flow: jhelm.Flow, other: jhelm.Flow) -> float:
    """The largest relative difference of two free lines, from x = 5 to 200."""
    return float(np.abs(heights(flow) / heights(other) - 1).max())


def from_tail(body: jhelm.Body, method: jhelm.Relaxation, power: float) -> jhelm.Flow:
    """The flow when the parabolic stage starts from a wake y ∝ τ^−power, behind τ = 1.6."""
    problem = make_problem(body)
    state = method.start(problem)
    while state.next_polar:
        state = method.advance(problem, state, 1)
    along = method.mesh[1] if method.real_mesh is None else method.real_mesh[1]
    tau = tau_mesh(method.mesh[1], along, method.tau_inf)
    first = jnp.argmax(tau > 1.6)
    tail = state.next_shape[first] * (tau[first] / jnp.maximum(tau, 1.0)) ** (power + 1)
    state = state._replace(next_shape=jnp.where(tau > 1.6, tail, state.next_shape))
    return method.finish(problem, method.advance(problem, state, method.max_iterations))


@jax.jit
def solve_with_slope(aspect: float, method: jhelm.Relaxation) -> tuple[jhelm.Flow, jax.Array]:
    """The flow past an ellipse, and the derivative of its angle by the aspect ratio."""

    def angle(aspect: float) -> tuple[jax.Array, jhelm.Flow]:
        flow = jhelm.solve(jhelm.Ellipse(aspect), method=method, throw=False)
        return flow.detachment_angle, flow

    slope, flow = jax.grad(angle, has_aux=True)(aspect)
    return flow, slope


def main() -> None:
    print("| ellipse | meshes | angle's error | largest C_x | free line | derivative | two tails |")
    print("| --- " * 7 + "|")
    nearby = [(81, along) for along in range(131, 141)]
    for aspect, meshes in [(1.0, nearby), (2.0, nearby), *((a, [(81, 136)]) for a in (0.25, 8.0))]:
        truth, true_slope = solve_with_slope(aspect, jhelm.Hodograph())
        rows = []
        for mesh in meshes:
            method = jhelm.Relaxation(mesh, far_wake=True, accelerate=True).padded((81, 140))
            flow, slope = solve_with_slope(aspect, method)
            ends = [from_tail(jhelm.Ellipse(aspect), method, power) for power in (1.2, 2.0)]
            assert all(found.converged for found in (flow, *ends)), (aspect, mesh)
            errors = line_error(flow, truth), slope / true_slope - 1, line_error(*ends)
            rows.append(
                [flow.detachment_angle - truth.detachment_angle, flow.drag_coefficient, *errors]
            )
        angles, (_, drag, line, slope, tails) = np.array(rows)[:, 0], np.abs(rows).max(axis=0)
        print(
            f"| {aspect:g}:1 | {len(meshes)} | {angles.min():+.3f}° to {angles.max():+.3f}° | "
            f"{drag:.1e} | {line:.2%} | {slope:.1%} | {tails:.0e} |"
        )
        print(
            "    each mesh's angle:", angles.round(3), "and slope:", np.array(rows)[:, 3].round(3)
        )


if __name__ == "__main__":
    main()
