"""Each ordinary way of saving points gives the clean result; the rest name their cause."""

import numpy as np
import pytest

from experiments.accuracy.outlines import ellipse, selig
from jhelm import InputError, Profile, read_profile
from jhelm.files import text

HALF = ellipse(2.0, 17).round(5) + 0.0
LOOP = selig(HALF)
CLEAN = Profile(*HALF).curve


def rows(form="{x:.5f} {y:.5f}", points=LOOP):
    return "".join(form.format(x=x, y=y, k=k, m=-y) + "\n" for k, (x, y) in enumerate(points.T))


def spoilt(line, row, form="{x:.5f},{y:.5f}"):
    lines = rows(form).splitlines()
    lines[line - 1] = row
    return "\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "body.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_profile(path)

    return read


SIDES = rows(points=HALF), rows(points=HALF * [[1], [-1]])
CSV, SEMICOLONS = rows("{x:.5f},{y:.5f}"), rows("{x:.5f};{y:.5f}").replace(".", ",")
FORMS = {
    "selig": "Ellipse 2.0\n" + rows(),
    "numeric title": "0012\n" + rows(),
    "title and count": "4412 airfoil\n33\n" + rows(),
    "mses": "Ellipse\n-2.0 3.0 -2.5 3.5\n" + rows(),
    "lednicer": "Ellipse\n 17.  17.\n\n" + "\n".join(SIDES),
    "labelled sides": "Upper surface\n" + "Lower surface\n".join(SIDES),
    "half": SIDES[0],
    "half a step off the axis": rows(points=HALF + np.array([[0], [0.2]])),
    "two sides in columns": "x,y upper,y lower\n" + rows("{x},{y},{m}", HALF),
    "csv": "x,y\n" + CSV,
    "spaced csv": rows("{x}, {y},"),
    "quoted": '"x","y"\n' + rows('"{x}","{y}"'),
    "quoted decimal commas": rows('"{x:.5f}","{y:.5f}"').replace(".", ","),
    "y first": "Y/c,X/c\nmm,mm\n" + rows("{y},{x}"),
    "y first in a comment": "# y (mm) x (mm)\n" + rows("{y} {x}"),
    "y first above comments": "y,x\n# a\n# b\n# c\n# d\n" + rows("{y},{x}"),
    "y first with commas over spaces": "# y,x\n" + rows("{y} {x}"),
    "y first with spaces over tabs": "y mm   x mm\n" + rows("{y}\t{x}"),
    "y first after a lead": "# columns: y x\n" + rows("{y} {x}"),
    "tecplot": 'VARIABLES = "Y", "X"\nZONE I=33\n' + rows("{y} {x}"),
    "ordinate and station": "Ordinate (inches),Station (in)\n" + rows("{y},{x}"),
    "a remark on the axes": "# y is the height, x is the chord\n" + CSV,
    "a title that names the axes": "y vs x\n" + rows(),
    "a title with two numbers": "FX 63 137\n" + rows() + "Source: NACA report 824 of 1945\n",
    "half thickness": "x,half-thickness\n" + CSV,
    "pandas without names": "0,1\n" + CSV,
    "pandas without names, half": "0\t1\t2\n" + rows("{x}\t{y}\t0.0", HALF),
    "pandas without names, indexed": ",0,1\n" + rows("{k},{x},{y}"),
    "pandas": ",x,y\n" + rows("{k},{x},{y}"),
    "numbered": rows("{k} {x} {y}"),
    "labels and extras": "name,x,y,cp\n" + rows("P{k},{x},{y},{k}"),
    "z": rows("{x} {y} 0.0"),
    "x and z": "x,y,z\n" + rows("{x},0,{y}"),
    "tsv": "x (mm)\ty (mm)\n" + rows("{x}\t{y}"),
    "tabs and spaces": spoilt(3, "{}\t{}".format(*LOOP[:, 2]), "{x} {y}"),
    "semicolons": "sep=;\nx;y\n" + SEMICOLONS + ";\n;\n",
    "decimal commas and spaces": rows().replace(".", ","),
    "fortran": rows("{x:.6E} {y:.6E}").replace("E", "D"),
    "run together": rows("{x:8.5f}{y:8.5f}"),
    "pairs": rows("({x}, {y}),"),
    "comments": "# a\n! b\n% c\n// d\n" + rows("{x} {y} # note\n") + "END\n\x1a",
    "repeats": rows(points=np.repeat(LOOP, 2, axis=1)),
    "typographic": rows().replace("-", "−").replace(" ", "\xa0"),
    "named values below": rows("{x}\t{y}") + "Data\nMoment(cm0):\t0\nDepth at 30.0 % 1.5\n",
    "a footnote on a point": rows() + "Corrected:\n0.5 0.12 -> 0.5 0.11\n",
    "a named value just below": rows("{x}\t{y}") + "Cm0:\t-0.05\n",
    "construction lines": "Name,oval\nChord(mm),4\n,\nAirfoil surface,\nX(mm),Y(mm)\n"
    + CSV
    + ",\nCamber line,\nX(mm),Y(mm)\n"
    + rows("{x},0.0", HALF)
    + ",\nChord line,\nX(mm),Y(mm)\n-2,0\n2,0\n",
    "a constant first column": rows("0 {x} {y}"),
    "y and z": "x,y,z\n" + rows("7.5,{x},{y}"),
    "group, number and z": rows("1 {k} {x} {y} 0"),
    "units on the cells": rows("{x}mm\t{y}mm\t0mm"),
    "units after a space": rows("{x} in, {y} in"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "cp1252": ("Profil à 0°\n" + CSV).encode("cp1252"),
    **{
        name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_body(read, form):
    curve = read(FORMS[form]).curve
    np.testing.assert_allclose(curve.table, CLEAN.table, atol=1e-12)
    assert curve.nose_x == -2


@pytest.mark.parametrize(
    ("content", "x"),
    [
        ("1,1\n0,0\n1,-1\n", [1, 0, 1]),
        ("0 0\n1 1\n", [0, 1]),
        ("0;0\n1.000,5;250,25\n", [0, 1000.5]),
        ('0,0\n"1,000.5",250.25\n', [0, 1000.5]),
        ("0;0\n1,250;0,500\n", [0, 1.25]),
        ("2 2\n0 0\n2 -2\n", [2, 0, 2]),
        ("0,1\n-1.5,0\n0,-1\n", [0, -1.5, 0]),
        ("0,1\n-1.5,0\n", [0, -1.5]),
    ],
)
def test_small_files(read, content, x):
    np.testing.assert_array_equal(read(content).x, x)


@pytest.mark.parametrize(
    ("head", "title"),
    [
        ("", ""),
        ("x,y\n", ""),
        ("# Strut $1\x07\nx,y\n", "Strut $1"),
        ('"Flügel",\n', "Flügel"),
        ("Name,E 169\n", "E 169"),
    ],
)
def test_the_title_is_plain_text(read, head, title):
    assert read(head + CSV).title == title


@pytest.mark.parametrize("line", [1, 9, 33])
@pytest.mark.parametrize(
    "row",
    [
        "2.0,O.0",
        "2.0",
        "nan,nan",
        "2.0,",
        "#DIV/0!,0.1",
        "2.0,0.0,7.0",
        "about 2.0,0.0",
        "2.0,1e999",
    ],
)
def test_a_spoilt_row_is_never_skipped(read, line, row):
    with pytest.raises(InputError, match=f"body.dat: line {line}: "):
        read(spoilt(line, row))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no line holds a point"),
        ("x,y\n", "no line holds a point"),
        ("1.0 2.0\n", "too few points"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04", "workbook"),
        (CSV.encode("utf-16")[:-1], "cut short"),
        ("title\n0 0\n1 0.3\n1.5 1\n1.5 0\n", "line 3: .*concave corner"),
        ("17. 17.\n" + SIDES[0] + SIDES[1][:-35].rsplit("\n", 1)[0], "line 1: .*Lednicer"),
        (rows("{x} {y} {k}"), "line 1: cannot tell which of 3 columns"),
        (SEMICOLONS.replace(";", ","), "cannot tell which of 4 columns"),
        ("x,y,z\n" + rows("{x},{y},{k}"), "line 3: both y and z vary"),
        (rows("{x}mm {y}cm"), "line 1: the points are in .m and in .m"),
        (rows("0 {y} {x}"), "line 1: .*y–z plane"),
        (SIDES[0] + "Camber line\n" + SIDES[0] + "Intrados\n" + SIDES[1], "line 36: expected 2"),
        ("x,y\n0,0\n1,0.5\n2,0.8\nrear\n3 0.9\n4 1.0\n", "line 6: expected 2 numbers"),
        ("x,y\n0,0\n1,0.5\n2,0.8\nrear\n3,O.9\n", "line 6: expected 2 numbers"),
        (CSV + "Flap\n" + CSV, "line 34: .*only one outline"),
        (SIDES[0] + "Unten\n" + rows("{x} {m} 0.0", HALF[:, 1:]), "line 19: expected 2 numbers"),
        (
            '<svg>\n<polygon transform="scale(2,1)" points="\n' + CSV + '"/>',
            "an SVG drawing: export",
        ),
        ('<?xml version="1.0"?>\n<svg><path d="M 0,0 L 1,1"/></svg>', "an SVG drawing"),
        ("<points>\n" + CSV + "</points>", "an XML or HTML document"),
        ("  0\r\nSECTION\r\n2\r\nENTITIES\r\n" + rows("10\n{x}\n20\n{y}"), "a DXF drawing: export"),
        ("ISO-10303-21;\nHEADER;\n", "a STEP model"),
        ("solid a\n facet normal 0 0 1\n" + rows("vertex {x} {y} 0"), "an STL mesh"),
        ("x (mm),y (m)\n" + CSV, "one unit"),
        ("x,y\nmm,in\n" + CSV, "x is in mm but y is in in"),
        ("x (feet),y (inches)\n" + CSV, "x is in ft but y is in in"),
        ("x in cm,y in mm\n" + CSV, "x is in cm but y is in mm"),
        ("# x[mm] y[µm]\n" + CSV, "x is in mm but y is in µm"),
        ("x (cm),y upper (mm),y lower (mm)\n" + rows("{x},{y},{m}", HALF), "one unit"),
        ("x,y,ylower\n" + rows("{x},{y},{k}", HALF), "cannot tell which of 3 columns"),
        ("x,thickness\n" + CSV, "'thickness' is not a coordinate"),
        ("theta r\n" + rows(), "'theta' is not a coordinate"),
        ("curve,x,y,pressure,format_version\n" + rows("surface,{x},{y},0.5,1"), "results"),
        ("0,1\n0.0,0.0\n1.7,1.0\n", "line 1: .*numbers of the columns"),
        ("0,1\n0,0\n2,1\n", "line 1: .*numbers of the columns"),
        ("nose 0 0\n1 0.8\n2 1\n", "line 1: expected 2 numbers"),
        ("0.0 0.0 0.0 0.0\n1.0 0.8\n2.0 1.0\n", "line 1: expected 2 numbers"),
        ("0 0\n1 0.8\nTE 2 1\n", "line 3: expected 2 numbers"),
        ("0.0 0.0\n1.0 0.8\n2.0 1.O mm\n", "line 3: expected 2 numbers"),
        (SIDES[0] + "9999 9999\n", "line 18: this is a marker"),
        ("x/c,y/c (%)\n" + CSV, "one unit"),
        ("x/c y/t\n" + rows(), "one unit"),
        (rows(points=HALF[:, 1:9]), "line 1: .*first point were missing"),
        (rows(points=HALF[:, 8:0:-1] * [[1], [-1]]), "line 8: .*first point were missing"),
        (SEMICOLONS + "2.00000;0.00000", "line 34: .*decimal marks"),
        ("0\t0\n1,000\t250\n", "line 2: .*thousands"),
    ],
)
def test_faults_are_named_in_one_line(read, content, message):
    with pytest.raises(InputError, match=f"body.dat: .*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


def test_paths_that_cannot_be_read(tmp_path, read, monkeypatch):
    for path, message in (
        (tmp_path / "none", "no such file"),
        (tmp_path, "directory"),
        (3, "path"),
    ):
        with pytest.raises(InputError, match=message):
            read_profile(path)
    monkeypatch.setattr(text, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="too big"):
        read(CSV)
