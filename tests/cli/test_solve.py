import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jhelm
from jhelm.cli import main
from jhelm.quantities.summary import with_error
from tests.released.program import RESULTS


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        return main(line.split()), *capsys.readouterr()

    return command


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


def test_json_is_strict_and_has_the_flows_names(run):
    status, out, err = run("solve plate --json")
    result = strict(out)
    assert (status, err) == (0, "")
    assert {*RESULTS, "converged", "admissible", "status", "residual", "error"} <= set(result)
    assert result["drag_coefficient"] == pytest.approx(2 * np.pi / (4 + np.pi), abs=1e-9)
    assert result["cavity_length"] is None


def test_summary_and_files(run):
    status, out, _ = run("solve wedge:30 --cavitation-number 0.3 --out w.nc --plot w.png")
    assert status == 0
    assert "0.65190847" in out
    assert "34.90194" in out
    assert jhelm.load("w.nc").cavity_length == pytest.approx(34.901945)
    assert os.path.getsize("w.png") > 10_000


def test_an_inadmissible_flow_gets_a_warning(run):
    status, out, err = run("solve circle --method hodograph --detachment 40 --json")
    assert (status, strict(out)["admissible"]) == (0, False)
    assert "not admissible" in err


def test_a_failed_solve_exits_with_1_and_writes_nothing(run):
    status, out, err = run("solve --method hodograph --cavitation-number 50 --out f.nc --json")
    assert (status, strict(out)["drag_coefficient"]) == (1, None)
    assert "does not cavitate" in err
    assert not os.listdir()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--method relaxation --mesh 3x3", "mesh must be from"),
        ("--mesh 99999x99999", "mesh must be from"),
        ("--mesh 81", "MxN"),
        ("--method relaxation --omega 0", "omega"),
        ("--omega 1.5", "omega"),
        ("--omega nan", "omega"),
        ("--dt -1", "dt"),
        ("--omega much", "--omega"),
        ("--method newton --omega 0.1", "does not take --omega"),
        ("--method euler", "one of"),
        ("--detachment nan", "angle"),
        ("--detachment cusp --cavitation-number 0.1", "cusp"),
        ("--out missing/flow.nc", "no folder"),
        ("--out flow.txt", ".csv or .nc"),
        ("--plot flow.nc", ".png"),
        ("--colour", "No such option"),
        ("plate --half", "for a file"),
        ("ellipse:2", "ellipse:A,B"),
        ("ellipse:0,1", "positive"),
        ("wedge:wide", "number"),
        ("square", "neither a file nor"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_any_solving(run, monkeypatch, line, cause):
    monkeypatch.setattr("jhelm.solving._run", lambda *_: pytest.fail("it solved"))
    status, out, err = run(f"solve {line}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_the_command_says_how_it_read_a_file_and_takes_the_options(run, tmp_path):
    (tmp_path / "body.csv").write_text("x,y\n0,0\n1,1\n1,0\n0,0\n")
    status, out, err = run("solve body.csv")
    assert "one half of a symmetric body, 4 points, a pointed nose, an edge at x = 1, y = 1" in out
    assert (status, err.count("\n")) == (0, 1) and "warning: body.csv" in err and "--half" in err
    status, out, err = run("solve body.csv --half --edge --nose pointed --json")
    reading = {"part": "half", "points": 4, "nose": "pointed", "edge": [1, 1], "doubts": []}
    assert (status, strict(out)["reading"], err) == (0, reading, "")
    assert "was read as one half" in run("solve body.csv --half --detachment smooth")[2]
    assert "not symmetric" in run("solve body.csv --whole")[2]
    assert "not symmetric" in run("sweep body.csv --whole")[2]


def test_the_bodys_file_is_not_overwritten(run, tmp_path):
    (tmp_path / "body.csv").write_text("1,1\n0,0\n1,-1\n")
    assert run("solve body.csv --out body.csv")[0] == 2
    assert (tmp_path / "body.csv").read_text() == "1,1\n0,0\n1,-1\n"


@pytest.mark.parametrize("words", [[], ["solve"], ["sweep"]])
def test_help_does_not_import_jax(words):
    command = [sys.executable, "-X", "importtime", "-m", "jhelm", *words, "--help"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert "Usage" in run.stdout
    assert "typer" in run.stderr
    assert "jax" not in {line.split("|")[-1].strip() for line in run.stderr.splitlines()}


def test_help_prints_in_a_narrow_encoding():
    command = [sys.executable, "-m", "jhelm", "solve", "--help"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run(command, capture_output=True, env=environment, timeout=60, check=True)
    assert b"--cavitation-number" in run.stdout


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_flow_is_saved_though_it_cannot_be_printed(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    for target, name, expected in [(writer, "closed.nc", 0), ("/dev/full", "full.nc", 2)]:
        with open(target, "w") as stdout, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stdout)
            assert run(f"solve plate --out {name}")[0] == expected
        assert jhelm.load(name).drag_coefficient == pytest.approx(2 * np.pi / (np.pi + 4))


@given(st.floats(-200, 200), st.floats(1e-10, 3.0))
def test_a_printed_error_bar_is_never_smaller_than_the_true_one(value, error):
    shown, bar = map(float, with_error(value, error).split(" ± "))
    assert error * (1 - 1e-12) <= bar <= 1.11 * error
    assert abs(shown - value) <= 0.06 * error


def test_relaxation_reports_as_it_goes_and_ends_as_an_unwatched_run():
    method, seen = jhelm.Relaxation(mesh=(41, 68), max_iterations=25), []
    watched = jhelm.solve(
        jhelm.Circle(), method=method, throw=False, progress=lambda *report: seen.append(report)
    )
    plain = jhelm.solve(jhelm.Circle(), method=method, throw=False)
    assert [iteration for iteration, _ in seen] == [10, 20, 25]
    assert seen[-1][1] == plain.stats["change"]
    assert watched.detachment_angle == plain.detachment_angle


def test_relaxation_out_of_iterations_says_so_and_prints_no_result(run):
    status, out, err = run("solve --method relaxation --mesh 41x68 --max-iterations 5")
    assert (status, out) == (1, "")
    assert "ran out of iterations" in err
