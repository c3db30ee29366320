"""What every section offers, and each one's own definition."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jhelm
from jhelm import Arc, Body, Ellipse, Foil, InputError, Naca, Plate, Polygon, Profile, Wedge
from jhelm.checks import all_hold
from jhelm.geometry.curve import sample
from jhelm.geometry.foil import as_solved
from jhelm.geometry.parameters import body_label, parameters, with_parameters

T = np.linspace(-0.999, 0.999, 40)
BENT = Polygon([0.0, 1.0, 2.0], [0.0, 0.0, -0.5])


class Parabola(Body):
    def point(self, t):
        return jnp.asarray(t) ** 2 * 3, jnp.asarray(t)

    @property
    def half_width(self):
        return jnp.ones(())


def heights(body, x):
    """The mean line and the thickness, from the two points that a station is laid off to."""
    t = np.arcsinh(np.sqrt(x) * np.sinh(2)) / 2
    upper, lower = (np.array(body.point(side * t)) for side in (-1, 1))
    np.testing.assert_allclose((upper + lower)[0] / 2, x, atol=1e-14)
    return (upper + lower)[1] / 2, upper - lower


@pytest.mark.parametrize(
    ("section", "topology", "chord", "centre", "tail"),
    [
        (Naca("0012"), "smooth", 1, (0.25, 0), (1, 0)),
        (Arc(0.1), "thin", 1, (0.25, 0), (1, 0)),
        (BENT, "polygon", 2, (0.5, -0.25), (1, -0.25)),
        (Plate(), "smooth", 2, (0, 0), (0, 0)),
        (Ellipse(2, 1), "smooth", 4, (-1, 0), (2, 0)),
        (Parabola(), "smooth", 3, (0.75, 0), (3, 0)),
        (Profile([0, 1, 5, 5], [0, 1, 1, 0]), "pointed", 5, (1.25, 0), (5, 0)),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, Body) else "",
)
def test_the_canonical_section(section, topology, chord, centre, tail):
    def measure(foil):
        curve = foil.canonical().section
        (x, y), (dx, dy) = jax.jvp(curve.point, (T,), (np.ones_like(T),))
        steps = np.array([[1e-5], [-1e-5]]) / jnp.hypot(dx, dy)
        gaps = curve.clearance((x + steps * dy).ravel(), (y - steps * dx).ravel()).reshape(2, -1)
        sizes = foil.reference_size, *curve.moment_centre, *curve.trailing_edge
        return sizes, (dx, dy), curve.tangent(T), gaps, curve.outline()

    foil = Foil(section, 10)
    measured = jax.jit(measure).lower(foil).compile({"xla_backend_optimization_level": 0})(foil)
    sizes, slopes, tangent, gaps, outline = map(np.array, measured)
    assert foil.canonical().section.topology == topology
    np.testing.assert_allclose(sizes, [chord, *centre, *tail], atol=1e-12)
    np.testing.assert_allclose(tangent, slopes, atol=1e-12)
    np.testing.assert_allclose(gaps[0], 1e-5, atol=1e-10)
    np.testing.assert_allclose(outline[:, 0], outline[:, -1], atol=1e-12)
    if not isinstance(section, Plate):
        inside = 1e-5 if topology in ("thin", "polygon") else -1e-5
        np.testing.assert_allclose(gaps[1], inside, atol=1e-10)


def test_four_digits_follow_the_standard():
    x = np.linspace(0.01, 1, 100)
    line, across = heights(Naca("4412"), x)
    run = np.where(x < 0.4, 0.4, 0.6)
    np.testing.assert_allclose(line, 0.04 * (1 - (x - 0.4) ** 2 / run**2), atol=1e-14)
    np.testing.assert_allclose(-across[0] / across[1], -0.08 * (x - 0.4) / run**2, atol=1e-12)
    assert np.hypot(*across)[[29, -1]] == pytest.approx([0.12, 0.00252], abs=4e-5)


@pytest.mark.parametrize(
    ("digits", "r", "k", "reflex"),
    [("23012", 0.2025, 15.957, 0), ("41015", 0.058, 722.8, 0), ("25112", 0.441, 3.191, 0.1355)],
)
def test_five_digits_follow_the_standard(digits, r, k, reflex):
    x = np.linspace(0.01, 1, 100)
    cubic = np.where(x < r, 1, reflex) * (x - r) ** 3
    expected = k / 6 * (cubic - reflex * (1 - r) ** 3 * x - r**3 * x + r**3)
    np.testing.assert_allclose(heights(Naca(digits), x)[0], expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_the_numbers_of_a_naca_section_mean_what_they_say(seed):
    camber, place, thickness = np.random.default_rng(seed).uniform([0, 0.05, 0.05], [0.1, 0.3, 0.3])
    numbers = {"camber": camber, "camber_position": place, "thickness": thickness}
    body = Naca(("0012", "23012", "23112", "25112")[seed], **numbers)
    line, across = heights(body, np.append(place, np.linspace(0.01, 1, 99)))
    assert (line[0], line.max()) == pytest.approx((camber, camber), abs=1e-12)
    assert np.hypot(*across).max() == pytest.approx(thickness, rel=1e-3)


def test_all_naca_sections_share_their_shapes():
    first, second = (jax.tree.flatten(Foil(Naca(d)).canonical()) for d in ("0012", "23112"))
    assert first[1] == second[1]
    assert [*map(jax.typeof, first[0])] == [*map(jax.typeof, second[0])]


def test_an_arc_is_circular_and_smooth_through_the_flat_plate():
    x, y = np.array(Arc(-0.25).point(T))
    np.testing.assert_allclose(np.hypot(x - 0.5, y - 0.375), 0.625, atol=1e-14)
    slopes = jax.jit(jax.jacfwd(lambda camber: Arc(camber).point(T)))(0.0)
    np.testing.assert_allclose(slopes, [0 * T, 4 * abs(T) * (1 - abs(T))], atol=1e-14)


def test_a_polygon_starts_at_its_uppermost_end_across_the_stream():
    def start(polygon, incidence):
        curve = Foil(polygon, incidence).canonical().section
        return curve.point(-1.0)[0], curve.point(curve.corners)[0][0]

    starts = jax.jit(jax.vmap(start, (None, 0)))
    for polygon in (BENT, Polygon(BENT.x[::-1], BENT.y[::-1])):
        np.testing.assert_allclose(starts(polygon, np.array([-10.0, -20.0])), [[0, 2], [1, 1]])


@pytest.mark.parametrize(
    ("typed", "label"),
    [
        ("Foil(Naca('4412'), incidence=8)", "naca:4412 at 8°"),
        ("Foil(Naca('23012', camber=0.03))", "naca:23012,camber=0.03 at 0°"),
        ("Foil(Ellipse(2, 1), incidence=-2.5)", "ellipse:2,1 at -2.5°"),
        ("Arc(0)", "arc:0"),
        ("Polygon([0, 1, 2], [0, 0, -0.5])", "polygon"),
    ],
)
def test_bodies_print_as_typed(typed, label):
    body = eval(typed, {name: getattr(jhelm, name) for name in jhelm.__all__ if name in typed})
    assert (repr(body), body_label(body)) == (typed, label)


def test_a_foil_has_its_sections_parameters():
    foil = as_solved(Naca("4412"))
    assert [*parameters(foil)] == ["incidence", "camber", "camber_position", "thickness"]
    moved = with_parameters(foil, {"incidence": 3, "thickness": 0.1})
    assert eqx.tree_equal(moved, Foil(Naca("4412", thickness=0.1), 3))
    assert as_solved(foil) is foil and isinstance(as_solved(Wedge(30)), Wedge)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Naca(4412), "string of four or five digits"),
        (lambda: Naca("64-212"), "string of four or five digits"),
        (lambda: Naca("4400"), "no thickness"),
        (lambda: Naca("4012"), "second digit"),
        (lambda: Naca("64212"), "not a five-digit section"),
        (lambda: Naca("4412", camber=4), "camber must be from"),
        (lambda: Arc(np.nan), "camber must be from"),
        (lambda: Foil(Arc(0), 181), "incidence must be from -180 to 180"),
        (lambda: Foil(Foil(Arc(0))), "section must be"),
        (lambda: Foil("4412"), "section must be"),
        (lambda: Polygon([0], [0]), "from 2 to 40 vertices"),
        (lambda: Polygon([0, 1], [0, 1, 2]), "equally long"),
        (lambda: Polygon([0, 1], [0, np.inf]), "finite"),
        (lambda: Polygon([0, 1, 1, 0], [0, 0, 1, 0]), "must all differ"),
        (lambda: Polygon([0, 1, 1, 0], [0, 1, 0, 1]), "must not cross"),
        (lambda: Polygon([0, 2, 1], [0, 0, 0]), "double back"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_traced_numbers_are_checked_too():
    sound = jax.jit(jax.vmap(lambda c, a: all_hold(Foil(Arc(c), a).canonical().checks())))
    assert sound(np.array([0, 0.6, 0]), np.array([5.0, 5, 200])).tolist() == [True, False, False]


class TestUsersOwn:
    def test_a_formula_may_change_its_argument(self):
        class Round(jhelm.Body):
            half_width = 1.0

            def point(self, t):
                t *= jnp.pi
                return -jnp.cos(t), jnp.sin(t)

        for _ in range(2):
            assert np.allclose(Round().outline(), jhelm.Circle().outline())

    def test_a_polygon_is_sampled_at_its_corners_whatever_its_fields_are_called(self):
        class Chevron(jhelm.Section):
            knots: np.ndarray
            topology, corners = "polygon", np.zeros(1)

            def point(self, t):
                return jnp.where(t < 0, -t, t), -t

        assert sample(Chevron(np.zeros(5))).knots.tolist() == [-1, 0, 1]
