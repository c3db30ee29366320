import jax
import numpy as np
import pytest

import jhelm
from experiments.accuracy.outlines import TABLE_STATIONS, section
from experiments.surveys.symmetric import draw_case
from jhelm import Hodograph, Profile, Status


def solve(body, detachment=None, **options):
    return jhelm.solve(body, detachment=detachment, method=Hodograph(), **options)


def test_a_rounded_ellipse():
    t = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    flow = solve(Profile(np.round(2 * np.cos(t), 5), np.round(np.sin(t), 5)), "smooth")
    assert flow.detachment_angle == pytest.approx(64.5276487, abs=0.05)
    assert flow.drag_coefficient == pytest.approx(0.3595953927, abs=2e-5)
    assert flow.admissible


def test_naca_0012():
    x = (1 - np.cos(np.linspace(0, np.pi, 66))) / 2
    y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    body = Profile(x.round(7), np.abs(y).round(7))
    flow = solve(body, "smooth")
    assert flow.detachment_angle == pytest.approx(71.93, abs=0.05)
    assert flow.drag_coefficient == pytest.approx(0.2192, abs=2e-4)
    assert abs(solve(body, "cusp").drag_coefficient) < 1e-6


def test_a_straight_afterbody_leaves_smooth_detachment_where_it_was():
    t, side = np.linspace(0, np.pi / 2, 40), np.linspace(0, 4, 60)[1:]
    x = np.r_[-np.cos(t), side, 4 + np.sin(t[1:])]
    flow = solve(Profile(x, np.r_[np.sin(t), np.ones_like(side), np.cos(t[1:])]), "smooth")
    assert flow.detachment_angle == pytest.approx(55.0418864, abs=0.1)


def test_three_points_are_a_wedge():
    flow = solve(Profile([7, 5, 7], [2, 0, -2]))
    assert flow.drag_coefficient == pytest.approx(0.6369732872, abs=1e-9)


def arc(degrees):
    t = np.radians(np.linspace(0, degrees, 50))
    return Profile(-np.cos(t), np.sin(t))


def test_every_rule_on_a_body_with_an_edge():
    edge = solve(arc(90))
    assert edge.drag_coefficient == pytest.approx(0.2855551924, abs=1e-6)
    assert edge.admissible and edge.min_pressure == pytest.approx(-0.696791, abs=1e-4)
    assert solve(arc(90), 70.0).drag_coefficient == pytest.approx(0.4559635869, abs=1e-6)
    assert solve(arc(56), "smooth").detachment_angle == pytest.approx(55.0418864, abs=1e-3)
    assert solve(arc(125), "cusp").detachment_angle == pytest.approx(124.2026272, abs=1e-3)


def test_an_edge_that_points_at_the_axis_sheds_the_cavity_of_its_angle():
    edge = solve(arc(118), "edge", cavitation_number=0.03)
    circle = solve(jhelm.Circle(), 118.0, cavitation_number=0.03)
    assert edge.drag_coefficient == pytest.approx(float(circle.drag_coefficient), abs=1e-5)
    assert edge.cavity_length == pytest.approx(86.775, rel=1e-3)


def test_of_several_smooth_points_the_first_is_found():
    p = np.linspace(0, np.pi, 121)
    waves = np.cos(np.outer(p, [1, 2, 3, 4])) @ [0.21, 0.21, 0.11, 0.11]
    flow = solve(Profile(-0.6 * np.cos(p), np.sin(p) * np.exp(waves)), "smooth")
    assert flow.detachment_angle == pytest.approx(30.949, abs=2e-3)
    assert flow.drag_coefficient == pytest.approx(0.53380, abs=1e-5)
    assert flow.min_pressure > -1e-6


@pytest.mark.parametrize(("end", "rule"), [(54, "smooth"), (123, "cusp"), (90, 100.0)])
def test_a_rule_met_only_beyond_the_edge(end, rule):
    assert solve(arc(end), rule, throw=False).status == Status.NO_DETACHMENT


@pytest.mark.filterwarnings("ignore::jhelm.ReadingWarning")
def test_a_coarse_table_gives_the_flow_of_its_section():
    coarse = section(np.append([0, 0.01, 0.05], np.linspace(0.1, 1, 10)), 0.06).round(4)
    fine = section(np.linspace(0, 1, 200) ** 2, 0.06)
    found, truth = (solve(Profile(*points), cavitation_number=0.1) for points in (coarse, fine))
    assert found.problem.rule == "smooth"
    assert found.drag_coefficient == pytest.approx(float(truth.drag_coefficient), rel=0.1)


def test_the_search_gets_past_a_wave_that_is_nearly_smooth():
    x, y = section(TABLE_STATIONS, 0.13)
    body = Profile(x, y * (1 - 0.5 * np.exp(-x / 0.075)), nose="round", corners=False)
    flow = solve(body, cavitation_number=0.1)
    assert flow.min_pressure == pytest.approx(-0.1, abs=1e-3)


def test_a_profile_of_a_new_length_or_title_compiles_nothing(caplog):
    solve(arc(90))
    t = np.linspace(0, 1, 51)
    with jax.log_compiles():
        solve(Profile(-np.cos(t), np.sin(t), title="another"))
    assert "Compiling" not in caplog.text


@pytest.mark.parametrize(
    ("index", "angle", "drag"),
    [
        (1059, 41.469770818, 0.7453187012),
        (2100, 84.814899243, 1.4390690109),
        (9852, 82.322435126, 1.6244322667),
    ],
)
def test_the_bar_holds_where_the_coarse_and_the_fine_wall_agree_by_chance(index, angle, drag):
    case = draw_case(0, index)
    flow = solve(case.body, case.detachment, cavitation_number=case.sigma)
    assert abs(flow.detachment_angle - angle) < flow.error.detachment_angle < 0.01
    assert abs(flow.drag_coefficient - drag) < flow.error.drag_coefficient < 1e-4


def round_head(degrees, cylinder=()):
    t = np.radians(np.linspace(0.0, degrees, 30))
    return Profile(np.append(-np.cos(t), cylinder), np.append(np.sin(t), np.ones(len(cylinder))))


@pytest.mark.parametrize("body", [round_head(57), round_head(90), round_head(90, (0.5, 1, 1.5, 2))])
def test_a_cavity_leaves_smoothly_ahead_of_an_edge(body):
    flow, circle = (solve(each, cavitation_number=0.2) for each in (body, jhelm.Circle()))
    assert flow.problem.rule == "smooth" and "caution" not in str(flow)
    assert abs(flow.detachment_angle - circle.detachment_angle) < flow.error.detachment_angle
    drag = flow.drag_coefficient * body.half_width
    assert drag == pytest.approx(float(circle.drag_coefficient), abs=5e-4)


def test_it_leaves_at_the_edge_where_there_is_no_smooth_point():
    usual, named = (solve(round_head(50), rule, cavitation_number=0.2) for rule in (None, "edge"))
    assert usual.problem.rule == "edge" and usual.drag_coefficient == named.drag_coefficient


def test_a_given_edge_is_kept_and_its_suction_is_pointed_out():
    flow = solve(round_head(90), "edge", cavitation_number=0.2)
    assert flow.detachment_angle == pytest.approx(90, abs=0.01)
    assert "pressure falls below the cavity's" in str(flow)


def test_a_sweep_takes_the_same_rule_as_each_solve():
    numbers, body = [0.0, 0.2], round_head(90)
    table = jhelm.sweep(body, cavitation_number=numbers, method="hodograph", progress=False)
    flows = [solve(body, cavitation_number=number) for number in numbers]
    assert [flow.problem.rule for flow in flows] == ["edge", "smooth"]
    for name in ("drag_coefficient", "detachment_angle"):
        assert table[name].values == pytest.approx(
            [float(getattr(f, name)) for f in flows], abs=1e-6
        )
        bars = [float(getattr(flow.error, name)) for flow in flows]
        assert table[f"error_{name}"].values == pytest.approx(bars, rel=0.05)
