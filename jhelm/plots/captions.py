"""The words on a picture of flows: what they have in common, and what tells them apart."""

from jhelm.flow import Flow
from jhelm.labels import body_label, rule_label


def _inputs(flow: Flow) -> list[str]:
    """The body, the detachment rule and the cavitation number."""
    problem = flow.problem
    rule = f"at {rule_label(problem)}°" if problem.rule == "angle" else problem.rule
    sigma = f"σ = {float(problem.cavitation_number):g}"
    return [body_label(problem.body)[:70], f"detachment {rule}", sigma]


def title(flow: Flow) -> str:
    """One flow's inputs, and its main results below them."""
    case, drag = (
        _inputs(flow)[: 3 if flow.problem.cavitation_number > 0 else 2],
        flow.drag_coefficient,
    )
    shown = f"{drag:.4f}" if abs(drag) >= 1e-3 else f"{drag:.1e}"
    result = f"angle {float(flow.detachment_angle):.2f}°,  Cₓ = {shown}  ({flow.method})"
    return ", ".join(case) + "\n" + result + ("" if flow.admissible else ",  not admissible")


def common_title(flows: list[Flow]) -> str:
    """The inputs that all the flows share."""
    return ", ".join(words[0] for words in zip(*map(_inputs, flows), strict=True) if _alike(words))


def differences(flows: list[Flow]) -> list[str]:
    """A label for each flow: the inputs that differ, then its method or its place if need be."""
    columns = [words for words in zip(*map(_inputs, flows), strict=True) if not _alike(words)]
    methods = tuple(flow.method for flow in flows)
    places = tuple(f"flow {place}" for place in range(1, len(flows) + 1))
    for words in (methods, places):
        if len(set(zip(*columns, strict=True))) < len(flows) and not _alike(words):
            columns.append(words)
    return [", ".join(words) for words in zip(*(columns or [methods]), strict=True)]


def _alike(words: tuple[str, ...]) -> bool:
    return len(set(words)) == 1
