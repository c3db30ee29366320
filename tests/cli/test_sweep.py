import csv
import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jhelm
from jhelm.cli import main, tables
from jhelm.cli.flags import CASE
from jhelm.cli.inputs import parse_bodies, parse_values


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(words), *capsys.readouterr())


def test_the_table_as_csv_json_and_a_picture(run, ellipse_words, table):
    assert run(*ellipse_words, "--out", "t.csv", "--plot", "t.png")[:2] == (
        0,
        "320 lanes are in t.csv\n",
    )
    with open("t.csv") as file:
        angles = [float(row["detachment_angle"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(angles, table["detachment_angle"].values.ravel(), atol=1e-9)
    assert os.path.getsize("t.png") > 10_000

    status, out, err = run(*ellipse_words, "--out", "t.csv", "--json")
    rows = json.loads(out, parse_constant=pytest.fail)["rows"]
    assert (status, err) == (0, "jhelm: 320 of 320 lanes were already done\n")
    assert [row["detachment_angle"] for row in rows] == angles
    assert (rows[1]["a"], rows[1]["b"], rows[1]["cavity_length"]) == (1.0, 1.5, None)


def test_failed_lanes_are_counted_and_the_exit_status_is_0(run):
    line = "sweep --omega 0.01,0.03,0.9 --dt 0.5,1 --mesh 21x34,23x38 --accelerate --plot t.svg"
    status, out, err = run(*line.split())
    ignored, failed = err.splitlines()
    assert ignored.startswith("jhelm: warning: dt has no effect")
    assert (status, failed) == (0, "jhelm: warning: 4 of 12 lanes failed (4 diverged)")
    assert [row.split()[-1] for row in out.splitlines()[1:]] == 8 * ["converged"] + 4 * ["diverged"]
    assert "nan" not in out.lower()


def test_inadmissible_lanes_are_counted(table):
    marked = table.assign(admissible=table["admissible"] & (table["b"] > 1))
    assert not list(tables.cautions(table))
    assert next(tables.cautions(marked)).startswith("160 of 320 lanes are not admissible")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--omega 0.01,2", "omega must be in"),
        ("--omega 0.01,nan", "omega"),
        ("--omega 0.01,", "empty value"),
        ("--omega 0.01,much", "must be a number"),
        ("--omega 0.01:0.1", "START:STOP:COUNT"),
        ("--omega 0.01:0.1:0", "at least 2"),
        ("--omega 0.01:0.1:2.5", "whole COUNT"),
        ("--omega 0:0.1:3:log", "positive"),
        ("--dt 1:inf:3", "finite"),
        ("--dt 1:1:3", "more than once"),
        ("--dt 1:2:999999999999", "at most 1,000,000"),
        ("--dt 1:2:2000 --omega 0.1:0.2:2000", "at most 1,000,000"),
        ("--detachment cusp:smooth:3", "finite numbers"),
        ("--mesh 41x68,3x3", "mesh must be from"),
        ("--mesh 41,68", "MxN"),
        ("--terms 16:17:3", "whole"),
        ("--method newton --eta-inf 50 --omega 0.1,0.2", "newton does not take --omega"),
        ("--max-iterations 1e30", "whole"),
        ("--method newton,euler", "one of"),
        ("--omega 0.01,0.02 --gradients", "use Newton"),
        ("--gradients-by half-angle", "no gradients by 'half_angle'"),
        ("--memory 0", "memory"),
        ("--out t.txt", ".csv or .nc"),
        ("--plot no/t.png", "no folder"),
        ("--processes 2", "all of --coordinator"),
        ("--coordinator 127.0.0.1 --processes 2 --process-id 0", "HOST:PORT"),
        ("--coordinator 127.0.0.1:1 --processes 2 --process-id 2", "--process-id"),
        ("ellipse:1,2,3", "ellipse:a=LIST"),
        ("ellipse:a=1,2", "takes a and b"),
        ("ellipse:0:1:3,1", "positive"),
        ("wedge:30,100", "half-angle"),
        ("plate:1,2", "write the body as plate"),
    ],
)
def test_bad_input_is_refused_in_one_line(run, no_solving, line, cause):
    status, out, err = run("sweep", *line.split())
    assert (status, out, err.count("\n"), os.listdir()) == (2, "", 1, [])
    assert cause in err


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("dt", "0.5", 0.5),
        ("dt", "0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("dt", "2,1e-3:1:4:log", [2, 0.001, 0.01, 0.1, 1]),
        ("detachment", "Cusp,60:80:3", ["cusp", 60, 70, 80]),
        ("mesh", "41x68", (41, 68)),
        ("mesh", "41x68:81x136:3", [(41, 68), (61, 102), (81, 136)]),
        ("terms", "16:64:3:log", [16, 32, 64]),
    ],
)
def test_lists_and_ranges(name, text, values):
    assert parse_values(CASE[name], text) == values


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3), st.integers(2, 50))
def test_a_range_is_numpys(start, stop, count):
    for ending, spaced in [("", np.linspace), (":log", np.geomspace)]:
        values = parse_values(CASE["dt"], f"{start!r}:{stop!r}:{count}{ending}")
        np.testing.assert_allclose(values, spaced(start, stop, count), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "kind", "values"),
    [
        ("ellipse:0.5:4:8,1", jhelm.Ellipse, {"a": [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4], "b": 1}),
        ("ellipse:b=1,2,a=3", jhelm.Ellipse, {"a": 3, "b": [1, 2]}),
        ("wedge:10:80:8", jhelm.Wedge, {"half_angle": list(range(10, 90, 10))}),
        ("wedge:15,30", jhelm.Wedge, {"half_angle": [15, 30]}),
        ("circle", jhelm.Circle, {}),
    ],
)
def test_bodies(text, kind, values):
    body, parameters = parse_bodies(text)
    assert (type(body), parameters) == (kind, values)
