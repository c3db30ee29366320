"""With no method named, a vague or failed answer is passed on, in a solve and in a sweep."""

import numpy as np
import pytest

import jhelm
from jhelm import Ellipse, Hodograph, Newton, Status
from jhelm.methods import defaults
from jhelm.problem import make_problem


@pytest.mark.parametrize(
    ("aspect", "detachment", "drag", "terms"),
    [(35.0, 91.0, 9.3011e-4, 96), (5000.0, "smooth", 3.1270e-4, 256)],
)
def test_newtons_bar_covers_a_slender_body_and_the_default_does_better(
    aspect, detachment, drag, terms
):
    body = Ellipse(aspect, 1.0)
    vague = jhelm.solve(body, detachment=detachment, method=Newton())
    assert 0.01 * drag < abs(vague.drag_coefficient - drag) < vague.error.drag_coefficient
    flow = jhelm.solve(body, detachment=detachment)
    assert (flow.method, flow.solver.terms) == ("hodograph", terms)
    assert flow.drag_coefficient == pytest.approx(drag, rel=1e-4)
    assert flow.error.drag_coefficient < 0.1 * drag


def test_a_sweep_passes_on_the_same_lanes():
    table = jhelm.sweep(Ellipse(1.0), a=[2.0, 35.0], detachment=91.0)
    assert table.method.values.tolist() == ["newton", "hodograph"]
    assert table.drag_coefficient.values[1] == pytest.approx(9.3011e-4, rel=1e-4)


def test_what_is_passed_on_and_what_is_kept():
    ended = [Status.CONVERGED] * 3 + [Status.UNRESOLVED, Status.NO_CAVITY, Status.BAD_INPUT]
    drags = np.array([0.5, -1e-3, 1e-12, np.nan, np.nan, np.nan])
    tried = defaults.Attempt(np.array(ended), drags, np.array([1e-3, 3e-3, 1e-10, *3 * [np.nan]]))

    def wanted(method, rule):
        return np.flatnonzero(
            defaults.wants_another(tried, method, make_problem(Ellipse(2.0), rule))
        )

    assert wanted(Newton(), 91.0).tolist() == [1, 3, 4]
    assert wanted(Hodograph(), 91.0).tolist() == [1, 3]
    assert wanted(Hodograph(), "cusp").tolist() == [3]
    failure = defaults.Attempt(Status.UNRESOLVED, np.nan, np.nan)
    assert defaults.improves_on(failure, tried).tolist() == 3 * [False] + 3 * [True]
