"""What can be said of the memory estimates with no compiler. tests/cuda measures them."""

import pytest

from experiments.cuda.cases import CASES
from jhelm.sweeps.batches import lane_bytes


@pytest.mark.parametrize("name", CASES)
def test_the_general_estimate_covers_every_regime_and_platform(name):
    group = CASES[name].group()
    for copies in (1, 4):
        each = [group.method.lane_bytes_for(group.problem, copies, p) for p in ("cpu", "gpu")]
        assert min(each) > 0 and max(each) <= group.method.lane_bytes(copies)


def test_a_foils_dense_matrices_are_counted():
    group = CASES["foil-cavity"].group(is_default=False)
    matrix = 8 * group.method.terms**2
    assert lane_bytes(group, "gpu") > 10 * matrix
    assert lane_bytes(CASES["hodograph-cavity"].group(is_default=False), "gpu") < matrix


@pytest.mark.parametrize("name", ["relaxation", "newton", "hodograph-wake", "vortex-plane"])
def test_a_subclass_keeps_its_own_estimate(name):
    group = CASES[name].group()

    class Plain(type(group.method)):
        pass

    class Own(Plain):
        def lane_bytes(self, copies):
            return 7.0 * copies

    assert Own().lane_bytes_for(group.problem, 2, "gpu") == 14.0
    assert Plain().lane_bytes_for(group.problem, 1, "cpu") == lane_bytes(group, "cpu")
