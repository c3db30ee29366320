"""What is refused, and how lanes are grouped and cut into batches. Nothing here solves."""

import itertools
import math

import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jhelm
from jhelm import Circle, Ellipse, InputError, Wedge
from jhelm.checks import as_real
from jhelm.methods.relaxation.padding import common_shape, pad_together
from jhelm.runtime.limits import as_bytes
from jhelm.sweeps.batches import lane_bytes, make_runner
from jhelm.sweeps.groups import make_groups
from jhelm.sweeps.plan import make_plan

pytestmark = pytest.mark.usefixtures("no_solving")


def plan_of(body, gradients=False, last_iterate=False, **inputs):
    return make_plan(body, inputs, gradients, last_iterate)


@pytest.mark.parametrize(
    ("body", "inputs", "cause"),
    [
        (Circle(), {"omega": [0.01, 2]}, r"omega must be in \(0, 1\], got 2"),
        (Circle(), {"omega": [0.01, np.nan, 0.02]}, "omega"),
        (Circle(), {"dt": [0.5, np.inf]}, "dt"),
        (Circle(), {"omega": []}, "no values"),
        (Circle(), {"omega": [0.01, 0.02, 0.01]}, "0.01 more than once"),
        (Circle(), {"omega": [[0.01], [0.02]]}, "flat list"),
        (Circle(), {"omega": ["0.01"]}, "number"),
        (Circle(), {"omega": {0.01, 0.02}}, "in order"),
        (Circle(), {"omega": 0.01, "max_iterations": [1, 2.5, 4]}, "whole"),
        (Circle(), {"mesh": [(41, 68), (3, 3)]}, "mesh must be from"),
        (Circle(), {"mesh": [(41, 68), "41x68"]}, "more than once"),
        (Circle(), {"mesh": [41, 68, 81]}, "two whole numbers"),
        (Circle(), {"mesh": 41}, "two whole numbers"),
        (Circle(), {"terms": [16, 5]}, "terms must be from"),
        (Circle(), {"terms": [16, 16.5]}, "whole number, got 16.5"),
        (Wedge(30.0), {"half_angle": [30, 90], "speed": 20, "length": 1}, "give its width"),
        (Circle(), {"omgea": [0.01]}, "cannot sweep 'omgea'"),
        (Circle(), {"a": [1, 2]}, "takes radius"),
        (Circle(), {"omega": [0.01], "terms": 16}, "no method takes"),
        (Circle(), {"omega": [0.01], "method": jhelm.Newton()}, "newton does not take omega"),
        (Circle(), {"method": jhelm.Newton}, "must be one such as"),
        (Circle(), {"detachment": [60, 180]}, "between 0 and 180"),
        (Circle(), {"detachment": ["cusp", np.nan]}, "between 0 and 180"),
        (Circle(), {"detachment": ["cusp", "soft"]}, "'soft'"),
        (Circle(), {"detachment": ["smooth", "edge"]}, "no edge"),
        (Circle(), {"detachment": "cusp", "cavitation_number": [0, 0.1]}, "needs cavitation"),
        (Circle(), {"cavitation_number": [0.1, -1]}, "above -1"),
        (Circle(), {"cavitation_number": [0, 0.1], "method": "newton"}, "use Hodograph"),
        (Circle(), {"detachment": ["cusp", 90], "omega": 0.01}, "relaxation takes only"),
        (Ellipse(1.0), {"a": [1, 6], "b": [1, 0.5], "omega": 0.01}, "ellipses from"),
        (Ellipse(1.0), {"a": [1, 0]}, "positive"),
        (Ellipse(np.array([1.0, 2.0])), {}, "by name"),
        (Wedge(30.0), {"half_angle": [30, 91]}, "half-angle"),
        ("circle", {}, "the body must be"),
        (Circle(), {"radius": [1, 2], "omega": 0.01, "gradients": True}, "use Newton"),
        (Circle(), {"terms": [16, 24], "gradients": True}, "name the inputs"),
        (Circle(), {"gradients": ["cavitation_number"]}, "has them by radius"),
        (Circle(), {"gradients": "detachment"}, "no gradients by"),
        (Circle(), {"memory": "plenty"}, "memory must be"),
        (Circle(), {"memory": "1MB"}, "one lane of newton needs"),
        (Circle(), {"out": "no/such/folder.nc"}, "no folder"),
        (Circle(), {"radius": range(1, 10**12)}, "at most 1,000,000 lanes"),
        (Circle(), {"radius": itertools.count(1)}, "at most 1,000,000 lanes"),
        (Ellipse(1.0), {"a": range(1, 2000), "b": range(1, 2000)}, "has 3,996,001"),
    ],
)
def test_bad_input_is_refused_before_any_solving(body, inputs, cause):
    with pytest.raises(InputError, match=cause):
        jhelm.sweep(body, **inputs)


def test_a_traced_sweep_is_refused():
    with pytest.raises(InputError, match="gradients=True"):
        jax.grad(lambda a: jhelm.sweep(Ellipse(1.0), a=a))(1.0)
    with pytest.raises(InputError, match="gradients=True"):
        jax.grad(lambda a: jhelm.sweep(Ellipse(a), detachment=[60, 70]))(1.0)


def test_every_lane_is_in_one_group_with_the_defaults_of_solve():
    plan = plan_of(Ellipse(1.0), cavitation_number=[0.1, 0, 0.2], a=[1, 2])
    groups = {group.method.name: group for group in make_groups(plan)}
    assert groups["newton"].lanes.tolist() == [2, 3]
    assert groups["hodograph"].lanes.tolist() == [0, 1, 4, 5]
    assert {group.problem.rule for group in groups.values()} == {"smooth"}
    inputs = groups["hodograph"].inputs(np.array([1, 4]))
    assert (inputs.body["a"].tolist(), inputs.conditions["cavitation_number"].tolist()) == (
        [2, 1],
        [0.1, 0.2],
    )


def test_a_bodys_own_parameter_may_have_the_name_of_a_real_size():
    class Slab(Ellipse):
        length: jax.Array = eqx.field(converter=as_real, default=1.0)

    plan = plan_of(Slab(2.0), length=[1, 2], gradients=True)
    assert (plan.operating_point, plan.gradients) == (None, ("length",))
    assert make_groups(plan)[0].inputs(np.arange(2)).body["length"].tolist() == [1, 2]


def test_only_relaxation_pads_its_meshes():
    meshes = [(41, 68), (81, 136), (37, 72)]
    groups = make_groups(plan_of(Circle(), method=["newton", "relaxation"], mesh=meshes))
    assert [group.method.mesh for group in groups] == [*meshes, (81, 136), (41, 72)]
    assert groups[-1].inputs(groups[-1].lanes).method["real_mesh"].tolist() == [[41, 68], [37, 72]]


@given(st.lists(st.tuples(st.integers(21, 99), st.integers(34, 99)), min_size=1, max_size=12))
def test_padding_never_adds_more_than_half(meshes):
    sets = pad_together(meshes)
    assert sorted(itertools.chain(*sets)) == list(range(len(meshes)))
    for members in sets:
        area = math.prod(common_shape([meshes[member] for member in members]))
        assert all(area <= 1.5 * math.prod(meshes[member]) for member in members)


@given(st.integers(1, 3000), st.floats(1.01, 500))
def test_batches_fit_the_memory_and_the_lanes(count, room):
    (group,) = make_groups(plan_of(Circle(), radius=np.arange(1, count + 1), terms=16))
    runner = make_runner(group, room * lane_bytes(group))
    assert 1 <= runner.width * runner.workers <= room
    assert runner.width <= count


def test_sizes_of_memory():
    sizes = [as_bytes(size) for size in ("500MB", "2 GiB", "1.5g", "1e9", 4096)]
    assert sizes == [5e8, 2**31, 1.5e9, 1e9, 4096]


def test_whatever_changes_the_table_changes_the_identity():
    t = np.linspace(0, 1.2, 150)
    x, y, many = -np.cos(t), np.sin(t), np.linspace(1, 2, 500)
    nudged = np.arange(150) == 70
    plans = [
        plan_of(Ellipse(1.0), a=[1, 2]),
        plan_of(Ellipse(1.0), a=[2, 1]),
        plan_of(Ellipse(1.0, 2.0), a=[1, 2]),
        plan_of(Ellipse(1.0), a=[1, 2], b=[1]),
        plan_of(Ellipse(1.0), b=[1], a=[1, 2]),
        plan_of(Ellipse(1.0), a=[1, 2], gradients=True),
        plan_of(Ellipse(1.0), a=[1, 2], gradients="b"),
        plan_of(Ellipse(1.0), a=[1, 2], last_iterate=True),
        plan_of(Ellipse(1.0), a=[1, 2], detachment="smooth"),
        plan_of(Ellipse(1.0), a=[1, 2], method=jhelm.Newton()),
        plan_of(Ellipse(1.0), a=[1, 2], method=jhelm.Newton(tolerance=1e-9)),
        plan_of(Ellipse(1.0), a=[1, 2], method=jhelm.Newton((41, 68))),
        plan_of(Ellipse(1.0), a=many),
        plan_of(Ellipse(1.0), a=many + 1e-12 * (np.arange(500) == 250)),
        plan_of(jhelm.Profile(x, y)),
        plan_of(jhelm.Profile(x, y + 1e-9 * nudged)),
        plan_of(jhelm.Profile(x, y, corners=False)),
    ]
    assert len({plan.identity for plan in plans}) == len(plans)
    assert plan_of(Ellipse(7.0), a=np.array([1.0, 2.0])).identity == plans[0].identity
