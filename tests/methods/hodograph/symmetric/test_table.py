import numpy as np
import pytest

import jhelm

# Todorov's table for the cusp flow past a circle.
M = 5.71464
TABLE = [2, 0.12518, 0.02661, 0.00858, 0.00349, 0.00167, 0.00089, 0.00053, 0.00035, 0.00024]
TABLE += [0.00018, 0.00016]


def test_hodograph_reproduces_the_papers_table():
    flow = jhelm.solve(jhelm.Circle(), method=jhelm.Hodograph())
    np.testing.assert_allclose(flow.history["coefficients"][:12], TABLE, atol=1e-4, rtol=0)
    assert flow.stats["M"] == pytest.approx(M, abs=1e-4)
    assert flow.stats["M"] == pytest.approx(5.7146194453, abs=1e-9)


def test_the_papers_table_gives_the_cusp_flow_past_a_circle():
    flow = jhelm.levi_civita_flow(TABLE, M)
    assert flow.converged and flow.admissible
    assert flow.detachment_angle == pytest.approx(np.degrees(sum(TABLE)))
    assert abs(flow.drag_coefficient) < 1e-10
    assert flow.min_pressure == pytest.approx(-2.424278, abs=1e-3)
    miss = np.abs(np.hypot(flow.surface.x, flow.surface.y) - 1).max()
    assert miss < 1e-4 and flow.residual == pytest.approx(miss, rel=1e-3)
    height = np.interp([1, 10, 200], flow.free_line.x, flow.free_line.y)
    np.testing.assert_allclose(height, [0.690874, 0.286999, 0.067417], rtol=1e-3)
    assert np.isinf(flow.error.drag_coefficient) and np.isfinite(flow.cavity_width)


def test_a_table_of_zeros_is_kirchhoffs_plate():
    flow = jhelm.levi_civita_flow(np.zeros(12), 4 / (4 + np.pi))
    assert flow.surface.y[-1] == pytest.approx(1, abs=1e-12)
    assert flow.drag_coefficient == pytest.approx(2 * np.pi / (4 + np.pi), abs=1e-12)
    assert flow.residual > 0.4  # It is no circle, and says so.


@pytest.mark.parametrize(
    "arguments",
    [([], 1), ([[2]], 1), ([np.nan], 1), ([2], 0), ([2], [1, 2]), ("2", 1), ([2], 1, "circle")],
)
def test_bad_tables_are_refused(arguments):
    with pytest.raises(jhelm.InputError):
        jhelm.levi_civita_flow(*arguments)
