"""The options that `jhelm solve` and `jhelm sweep` share."""

from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    """An option whose help text says what its default is."""
    return typer.Option(metavar=metavar, help=text, show_default=False)


METHOD = option("NAME", "newton, hodograph or relaxation. Default: the first that fits.")
DETACHMENT = option(
    "RULE",
    "cusp, smooth, edge or degrees. Default: edge on a body with one, else smooth if a "
    "cavitation number is given, else cusp.",
)
CAVITATION_NUMBER = option("S", "σ ≥ 0. Default: 0.")
MESH = option("MxN", "Newton, Relaxation: nodes across and along the stream.")
OMEGA = option("W", "Relaxation: the factor ω, in (0, 1].")
DT = option("T", "Relaxation: the splitting step Δt.")
TERMS = option("N", "Hodograph: the resolution.")
ETA_INF = option("E", "Newton, Relaxation: the domain's size η∞.")
TAU_INF = option("T", "Newton, Relaxation: the domain's size τ∞.")
TOLERANCE = option("TOL", "Newton, Relaxation: the stop rule's tolerance.")
MAX_ITERATIONS = option("N", "Newton, Relaxation: the limit on iterations.")

Accelerate = Annotated[
    bool | None, typer.Option("--accelerate", help="Relaxation: a quicker iteration.")
]
FarWake = Annotated[
    bool | None, typer.Option("--far-wake", help="Relaxation: find the far wake, and converge.")
]
Extrapolate = Annotated[
    bool | None, typer.Option(help="Newton: extrapolate in the mesh size. Default: on.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

Half = Annotated[
    bool | None,
    typer.Option(
        "--half/--whole", help="A file: one half, or the whole outline. Default: detected."
    ),
]
Nose = Annotated[str | None, option("KIND", "A file: round, flat or pointed. Default: detected.")]
Edge = Annotated[
    bool | None, typer.Option(help="A file: whether the body has an edge. Default: detected.")
]
Corners = Annotated[
    bool | None, typer.Option(help="A file: stop the curve at its first corner. Default: on.")
]
