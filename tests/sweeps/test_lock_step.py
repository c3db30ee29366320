"""Slow lanes beside quick ones, with a GPU's kernels run on the CPU. Work is counted in steps."""

import jax
import numpy as np
import pytest
import xarray

import jhelm
from experiments.benchmarks.slow_lanes import counting_steps
from jhelm.sweeps import batches
from jhelm.sweeps.groups import make_groups
from jhelm.sweeps.plan import make_plan
from jhelm.sweeps.schedule import finished_rows, local_crew

SETTINGS = {"mesh": (21, 34), "max_iterations": 12, "last_iterate": True}
QUICK, SLOW = [0.4, 0.5, 0.6], [0.002, 0.0021, 0.0022]


@pytest.fixture(scope="module")
def taken():
    """The lanes in each step that any batch takes, with one batch at a time as on a GPU."""
    with pytest.MonkeyPatch.context() as patch, counting_steps() as widths:
        patch.setattr(batches, "cores", lambda: 1)
        yield widths


def run(taken, dts):
    """The table, and how many steps the batches had taken when each lane was handed back."""
    taken.clear()
    ends = []

    def report(done, total):
        ends.extend([len(taken)] * (done - len(ends)))

    return jhelm.sweep(jhelm.Circle(), dt=dts, kernels="gpu", progress=report, **SETTINGS), ends


@pytest.mark.parametrize("slow", [1, 3])
def test_quick_lanes_end_nearly_as_soon_beside_slow_ones(taken, slow):
    _, usual = run(taken, [*QUICK, 0.45])
    table, ends = run(taken, SLOW[:slow] + QUICK[: 4 - slow])
    assert ends[3 - slow] <= 2 * usual[-1] < ends[-1] / 2
    assert table["splitting_steps"].sum() >= 0.5 * sum(taken)
    assert (taken[0], taken[-1]) == (4, 1)


def test_neither_rounds_nor_blocks_nor_neighbours_change_a_lane(taken):
    together, _ = run(taken, [SLOW[0], *QUICK])
    in_turn = jhelm.sweep(jhelm.Circle(), dt=together["dt"].values, **SETTINGS)
    for table in (together, in_turn):
        for dt in table["dt"].values:
            method = jhelm.Relaxation((21, 34), dt=dt, max_iterations=12)
            flow, lane = jhelm.solve(jhelm.Circle(), method=method, throw=False), table.sel(dt=dt)
            assert lane["splitting_steps"] == int(flow.stats["splitting_steps"])
            assert lane["detachment_angle"] == pytest.approx(float(flow.detachment_angle), abs=1e-9)
    xarray.testing.assert_equal(together["status"].variable, in_turn["status"].variable)


def test_a_lane_that_is_paused_within_a_cycle_takes_it_up_again(taken):
    assert jhelm.Relaxation.round_length % 6
    inputs = {"omega": [0.01, 0.015, 0.02, 0.03], "accelerate": True, "max_iterations": 200}
    together = jhelm.sweep(jhelm.Circle(), **SETTINGS | inputs, kernels="gpu")
    in_turn = jhelm.sweep(jhelm.Circle(), **SETTINGS | inputs)
    assert together["splitting_steps"].min() > jhelm.Relaxation.round_length
    for name in ("splitting_steps", "detachment_angle"):
        np.testing.assert_allclose(together[name], in_turn[name], rtol=0, atol=1e-9)


def test_a_diverging_lane_holds_up_no_plain_vmap(taken):
    def lane(omega, kernels="gpu"):
        method = jhelm.Relaxation((21, 34), omega, max_iterations=40, kernels=kernels)
        flow = method.run(jhelm.make_problem(jhelm.Circle()))
        return flow.status, flow.stats["splitting_steps"], flow.detachment_angle

    taken.clear()
    status, steps, angles = jax.device_get(jax.vmap(lane)(np.array([0.01, 0.9, 0.01])))
    jax.effects_barrier()
    assert status[1] == jhelm.Status.DIVERGED != status[0]
    assert steps[0] <= len(taken) < steps[0] + 12 * 40  # less than a block an iteration is lost
    for place, omega in enumerate([0.01, 0.9]):
        alone = tuple(map(float, lane(omega, None)[1:]))
        assert (steps[place], angles[place]) == pytest.approx(alone, abs=1e-6)


def test_a_slow_group_does_not_hold_up_the_next(monkeypatch):
    def two_rounds_each(self, tasks):
        turns.append(self.group.method.far_wake)
        return np.empty((0, 0)), [task._replace(state=1) for task in tasks if task.state is None]

    turns, inputs = [], {"far_wake": [False, True], "kernels": "gpu"}
    monkeypatch.setattr(batches.Runner, "run", two_rounds_each)
    groups = make_groups(make_plan(jhelm.Circle(), inputs, False, False))
    with local_crew([batches.make_runner(group, None, threads=1) for group in groups]) as crew:
        list(finished_rows(crew, [group.lanes for group in groups]))
    assert turns == [False, True, False, True]


@pytest.mark.parametrize("count", [1, 5, 64, 700])
def test_every_batch_is_at_least_half_full(count):
    inputs = {"omega": np.linspace(0.01, 0.02, count), "mesh": (21, 34), "kernels": "gpu"}
    (group,) = make_groups(make_plan(jhelm.Circle(), inputs, False, False))
    runner = batches.make_runner(group, None, threads=1)
    assert runner.width >= count and len(runner.widths) <= 6
    for waiting in range(1, count + 1):
        portion = runner.portion(waiting)
        assert portion <= waiting
        assert min(width for width in runner.widths if width >= portion) <= 2 * portion
