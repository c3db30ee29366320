"""An option that has no effect gets a warning, and only such an option."""

import warnings

import jax
import pytest

import jhelm
from jhelm import Circle, OptionWarning, Relaxation, make_problem
from jhelm.cli import main

SMALL = {"mesh": (23, 38), "omega": 0.05}


@pytest.mark.parametrize(
    ("options", "detachment", "ignored"),
    [
        ({"dt": 2.0, "polar_iterations": 20, "inner_tolerance": 1e-9}, None, []),
        ({"accelerate": True}, None, []),
        ({"accelerate": True, "dt": 2.0}, None, ["dt"]),
        ({"accelerate": True, "inner_tolerance": 1e-9}, None, ["inner_tolerance"]),
        ({"accelerate": True, "inner_tolerance": 1e-3}, None, []),
        ({"accelerate": True, "inner_tolerance": 1e-9, "far_wake": True}, 100.0, []),
        ({"accelerate": True, "dt": 1.0, "far_wake": True}, None, ["dt"]),
        ({"polar_iterations": 20, "far_wake": True}, 100.0, ["polar_iterations"]),
        ({"switch_length": 5.0, "far_wake": True}, "smooth", ["switch_length"]),
    ],
)
def test_which_options_are_ignored(options, detachment, ignored):
    assert [*Relaxation(**options).ignored_options(make_problem(Circle(), detachment))] == ignored


def test_a_copy_of_the_defaults_is_not_taken_for_an_option():
    copy = jax.device_put(Relaxation(accelerate=True))
    assert copy.ignored_options(make_problem(Circle())) == {}


def test_a_solve_warns_at_the_callers_line_even_of_a_traced_value():
    def angle(dt):
        return jhelm.solve(Circle(), method=Relaxation(dt=dt, accelerate=True), throw=False).status

    with pytest.warns(OptionWarning, match="dt has no effect where accelerate is on") as caught:
        jax.eval_shape(angle, 1.0)
    assert caught[0].filename == __file__


def test_a_sweep_warns_once_of_each_option_that_made_equal_rows():
    with pytest.warns(OptionWarning) as caught:
        jhelm.sweep(Circle(), accelerate=True, dt=[0.5, 1], max_steps=[900, 1000], **SMALL)
    first, second = (str(each.message) for each in caught)
    assert first.startswith("dt has no effect where") and second.startswith("max_steps has no")


def test_a_sweep_of_options_that_count_is_silent():
    with warnings.catch_warnings(action="error", category=OptionWarning):
        table = jhelm.sweep(Circle(), dt=[0.5, 1], tolerance=[1e-4, 2e-4], **SMALL)
    assert table["converged"].all()


def test_the_command_warns_in_one_line_and_maps_the_cost(tmp_path, capsys):
    words = "sweep --mesh 23x38 --omega 0.05,0.9 --dt 0.5,1 --accelerate --plot-cost"
    assert main([*words.split(), str(tmp_path / "cost.png")]) == 0
    lines = capsys.readouterr().err.splitlines()
    assert [line for line in lines if "dt" in line] == [
        "jhelm: warning: dt has no effect where accelerate is on, since Δt then goes through its "
        "own cycle"
    ]
    assert (tmp_path / "cost.png").stat().st_size > 10_000
