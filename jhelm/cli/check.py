"""`jhelm check`: each method on a GPU beside the CPU, and the time of a sweep on both."""

import time
from typing import Annotated, Any

from jhelm.cache import enable_cache
from jhelm.catalogue import METHODS, method_class
from jhelm.cli.flags import option
from jhelm.cli.inputs import parse_body
from jhelm.cli.output import show
from jhelm.errors import InputError, SolveError


def check(
    device: Annotated[str, option("KIND", "gpu, tpu or cpu. Default: gpu.")] = "gpu",
    lanes: Annotated[int, option("N", "The size of the timed sweep. Default: 4096.")] = 4096,
) -> None:
    """Check that a GPU gives the CPU's answers, and time a sweep on both."""
    if not 2 <= lanes <= 1_000_000:
        raise InputError(f"--lanes must be from 2 to 1,000,000, got {lanes}")
    enable_cache()
    import jax

    try:
        devices = [jax.local_devices(backend=kind)[0] for kind in (device, "cpu")]
    except RuntimeError:
        raise InputError(
            f"JAX cannot use both a {device!r:.20} and the CPU: for an NVIDIA GPU, install jhelm "
            "with its [cuda] extra, and leave JAX_PLATFORMS unset"
        ) from None
    show([f"{devices[0].device_kind} beside the CPU"])
    faults = [case[0] for case in _cases() if not _agrees(devices, *case)]
    seconds = [_time_sweep(each, lanes) for each in devices]
    show([f"a sweep of {lanes:,} ellipses: {seconds[0]:.3g} s, and {seconds[1]:.3g} s on the CPU"])
    if faults:
        raise SolveError(f"the two devices disagree on {', '.join(faults)}")


def _cases() -> list[tuple[str, Any, dict[str, Any], list[Any], float]]:
    """Each one's name, body, conditions, method on both devices, and the difference allowed."""
    trials = {name: method_class(name).device_trial() for name in METHODS}
    return [
        (
            name,
            parse_body("circle"),
            trial.inputs,
            [trial.on_device, trial.on_cpu],
            trial.difference,
        )
        for name, trial in trials.items()
    ]


def _agrees(
    devices: list[Any], name: str, body: Any, given: dict[str, Any], methods: list[Any], most: float
) -> bool:
    import jax

    from jhelm.solving import solve

    results = []
    for device, method in zip(devices, methods, strict=True):
        with jax.default_device(device):
            flow = solve(body, **given, method=method, throw=False)
        if not flow.converged:
            show([f"{name:<11} FAILED on {device.platform}: {flow.message}"])
            return False
        results.append((float(flow.detachment_angle), float(flow.drag_coefficient)))
    angle, drag = (abs(here - there) for here, there in zip(*results, strict=True))
    agrees = max(angle, drag) <= most
    verdict = "agrees" if agrees else "DIFFERS"
    show([f"{name:<11} {verdict}: the angles are {angle:.0e}° apart, and the drags {drag:.0e}"])
    return agrees


def _time_sweep(device: Any, lanes: int) -> float:
    """The seconds that a sweep takes once it has been compiled."""
    import jax

    from jhelm.sweeps.run import sweep

    aspects = [0.5 + 7.5 * lane / lanes for lane in range(lanes)]
    with jax.default_device(device):
        for _ in range(2):
            start = time.perf_counter()
            sweep(parse_body("ellipse:1,1"), a=aspects, method="hodograph", progress=False)
    return time.perf_counter() - start
