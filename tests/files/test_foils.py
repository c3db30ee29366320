"""Sections in coordinate files, in stored flows, and in the words of a command."""

import dataclasses
from pathlib import Path

import equinox as eqx
import numpy as np
import pytest
import xarray

import jhelm
from jhelm import Arc, Foil, InputError, Naca, Outline, Polygon, Profile, ReadingWarning
from jhelm.cli.inputs import parse_bodies, parse_body
from jhelm.sweeps.groups import make_groups
from jhelm.sweeps.plan import make_plan

ROOT = np.sin(np.linspace(np.pi / 2, -np.pi / 2, 41))
X = ROOT**2
SELIG = np.column_stack([X, (0.16 * X + 0.17 * ROOT) * (1 - X) + 0.001 * ROOT]).round(5)
UPPER, LOWER = SELIG[20::-1], SELIG[20:]


def rows(points, form="{:.5f} {:.5f}"):
    return "".join(form.format(*point) + "\n" for point in points)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "foil.dat").write_text(content)
        return jhelm.read_profile(tmp_path / "foil.dat", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "Foil\n" + rows(SELIG),
        "Foil\n21. 21.\n\n" + rows(UPPER) + "\n" + rows(LOWER),
        "Foil\nx;y\n" + rows(SELIG[::-1], "{:.5f};{:.5f}").replace(".", ","),
        "Foil\n" + rows(np.vstack([UPPER, LOWER[::-1]])),
    ],
)
def test_a_cambered_file_is_an_outline_in_any_layout(read, content):
    body = read(content)
    assert (type(body), body.title) == (Outline, "Foil")
    np.testing.assert_allclose(body.curve.table, Outline(*SELIG.T).curve.table, atol=1e-12)
    assert "a round nose, a trailing edge 0.002 chords thick" in str(body.reading)


@pytest.mark.parametrize("header", ["x,yu,yl", "station,upper,lower", "x/c,y top/c,y bottom/c"])
def test_each_side_may_have_a_column(read, header):
    body = read(f"{header}\n" + rows(np.column_stack([UPPER, LOWER[:, 1]]), "{},{},{}"))
    np.testing.assert_allclose(body.curve.table, Outline(*SELIG.T).curve.table, atol=1e-12)


def test_a_symmetric_file_is_a_profile_until_it_is_turned(read):
    z = X + 0.17j * ROOT * (1 - X)
    turned = z * np.exp(0.1j)
    assert type(read(rows(zip(z.real, z.imag, strict=True)))) is Profile
    assert type(read(rows(zip(turned.real, turned.imag, strict=True)))) is Outline


def test_a_mistyped_point_in_a_symmetric_file_is_pointed_out(read):
    points = np.column_stack([X, 0.17 * ROOT * (1 - X) + 0.02 * (np.arange(41) == 10)])
    with pytest.warns(ReadingWarning, match="turn at x = 0.5, .* mistyped"):
        read(rows(points))


FLAP = rows(0.3 * SELIG + [1.02, -0.05])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (rows(SELIG) + FLAP, {}, "line 42: .*several elements"),
        (rows(SELIG) + "999.0 999.0\n" + FLAP, {}, "line 42: .*several elements"),
        (rows(SELIG) + "Flap\n" + FLAP, {}, "line 42: .*several elements"),
        (rows(SELIG[np.r_[:9, 10, 9, 11:41]]), {}, "line 1[01]: .*out of order"),
        (rows(SELIG), {"half": True}, "not one half"),
        (rows(SELIG), {"edge": True}, "for symmetric bodies"),
        (rows(SELIG), {"nose": "flat"}, "'round' or 'pointed'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=f"foil.dat: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    "section",
    [
        Naca("23012", thickness=0.1),
        Arc(0.05),
        Polygon([0, 1, 2], [0, 0, -1]),
        Outline(*SELIG.T, title="Foil", nose="round"),
        Profile([1, 0, 1], [1, 0, -1]),
    ],
    ids=lambda section: type(section).__name__,
)
def test_a_stored_foil_is_the_same_foil_in_format_2(section, tmp_path):
    flow = jhelm.load(Path(__file__).parent / "format_1" / "hodograph.nc")
    problem = dataclasses.replace(flow.problem, body=Foil(section, -8.5))
    jhelm.save(dataclasses.replace(flow, problem=problem), tmp_path / "foil.nc")
    assert eqx.tree_equal(jhelm.load(tmp_path / "foil.nc").problem.body, problem.body)
    assert xarray.load_dataset(tmp_path / "foil.nc").attrs["format_version"] == 2


@pytest.mark.parametrize("given", [{}, {"cavitation_number": 2.0, "detach_at": 0.1}])
def test_a_sweep_of_naca_sections_finds_its_method(given):
    plan = make_plan(Naca("4412"), given | {"incidence": [0, 4], "camber": [0, 0.02]}, None, False)
    assert [group.method.name for group in make_groups(plan)] == ["hodograph"]


def test_the_words_for_a_section():
    assert repr(parse_body("NACA:0012")) == "Naca('0012')"
    assert repr(parse_body("naca:4412,thickness=0.1")) == "Naca('4412', thickness=0.1)"
    assert repr(parse_body("arc:-0.05")) == "Arc(-0.05)"
    assert parse_bodies("arc:0:0.1:3")[1] == {"camber": [0, 0.05, 0.1]}
    body, values = parse_bodies("naca:4412,camber=0,0.02,thickness=0.1")
    assert (repr(body), values) == ("Naca('4412')", {"camber": [0, 0.02], "thickness": 0.1})
    for text in ("naca", "naca:0012,4412", "naca:4412,chord=2", "naca:4412,camber=0,camber=1"):
        with pytest.raises(InputError, match="write the body as naca:DIGITS"):
            parse_bodies(text)


@pytest.mark.parametrize(
    ("body", "given", "title", "gradients"),
    [
        (Naca("4412"), {"incidence": [-4, 8]}, "naca:4412", ("incidence",)),
        (
            Naca("4412"),
            {"camber": [0, 0.02], "thickness": 0.1},
            "naca:4412,thickness=0.1 at 0°",
            ("camber",),
        ),
        (jhelm.Ellipse(2, 1), {"incidence": [0, 20]}, "ellipse:2,1", ("incidence",)),
        (Foil(Arc(0), 5), {"camber": [0, 0.1]}, "arc at 5°", ("camber",)),
    ],
)
def test_a_sweep_takes_a_foils_numbers_by_name(body, given, title, gradients):
    plan = make_plan(body, given | {"cavitation_number": 0.1}, True, False)
    assert (type(plan.body), plan.size, plan.title, plan.gradients) == (Foil, 2, title, gradients)
