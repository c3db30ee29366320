"""Whole flows. All bodies share four compiled programs, so these tests share one file.

The reference values come from a separate prototype, with another basis and quadrature.
"""

import json

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jhelm
from jhelm import Circle, Ellipse, Plate, Revolved, Status, Vortex, Wedge
from jhelm.cli import main
from jhelm.quantities.results import error_bars
from tests.lowered import assert_products_are_between_barriers

DISK, SPHERE = Revolved(Plate()), Revolved(Circle())
SIZES = ("drag_coefficient", "cavity_length", "cavity_width")


def solve(body, number, **inputs):
    return jhelm.solve(body, cavitation_number=number, method=Vortex(), throw=False, **inputs)


def approx(expected, **tolerances):
    return pytest.approx(np.asarray(expected), **tolerances)


def sizes(flow):
    return [float(getattr(flow, name)) for name in SIZES]


@pytest.mark.parametrize(
    ("body", "number", "inputs", "expected", "tolerance"),
    [
        (DISK, 0.3175128573, {}, (1.10064785, 8.0, 3.9474912), 1e-7),
        (DISK, 1.0, {}, (1.70670441, 1.9927009, 2.7677185), 1e-7),
        (DISK, 0.1, {}, (0.91266372, 31.726636, 6.3550838), 1e-7),
        (DISK, 0.001, {}, (0.82855, 5257, 58.94), 2e-4),
        (Revolved(Wedge(45.0)), 0.2, {}, (0.63873297, 10.776631, 3.7791454), 1e-7),
        (Revolved(Wedge(20.0)), 0.15, {}, (0.29531396, 9.1735187, 2.9601273), 1e-7),
        (SPHERE, 0.3, {}, (0.44626017, 4.95283, 2.5851127), 1e-5),
        (SPHERE, 0.1, {}, (0.35053927, 19.1659, 3.9385178), 1e-5),
        (SPHERE, 0.3, {"detachment": 80.0}, (0.36640903, 3.5164770, 2.3435353), 1e-7),
        (DISK, 0.4, {"tunnel": 8.0}, (1.17131487, 7.1009979, 3.7944081), 1e-7),
        (DISK, 0.28, {"tunnel": 8.0}, (1.06611678, 19.734468, 4.9701746), 1e-7),
        (Plate(), 1.0, {"tunnel": 20.0}, (1.77259577, 9.3024961, 4.3836727), 1e-7),
        (Plate(), 0.7, {"tunnel": 20.0}, (1.50129956, 21.001704, 5.8825679), 1e-7),
    ],
)
def test_the_reference_flows(body, number, inputs, expected, tolerance):
    flow = jhelm.solve(body, cavitation_number=number, **inputs)
    assert flow.solver == Vortex() and flow.admissible
    assert sizes(flow) == approx(expected, rel=tolerance)


def test_a_sphere_detaches_smoothly_and_earlier_is_not_admissible():
    angles = [float(solve(SPHERE, number).detachment_angle) for number in (0.3, 0.1)]
    assert angles == approx([61.419, 58.581], abs=1e-3)
    early, late = (solve(SPHERE, 0.3, detachment=angle) for angle in (55.0, 70.0))
    assert early.converged and not early.admissible
    assert late.admissible and late.min_pressure < -0.301
    assert late.min_pressure == approx(np.min(late.surface.pressure), abs=1e-4)


@settings(max_examples=12)
@given(st.booleans(), st.floats(0.0, 1.0), st.floats(np.log(0.02), np.log(0.5)))
def test_plane_flows_are_the_hodographs(is_wedge, shape, log_number):
    body = Wedge(5 + 85 * shape) if is_wedge else Ellipse(0.25 * 8**shape)
    ours, other = (
        solve(body, np.exp(log_number)),
        jhelm.solve(body, cavitation_number=np.exp(log_number)),
    )
    assert other.method == "hodograph" and sizes(ours) == approx(sizes(other), rel=1e-6)
    theirs = error_bars(other.error)
    for name, bar in error_bars(ours.error).items():
        assert abs(getattr(ours, name) - getattr(other, name)) <= bar + theirs.get(name, 0.0)


@pytest.mark.parametrize(
    ("body", "number", "inputs", "status"),
    [
        (Revolved(Wedge(5.0)), 1.5, {}, Status.CONVERGED),
        (Revolved(Ellipse(4.0)), 0.005, {}, Status.CONVERGED),
        (Revolved(Ellipse(0.25)), 1.5, {}, Status.CONVERGED),
        (SPHERE, 1.0, {}, Status.CAVITY_TOO_SHORT),
        (SPHERE, 0.1, {"detachment": 125.0}, Status.NO_CAVITY),
        (Revolved(Wedge(30.0)), 0.3, {"detachment": "smooth"}, Status.NO_DETACHMENT),
        (Revolved(Wedge(30.0)), 0.3, {"detachment": 20.0}, Status.NO_DETACHMENT),
        (DISK, 1e-6, {}, Status.UNRESOLVED),
    ],
)
def test_the_ends_of_the_range_solve_or_say_why_not(body, number, inputs, status):
    flow = solve(body, number, **inputs)
    assert flow.status == status
    assert np.isnan(flow.cavity_volume) == (status != Status.CONVERGED)


def test_a_cavity_is_too_short_just_where_it_stops_clearing_the_tail():
    flows = [solve(SPHERE, number) for number in (0.70, 0.72, 0.735)]
    ends = [float(flow.free_line.x[-1]) for flow in flows]
    assert (
        1 < ends[1] < 1 + 0.7 * (ends[0] - ends[1]) and flows[2].status == Status.CAVITY_TOO_SHORT
    )


def test_results_follow_the_bodys_own_units_and_frame():
    cone = solve(Revolved(Wedge(45.0)), 0.4, tunnel=8.0)
    moved = solve(Revolved(jhelm.Profile([7.0, 10.0], [0.0, 3.0])), 0.4, tunnel=24.0)
    assert sizes(moved) == approx(np.array(sizes(cone)) * [1, 3, 3], rel=1e-8)
    assert moved.reference_size == approx(9 * np.pi)
    x, y = moved.free_line.x, moved.free_line.y
    assert (x[0], y[0]) == approx((10.0, 3.0))
    assert moved.cavity_volume == approx(np.trapezoid(np.pi * y**2, x), rel=1e-4)


@pytest.mark.parametrize(("body", "tunnel", "power"), [(DISK, 8.0, 2), (Plate(), 20.0, 1)])
def test_a_tunnel_chokes_where_the_momentum_relation_says(body, tunnel, power):
    least = float(solve(body, 1.0, tunnel=tunnel).choking_cavitation_number)
    numbers = least * (1 + np.array([1e-2, 1e-3, 1e-4]))
    flows = [solve(body, number, tunnel=tunnel) for number in numbers]
    # Each tenfold approach adds the same length, so there is no bound.
    first, second = np.diff([flow.cavity_length for flow in flows])
    assert first > tunnel / 2 and second == approx(first, rel=0.02)
    momentum = (np.sqrt(1 + numbers[-1]) - 1) ** 2
    assert flows[-1].drag_coefficient / tunnel**power == approx(momentum, rel=3e-4)
    with pytest.raises(jhelm.SolveError, match=f"choked.* above {least:.7g}") as caught:
        jhelm.solve(body, cavitation_number=least * (1 - 1e-6), tunnel=tunnel)
    refused = caught.value.flow
    assert refused.status == Status.CHOKED and np.isnan(refused.cavity_length)
    assert refused.choking_cavitation_number == approx(least, rel=1e-9)


@pytest.mark.parametrize(("body", "order"), [(DISK, 3), (Plate(), 2)])
def test_a_wide_tunnel_tends_to_open_water_as_a_dipole_fades(body, order):
    open_water = solve(body, 1.0).cavity_length
    near, far = (
        solve(body, 1.0, tunnel=wide).cavity_length - open_water for wide in (100.0, 200.0)
    )
    assert near / far == approx(2**order, rel=0.01)


def test_the_wall_correction_finds_the_same_length_in_open_water():
    flow = solve(SPHERE, 0.3, tunnel=6.0)
    correction = jhelm.wall_correction(flow)
    other = solve(SPHERE, float(correction.cavitation_number))
    assert other.cavity_length == approx(flow.cavity_length, rel=1e-6)
    assert correction.drag_ratio == approx(other.drag_coefficient / flow.drag_coefficient)
    with pytest.raises(jhelm.InputError, match="for a flow in a tunnel"):
        jhelm.wall_correction(other)
    with pytest.raises(jhelm.InputError, match=r"no flow to correct.*choked"):
        jhelm.wall_correction(solve(DISK, 0.1, tunnel=6.0))


def test_point_values_meet_every_boundary_and_the_field(tmp_path):
    jhelm.save(solve(Revolved(Wedge(30.0)), 0.4, tunnel=5.0), tmp_path / "cone.nc")
    flow = jhelm.load(tmp_path / "cone.nc")
    wall, line, field = flow.surface, flow.free_line, flow.field

    def at(x, y):
        return np.asarray(flow.velocity(*np.broadcast_arrays(x, y, np.zeros(32))[:2]))

    assert 1 - np.sum(at(wall.x[:128:4], wall.y[:128:4]) ** 2, 0) == approx(
        np.asarray(wall.pressure[:128:4]), abs=1e-4
    )
    # The free line's middle is one of these points.
    speeds = np.hypot(*at(line.x[16:482:15], -line.y[16:482:15]))
    assert speeds == approx(np.full(32, np.sqrt(1.4)), abs=1e-5)
    u, v = at(np.linspace(-60.0, 20.0, 32), 5.0)
    assert np.abs(v).max() < 1e-8 and u[0] == approx(1.0, abs=1e-9) and u.max() > 1.05
    assert np.isnan(at(np.tile([1.0, 4.0], 16), np.repeat([0.3, 5.01], 16))).all()
    # The flux between a point of the field and the wall is the difference of their ψ.
    nodes, weights = np.polynomial.legendre.leggauss(32)
    for place in ((8, 12), (10, 40), (6, 80)):
        x, y, psi = (float(each[place]) for each in vars(field).values())
        radii = y + (5 - y) * (nodes + 1) / 2
        flux = (5 - y) / 2 * weights @ (radii * at(x, radii)[0])
        assert psi + flux == approx(12.5, abs=1e-4)


def test_a_plot_shows_the_walls_and_names_the_tunnel():
    figure = jhelm.plot(solve(DISK, 0.4, tunnel=8.0))
    whole = figure.axes[-1]
    levels = [line.get_ydata()[0] for line in whole.lines if len(line.get_ydata()) == 2]
    assert {-8.0, 8.0} <= {*levels} and whole.get_ylim()[1] > 8
    assert "disk" in figure.get_suptitle() and "tunnel = 8" in figure.get_suptitle()


def test_the_command_gives_newtons_for_the_frontal_area(capsys):
    results = []
    for body in ("cone:45", "wedge:45 --revolved --terms 24"):
        assert main(f"solve {body} --speed 30 --width 0.05 --json".split()) == 0
        results.append(json.loads(capsys.readouterr().out))
    cone = results[0]
    assert cone == results[1] and (cone["body"], cone["forces"]["unit"]) == ("cone:45", "N")
    expected = cone["drag_coefficient"] * 998.2 * 30**2 / 2 * np.pi * 0.025**2
    assert cone["forces"]["drag"] == approx(expected)
    assert main(["solve", "disk", "--speed", "30", "--span", "1"]) == 2
    assert main(["solve", "disk", "--speed", "30", "--tunnel", "8"]) == 1
    span, choked = capsys.readouterr().err.splitlines()
    assert "no span" in span and "above 0.27408" in choked and "less speed" in choked


def test_a_sweep_in_a_tunnel_has_gradients_and_keeps_the_choking_number():
    cone, names = Revolved(Wedge(30.0)), ("half_angle", "cavitation_number", "tunnel")
    table = jhelm.sweep(cone, cavitation_number=[0.1, 0.3], tunnel=8.0, gradients=names)
    assert table.status.values.tolist() == ["choked", "converged"]
    assert table.choking_cavitation_number[0] == approx(table.choking_cavitation_number[1])
    for name, step in zip(names, np.diag([1e-3, 1e-5, 1e-3]), strict=True):
        inputs = np.array([30.0, 0.3, 8.0]) + np.outer([1, -1], step)
        ahead, behind = (solve(Revolved(Wedge(a)), s, tunnel=h) for a, s, h in inputs)
        for result in (*SIZES, "cavity_volume", "choking_cavitation_number"):
            difference = (getattr(ahead, result) - getattr(behind, result)) / (2 * step.sum())
            slope = float(table[f"d_{result}_d_{name}"][1])
            assert slope == approx(difference, rel=1e-5, abs=1e-8)


def test_the_gradient_by_a_profiles_points_follows_a_smooth_detachment():
    phase = np.linspace(0.0, np.pi, 41)

    def length(y):
        body = Revolved(jhelm.Profile(-1.5 * np.cos(phase), y, nose="round", corners=False))
        return solve(body, 0.1, detachment="smooth").cavity_length

    y, change = np.sin(phase), np.sin(phase) * np.cos(3 * phase)
    gradient = jax.jit(jax.grad(length))(y)
    # Rounding moves a smooth point by about 1e-8, so a smaller step would be noisier.
    difference = (length(y + 1e-4 * change) - length(y - 1e-4 * change)) / 2e-4
    assert gradient @ change == approx(difference, rel=1e-5)


def test_a_batch_lowers_for_cuda_without_calling_the_host():
    batch = jax.jit(jax.vmap(lambda number: solve(DISK, number).drag_coefficient))
    module = jax.export.export(batch, platforms=["cuda"])(np.ones(4)).mlir_module()
    assert "while" in module and "callback" not in module
    assert_products_are_between_barriers(module)


@pytest.mark.parametrize("cylinder", [(), (0.5, 1, 1.5, 2)])
def test_a_hemispherical_head_has_the_spheres_cavity(cylinder):
    t = np.linspace(0.0, np.pi / 2, 16)
    points = np.append(-np.cos(t), cylinder), np.append(np.sin(t), np.ones(len(cylinder)))
    flow = solve(Revolved(jhelm.Profile(*np.round(points, 5))), 0.2)
    miss = abs(flow.drag_coefficient - solve(SPHERE, 0.2).drag_coefficient)
    assert flow.problem.rule == "smooth" and miss < flow.error.drag_coefficient < 0.004


def test_a_naca_hull_and_a_table_of_radii_are_stored_as_they_were_solved(tmp_path):
    cone = jhelm.Profile([0.0, 1.0, 2.0], [0.5, 0.6, 0.7])
    for body in (Revolved(jhelm.Naca("0012")), Revolved(cone)):
        jhelm.save(flow := solve(body, 0.02), tmp_path / "flow.nc")
        stored = jhelm.load(tmp_path / "flow.nc")
        assert stored.pressure(-0.2, 0.3) == approx(flow.pressure(-0.2, 0.3), abs=1e-12)
    assert flow.drag_coefficient * 0.7**2 == approx(solve(DISK, 0.02).drag_coefficient / 4)
    # A file that has no axis for such a table is from a release that put it through the nose.
    assert Revolved.restored(None, body=cone).half_width == approx(0.2)


@pytest.mark.parametrize(("body", "contraction"), [(DISK, 1 + 2 / np.pi), (SPHERE, 1.0)])
@pytest.mark.parametrize("tunnel", [1.005, 1.001])
def test_a_body_that_nearly_fills_its_tunnel_has_a_choking_number(body, contraction, tunnel):
    flow = solve(body, 0.3, tunnel=tunnel)
    least, bar = flow.choking_cavitation_number, flow.error.choking_cavitation_number
    assert flow.status == Status.CHOKED and bar < 0.2 * least
    assert least == approx((contraction / (1 - tunnel**-2)) ** 2, rel=0.01)


def test_behind_a_narrowing_wall_a_short_cavity_is_below_the_choking_number():
    flows = [solve(SPHERE, s, detachment=100.0, tunnel=1.5) for s in (1.7, 1.82, 1.84, 1.9)]
    assert [int(f.status) for f in flows] == [Status.CHOKED, 0, 0, Status.NO_CAVITY]
    assert flows[1].cavity_length < flows[2].cavity_length
    assert flows[2].choking_cavitation_number > 1.84
    # With wider walls σ falls to that number, and the long cavity just above it is found.
    assert solve(SPHERE, 0.16, detachment=100.0, tunnel=4.0).cavity_length > 5
