"""A differentiable solver for free-streamline (Helmholtz) flows.

Importing this package turns on JAX's float64. The public names load on first use, so that the
command line can print its help without importing JAX.
"""

import os
import sys

import lazy_loader

from jhelm.runtime.version import __version__ as __version__

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("tridiagonal", "__version__")]
