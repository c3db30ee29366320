import dataclasses

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import jhelm
from jhelm import Arc
from jhelm.files.formats import stamp
from jhelm.plots import panels
from tests.interior.test_velocity import points, q_at
from tests.methods.hodograph.supercavity.test_forces import solve


@pytest.fixture(scope="module")
def flows():
    return [solve(Arc(0), incidence, 0.2) for incidence in (10, 12, 14, 16)]


def drawn(axes):
    return [line.get_xydata() @ [1, 1j] for line in axes.lines]


def test_the_picture_has_the_stream_level_and_the_whole_cavity(flows):
    figure, turn = jhelm.plot(flows[0]), np.exp(-1j * np.radians(10))
    assert figure.get_suptitle().splitlines() == [
        "arc:0, incidence 10°, σ = 0.2",
        "lift 0.3316,  drag 0.0585,  moment -0.0343  (hodograph)",
    ]
    whole = figure.axes[-1]
    (left, right), (bottom, top) = whole.get_xlim(), whole.get_ylim()
    for z in (turn * points(flows[0].free_line), turn * points(flows[0].lower_free_line)):
        assert any(line.shape == z.shape and np.allclose(line, z) for line in drawn(whole))
        assert ((left < z.real) & (z.real < right) & (bottom < z.imag) & (z.imag < top)).all()


def test_the_title_names_a_flaw(flows):
    flawed = dataclasses.replace(flows[0], flaw_code=np.int32(2), admissible=np.False_)
    assert "not admissible: a free line cuts" in jhelm.plot(flawed).get_suptitle()


def test_an_overlay_is_labelled_by_incidence(flows):
    figure = jhelm.plot(flows[:2])
    assert figure.get_suptitle() == "arc:0, σ = 0.2"
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["incidence 10°", "incidence 12°"]


def test_the_colours_are_turned_with_the_foil(flows, monkeypatch):
    monkeypatch.setattr(panels, "_PIXELS", (1, 512))
    monkeypatch.setattr(jhelm.Flow, "pressure", lambda flow, x, y: q_at(flow, x + 1j * y))
    ax = Figure().subplots()
    ax.set(xlim=(-2, 6))
    jhelm.plot(flows[0], pressure=True, ax=ax)
    (image,) = ax.images
    z = -2 + (np.arange(512) + 0.5) / 64 + 1j * np.mean(image.get_extent()[2:])
    exact = q_at(flows[0], z * np.exp(1j * np.radians(10)))
    fluid = np.isfinite(exact)
    assert 100 < fluid.sum() < 400
    np.testing.assert_allclose(image.get_array()[0, fluid], exact[fluid], atol=1e-9)


def test_a_sweep_over_incidence_is_a_polar(flows):
    names = ("lift_coefficient", "drag_coefficient", "moment_coefficient")
    forces = {name: [np.nan, *(getattr(flow, name) for flow in flows[1:])] for name in names}
    columns = forces | {
        "converged": [False, True, True, True],
        "admissible": [False, False, True, True],
        "status": ["unresolved", *["converged"] * 3],
        "method": ["hodograph"] * 4,
    }
    table = xarray.Dataset(
        {name: ("incidence", np.array(values)) for name, values in columns.items()},
        coords={"incidence": [10.0, 12.0, 14.0, 16.0], "detachment": "smooth"},
        attrs=stamp("sweep") | {"title": "arc:0"},
    )
    figure = jhelm.plot_sweep(table)
    lift, _, _, polar = figure.axes
    assert [ax.get_ylabel().split()[0] for ax in figure.axes] == ["lift", "drag", "moment", "lift"]
    assert polar.get_xlabel() == "drag coefficient"
    solid, dotted, _ = polar.lines
    np.testing.assert_array_equal(dotted.get_xdata(), table["drag_coefficient"])
    np.testing.assert_array_equal(dotted.get_ydata(), table["lift_coefficient"])
    assert np.isnan(solid.get_ydata()).tolist() == [True, True, False, False]
    assert lift.lines[-1].get_xdata().tolist() == [10.0]
    assert [t.get_text() for t in figure.legends[0].get_texts()] == ["not admissible", "failed"]
