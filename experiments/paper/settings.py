"""The paper's inputs, and a small stand-in for them."""

from typing import NamedTuple

import jhelm

Mesh = tuple[int, int]
SCHEMES = ("as printed", "ours")

# Levi-Civita's coefficients a₁, a₃, …, a₂₃ and M, as printed in Todorov's paper.
TABLE = (2, 0.12518, 0.02661, 0.00858, 0.00349, 0.00167, 0.00089, 0.00053, 0.00035, 0.00024)
TABLE += (0.00018, 0.00016)
TABLE_SCALE = 5.71464


class Settings(NamedTuple):
    """What to solve. The studies of Δt, ω and η∞ use the first mesh."""

    meshes: list[Mesh]
    omegas: list[float]  # for the figures
    omega_study: list[float]
    dt_study: list[float]
    eta_study: list[float]
    attached_meshes: list[Mesh]

    def method(self, scheme: str, mesh: Mesh, omega: float = 0.01) -> jhelm.Relaxation:
        """One of the `SCHEMES`, with room for the steps that a small ω or Δt needs."""
        limits = {"max_iterations": 100_000, "max_steps": 1_000_000}
        return jhelm.Relaxation(mesh, omega, **limits, as_printed=scheme == "as printed")


FULL = Settings(
    meshes=[(41, 68), (81, 136), (101, 201)],
    omegas=[0.01, 0.001],
    omega_study=[0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.9],
    dt_study=[0.001, 0.01, 0.1, 0.5, 1.0, 2.0],
    eta_study=[5.0, 10.0, 20.0, 40.0],
    attached_meshes=[(41, 68), (41, 136), (101, 136), (101, 201), (161, 156), (161, 158)],
)
QUICK = Settings([(41, 68)], [0.01], [0.1, 0.5], [0.5], [5.0], [(41, 68)])


def mesh_label(mesh: Mesh) -> str:
    """ "41x68"."""
    return "{}x{}".format(*mesh)
