import jax
import pytest

from jhelm.checks import is_traced
from jhelm.hodograph import method
from jhelm.precision import is_staging
from tests.quick_compile import quick_jit

_QUICK = quick_jit(method.solve_foil.__wrapped__, static_argnames="terms")


@pytest.fixture(autouse=True)
def compile_foils_quickly(monkeypatch):
    usual = method.solve_foil

    def either(foil, *numbers, terms):
        traced = is_staging() or any(map(is_traced, jax.tree.leaves((foil, numbers))))
        return (usual if traced else _QUICK)(foil, *numbers, terms=terms)

    monkeypatch.setattr(method, "solve_foil", either)
