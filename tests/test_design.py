"""The example in docs/guides/design.md, with fewer steps."""

import re
from pathlib import Path

import numpy as np
import pytest

import jhelm
from tests.quick_compile import quick_jit

PAGE = Path(__file__).parents[1] / "docs" / "guides" / "design.md"


def run_example(part, steps):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    code, count = re.subn(r"steps=\d+", f"steps={steps}", blocks[0] + blocks[part])
    assert count == 1
    names = {"quick_jit": quick_jit}
    exec(code.replace("@jax.jit", "@quick_jit"), names)
    return names


def test_the_designed_nose_beats_the_best_ellipse():
    nose = run_example(1, steps=500)["nose"]
    flow = quick_jit(lambda body: jhelm.solve(body, method=jhelm.Hodograph()))(nose)
    # A flat face with its own free line is the least possible; then the best admissible ellipse.
    assert 0.2643 < flow.drag_coefficient < 0.2955
    # A quarter of the steps leave the constraint nearly met.
    assert flow.min_pressure > -0.02
    assert (flow.surface.x[-1], flow.surface.y[-1]) == pytest.approx((2, 1), abs=1e-4)


def test_the_ellipse_is_recovered_from_its_pressure():
    x, y = run_example(2, steps=200)["shape"].outline()
    assert np.abs(np.hypot(x / 2, y) - 1).max() < 5e-4
