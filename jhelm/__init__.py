"""A differentiable solver for free-streamline (Helmholtz) flows.

Importing this package turns on JAX's float64. The public names load on first use, so that the
command line can print its help without importing JAX.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from jhelm.runtime.version import __version__ as __version__

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

if TYPE_CHECKING:
    from jhelm import tridiagonal as tridiagonal
    from jhelm.buckets import bucket as bucket
    from jhelm.correction import wall_correction as wall_correction
    from jhelm.errors import InputError as InputError
    from jhelm.errors import OptionWarning as OptionWarning
    from jhelm.errors import ReadingWarning as ReadingWarning
    from jhelm.errors import SolveError as SolveError
    from jhelm.files.flows import load as load
    from jhelm.files.flows import save as save
    from jhelm.files.profiles import read_profile as read_profile
    from jhelm.files.selig import write_profile as write_profile
    from jhelm.flow import Flow as Flow
    from jhelm.geometry.base import Body as Body
    from jhelm.geometry.foil import Foil as Foil
    from jhelm.geometry.naca import Naca as Naca
    from jhelm.geometry.points.outline import Outline as Outline
    from jhelm.geometry.points.profile import Profile as Profile
    from jhelm.geometry.revolved import Revolved as Revolved
    from jhelm.geometry.section import Section as Section
    from jhelm.geometry.shapes import Circle as Circle
    from jhelm.geometry.shapes import Ellipse as Ellipse
    from jhelm.geometry.shapes import Plate as Plate
    from jhelm.geometry.shapes import Wedge as Wedge
    from jhelm.geometry.thin import Arc as Arc
    from jhelm.geometry.thin import Polygon as Polygon
    from jhelm.methods.hodograph.method import Hodograph as Hodograph
    from jhelm.methods.hodograph.table import levi_civita_flow as levi_civita_flow
    from jhelm.methods.newton.method import Newton as Newton
    from jhelm.methods.relaxation.attached import attached_flow as attached_flow
    from jhelm.methods.relaxation.method import Relaxation as Relaxation
    from jhelm.methods.vortex.method import Vortex as Vortex
    from jhelm.numerics.banded import solve_tridiagonal as solve_tridiagonal
    from jhelm.operating import OperatingPoint as OperatingPoint
    from jhelm.plots.costs import plot_cost as plot_cost
    from jhelm.plots.flows import plot as plot
    from jhelm.plots.sweeps import plot_sweep as plot_sweep
    from jhelm.problem import make_problem as make_problem
    from jhelm.runtime.cache import enable_cache as enable_cache
    from jhelm.solving import solve as solve
    from jhelm.status import Status as Status
    from jhelm.sweeps.run import sweep as sweep

_HOMES = {
    "Arc": "geometry.thin",
    "Body": "geometry.base",
    "Circle": "geometry.shapes",
    "Ellipse": "geometry.shapes",
    "Flow": "flow",
    "Foil": "geometry.foil",
    "Hodograph": "methods.hodograph.method",
    "InputError": "errors",
    "Naca": "geometry.naca",
    "Newton": "methods.newton.method",
    "OperatingPoint": "operating",
    "OptionWarning": "errors",
    "Outline": "geometry.points.outline",
    "Plate": "geometry.shapes",
    "Polygon": "geometry.thin",
    "Profile": "geometry.points.profile",
    "ReadingWarning": "errors",
    "Relaxation": "methods.relaxation.method",
    "Revolved": "geometry.revolved",
    "Section": "geometry.section",
    "SolveError": "errors",
    "Status": "status",
    "Vortex": "methods.vortex.method",
    "Wedge": "geometry.shapes",
    "attached_flow": "methods.relaxation.attached",
    "bucket": "buckets",
    "enable_cache": "runtime.cache",
    "levi_civita_flow": "methods.hodograph.table",
    "load": "files.flows",
    "make_problem": "problem",
    "plot": "plots.flows",
    "plot_cost": "plots.costs",
    "plot_sweep": "plots.sweeps",
    "read_profile": "files.profiles",
    "save": "files.flows",
    "solve": "solving",
    "solve_tridiagonal": "numerics.banded",
    "sweep": "sweeps.run",
    "wall_correction": "correction",
    "write_profile": "files.selig",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "tridiagonal":
        return importlib.import_module("jhelm.tridiagonal")
    if name not in _HOMES:
        raise AttributeError(f"module 'jhelm' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"jhelm.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
