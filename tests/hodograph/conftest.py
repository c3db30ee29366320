import pytest

from jhelm.checks import is_traced
from jhelm.hodograph import method
from tests.quick_compile import quick_jit


@pytest.fixture(scope="session")
def kernel():
    usual = method._solve
    quick = quick_jit(usual.__wrapped__, static_argnames="terms")
    return lambda setup, terms: (usual if is_traced(setup.end) else quick)(setup, terms=terms)


@pytest.fixture(autouse=True)
def compile_quickly(kernel, monkeypatch):
    monkeypatch.setattr(method, "_solve", kernel)
