"""A saved sweep is not reused once the user's own body or method has been edited."""

import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm.sweeps.plan import Plan, make_plan
from jhelm.sweeps.store import Store
from jhelm.sweeps.table import column_names, to_dataset


def oval(bulge):
    """The class as the user would have it after an edit, which shows only where a > 2."""

    class Oval(jhelm.Ellipse):
        def point(self, t):
            x, y = super().point(t)
            return x + jnp.where(self.a > 2, bulge, 0.0) * y**2, y

    return Oval(1.0)


def plan_of(body, **inputs):
    return make_plan(body, {"a": [1.0, 3.0], "cavitation_number": 0.1, **inputs}, None, False)


def finish(plan, path):
    rows = np.zeros((plan.size, len(column_names(plan))))
    Store(plan, path, False).finish(to_dataset(plan, rows))


@pytest.mark.parametrize("name", ["table.nc", "table.csv"])
def test_an_edited_body_is_another_sweep(tmp_path, name):
    finish(plan_of(oval(0.1)), tmp_path / name)
    assert len(Store(plan_of(oval(0.1)), tmp_path / name, False).saved_rows()) == 2
    with pytest.raises(jhelm.InputError, match="different sweep"):
        Store(plan_of(oval(0.1001)), tmp_path / name, False).saved_rows()


@pytest.mark.parametrize("name", ["table.nc", "table.csv"])
def test_a_file_that_recorded_no_shape_is_used_with_a_warning(tmp_path, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "fingerprints", {})
        finish(plan_of(oval(0.1)), tmp_path / name)
    with pytest.warns(jhelm.OptionWarning, match="did not record your own body"):
        assert len(Store(plan_of(oval(0.1)), tmp_path / name, False).saved_rows()) == 2


def test_an_edited_method_is_another_sweep():
    class Own(jhelm.Hodograph):
        def advice(self, status):
            return "one"

    class Edited(jhelm.Hodograph):
        def advice(self, status):
            return "other"

    plans = [plan_of(jhelm.Ellipse(1.0), method=kind()) for kind in (Own, Edited, jhelm.Hodograph)]
    assert len({plan.identity for plan in plans}) == 3 and not plans[-1].fingerprints
