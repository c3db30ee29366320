"""`padded_to`: one program for many meshes."""

import dataclasses

import jax
import numpy as np
import pytest
import xarray

import jhelm
from jhelm import Circle, InputError, Relaxation, Status

SHAPE = (25, 40)
LANES = [(0.1, 0.5, SHAPE), (0.08, 1.0, (21, 34)), (0.1, 2.0, (23, 40))]
BAD_MESHES = [(26, 40), (25, 41), (20, 40), (22.5, 40)]


def lane(omega, dt, mesh, **options):
    method = Relaxation(omega=omega, dt=dt, mesh=mesh, **options)
    return jhelm.solve(Circle(), method=method, throw=False)


@pytest.mark.optimised
def test_the_lanes_of_a_plain_vmap_are_single_solves():
    """With a GPU's kernels, since every sweep in the tests pads and maps a CPU's."""

    def results(*inputs):
        flow = lane(*inputs, padded_to=SHAPE, kernels="gpu")
        return flow.status, flow.detachment_angle

    rows = [*LANES, *((0.1, 0.5, mesh) for mesh in BAD_MESHES)]
    status, angles = jax.jit(jax.vmap(results))(*map(np.array, zip(*rows, strict=True)))
    assert status.tolist() == [Status.CONVERGED] * 3 + [Status.BAD_INPUT] * 4
    alone = [lane(*LANES[0], padded_to=SHAPE), lane(*LANES[1]), lane(*LANES[2], padded_to=SHAPE)]
    np.testing.assert_allclose(angles[:3], [f.detachment_angle for f in alone], rtol=0, atol=1e-6)
    assert np.isnan(angles[3:]).all()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda mesh: Relaxation(mesh), "traced mesh needs padded_to"),
        (lambda mesh: Relaxation((mesh[0], 40)), "traced mesh needs padded_to"),
        (lambda mesh: Relaxation(SHAPE, padded_to=mesh), "padded_to.*cannot be traced"),
        (lambda mesh: Relaxation(mesh[0], padded_to=SHAPE), "two whole numbers"),
        (lambda mesh: Relaxation(mesh, padded_to=(5, 5)), "padded_to must be from"),
        (
            lambda mesh: Relaxation((41, 68), padded_to=SHAPE),
            "fit in its shape, padded_to=25x40, got 41x68",
        ),
    ],
)
def test_a_refusal_names_what_is_needed(build, words):
    with pytest.raises(InputError, match=words):
        jax.eval_shape(build, np.array(SHAPE))


def test_a_copy_keeps_its_mesh_unless_it_is_given_another():
    method = Relaxation((21, 34), padded_to=SHAPE)
    assert repr(method) == "Relaxation(mesh=(21, 34), padded_to=(25, 40))"
    for change, mesh, shape in [
        ({"omega": 0.1}, (21, 34), SHAPE),
        ({"mesh": (23, 36)}, (23, 36), SHAPE),
        ({"mesh": SHAPE}, SHAPE, SHAPE),
        ({"padded_to": (41, 68)}, (21, 34), (41, 68)),
    ]:
        copy = dataclasses.replace(method, **change)
        assert (tuple(copy.real_mesh), copy.mesh) == (mesh, shape)
    wider = dataclasses.replace(Relaxation((21, 34)).padded(SHAPE), padded_to=(41, 68))
    assert repr(wider) == "Relaxation(mesh=(21, 34), padded_to=(41, 68))"
    assert jax.tree.structure(method) == jax.tree.structure(Relaxation(SHAPE, padded_to=SHAPE))


def test_a_batch_with_a_bad_lane_prints():
    batch = jax.vmap(lambda omega: Relaxation(SHAPE, omega, padded_to=SHAPE))(np.array([0.5, 2.0]))
    assert "omega=[0.5, 2]" in repr(batch)


def test_it_is_stored_as_a_padded_method_always_was(tmp_path):
    jhelm.save(lane(*LANES[1], padded_to=SHAPE), tmp_path / "f.nc")
    solver = jhelm.load(tmp_path / "f.nc").solver
    assert (solver.mesh, tuple(solver.real_mesh)) == (SHAPE, (21, 34))
    assert xarray.load_dataset(tmp_path / "f.nc").attrs["format_version"] == 1
