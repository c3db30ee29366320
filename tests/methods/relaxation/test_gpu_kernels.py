"""The kernels for a GPU, run on the CPU."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jhelm
from experiments.accuracy import gpu_path
from jhelm import Circle, Relaxation


@given(st.sampled_from([1, 2, 7, 38]), st.integers(0, 10**6))
def test_cyclic_reduction_is_as_accurate_as_lapack_on_dominant_rows(rows, seed):
    lower, upper = np.random.default_rng(seed).normal(size=(2, rows, 20))
    bands = lower, abs(lower) + abs(upper) + 1e-6, upper
    x = np.asarray(gpu_path.reduce_and_solve(*bands, np.ones((rows, 20))))
    x = np.pad(x, [(1, 1), (0, 0)])
    left = lower * x[:-2] + bands[1] * x[1:-1] + upper * x[2:] - 1
    assert np.abs(left).max() < 1e-14 * np.abs(x).max()


@pytest.mark.parametrize("pivot", [0.0, 1e-9])
def test_a_line_that_needs_pivoting_gets_no_answer_and_spares_the_others(pivot):
    lower, diagonal, upper, rhs = np.ones((4, 38, 20)) * np.array([1, 3, 1, 1])[:, None, None]
    diagonal[4, 0] = pivot
    x = gpu_path.reduce_and_solve(lower, diagonal, upper, rhs)
    assert np.isnan(x[:, 0]).all() and np.isfinite(x[:, 1:]).all()


def test_the_iterations_own_matrices_are_solved_as_by_lapack():
    ours, theirs = gpu_path.errors_along_a_run((41, 68))
    assert ours < 10 * theirs


@pytest.mark.parametrize(("dt", "iterations"), [(0.001, 3), (0.5, 20_000), (2.0, 60)])
def test_the_flow_is_the_pivoted_scans(dt, iterations):
    method = Relaxation((41, 68), dt=dt, max_iterations=iterations)
    cpu, gpu = (
        jhelm.solve(Circle(), method=dataclasses.replace(method, kernels=kernels), throw=False)
        for kernels in (None, "gpu")
    )
    assert (gpu.status, gpu.stats["iterations"]) == (cpu.status, cpu.stats["iterations"])
    np.testing.assert_allclose(gpu.field.stream_function, cpu.field.stream_function, atol=1e-6)
