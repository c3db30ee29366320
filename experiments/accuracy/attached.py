"""The attached flow past the circle against ψ = (r − 1/r) sin θ: mesh, η∞ and Δt."""

import numpy as np

import jhelm
from jhelm.flow import Field


def exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return y * (1 - 1 / (x**2 + y**2))


def largest_error(field: Field) -> float:
    return float(np.abs(field.stream_function - exact(field.x, field.y)).max())


def order_of_convergence() -> None:
    print("Exact outer values: mesh, largest error of ψ and of q, and their orders")
    before = None
    # M − 2 cells across and N − 1 along, both doubled each time.
    for mesh in ((22, 35), (42, 69), (82, 137), (162, 273)):
        flow = jhelm.attached_flow(mesh=mesh, outer=exact, dt=0.05, tolerance=1e-9)
        pressure = np.abs(flow.surface.pressure - (1 - 4 * flow.surface.y**2)).max()
        errors = np.array([largest_error(flow.field), pressure])
        orders = "" if before is None else "{:5.2f} {:5.2f}".format(*np.log2(before / errors))
        print(f"  {mesh[0]:3}x{mesh[1]:<3} {errors[0]:.2e} {errors[1]:.2e} {orders}")
        before = errors


def outer_boundary() -> None:
    print("The free stream at η∞, 82x137: largest relative error of ψ, 1/(η∞² − 1), least q")
    for eta_inf in (5.0, 10.0, 20.0):
        flow = jhelm.attached_flow(mesh=(82, 137), eta_inf=eta_inf)
        x, y, psi = (v[1:, 1:-1] for v in (flow.field.x, flow.field.y, flow.field.stream_function))
        error, theory = np.abs(psi / exact(x, y) - 1).max(), 1 / (eta_inf**2 - 1)
        print(f"  {eta_inf:4.0f} {error:.2%} {theory:.2%} {flow.surface.pressure.min():.4f}")


def time_step() -> None:
    print(
        "Δt at 42x69: steps, and the largest difference of ψ from Δt = 0.5 (tolerance 1e-6, 1e-10)"
    )

    def solve(dt: float) -> list:
        return [jhelm.attached_flow(mesh=(42, 69), dt=dt, tolerance=t) for t in (1e-6, 1e-10)]

    usual = solve(0.5)
    for dt in (0.001, 0.01, 0.1, 0.5, 1.0, 2.0):
        flows = solve(dt)
        loose, tight = (
            np.abs(flow.field.stream_function - base.field.stream_function).max()
            for flow, base in zip(flows, usual, strict=True)
        )
        print(f"  {dt:5} {int(flows[0].steps):6} {loose:.1e} {tight:.1e}")


if __name__ == "__main__":
    order_of_convergence()
    outer_boundary()
    time_step()
