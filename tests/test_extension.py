"""A new input, result, body and method each need only their declarations.

They are added to a copy of the package, whose process then runs this file's `use_them`.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jhelm
from tests.released.program import HERE, STORED_SWEEP, command

ROOT = Path(__file__).parents[1]
DECLARATIONS = [
    (
        "quantities/inputs.py",
        "\nINPUTS = by_name(\n",
        'Input("gap", "gap", help="A gap.", **POSITIVE),',
    ),
    (
        "quantities/results.py",
        '"length", shown="cavity_length")\n',
        '    moment: Array | None = result("moment", optional=True)\n'
        '    mood_code: Array | None = result("mood", optional=True, words=("calm", "wild"))\n',
    ),
    ("quantities/results.py", "    drag_coefficient: Array\n", "    moment: Array | None = None\n"),
    ("catalogue.py", ':Relaxation",\n', '"toy": "jhelm.extension:Toy",'),
    ("catalogue.py", "OPTIONS = by_name(\n", '_option("gain", "G", "Toy: the gain."),'),
    ("catalogue.py", "BODIES = {\n", '"tilted": BodyEntry("jhelm.extension:Tilted"),'),
    # As if a released method had gained a result since the stored sweeps were written.
    (
        "methods/hodograph/method.py",
        "    def extra_results(self, problem: Problem) -> tuple[str, ...]:\n",
        '        return ("moment",)\n',
    ),
]


def test_declarations_are_all_that_is_needed(tmp_path):
    shutil.copytree(Path(jhelm.__file__).parent, tmp_path / "jhelm")
    shutil.copy(ROOT / "tests" / "extension.py", tmp_path / "jhelm")
    for name, anchor, addition in DECLARATIONS:
        path = tmp_path / "jhelm" / name
        before, found, after = path.read_text(encoding="utf-8").rpartition(anchor)
        assert found, anchor
        path.write_text(before + found + addition + after, encoding="utf-8")
    program = f"import sys; sys.path.append({str(ROOT)!r}); import {__name__} as m; m.use_them()"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=300)


def use_them():
    on_the_command_line()
    in_sweeps()
    with_a_wrapped_body()
    with_the_files_of_the_release()


def on_the_command_line():
    result = json.loads(command("solve circle:2 --gap 3 --gain 5 --json --out f.nc")[1])
    found = [result[name] for name in ("method", "gap", "moment", "mood")]
    assert (found, result["error"]["moment"]) == (["toy", 3, 90, "wild"], 0.001)
    summary = command("solve circle:2 --gap 3 --gain 5")[1]
    assert "90.0000 ± 0.0010" in summary and summary == f"{jhelm.load('f.nc')}\n"
    assert json.loads(command("solve --gap 1 --json")[1])["method"] == "toy"
    with pytest.raises(jhelm.InputError, match="newton does not take gap"):
        jhelm.solve(jhelm.Circle(), gap=1.0, method=jhelm.Newton())
    with pytest.raises(jhelm.InputError, match="the gap must be positive"):
        jhelm.sweep(jhelm.Circle(), gap=[1.0, -1.0])


def in_sweeps():
    for name in ("t.csv", "t.csv", "t.nc", "t.nc"):
        out = command(f"sweep --gap 1,3 --gain 1,2 --gradients --out {name}")[1]
        assert {"moment", "mood", "d_moment_d_gap", "wild", "calm"} <= {*out.split()}
    table = jhelm.load("t.nc")
    assert table["d_moment_d_gap"].values.tolist() == [[2, 4], [6, 12]]
    assert "moment" in [axes.get_ylabel() for axes in jhelm.plot_sweep(table).axes]


def with_a_wrapped_body():
    from jhelm.extension import Tilted

    body = Tilted(jhelm.Ellipse(2, 1), 8)
    assert repr(body) == "Tilted(Ellipse(2, 1), 8)"
    row = jhelm.sweep(body, b=[1, 3], tilt=[4, 8], gap=2, gradients=True).sel(b=3, tilt=4)
    assert (row["moment"], row["d_moment_d_b"], row["d_lift_coefficient_d_tilt"]) == (12, 4, 1)
    flow = jhelm.solve(Tilted(jhelm.Profile([1, 0, 1], [1, 0, -1], title="vee"), 8))
    jhelm.save(flow, "tilted.nc")
    loaded = jhelm.load("tilted.nc")
    assert repr(loaded.problem.body) == repr(flow.problem.body)
    assert "tilted:8 of vee" in str(loaded) and "lift coefficient" in str(loaded)


def with_the_files_of_the_release():
    assert jhelm.load(HERE.parent / "files" / "format_1" / "newton.nc").moment is None
    for name in ("table.nc", "table.csv", "half.nc.partial"):
        shutil.copy(HERE / name, name)
        status, out = command(f"{STORED_SWEEP} --out {name.removesuffix('.partial')} --json")
        rows = json.loads(out)["rows"]
        assert (status, {(row["converged"], row["moment"]) for row in rows}) == (0, {(True, None)})
