import csv
import dataclasses
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray

import jhelm
from jhelm.runtime.atomic import replacing

TITLE = "=HYPERLINK(1) $\\frac{ <b>"


@pytest.fixture(scope="module")
def wedge():
    return jhelm.solve(jhelm.Wedge(30.0), cavitation_number=0.3)


@pytest.fixture(scope="module")
def titled():
    return jhelm.solve(jhelm.Profile([1, 0, 1], [1, 0, -1], title=TITLE))


def assert_same(loaded, flow):
    assert jax.tree.structure(loaded) == jax.tree.structure(flow)
    jax.tree.map(np.testing.assert_array_equal, loaded, flow)


def test_netcdf_keeps_everything(wedge, titled, tmp_path):
    for flow in (wedge, titled):
        jhelm.save(flow, tmp_path / "flow.nc")
        assert_same(jhelm.load(tmp_path / "flow.nc"), flow)
    dataset = xarray.load_dataset(tmp_path / "flow.nc")
    assert dataset.attrs["format_version"] == 1
    assert "half" not in dataset.attrs["body"]
    assert dataset.attrs["jhelm_version"] == jhelm.__version__
    assert dataset["drag_coefficient"] == titled.drag_coefficient


@pytest.mark.parametrize(
    ("name", "body", "drag"),
    [("newton", "Ellipse", 0.3596), ("hodograph", "Profile", 0.637), ("relaxation", "Circle", 0.0)],
)
def test_files_of_format_1_still_load(name, body, drag):
    flow = jhelm.load(Path(__file__).parent / "format_1" / f"{name}.nc")
    assert (flow.method, type(flow.problem.body).__name__) == (name, body)
    assert flow.converged
    assert flow.drag_coefficient == pytest.approx(drag, abs=0.05 if drag == 0 else 1e-3)
    assert flow.field.x.shape == flow.field.stream_function.shape
    assert flow.stats["iterations"] > 0
    assert flow.history


def test_a_stored_flow_opens_though_its_points_are_now_refused(tmp_path):
    stored = jhelm.load(Path(__file__).parent / "format_1" / "lopsided.nc")
    body = stored.problem.body
    assert stored.converged and (body.x.size, body.title) == (21, "turned")
    assert stored.drag_coefficient == pytest.approx(0.895890, abs=1e-6)
    assert jhelm.plot(stored).axes
    jhelm.save(stored, tmp_path / "again.nc")
    assert_same(jhelm.load(tmp_path / "again.nc"), stored)
    with pytest.raises(jhelm.InputError, match="not symmetric"):
        jhelm.solve(body)


def test_only_a_profile_that_was_told_its_part_needs_format_2(tmp_path):
    flow = jhelm.solve(jhelm.Profile([2, 2, 0, 1, 2], [0, 1, 0, 0, 0], half=True))
    jhelm.save(flow, tmp_path / "flow.nc")
    assert xarray.load_dataset(tmp_path / "flow.nc").attrs["format_version"] == 2
    assert_same(jhelm.load(tmp_path / "flow.nc"), flow)


def test_csv_holds_the_curves_and_a_title_stays_text(titled, tmp_path):
    jhelm.save(titled, tmp_path / "flow.csv")
    with (tmp_path / "flow.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    pressure = [float(row["pressure"]) for row in rows if row["curve"] == "surface"]
    np.testing.assert_array_equal(pressure, titled.surface.pressure)
    line = [float(row["y"]) for row in rows if row["curve"] == "free_line"]
    np.testing.assert_array_equal(line, titled.free_line.y)
    assert {(row["body"], row["format_version"]) for row in rows} == {("'" + TITLE, "1")}


def test_load_names_what_is_wrong(wedge, tmp_path):
    path = tmp_path / "flow.nc"
    with pytest.raises(jhelm.InputError, match="no such file"):
        jhelm.load(path)
    jhelm.save(wedge, path)
    whole, dataset = path.read_bytes(), xarray.load_dataset(path)
    for changed, cause in [
        (dataset.assign_attrs(format_version=99), "version 99.*upgrade"),
        (dataset.drop_vars("surface_x"), "incomplete"),
        (dataset.drop_attrs(), "did not write"),
    ]:
        changed.to_netcdf(path, engine="h5netcdf")
        with pytest.raises(jhelm.InputError, match=cause):
            jhelm.load(path)
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(jhelm.InputError, match="not a whole"):
        jhelm.load(path)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_plots_are_to_scale_and_show_the_whole_cavity(wedge, titled, tmp_path):
    near, pressure, whole = jhelm.plot(wedge, tmp_path / "flow.png").axes
    assert near.get_aspect() == whole.get_aspect() == 1.0
    assert whole.get_xlim()[1] > wedge.free_line.x[-1]
    np.testing.assert_array_equal(pressure.lines[0].get_ydata(), wedge.surface.pressure)
    assert (tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")
    assert TITLE in jhelm.plot(titled, tmp_path / "flow.svg").get_suptitle()


def test_a_flow_of_bad_input_is_not_saved(wedge, tmp_path):
    failed = dataclasses.replace(wedge, status=np.int32(jhelm.Status.BAD_INPUT))
    with pytest.raises(jhelm.InputError, match="no flow to save"):
        jhelm.save(failed, tmp_path / "flow.nc")
