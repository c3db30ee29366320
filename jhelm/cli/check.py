"""`jhelm check`: each method on a GPU beside the CPU, and the time of a sweep on both."""

import time
from typing import TYPE_CHECKING, Annotated, Any

from jhelm.cache import enable_cache
from jhelm.catalogue import METHODS, method_class
from jhelm.cli.flags import option
from jhelm.cli.inputs import parse_body
from jhelm.cli.output import show
from jhelm.errors import InputError, SolveError
from jhelm.limits import MOST_LANES

if TYPE_CHECKING:
    from jhelm.method import DeviceTrial


def check(
    device: Annotated[str, option("KIND", "gpu, tpu or cpu. Default: gpu.")] = "gpu",
    lanes: Annotated[int, option("N", "The size of the timed sweep. Default: 4096.")] = 4096,
) -> None:
    """Check that a GPU gives the CPU's answers, and time a sweep on both."""
    if not 2 <= lanes <= MOST_LANES:
        raise InputError(f"--lanes must be from 2 to {MOST_LANES:,}, got {lanes}")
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
    faults = [name for name, trial in _trials().items() if not _agrees(devices, name, trial)]
    seconds = [_time_sweep(each, lanes) for each in devices]
    show([f"a sweep of {lanes:,} ellipses: {seconds[0]:.3g} s, and {seconds[1]:.3g} s on the CPU"])
    if faults:
        raise SolveError(f"the two devices disagree on {', '.join(faults)}")


def _trials() -> dict[str, "DeviceTrial"]:
    return {name: method_class(name).device_trial() for name in METHODS}


def _agrees(devices: list[Any], name: str, trial: "DeviceTrial") -> bool:
    import jax

    from jhelm.solving import solve

    results = []
    for device, method in zip(devices, (trial.on_device, trial.on_cpu), strict=True):
        with jax.default_device(device):
            flow = solve(parse_body("circle"), **trial.inputs, method=method, throw=False)
        if not flow.converged:
            show([f"{name:<11} FAILED on {device.platform}: {flow.message}"])
            return False
        results.append((float(flow.detachment_angle), float(flow.drag_coefficient)))
    angle, drag = (abs(here - there) for here, there in zip(*results, strict=True))
    agrees = max(angle, drag) <= trial.difference
    verdict = "agrees" if agrees else "DIFFERS"
    show([f"{name:<11} {verdict}: the angles are {angle:.0e}° apart, and the drags {drag:.0e}"])
    return agrees


def _time_sweep(device: Any, lanes: int) -> float:
    """The seconds that a sweep takes once it has been compiled, by the method that batches best."""
    import jax

    from jhelm.sweeps.run import sweep

    aspects = [0.5 + 7.5 * lane / lanes for lane in range(lanes)]
    method = max(METHODS, key=lambda name: method_class(name).batch_width)
    with jax.default_device(device):
        for _ in range(2):
            start = time.perf_counter()
            sweep(parse_body("ellipse:1,1"), a=aspects, method=method, progress=False)
    return time.perf_counter() - start
