"""A section with a wider cavitation bucket than a NACA 2412's, at the same thickness.

Run as `python -m experiments.designs.bucket`. It writes the section to out/wide-bucket.dat, and
measures the bucket from that file.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike
from matplotlib.figure import Figure
from scipy.stats import binom

import jhelm
from experiments.designs.nose import minimise
from experiments.pictures import save_small

LIFT, THICKNESS, NUMBER = 0.4, 0.12, 1.0
START = jhelm.Naca("2412")
MODES = 4
ROOTS = np.linspace(0.0, 1.0, 401)
_ORDERS = np.arange(MODES)


def bernstein(x: Array) -> Array:
    powers = jnp.stack([x**k * (1 - x) ** (MODES - 1 - k) for k in range(MODES)], axis=-1)
    return powers * binom.pmf(_ORDERS, MODES - 1, 0.5) * 2 ** (MODES - 1)


class Shaped(jhelm.Section):
    """Kulfan's form: polynomials times √x (1 − x) for the thickness, and x (1 − x) for camber."""

    thickness: Array
    camber: Array
    topology = "smooth"

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        x = jnp.asarray(t) ** 2
        modes = bernstein(x)
        return x, (1 - x) * (x * (modes @ self.camber) - t * (modes @ self.thickness))


def as_section(params: Array) -> Shaped:
    """The section of the given thickness, which is positive all along. params: (2, MODES)."""
    weights = jnp.exp(params[0])
    greatest = jnp.max(2 * ROOTS * (1 - ROOTS**2) * (bernstein(ROOTS**2) @ weights))
    return Shaped(weights * THICKNESS / greatest, params[1] / 5)


def fitted_to(section: jhelm.Section) -> Array:
    """The parameters that come nearest to a section."""
    x = ROOTS[1:-1] ** 2
    upper, lower = (np.interp(x, *map(np.asarray, section.point(side * ROOTS))) for side in (-1, 1))
    modes = np.asarray(bernstein(x)) * (1 - x)[:, None]
    half = np.linalg.lstsq(modes * np.sqrt(x)[:, None], (upper - lower) / 2)[0]
    camber = np.linalg.lstsq(modes * x[:, None], (upper + lower) / 2)[0]
    return jnp.stack([jnp.log(half), 5 * camber])


def penalised_narrowness(params: dict[str, Array]) -> Array:
    """Minus the bucket's half-width, plus penalties on cavitating in it and on missing the lift."""
    angles = 10 * (params["middle"] + params["half"] * np.linspace(-1.0, 1.0, 9))
    bucket = jhelm.bucket(as_section(params["shape"]), angles)
    excess = jax.nn.relu(bucket.inception_number - 0.99 * NUMBER)
    return (
        10 * (jnp.sum(excess**2) + 10 * (bucket.lift_coefficient[4] - LIFT) ** 2) - params["half"]
    )


def free_lifts(section: jhelm.Body) -> tuple[float, float]:
    """The least and the greatest lift at which the section does not cavitate."""
    bucket = jhelm.bucket(section, np.linspace(-6.0, 10.0, 1601))
    free = np.flatnonzero(bucket.inception_number <= NUMBER)
    assert np.all(np.diff(free) == 1)
    return float(bucket.lift_coefficient[free[0]]), float(bucket.lift_coefficient[free[-1]])


def design(path: Path, steps: int = 1500) -> jhelm.Body:
    """Optimise the section, write it, and read it back."""
    start = {"shape": fitted_to(START), "middle": jnp.array(0.12), "half": jnp.array(0.1)}
    found = minimise(penalised_narrowness, start, rate=0.01, steps=steps)
    jhelm.write_profile(as_section(found["shape"]), path, title="Wide bucket")
    return jhelm.read_profile(path)


def draw(sections: dict[str, jhelm.Body]) -> Figure:
    figure = Figure(figsize=(10.0, 3.2), layout="constrained")
    shapes, buckets = figure.subplots(1, 2, width_ratios=[1.3, 1])
    for name, section in sections.items():
        bucket = jhelm.bucket(section, np.linspace(-6.0, 10.0, 1601))
        shapes.plot(*section.outline(), label=name)
        buckets.plot(bucket.lift_coefficient, bucket.inception_number)
    shapes.set(aspect="equal", xlabel="$x$", ylabel="$y$", ylim=(-0.2, 0.25))
    shapes.legend(frameon=False)
    buckets.axhline(NUMBER, color="0.5", lw=0.8, ls=":")
    buckets.set(xlim=(-0.3, 1.1), ylim=(0.0, 2.5), xlabel="lift coefficient")
    buckets.set_ylabel("inception number")
    return figure


def main() -> None:
    folder = Path("out")
    folder.mkdir(exist_ok=True)
    sections = {"NACA 2412": START, "designed": design(folder / "wide-bucket.dat")}
    print(f"| section | thickness | lifts that are free at σ = {NUMBER} | width |")
    for name, section in sections.items():
        low, high = free_lifts(section)
        upper, lower = (np.interp(ROOTS**2, *section.point(side * ROOTS)) for side in (-1, 1))
        print(f"| {name} | {max(upper - lower):.4f} | {low:.3f} to {high:.3f} | {high - low:.3f} |")
    save_small(draw(sections), folder / "bucket-design.png")


if __name__ == "__main__":
    main()
