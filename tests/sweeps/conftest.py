import numpy as np
import pytest
import xarray

import jhelm
from jhelm.sweeps.batches import Runner


@pytest.fixture(scope="session")
def ellipses():
    """The sweep that most tests share, so that it compiles once: several batches on any machine."""
    inputs = {"a": 1 + np.arange(160) / 64, "b": [1.0, 1.5], "terms": 16}
    return lambda body=None, **changes: jhelm.sweep(body or jhelm.Ellipse(1.0), **inputs | changes)


@pytest.fixture(scope="session")
def ellipse_words():
    """The same sweep on the command line."""
    return ["sweep", "ellipse:a=1:3.484375:160,b=1,1.5", "--terms", "16"]


@pytest.fixture(scope="session")
def table(ellipses):
    return ellipses()


@pytest.fixture
def solved(monkeypatch):
    """The lanes of each batch that is run from now on."""
    batches, run = [], Runner.run

    def recording(self, tasks):
        batches.append([int(task.lane) for task in tasks])
        return run(self, tasks)

    monkeypatch.setattr(Runner, "run", recording)
    return batches


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("it solved"))


@pytest.fixture(scope="session")
def assert_same_table():
    def check(path, table):
        found = jhelm.load(path)
        assert (found["status"].values == table["status"].values).all()
        bars = [name for name in table if name.startswith("error_")]
        numbers = [name for name in table if name not in ("status", "method", *bars)]
        xarray.testing.assert_allclose(found[numbers], table[numbers], rtol=0, atol=1e-9)
        # A bar rests on the coarse solve, whose loose tolerance lets rounding move it further.
        xarray.testing.assert_allclose(found[bars], table[bars], rtol=1e-4, atol=1e-9)

    return check
