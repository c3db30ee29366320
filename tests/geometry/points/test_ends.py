"""The nose, the trailing edge and the chord line, as they are found from a section's shape."""

import warnings

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

import jhelm
from experiments.accuracy.outlines import TABLE_STATIONS
from jhelm import InputError, Outline, Profile, ReadingWarning, Revolved
from tests.geometry.points.test_outline import curve, outline, section, shape

pytestmark = pytest.mark.filterwarnings("error::jhelm.ReadingWarning")
COSINE = (1 - np.cos(np.linspace(0.0, np.pi, 21))) / 2


def loop(x, camber, half):
    return np.append((x + 1j * (camber + half))[::-1], (x + 1j * (camber - half))[1:])


def ends(z, **options):
    return curve(outline(z, **options), np.array([-1.0, 1.0]))


@pytest.fixture
def read(tmp_path):
    def read(z, header="section", **options):
        np.savetxt(tmp_path / "body.dat", np.c_[z.real, z.imag], "%.8f", header=header, comments="")
        return jhelm.read_profile(tmp_path / "body.dat", **options)

    return read


@given(st.integers(0, 60), st.booleans(), st.floats(0.3, 0.9), st.floats(-0.15, 0.15))
def test_a_tip_behind_a_blunt_tail_belongs_to_neither_side(start, reverse, depth, offset):
    z = section(61, base=0.01)
    tipped = np.roll(np.append(z, 1 + 0.01 * (depth / 2 + 1j * offset)), start)
    assert ends(tipped[::-1] if reverse else tipped) == pytest.approx(z[[0, -1]])


@pytest.mark.parametrize("start", [0, 1, 2, 3, 30])
def test_a_wide_base_is_found_from_a_point_on_it(start):
    angle = np.linspace(0.6, 2 * np.pi - 0.7, 49)
    z = np.cos(angle) / 2 + 0.35j * np.sin(angle)
    listed = np.roll(np.append(z, z[-1] + np.array([0.3, 0.6]) * (z[0] - z[-1])), start)
    with warnings.catch_warnings(action="ignore"):
        assert ends(listed) == pytest.approx(z[[0, -1]])


@pytest.mark.parametrize("start", [0, 1, 2, 20])
def test_a_coarse_round_tail_is_cut_at_its_rearmost_point(start):
    angle = np.linspace(0.0, 2 * np.pi, 41)[:-1]
    z = np.cos(angle) + 0.06j * np.sin(angle) + 0.05j * np.sin(angle) ** 2
    assert ends(np.roll(z, start)) == pytest.approx([1, 1])


def test_the_straight_side_of_a_lowered_flap_is_no_base():
    z = section(61)
    z = np.where(z.real > 0.7, z - 0.8j * (z.real - 0.7), z)
    with pytest.warns(ReadingWarning):
        assert ends(z) == pytest.approx(z[[0, -1]])


@pytest.mark.parametrize("decimals", [4, 6])
def test_a_steep_camber_does_not_round_a_pointed_nose(decimals):
    inner = np.clip(COSINE, 1e-12, 1 - 1e-12)
    camber = -0.04 * (inner * np.log(inner) + (1 - inner) * np.log(1 - inner))
    z = loop(COSINE, camber, 0.1 * COSINE * (1 - COSINE))
    assert outline(np.round(z, decimals)).reading.nose == "pointed"


@pytest.mark.parametrize("camber", [0.0, 0.03])
def test_a_round_nose_stays_round_when_a_coarse_table_is_resampled(camber):
    x, table = (1 - np.cos(np.linspace(0.0, np.pi, 60))) / 2, TABLE_STATIONS
    half = PchipInterpolator(table, 0.1 * np.sqrt(table) * (1 - table))(x)
    z = np.round(loop(x, 4 * camber * x * (1 - x), half), 6)
    assert (Outline if camber else Profile)(z.real, z.imag).reading.nose == "round"


@pytest.mark.parametrize("rough", [1, 2, 5, 10])
def test_a_thin_section_may_have_one_rough_point(rough):
    x = np.array([0, 0.05, *np.arange(1, 11) / 10])
    half = 0.09 * x * (1 - x)
    z = loop(x, 0.01 * x * (1 - x), half)
    z[len(x) - 1 - rough] -= 0.3j * half[rough]
    with warnings.catch_warnings(action="ignore"):
        reading = outline(z).reading
    assert reading.nose == "pointed" or any("--nose" in doubt for doubt in reading.doubts)


def test_a_nose_between_the_two_kinds_names_the_option():
    z = loop(COSINE, 0.1 * COSINE * (1 - COSINE), 0.15 * COSINE**0.93 * (1 - COSINE))
    with pytest.warns(ReadingWarning, match="--nose round or --nose pointed"):
        outline(z)
    assert outline(z, nose="round").reading.doubts == ()


@pytest.mark.parametrize("half_angle", [20, 40, 55, 70])
@pytest.mark.parametrize("count", [16, 40])
def test_an_ogive_stays_pointed(half_angle, count):
    angle = np.radians(np.linspace(half_angle, 0, count))
    assert Profile(-np.sin(angle), np.cos(angle) - np.cos(angle[0])).reading.nose == "pointed"


@pytest.mark.parametrize("camber", [0.0, 0.04])
def test_sides_that_overlap_at_the_nose_meet_midway(read, camber):
    root = np.sqrt(np.linspace(0.0, 1.0, 21))
    z = np.append(shape(root, camber)[::-1], shape(-root, camber))
    clean = read(z)
    z[20:22] = -0.0004j, 0.0004j
    found = read(z)
    assert np.abs(np.subtract(*(jhelm.Foil(b).outline() for b in (found, clean)))).max() < 2e-4


@pytest.mark.parametrize(
    ("degrees", "mirrored"), [(30, False), (-80, False), (0, True), (20, True)]
)
def test_normalize_undoes_a_turn_and_a_mirror(read, degrees, mirrored):
    z = section(41, base=0.004)
    moved = 7 * (-z.conj() if mirrored else z) * np.exp(-1j * np.radians(degrees)) + (3 + 2j)
    with pytest.warns(ReadingWarning, match="--normalize") as doubts:
        read(moved)
    assert any("tail first" in str(each.message) for each in doubts) == mirrored
    assert np.abs(curve(read(moved, normalize=True)) - curve(read(z))).max() < 1e-6


def test_only_a_chord_line_over_two_degrees_is_warned_of():
    outline(section() * np.exp(0.03j))
    with pytest.warns(ReadingWarning, match="2.3° nose down"):
        outline(section() * np.exp(0.04j))


def test_a_symmetric_section_is_normalized_too(read):
    z = section(41, camber=0.0)
    with pytest.warns(ReadingWarning, match="tail first"):
        read(5 - 3 * z + 1j)
    for moved in (5 - 3 * z + 1j, z * np.exp(0.4j), 2 * z[:21] + 4):
        body = read(moved, normalize=True)
        assert isinstance(body, Profile) and np.allclose(body.point([0, 1]), [[0, 1], [0, 0]])


def test_a_camber_line_is_pointed_out(read):
    z = COSINE + 0.2j * COSINE * (1 - COSINE)
    with pytest.warns(ReadingWarning, match=r"camber line.*arc:0.05"):
        read(z)
    assert read(z, half=True).half_width == read(z, "x r").half_width


@pytest.mark.parametrize("side", [1, -1])
def test_the_y_of_a_revolved_table_is_its_radius(read, side):
    x = np.linspace(0.0, 1.0, 5)
    plane = Profile(x, side * (0.5 + x / 2))
    assert plane.half_width == pytest.approx(0.5)
    for body in (
        Revolved(plane).body,
        read(x + 1j * plane.y, "x r"),
        read(x + 1j * plane.y, axis=0),
    ):
        assert body.half_width == pytest.approx(1) and body.reading[2:4] == ("flat", (0, 0.5))
    assert Revolved(Profile([0, 3], [2, 2], axis=0)).half_width == pytest.approx(2)


def test_a_hull_with_a_flat_face_may_taper_below_it(read):
    x = np.linspace(0.0, 6.0, 25)
    z = x + 0.4j * np.sqrt(x + 0.4) * (1 - x / 6.5)
    with pytest.warns(ReadingWarning, match="--axis 0"):
        read(z)
    assert read(z, axis=0).reading.edge == pytest.approx((0, z[0].imag))


def test_traced_radii_that_start_off_the_axis_need_it_given():
    def holds(y, **options):
        body = Revolved(Profile(np.arange(4.0), y, nose="flat", **options))
        return [check.holds for check in body.checks()], body.half_width

    radii = np.array([0.5, 0.6, 0.7, 0.8])
    assert not all(jax.jit(holds)(radii)[0])
    checks, radius = jax.jit(lambda y: holds(y, axis=0))(radii)
    assert all(checks) and radius == pytest.approx(0.8)


def test_only_a_symmetric_naca_section_is_revolved():
    hull = Revolved(jhelm.Naca("0012"))
    assert hull.half_width == pytest.approx(0.06, abs=1e-4) and hull.point(1.0)[0] == pytest.approx(
        1
    )
    with pytest.raises(InputError, match="camber must be 0"):
        Revolved(jhelm.Naca("2412"))


def test_digits_of_another_series_are_pointed_out():
    with pytest.warns(ReadingWarning, match="6-series"):
        assert jhelm.Naca("63012").camber > 0.05
    for digits, series in [("63412", "6"), ("64-212", "6"), ("16012", "16"), ("65A010", "6")]:
        with pytest.raises(InputError, match=f"of the {series}-series"):
            jhelm.Naca(digits)
    jhelm.Naca("6412"), jhelm.Naca("23012")


def test_a_given_axis_holds_when_the_body_is_revolved(read):
    z = 1 - np.exp(-1j * np.linspace(0.0, np.pi / 2, 16)) + 3j
    assert Revolved(read(z, axis=3)).half_width == pytest.approx(1)
    with pytest.warns(ReadingWarning, match="if y is a radius"):
        read(z, normalize=True)


def test_a_half_that_is_listed_tail_first_is_turned_round(read):
    z = section(61, camber=0.0)[:31]
    with pytest.warns(ReadingWarning, match="tail first"):
        read(1 - z.conj())
    assert np.allclose(read(1 - z.conj(), normalize=True).point(0.3), read(z).point(0.3), atol=1e-6)


def test_a_stored_wall_keeps_the_nose_that_it_was_solved_with():
    x, table = (1 - np.cos(np.linspace(0.0, np.pi, 60))) / 2, TABLE_STATIONS
    y = PchipInterpolator(table, 0.1 * np.sqrt(table) * (1 - table))(x)
    for nose in ("round", "pointed"):
        wall = np.column_stack(Profile(x, y, nose=nose).point(np.linspace(0.0, 0.3, 50)))
        assert Profile.restored(wall, x=x, y=y).reading.nose == nose
