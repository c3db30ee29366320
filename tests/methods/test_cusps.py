"""Finite wakes that end in a cusp, at σ < 0."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray

import jhelm
from experiments.surveys.cusps import draw_case, shares_of_bars
from jhelm import Circle, Ellipse, InputError, Status
from jhelm.cli import main

TODOROV = 124.20262724
COARSE = jhelm.Newton((51, 101))
# From a separate solution by Levi-Civita's series: the angle, the length and the least pressure.
REFERENCES = [
    (Circle(), -0.01, 125.965227, 32.688851, -2.52173),
    (Circle(), -0.1, 132.320522, 6.4521231, -2.74594),
    (Circle(), -0.5, 149.167790, 1.3982318, -2.96772),
    (Ellipse(2.0), -0.1, 119.044859, 6.9596837, -1.17850),
    (Ellipse(0.5), -0.2, 150.627659, 3.5471301, -7.41549),
]


def solve(number, body=None, **rest):
    return jhelm.solve(Circle() if body is None else body, cavitation_number=number, **rest)


def results(inputs, **rest):
    flow = solve(inputs[0], Ellipse(inputs[1]), **rest)
    return jnp.stack([flow.detachment_angle, flow.cavity_length, flow.min_pressure])


def differences(point, step=1e-4, **rest):
    shifts = step * np.eye(2)
    columns = [results(point + each, **rest) - results(point - each, **rest) for each in shifts]
    return np.stack(columns, axis=1) / (2 * step)


@pytest.mark.parametrize(("body", "number", "angle", "length", "least"), REFERENCES)
def test_reference_flows_close_and_have_no_drag(body, number, angle, length, least):
    flow = solve(number, body)
    assert (flow.method, flow.problem.rule, bool(flow.admissible)) == ("hodograph", "cusp", True)
    assert flow.detachment_angle == pytest.approx(angle, abs=1e-6)
    assert flow.cavity_length == pytest.approx(length, abs=1e-6)
    assert flow.min_pressure == pytest.approx(least, abs=1e-5)
    assert flow.surface.pressure[-1] == -number
    assert flow.free_line.x[-1] - flow.free_line.x[0] == pytest.approx(length, abs=1e-6)
    assert abs(flow.free_line.y[-1]) < 1e-11 and abs(flow.drag_coefficient) < 1e-12


def test_the_family_begins_at_todorovs_flow():
    near, nearer = solve(-1e-6), solve(-1e-9)
    assert 0 < near.detachment_angle - TODOROV < 0.01
    # The angle's excess and the inverse length both go as |σ|^(2/3).
    excess = [flow.detachment_angle - TODOROV for flow in (near, nearer)]
    assert excess[0] / excess[1] == pytest.approx(100, rel=0.02)
    assert nearer.cavity_length / near.cavity_length == pytest.approx(100, rel=1e-3)


def test_the_family_ends_at_the_attached_flow():
    def misfit(number):
        wall = solve(number).surface
        return np.abs(wall.pressure - (1 - 4 * wall.y**2)).max()

    assert misfit(-0.999) < 1e-3 < misfit(-0.95) < 0.05


def test_the_bars_cover_a_coarse_solve():
    for index in range(6):
        body, number = draw_case(1, index)
        coarse, fine = (solve(number, body, method=jhelm.Hodograph(n)) for n in (64, 128))
        for name in ("detachment_angle", "cavity_length", "drag_coefficient"):
            error = abs(getattr(coarse, name) - getattr(fine, name))
            assert error < getattr(coarse.solver_error, name), (index, name)


def test_finite_differences_agree_within_their_bars():
    for index in (1, 2, 4, 5, 7, 8):
        body, number = draw_case(2, index)
        exact, other = solve(number, body), solve(number, body, method=COARSE)
        assert other.admissible and max(shares_of_bars(exact, other)) < 1, index
        assert other.error.detachment_angle < 1 and other.residual < 1e-8


def test_one_traced_program_solves_either_sign_with_its_gradients():
    both = jax.jit(jax.vmap(jax.jacfwd(lambda point: (results(point),) * 2, has_aux=True)))
    points = np.array([[-0.3, 1.5], [0.3, 1.5]])
    for point, slopes, values in zip(points, *both(points), strict=True):
        np.testing.assert_allclose(values, results(point), rtol=1e-9)
        np.testing.assert_allclose(slopes, differences(point), rtol=1e-6, atol=1e-8)


def test_a_traced_negative_number_with_a_rule_is_bad_input():
    def checks(number):
        problem = jhelm.make_problem(Circle(), "smooth", number)
        return jnp.all(jnp.array([check.holds for check in problem.checks()]))

    assert jax.vmap(checks)(jnp.array([-0.1, 0.1])).tolist() == [False, True]


@pytest.mark.parametrize(
    ("body", "inputs", "words"),
    [
        (Circle(), {"detachment": "smooth"}, "leave out the detachment"),
        (Circle(), {"detachment": 130.0}, "leave out the detachment"),
        (Circle(), {"cavitation_number": -1.0}, "above -1"),
        (Circle(), {"tunnel": 9.0}, "open water"),
        (Circle(), {"method": "vortex"}, "above 0"),
        (jhelm.Wedge(30.0), {}, "round nose"),
        (jhelm.Foil(jhelm.Naca("0012")), {}, "not for a foil"),
        (jhelm.Revolved(Circle()), {}, "not for a body of revolution"),
    ],
)
def test_what_has_no_such_flow_is_refused(body, inputs, words):
    with pytest.raises(InputError, match=words):
        jhelm.solve(body, **{"cavitation_number": -0.1} | inputs)


def test_a_body_that_never_narrows_has_no_cusp():
    phase = np.linspace(0.0, np.pi / 2, 60)
    flow = solve(-0.1, jhelm.Profile(-np.cos(phase), np.sin(phase)), throw=False)
    assert flow.status == Status.NO_DETACHMENT
    assert "does not narrow enough" in flow.message


def test_a_sweep_crosses_zero(tmp_path):
    numbers = [-0.5, 0.0, 0.3]
    table = jhelm.sweep(Circle(), cavitation_number=numbers, method="hodograph")
    assert table.detachment == "auto"
    for name in ("detachment_angle", "cavity_length"):
        alone = [getattr(solve(number, method="hodograph"), name) for number in numbers]
        np.testing.assert_allclose(table[name], alone, rtol=1e-9)
    assert 0 < table.error_cavity_length[0] < 1e-7
    with pytest.raises(InputError, match="leave out the detachment"):
        jhelm.sweep(Circle(), cavitation_number=numbers, detachment="smooth")


@pytest.mark.parametrize("number", [-0.02, -0.8])
def test_point_values_are_those_of_the_stream_function(number):
    flow = solve(number)
    z, psi = flow.field.x + 1j * flow.field.y, flow.field.stream_function
    line, tip = flow.free_line, float(flow.free_line.x[-1])
    assert np.abs(flow.pressure(line.x, line.y) + number).max() < 1e-3
    # The flux between two rows of the grid, by the velocity midway.
    middle, step = ((z[31] + z[30]) / 2)[1:-1], (z[31] - z[30])[1:-1]
    u, v = flow.velocity(middle.real, middle.imag)
    flux = (psi[31] - psi[30])[1:-1]
    np.testing.assert_allclose(u * step.imag - v * step.real, flux, rtol=2e-3, atol=1e-9)
    u, v = flow.velocity(tip + np.array([-0.01, 1e-7, 1.0, 1e4]), 0.0)
    assert np.isnan(u[0]) and np.abs(v[1:]).max() < 1e-9
    assert u[1] == pytest.approx(np.sqrt(1 + number), abs=1e-3)
    assert u[1] < u[2] < u[3] == pytest.approx(1, abs=1e-5)


def test_the_command_saves_and_draws_it(tmp_path, capsys):
    stored, picture = tmp_path / "cusp.nc", tmp_path / "cusp.png"
    words = f"solve circle --cavitation-number -0.1 --json --out {stored} --plot {picture}"
    assert main(words.split()) == 0
    printed, flow = json.loads(capsys.readouterr().out), jhelm.load(stored)
    assert (printed["detachment"], printed["cavity_length"]) == ("cusp", flow.cavity_length)
    assert flow.pressure(9.0, 0.5) == solve(-0.1).pressure(9.0, 0.5)
    # An earlier release would take the wake for half of a mirrored one.
    assert xarray.load_dataset(stored, engine="h5netcdf").attrs["format_version"] == 3
    whole = jhelm.plot(flow).axes[-1].get_xlim()
    assert picture.stat().st_size > 20_000 and flow.free_line.x[-1] < whole[1] < 10
