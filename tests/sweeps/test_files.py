"""Output files, checkpoints and resuming."""

import csv
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import jhelm
from jhelm import InputError
from jhelm.files.checkpoints import Checkpoint
from jhelm.files.sweeps import write_sweep

KILLED = """
import os, signal, sys, numpy as np, jhelm

def report(done, total):
    if done >= 64:
        print(done, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

inputs = {"a": 1 + np.arange(160) / 64, "b": [1.0, 1.5], "terms": 16}
jhelm.sweep(jhelm.Ellipse(1.0), **inputs, out=sys.argv[1], progress=report)
"""


@pytest.fixture(params=["table.csv", "table.nc"])
def out(request, tmp_path):
    return tmp_path / request.param


def interrupt(done, total):
    if done:
        raise KeyboardInterrupt


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_killed_sweep_resumes_and_redoes_nothing(ellipses, table, tmp_path, solved):
    out = tmp_path / "table.nc"
    run = subprocess.run([sys.executable, "-c", KILLED, out], capture_output=True, timeout=300)
    assert run.returncode == -signal.SIGKILL
    assert list(contents(tmp_path)) == ["table.nc.partial"]
    xarray.testing.assert_identical(ellipses(out=out), table)
    assert 0 < sum(map(len, solved)) == table["status"].size - int(run.stdout)
    xarray.testing.assert_identical(jhelm.load(out), table)
    assert list(contents(tmp_path)) == ["table.nc"]


def test_a_finished_sweep_does_no_work(ellipses, table, out, solved):
    with pytest.raises(KeyboardInterrupt):
        ellipses(out=out, progress=interrupt)
    ellipses(out=out)
    written = out.stat().st_mtime_ns
    solved.clear()
    xarray.testing.assert_identical(ellipses(out=out), table)
    assert (solved, out.stat().st_mtime_ns) == ([], written)


def test_overwrite_solves_a_finished_sweep_again(ellipses, table, out):
    write_sweep(table.assign(drag_coefficient=table["drag_coefficient"] + 1), out)
    xarray.testing.assert_identical(ellipses(out=out, overwrite=True), table)
    xarray.testing.assert_identical(ellipses(out=out), table)


def test_a_transposed_table_keeps_its_rows(ellipses, table, tmp_path, no_solving):
    write_sweep(table.transpose(), tmp_path / "t.nc")
    xarray.testing.assert_identical(ellipses(out=tmp_path / "t.nc"), table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_flow_spares_a_sweep_that_a_spreadsheet_saved_again(table, tmp_path, encoding):
    path = tmp_path / "t.csv"
    write_sweep(table, path)
    path.write_text("My table\n" + path.read_text().replace(",", ";"), encoding=encoding)
    flow = jhelm.load(Path(__file__).parents[1] / "files" / "format_1" / "newton.nc")
    with pytest.raises(InputError, match="holds a sweep"):
        jhelm.save(flow, path)


@pytest.mark.parametrize("finished", [False, True])
def test_another_sweeps_file_is_replaced_only_on_request(ellipses, out, finished, solved):
    if finished:
        ellipses(out=out)
    else:
        with pytest.raises(KeyboardInterrupt):
            ellipses(out=out, progress=interrupt)
    before = contents(out.parent)
    solved.clear()
    with pytest.raises(InputError, match=r"different sweep.*--overwrite"):
        ellipses(out=out, b=[1.0, 2.0])
    assert (contents(out.parent), solved) == (before, [])
    replaced = ellipses(out=out, b=[1.0, 2.0], overwrite=True)
    xarray.testing.assert_identical(replaced, ellipses(b=[1.0, 2.0]))
    assert list(contents(out.parent)) == [out.name]


@pytest.mark.parametrize("ending", ["", ".partial"])
@pytest.mark.parametrize("text", [b"", b"my,notes\n1,2\n", b"\xff\xfe\x00", b"[1]\n"])
def test_a_strangers_file_is_left_alone(ellipses, out, ending, text, no_solving):
    Path(f"{out}{ending}").write_bytes(text)
    with pytest.raises(InputError, match="--overwrite"):
        ellipses(out=out)
    assert contents(out.parent) == {out.name + ending: text}


def test_a_file_that_appears_meanwhile_is_left_alone(ellipses, out, solved):
    with pytest.raises(InputError, match="--overwrite"):
        ellipses(out=out, progress=lambda done, total: out.write_text("mine"))
    assert out.read_text() == "mine"
    out.unlink()
    solved.clear()
    assert ellipses(out=out)["converged"].all()
    assert not solved


def test_a_checkpoint_that_appears_meanwhile_is_left_alone(tmp_path):
    first, second = (Checkpoint(tmp_path / "x.partial", {"sweep_id": k}) for k in "ab")
    first.add(np.ones(1))
    first.close()
    before = contents(tmp_path)
    with pytest.raises(InputError, match="another sweep"):
        second.add(np.ones(1))
    assert contents(tmp_path) == before


def test_a_flow_replaces_a_flow_but_not_a_sweep(table, out):
    flow = jhelm.load(Path(__file__).parents[1] / "files" / "format_1" / "newton.nc")
    jhelm.save(flow, out)
    jhelm.save(flow, out)
    write_sweep(table, out)
    before = contents(out.parent)
    with pytest.raises(InputError, match="holds a sweep"):
        jhelm.save(flow, out)
    assert contents(out.parent) == before


@pytest.mark.parametrize(
    "edit", [lambda v: v[:-1], lambda v: [*v, v[-1]], lambda v: [v[0], v[2], v[1], *v[3:]]]
)
def test_a_csv_file_whose_rows_were_edited_is_not_taken_for_the_sweep(ellipses, tmp_path, edit):
    ellipses(out=(out := tmp_path / "table.csv"))
    out.write_text("".join(edit(out.read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match="edited"):
        ellipses(out=out)


def test_a_checkpoint_cut_or_spoilt_anywhere_keeps_its_whole_batches(tmp_path):
    def reopened(more):
        checkpoint = Checkpoint(path, {})
        numbers = checkpoint.resume().tolist()
        checkpoint.add(np.array([more]))
        checkpoint.close()
        return numbers

    checkpoint = Checkpoint(path := tmp_path / "x.partial", {})
    sizes = []
    for number in (1.0, 2.0, 3.0):
        checkpoint.add(np.array([number]))
        sizes.append(path.stat().st_size)
    checkpoint.close()
    whole = path.read_bytes()
    assert json.loads(whole.split(b"\n")[0])["format_version"] == 1
    assert sizes[2] - sizes[1] == sizes[1] - sizes[0]
    for end in range(sizes[1], sizes[2]):
        flipped = whole[:end] + bytes([whole[end] ^ 1]) + whole[end + 1 :]
        for damaged in (whole[:end], flipped, whole[: sizes[1]] + bytes(40)):
            path.write_bytes(damaged)
            assert (reopened(4.0), reopened(5.0)) == ([1, 2], [1, 2, 4])


def test_a_version_1_file_still_loads(tmp_path):
    table = jhelm.load(shutil.copy(Path(__file__).with_name("version_1.nc"), tmp_path))
    assert table.attrs["format_version"] == 1
    row = table.sel(radius=2.0, cavitation_number=0.1)
    assert row["drag_coefficient"] == pytest.approx(0.5492524246, abs=1e-8)
    assert (row["status"].item(), row["converged"].item()) == ("converged", True)
    assert not table["converged"].sel(cavitation_number=50.0).any()


def test_a_title_stays_text_and_a_failure_is_an_empty_cell(tmp_path):
    table = jhelm.load(Path(__file__).with_name("version_1.nc"))
    table.attrs["title"] = title = r'=SUM(A1), "$\oops$"'
    write_sweep(table, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {(row["body"], row["format_version"]) for row in rows} == {(f"'{title}", "1")}
    assert [row["drag_coefficient"] == "" for row in rows] == [
        row["status"] != "converged" for row in rows
    ]
    figure = jhelm.plot_sweep(table, tmp_path / "table.svg", x="radius")
    assert figure.get_suptitle().startswith(title)
    drawn = figure.axes[1].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, table["drag_coefficient"].isel(cavitation_number=0))
