"""The cavity behind a disk: jhelm and two classical formulas, beside measurements.

Run as `python -m experiments.measurements.disk`. It prints a table, and draws out/disk-trust.png.

The cavities were ventilated, behind a 1 in disk in a 20 × 20 in tunnel. They were measured by Waid
(1957), Caltech report E-73.4, and digitised by the Hydrofoil Cavitation Lab
(Ehsan-Roohi/Aerospace-Structures). The formulas are Reichardt's (1946) and Garabedian's (1956) as
they are usually quoted. None of the original reports was opened.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jhelm
from experiments.pictures import save_small

NUMBERS = np.array([0.1312, 0.1417, 0.1536, 0.1718])
MEASURED = np.array([[5.119, 5.782, 4.290, 4.021], [2.7703, 2.6800, 2.6021, 2.5036]])
"""From the disk to the widest section, and the width there, in the disk's diameters."""
TUNNEL = 40 / np.sqrt(np.pi)
"""The radius of the round tunnel with the same section, in the disk's radii."""


def drag(number: np.ndarray) -> np.ndarray:
    return 0.827 * (1 + number)


def reichardt(number: np.ndarray) -> np.ndarray:
    width = np.sqrt(drag(number) / (number - 0.132 * number ** (8 / 7)))
    return np.array([width * (number + 0.008) / (number * (0.066 + 1.7 * number)) / 2, width])


def garabedian(number: np.ndarray) -> np.ndarray:
    length = np.sqrt(drag(number) * np.log(1 / number)) / number
    return np.array([length / 2, np.sqrt(drag(number) / number)])


def ours(numbers: np.ndarray, tunnel: float | None = None) -> np.ndarray:
    disk = jhelm.Revolved(jhelm.Plate())
    flows = [jhelm.solve(disk, cavitation_number=each, tunnel=tunnel) for each in numbers]
    return np.array([(flow.cavity_length / 4, flow.cavity_width / 2) for flow in flows]).T


MODELS = {
    "jhelm, in the tunnel": (lambda numbers: ours(numbers, TUNNEL), "C0-"),
    "jhelm, in open water": (ours, "C0--"),
    "Reichardt": (reichardt, "C1-."),
    "Garabedian": (garabedian, "C2:"),
}


def main() -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels, numbers = figure.subplots(1, 2), np.linspace(0.12, 0.18, 13)
    print("σ", NUMBERS, "\nmeasured", MEASURED)
    for name, (model, style) in MODELS.items():
        for label, found, measured in zip(
            ("half-length", "width"), model(NUMBERS), MEASURED, strict=True
        ):
            excess = " ".join(f"{each:+.1%}" for each in found / measured - 1)
            print(f"{name}, {label}: {found.round(3)}, {excess}")
        for axes, values in zip(panels, model(numbers), strict=True):
            axes.plot(numbers, values, style, label=name)
    for axes, label, values in zip(panels, ("half-length", "width"), MEASURED, strict=True):
        axes.plot(NUMBERS, values, "ko", label="measured (Waid)")
        axes.set(xlabel="σ", ylabel=f"{label}, in diameters")
    panels[1].legend(frameon=False, fontsize="small")
    save_small(figure, Path("out/disk-trust.png"))


if __name__ == "__main__":
    main()
