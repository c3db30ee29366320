"""The map of costs, from tables that are filled in by hand."""

import numpy as np
import pytest

import jhelm
from jhelm import Circle, InputError, Status
from jhelm.sweeps.plan import make_plan
from jhelm.sweeps.table import as_rows, to_dataset


def table_of(failed=(), **inputs):
    """Lane n takes 1,000 (n + 1) splitting steps."""
    plan = make_plan(Circle(), {"method": "relaxation"} | inputs, False, False)
    lanes = np.arange(plan.size)
    status = np.where(np.isin(lanes, failed), Status.DIVERGED, Status.CONVERGED)
    columns = {"lane": lanes, "status": status, "method": 2, "admissible": 1, "iterations": 9}
    return to_dataset(plan, as_rows(plan, columns | {"splitting_steps": 1000 * (lanes + 1)}))


def test_each_cell_shows_its_own_lanes_cost_or_failure():
    table = table_of([4], omega=[0.01, 0.1, 0.5], dt=[1, 2], mesh=[(41, 68), (81, 136)])
    figure = jhelm.plot_cost(table)
    first, second, _ = figure.axes
    assert (first.get_title(), first.get_xlabel(), first.get_ylabel()) == ("mesh 41x68", "ω", "Δt")
    cells = [axes.images[0].get_array().filled(0).tolist() for axes in (first, second)]
    assert cells == [[[1e3, 0, 9e3], [3e3, 7e3, 11e3]], [[2e3, 6e3, 10e3], [4e3, 8e3, 12e3]]]
    assert [len(axes.collections[0].get_paths()) for axes in (first, second)] == [1, 0]
    assert [text.get_text() for text in figure.legends[0].texts] == ["diverged"]


@pytest.mark.parametrize(("failed", "omega"), [((), 0.01), ((), [0.01, 0.1]), ((0, 1), [0.5, 1])])
def test_a_table_with_fewer_inputs_or_no_answer_is_drawn_too(failed, omega, tmp_path):
    figure = jhelm.plot_cost(table_of(failed, omega=omega), tmp_path / "cost.png")
    assert figure.axes[0].images[0].get_array().count() == np.size(omega) - len(failed)


def test_refusals():
    with pytest.raises(InputError, match="table of a sweep"):
        jhelm.plot_cost([1, 2])
    with pytest.raises(InputError, match="30 panels"):
        jhelm.plot_cost(table_of(omega=[0.1], dt=[1], eta_inf=np.arange(10, 40)))
