import numpy as np
import pytest

import jhelm
from jhelm import Ellipse, Revolved
from jhelm.methods.inception import inception_number


@pytest.mark.parametrize("aspect", [0.25, 1.0, 8.0, 20.0])
def test_an_ellipse(aspect):
    assert inception_number(Ellipse(aspect)) == pytest.approx((1 + 1 / aspect) ** 2 - 1, rel=1e-3)


@pytest.mark.parametrize("aspect", [1.0001, 3.0, 10.0])
def test_a_prolate_spheroid(aspect):
    e = np.sqrt(1 - aspect**-2)
    a = 2 * (1 - e**2) * (np.arctanh(e) - e) / e**3
    assert inception_number(Revolved(Ellipse(aspect))) == pytest.approx(
        4 / (2 - a) ** 2 - 1, rel=1e-3
    )


def test_an_edge_cavitates_at_any_number():
    assert inception_number(jhelm.Wedge(30.0)) == np.inf
