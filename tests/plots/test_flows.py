import dataclasses

import numpy as np
import pytest
from matplotlib.figure import Figure

import jhelm
from jhelm.cli import main


@pytest.fixture(scope="module")
def cavities():
    return [jhelm.solve(jhelm.Plate(), cavitation_number=sigma) for sigma in (0.3, 0.6, 1.0)]


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_the_colours_are_the_pressure_within_the_users_limits(cavities, tmp_path):
    figure = Figure()
    ax = figure.subfigures(1, 2)[0].subplots()
    ax.set(xlim=(-2, 2), ylim=(0, 4))
    assert jhelm.plot(cavities[0], tmp_path / "q.png", pressure=True, ax=ax) is figure
    assert (ax.get_xlim(), ax.get_ylim()) == ((-2, 2), (0, 4)) and (tmp_path / "q.png").exists()
    (image,) = ax.images
    assert tuple(image.get_extent()) == (-2, 2, -4, 4)
    x, y = np.linspace(-1.995, 1.995, 400), np.linspace(-3.98, 3.98, 200)[:, None]
    exact = np.asarray(cavities[0].pressure(x, y))
    fluid = np.isfinite(exact)
    np.testing.assert_allclose(image.get_array()[fluid], exact[fluid], atol=1e-9)
    assert image.colorbar.ax.get_ylim() == pytest.approx((-0.3, 1))


def test_an_overlay_is_labelled_by_what_differs(cavities):
    figure = jhelm.plot(cavities)
    assert texts(figure.legends[0]) == ["σ = 0.3", "σ = 0.6", "σ = 1"]
    assert figure.get_suptitle() == "plate, detachment edge"
    whole = figure.axes[-1]
    colours = [line.get_color() for line in figure.legends[0].get_lines()]
    assert len(set(colours)) == 3
    for colour, flow in zip(colours, cavities, strict=True):
        drawn = [line.get_ydata() for line in whole.lines if line.get_color() == colour]
        assert any(np.array_equal(y, flow.free_line.y) for y in drawn)
        assert whole.get_xlim()[1] > flow.cavity_length


def test_flows_with_the_same_inputs_are_still_told_apart(cavities):
    def labels(*flows):
        ax = Figure().subplots()
        jhelm.plot(flows, ax=ax)
        return texts(ax.get_legend())

    flow = cavities[0]
    assert labels(flow, flow) == ["flow 1", "flow 2"]
    other = dataclasses.replace(flow, solver=jhelm.Hodograph(48), admissible=np.False_)
    assert labels(flow, other) == ["Hodograph", "Hodograph(terms=48) (not admissible)"]


def test_given_labels_are_shown_as_typed(cavities, tmp_path):
    labels = ["$\\wrong$", "b", "c"]
    assert texts(jhelm.plot(cavities, tmp_path / "a.svg", labels=labels).legends[0]) == labels


def test_bad_requests_are_refused(cavities):
    for flows, options, message in [
        ([], {}, "empty"),
        ([cavities[0], 1], {}, "Flow"),
        (cavities, {"pressure": True}, "one flow"),
        (cavities, {"labels": "abc"}, "list of 3"),
        (cavities, {"labels": ["a"]}, "list of 3"),
        (cavities, {"ax": Figure().subplots(2)}, "one Matplotlib Axes"),
    ]:
        with pytest.raises(jhelm.InputError, match=message):
            jhelm.plot(flows, **options)


def test_the_command_draws_the_pressure(tmp_path):
    plain, coloured = tmp_path / "plain.svg", tmp_path / "coloured.svg"
    assert main(["solve", "plate", "--plot", str(plain), "--plot-pressure", str(coloured)]) == 0
    assert "<image" in coloured.read_text() and "<image" not in plain.read_text()
