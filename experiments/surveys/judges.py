"""Judge a foil's error bars by solves with more terms.

On a wall with a kink, the results do not settle steadily as the terms grow: a finer solve may have
a node in the kink, and a wide bar to show for it. Such a solve is no judge.
"""

import math
from collections.abc import Sequence

import jhelm

_MORE_TERMS = (240, 336, 512, 640)


def _share(flow: jhelm.Flow, judge: jhelm.Flow, name: str) -> float:
    value, better = float(getattr(flow, name)), float(getattr(judge, name))
    # What does not depend on the terms has no bar, but NumPy and XLA round it differently.
    if math.isclose(value, better, rel_tol=1e-13):
        return 0.0
    bar = float(getattr(flow.solver_error, name))
    return abs(value - better) / bar if bar else math.inf


def shares_of_bars(flow: jhelm.Flow, fine: jhelm.Flow, names: Sequence[str]) -> list[float]:
    """Each result's error over its bar, by the surest of `fine` and any others that it takes."""
    judges = dict.fromkeys(names, fine)
    case = {"cavitation_number": flow.problem.numbers.get("cavitation_number"), "throw": False}

    def bar(each: jhelm.Flow, name: str) -> float:
        return float(getattr(each.solver_error, name))

    for terms in _MORE_TERMS:
        is_unsure = (bar(judges[name], name) > max(bar(flow, name), 1e-4) for name in names)
        if not any(is_unsure):
            break
        other = jhelm.solve(flow.problem.body, **case, method=jhelm.Hodograph(terms))
        if other.regime == flow.regime:
            judges |= {name: other for name in names if bar(other, name) < bar(judges[name], name)}
    return [_share(flow, judge, name) for name, judge in judges.items()]
