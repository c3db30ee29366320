"""A foil beside a symmetric body, and its gradient, polar and bucket beside plain solves."""

import jax
import numpy as np

import jhelm
from experiments.benchmarks.timing import best_times

NUMBER = 0.1
INCIDENCES = np.linspace(15.0, 35.0, 200)


def compare(section: jhelm.Body) -> None:
    def solve(incidence: float, number: float = NUMBER) -> jhelm.Flow:
        return jhelm.solve(jhelm.Foil(section, incidence), cavitation_number=number)

    value = jax.jit(lambda *inputs: solve(*inputs).lift_coefficient)
    gradient = jax.jit(jax.value_and_grad(lambda *inputs: solve(*inputs).lift_coefficient, (0, 1)))
    times = best_times(
        {
            "symmetric": lambda: jhelm.solve(jhelm.Ellipse(2.0), cavitation_number=NUMBER),
            "foil": lambda: solve(16.0),
            "value": lambda: value(16.0, NUMBER),
            "gradient": lambda: gradient(16.0, NUMBER),
        },
        repeats=20,
    )
    times |= best_times(
        {
            "loop": lambda: [solve(incidence).status for incidence in INCIDENCES],
            "polar": lambda: jhelm.sweep(
                jhelm.Foil(section), incidence=INCIDENCES, cavitation_number=NUMBER, progress=False
            ),
        },
        repeats=2,
    )
    print(f"{section!r}: a solve takes {times['foil'] * 1e3:.0f} ms")
    print(f"  over a symmetric solve: {times['foil'] / times['symmetric']:.1f}")
    print(f"  value and gradient over the value: {times['gradient'] / times['value']:.2f}")
    print(f"  a polar of 200 over 200 solves: {times['polar'] / times['loop']:.2f}")


def compare_regimes(section: jhelm.Body) -> None:
    foil, angles = jhelm.Foil(section, 7.0), np.linspace(-8.0, 12.0, 100)
    times = best_times(
        {
            "wetted": lambda: jhelm.solve(foil),
            "bucket": lambda: jhelm.bucket(section, angles),
            "partial": lambda: jhelm.solve(foil, cavitation_number=2.2),
        },
        repeats=20,
    )
    print(f"  wetted {times['wetted'] * 1e3:.1f} ms, partial {times['partial'] * 1e3:.0f} ms")
    print(f"  a bucket of 100 over one wetted solve: {times['bucket'] / times['wetted']:.2f}")


if __name__ == "__main__":
    for section in (jhelm.Arc(0.05), jhelm.Naca("4412")):
        compare(section)
        compare_regimes(section)
