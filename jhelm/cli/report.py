"""A flow's scalars as a summary to read, or as strict JSON."""

import json
import math
from typing import Any


def as_json(scalars: dict[str, Any]) -> str:
    """One object, with null for every number that is not finite."""

    def strict(value: Any) -> Any:
        if hasattr(value, "_asdict"):
            value = value._asdict()
        if isinstance(value, dict):
            return {name: strict(item) for name, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(scalars), allow_nan=False)


def with_error(value: float, error: float, unit: str = "") -> str:
    """The value to the second digit of its error bar, which is rounded up."""
    if not math.isfinite(error):
        return f"{value:.4g}{unit}  (this method has no error estimate)"
    places = min(max(1 - math.floor(math.log10(max(error, 1e-11))), 0), 12)
    bar = math.ceil(max(error, 1e-11) * 10**places) / 10**places
    shown = f"{bar:.{places}f}" if places <= 5 else f"{bar:.1e}"
    return f"{round(value, places) + 0.0:.{places}f}{unit} ± {shown}{unit}"


def summary(scalars: dict[str, Any]) -> str:
    """The inputs and results of a converged flow, one a line."""
    error, stats, rule = scalars["error"], scalars["stats"], scalars["detachment"]
    named = rule.isalpha()
    angle = with_error(scalars["detachment_angle"], error["detachment_angle"], "°")
    rows = {
        "body": scalars["body"],
        **({"read as": scalars["reading"]} if "reading" in scalars else {}),
        "detachment": rule if named else "at a given angle",
        "cavitation number": f"{scalars['cavitation_number']:g}",
        "method": f"{scalars['method']}, {stats['iterations']} iterations",
        "detachment angle": angle if named else f"{rule}°",
        "drag coefficient": with_error(scalars["drag_coefficient"], error["drag_coefficient"]),
        "least pressure": f"{round(scalars['min_pressure'], 4) + 0.0:.4f}",
        "cavity length": _length(scalars["cavity_length"]),
        "cavity width": _length(scalars["cavity_width"]),
        "residual": f"{scalars['residual']:.1e}",
        "admissible": "yes" if scalars["admissible"] else "no",
    }
    if "reading" in scalars:
        rows["error bars"] = "cover the solve, not the curve that was fitted to the points"
    return "\n".join(f"{name:<19}{text}" for name, text in rows.items())


def _length(value: float) -> str:
    return f"{value:.5g}" if math.isfinite(value) else "infinite"
