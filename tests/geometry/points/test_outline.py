"""`Outline`: the fit to a section's points, and how they are read."""

import equinox as eqx
import jax
import numpy as np
import pytest

from jhelm import Foil, InputError, Outline, Profile, ReadingWarning
from jhelm.checks import all_hold
from jhelm.geometry.points.loops import find_loop
from jhelm.numerics.splines import evaluate

T = np.linspace(-1.0, 1.0, 201)


def shape(root, camber=0.04, base=0.0):
    """x + iy of a smooth section at ±√x, with a base this thick."""
    x = root**2
    return x + 1j * (4 * camber * x * (1 - x) + root * (0.17 * (1 - x) + base / 2))


def section(count=81, **options):
    return shape(np.sin(np.linspace(np.pi / 2, -np.pi / 2, count)), **options)


def ogive(count=21):
    x = np.linspace(0.0, 1.0, count)
    return np.append((x + 0.4j * x * (1 - x))[::-1], (x + 0.1j * x * (1 - x))[1:])


def outline(z, **options):
    return Outline(z.real, z.imag, **options)


def curve(body, t=T):
    x, y = np.asarray(body.point(t))
    return x + 1j * y


def heading(body):
    dx, dy = np.asarray(body.tangent(T))
    return np.unwrap(np.arctan2(dy, dx))


@pytest.mark.parametrize(
    ("count", "decimals", "distance", "bend"),
    [(301, 15, 1e-8, 1e-4), (35, 15, 3e-5, 3e-2), (121, 5, 3e-5, 1e-2), (201, 4, 1e-4, 5e-2)],
)
def test_the_curve_and_its_nose_follow_the_shape(count, decimals, distance, bend):
    body = outline(np.round(section(count), decimals))
    dense = shape(np.linspace(1, -1, 301)[3:-3])
    assert np.abs(body.clearance(dense.real, dense.imag)).max() < distance

    t, h = np.linspace(-0.2, 0.2, 201), 1e-4

    def curvature(behind, here, ahead):
        slope = (ahead - behind) / 2
        return (slope.conj() * (ahead - 2 * here + behind)).imag / abs(slope) ** 3

    z, roots = curve(body, t), np.linspace(0.4, -0.4, 20001)
    root = roots[np.argmin(np.abs(z[:, None] - shape(roots)), axis=1)]
    exact = curvature(*(shape(root - step) for step in (-h, 0, h)))
    fitted = curvature(*(curve(body, t + step) for step in (-h, 0, h)))
    assert np.abs(fitted / exact - 1).max() < bend + 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_mirroring_turning_scaling_shifting_and_reversing_change_nothing(seed):
    rng = np.random.default_rng(seed)
    z = section(rng.integers(30, 200), camber=rng.uniform(0, 0.1), base=rng.choice([0, 0.01]))
    z = np.round(ogive() if seed % 4 == 3 else z, rng.integers(4, 9))
    factor = 10 ** rng.uniform(-3, 3) * np.exp(1j * np.radians(rng.uniform(-50, 50)))
    shift = abs(factor) * rng.uniform(-5, 5, 2) @ [1, 1j]
    moved = (z.conj() if seed % 2 else z)[:: rng.choice([1, -1])] * factor + shift
    back = (curve(outline(moved)) - shift) / factor
    assert np.abs((back.conj()[::-1] if seed % 2 else back) - curve(outline(z))).max() < 1e-9


@pytest.mark.parametrize("base", [0.0, 0.02])
def test_every_listing_gives_the_same_curve(base):
    z = section(base=base)
    ring = z if base else z[:-1]
    listings = [
        np.append(z[40::-1], z[40:]),
        np.append(z[:41], z[:39:-1]),
        np.roll(ring, -40),
        np.roll(ring, -17)[::-1],
        np.append(ring, ring[0]),
        ring,
        np.repeat(z, 2),
        np.concatenate([[1], z, [1]]),
    ]
    for listing in listings:
        assert np.abs(curve(outline(listing)) - curve(outline(z))).max() < 1e-9
    assert outline(z).reading.base == pytest.approx(base, rel=1e-2)


def test_the_ends_are_the_trailing_edge_and_the_nose_is_farthest_from_it():
    z = section(base=0.01)
    points = curve(outline(z))
    assert np.abs(points[[0, -1]] - z[[0, -1]]).max() < 1e-12
    assert np.argmax(np.abs(points - 1)) == 100


def test_each_side_keeps_its_own_copy_of_a_closed_tail():
    points = np.column_stack([Z.real, Z.imag])
    assert find_loop(points).indices.tolist() == [*range(81)]
    assert find_loop(points[::-1]).indices.tolist() == [*range(81)][::-1]


def test_a_sharp_nose_is_a_corner_at_zero():
    body = outline(ogive())
    assert (body.topology, body.reading.nose) == ("pointed", "pointed")
    dx, dy = np.asarray(body.tangent(np.full(201, -1e-300)))[:, 0]
    assert (dx < 0, dy / dx) == (True, pytest.approx(0.4, abs=1e-3))
    assert np.tan(heading(body)[100]) == pytest.approx(0.1, abs=1e-3)
    assert outline(ogive(), nose="round").topology == "smooth"
    assert outline(section(15)).topology == "smooth"


def test_a_flat_side_needs_only_its_ends():
    z = np.append(ogive()[:21], 1)
    with pytest.warns(ReadingWarning, match="one flat side: pass --whole"):
        outline(z)
    assert np.abs(curve(outline(z, half=False))[100:].imag).max() < 1e-12


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("power", [1, 0.5])
def test_a_base_may_be_wider_than_the_section_is_long(power, closed):
    x = np.linspace(0.0, 1.0, 21) ** 2
    z = np.append((x + 1.7j * x**power)[::-1], (x - 1.7j * x**power)[1:]) * np.exp(0.2j)
    body = outline(np.append(z, z[0]) if closed else z)
    assert body.topology == ("pointed" if power == 1 else "smooth")
    points = curve(body) * np.exp(-0.2j)
    assert np.abs((np.abs(points.imag) / 1.7) ** (1 / power) - points.real).max() < 1e-6
    assert np.abs(curve(body)[[0, -1]] - z[[0, -1]]).max() < 1e-12


def test_a_round_tail_is_followed():
    angles = np.linspace(0, 2 * np.pi, 161)
    z = (2 * np.cos(angles) + 1j * np.sin(angles)) * np.exp(-0.3j)
    for listing in (z, z[:-1]):
        points = curve(outline(listing)) * np.exp(0.3j)
        assert np.abs(np.hypot(points.real / 2, points.imag) - 1).max() < 1e-6
        assert abs(points[0] - points[-1]) < 1e-12


def test_sides_that_cross_by_a_hair_at_the_tail_are_read():
    z = section(base=-2e-4)
    assert np.abs(curve(outline(z))[[0, -1]] - z[[0, -1]]).max() < 1e-12


def changed(z, index, value):
    z = z.copy()
    z[index] = value
    return z


Z = section()


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (changed(Z, [20, 21], Z[[21, 20]]), r"doubles back.*point 2[01],"),
        (changed(Z, 20, Z[20].conj()), r"(doubles back|crosses itself).*point (19|20|21),"),
        (Z.real + 1j * Z.imag * np.cos(np.pi * Z.real), "crosses itself"),
        (changed(Z, 5, np.nan), r"not finite.*point 5,"),
        (np.append(Z, 1.02 - 0.05j + 0.3 * Z), r"several elements.*point 81,"),
        (np.append(-0.2 + 0.15 * Z, Z), r"several elements.*point 81,"),
        (np.random.default_rng(0).permutation(Z), "out of order"),
        (Z[::16], "too few points"),
        (Z[:41], "do not go round"),
        (np.append(ogive()[:21], ogive()[19::-1]), "no thickness"),
    ],
)
def test_bad_points_are_refused_with_their_cause(z, message):
    with pytest.raises(InputError, match=message):
        outline(z)


@pytest.mark.parametrize(
    ("z", "message", "option"),
    [
        (changed(Z, 20, Z[20] + 0.008j), "turn at x = 0.5,", {"corners": False}),
        (np.delete(Z, range(55, 70)), "read as straight", {"half": False}),
        (Z[:-12], "short of where they start", {"half": False}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(z, message, option):
    with pytest.warns(ReadingWarning, match=message):
        outline(z)
    assert not outline(z, **option).reading.doubts


def test_a_profile_points_to_outline():
    with pytest.raises(InputError, match=r"not symmetric.*Outline\(x, y\)"):
        Profile(Z.real, Z.imag)


def test_all_outlines_of_a_topology_share_their_shapes():
    foils = [Foil(outline(section(n), title=str(n)), n).canonical() for n in (35, 90)]
    first, second = (jax.tree.flatten(foil) for foil in foils)
    assert first[1] == second[1]
    assert [*map(jax.typeof, first[0])] == [*map(jax.typeof, second[0])]


def test_an_outline_cannot_be_edited_or_differentiated_once_it_is_built():
    body = outline(Z)
    assert not all_hold(eqx.tree_at(lambda body: body.y, body, 2 * body.y).checks())
    with pytest.raises(InputError, match="inside the function"):
        jax.grad(lambda body: body.canonical().nose)(body)


def test_hidden_points_give_the_same_curve_its_derivative_and_their_faults():
    def measure(x, y):
        body = Outline(x, y)
        return evaluate(body.curve.table, body.curve.nose + 0.03, order=1)[0], all_hold(
            body.checks()
        )

    z = np.round(section(41), 5)
    lanes = np.stack([z, z[::-1], np.roll(z, 20), changed(z, [9, 10], z[[10, 9]]), ogive()])
    batched = jax.jit(jax.vmap(jax.value_and_grad(measure, 1, has_aux=True)))
    quick = batched.lower(lanes.real, lanes.imag).compile({"xla_backend_optimization_level": 0})
    (values, sound), gradients = quick(lanes.real, lanes.imag)
    assert sound.tolist() == [True, True, False, False, False]
    assert np.abs(values[:2] - measure(z.real, z.imag)[0]).max() < 1e-9
    step = 1e-7 * np.random.default_rng(0).normal(size=41)
    ahead, behind = (measure(z.real, z.imag + sign * step)[0] for sign in (1, -1))
    assert gradients[0] @ step == pytest.approx((ahead - behind) / 2, rel=1e-5)
