"""A foil's flow in whichever regime it is: the searches that are needed, and then the fields.

Each regime is compiled only when it is needed, unless `jit` or `vmap` hides which one that is.
The searches have no derivatives, and only the flow that is chosen is finished: so no failed search
can put a NaN in a gradient.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.checks import is_traced, known
from jhelm.flow import Flow
from jhelm.geometry.arrays import namespace
from jhelm.geometry.closed import WIDE_BASE
from jhelm.methods.hodograph.choice import (
    NONE,
    NOT_TRIED,
    PARTIAL,
    SUPER,
    WETTED,
    Ending,
    Facts,
    checked_gap,
    choose,
)
from jhelm.methods.hodograph.partial.run import partial_fields, search_partial, surface_layout
from jhelm.methods.hodograph.supercavity import field, run
from jhelm.methods.hodograph.supercavity.chart import blank_chart
from jhelm.methods.hodograph.supercavity.lines import LINE_POINTS
from jhelm.methods.hodograph.supercavity.points import foil_velocity
from jhelm.methods.hodograph.wetted.fields import Shapes, as_chart, rim_of
from jhelm.methods.hodograph.wetted.points import rim_velocity
from jhelm.methods.hodograph.wetted.rim import AT_NODES, Rim
from jhelm.methods.hodograph.wetted.run import Guide, nodes_a_side, solve_wetted
from jhelm.problem import Problem
from jhelm.quantities.results import FLAWS, RESULTS
from jhelm.runtime.platforms import in_turn_on_a_cpu
from jhelm.runtime.programs import kept
from jhelm.runtime.trees import zeros_in
from jhelm.status import Status

Fields = dict[str, Any]
_INCEPTION = ("inception_number", "inception_x", "inception_y")
_GAP = ("gap_from", "gap_to")
_BASE_FLAW = list(FLAWS).index("base")


def foil_fields(problem: Problem, terms: int) -> Fields:
    """The fields of a foil's `Flow`, but for its inputs."""
    foil: Any = problem.body.canonical()
    number = problem.cavitation_number
    inputs, section = (foil, number, problem.extras.get("detach_at")), foil.section
    is_polygon = section.topology == "polygon"
    shapes, blank = _shapes(terms, *run.strips(terms, section)[1:], is_polygon)
    both: Any = (None, None) if is_polygon else solve_wetted(foil, terms=terms, shapes=shapes)
    wetted, guide = both

    def finished(fields: Fields) -> Fields:
        return _with_inception(fields, wetted) | {"chart": blank | fields["chart"]}

    def supercavity(found: Any) -> Fields:
        return finished(run.super_fields(*inputs, found, terms=terms))

    if problem.rule == "kutta":
        return _concluded(finished(wetted), WETTED, guide)
    if is_polygon or not problem.finite_cavity:
        fields = supercavity(_search(_super, np.True_, inputs, terms))
        return _concluded(_unless_from_behind(fields, wetted, section), SUPER, guide)

    # One program serves a partial cavity whether or not its detachment is given.
    guided = foil, number, problem.extras.get("detach_at", np.float64("nan")), guide
    inception = wetted["inception_number"], wetted["error"].inception_number
    facts = _on_host(Facts(number, *inception, guide.floor, guide.base))
    partial, full = _search_both(inputs, guided, facts, terms)
    regime, status, gap = choose(facts, _ending(partial), _ending(full))
    finishes = [
        lambda: supercavity(full),
        lambda: finished(partial_fields(*guided, partial, terms=terms, shapes=shapes)),
        lambda: finished(_depending_on(wetted, inputs[1:])),
    ]
    # A search that was known not to be needed has nothing to finish.
    for place, found in ((SUPER, full), (PARTIAL, partial)):
        finishes[place] = finishes[WETTED if found is None else place]
    xp = namespace(regime)
    index = xp.minimum(regime, WETTED)
    fields = jax.lax.switch(index, finishes) if xp is jnp else finishes[index]()
    fields["status"] = xp.where(regime == NONE, status, _on_host(fields["status"]))
    return _concluded(_unless_from_behind(fields, wetted, section), regime, guide, gap)


def with_checked_gap(flow: Flow, terms: int) -> Flow:
    """A flow with no steady cavity, on plain values, once the σ that it names have been checked."""
    problem = _on_host(flow.problem)
    foil, detach_at = problem.body.canonical(), problem.extras.get("detach_at")

    def search(number: float) -> Ending:
        return _ending(_search(_super, np.True_, (foil, np.asarray(number), detach_at), terms))

    gap = np.array([known(flow.stats[name]) for name in _GAP])
    low, high = checked_gap(search, float(problem.cavitation_number), gap)
    return dataclasses.replace(flow, stats=flow.stats | dict(zip(_GAP, (low, high), strict=True)))


def velocity(flow: Flow, x: Array, y: Array) -> tuple[Array, Array]:
    """(u, v) of a foil's `Flow`, in whichever regime."""
    is_super = np.True_ if flow.regime_code is None else flow.regime_code == SUPER
    ways = (
        lambda: foil_velocity(flow, x, y),
        lambda: rim_velocity(rim_of(flow.chart or {}), flow.converged, x, y),
    )
    return jax.lax.cond(is_super, *ways) if known(is_super) is None else ways[not is_super]()


def _search_both(inputs: tuple, guided: tuple, facts: Facts, terms: int) -> tuple[Any, Any]:
    """The partial cavity and the supercavity, each only if it could be the answer."""
    if known(facts.partial_is_likely):
        partial = _search(_partial, facts.may_be_partial, guided, terms)
        return partial, _search(_super, facts.cavitates & ~_ending(partial).found, inputs, terms)
    full = _search(_super, facts.cavitates | facts.has_wide_base, inputs, terms)
    is_open = facts.partial_is_likely | ~_ending(full).found
    return _search(_partial, facts.may_be_partial & is_open, guided, terms), full


def _depending_on(wetted: Fields, inputs: tuple) -> Fields:
    """These fields also stand for a failure, whose derivatives by σ must be NaN, and never 0."""
    if not (traced := [*filter(is_traced, inputs)]):
        return wetted
    names = (name for name in RESULTS if name in wetted and name not in _INCEPTION)
    return wetted | {name: wetted[name] + 0 * sum(traced) for name in names}


def _with_inception(fields: Fields, wetted: Fields | None) -> Fields:
    """Every regime reports the wetted flow's inception. A bare edge cavitates at any σ."""
    values = [np.float64("inf"), fields["upper_detachment_x"], fields["upper_detachment_y"], 0.0]
    if wetted is not None:
        own = [*(wetted[name] for name in _INCEPTION), wetted["error"].inception_number]
        status = _on_host(wetted["status"])
        where = namespace(status, *values, *own).where
        # From behind there is no wetted flow, but a sharp edge still cavitates.
        is_unknown = (status == Status.FROM_BEHIND) & (own[0] < np.inf)
        own = [where(is_unknown, np.nan, each) for each in own]
        is_bare = status == Status.NO_TRAILING_EDGE
        values = [where(is_bare, *pair) for pair in zip(values, own, strict=True)]
    error = dataclasses.replace(fields["error"], inception_number=np.float64(0) + values[-1])
    return fields | dict(zip(_INCEPTION, values[:-1], strict=True)) | {"error": error}


def _unless_from_behind(fields: Fields, wetted: Fields | None, section: Any) -> Fields:
    """The tail of a thick section cannot be wetted, so from behind only a flawless flow counts."""
    if wetted is None or section.topology == "thin":
        return fields
    status, flaw, behind = _on_host((fields["status"], fields["flaw_code"], wetted["status"]))
    is_refused = (behind == Status.FROM_BEHIND) & ((status != Status.CONVERGED) | (flaw != 0))
    return fields | {"status": namespace(is_refused, status).where(is_refused, behind, status)}


def _concluded(
    fields: Fields, regime: Any, guide: Guide | None, gap: Any = (np.nan,) * 2
) -> Fields:
    status, flaw, base = _on_host((fields["status"], fields["flaw_code"], guide and guide.base))
    xp = namespace(status, flaw, regime)
    if base is not None:
        flaw = xp.where((regime != SUPER) & (base >= WIDE_BASE), _BASE_FLAW, flaw)
    sides = {"gap_from": xp.asarray(gap[0]), "gap_to": xp.asarray(gap[1])}
    return fields | {
        "regime_code": xp.where(status == Status.CONVERGED, regime, NONE).astype(np.int32),
        "flaw_code": flaw.astype(np.int32),
        "admissible": flaw == 0,
        "stats": fields["stats"] | sides,
    }


def _on_host(tree: Any) -> Any:
    """Plain values where they are known, so that a derivative compiles nothing anew for them."""
    return jax.tree.map(lambda leaf: leaf if known(leaf) is None else known(leaf), tree)


def _ending(found: Any) -> Ending:
    return NOT_TRIED if found is None else Ending(*_on_host((found.status, found.number)))


def _search(program: Callable[..., Any], wanted: Any, inputs: tuple, terms: int) -> Any:
    """What a search finds, or None if it is known not to be wanted."""
    if known(wanted) is not None and not wanted:
        return None
    return program(wanted, *_on_host(jax.lax.stop_gradient(inputs)), terms=terms)


def _if_wanted(search: Callable[..., Any], wanted: Array, inputs: tuple, terms: int) -> Any:
    """In a batch, too, a lane that does not want the search pays nothing for it."""
    search = jax.jit(functools.partial(search, terms=terms))

    def gated(wanted: Array, *inputs: Any) -> Any:
        blank = zeros_in(search.eval_shape(*inputs))._replace(status=NOT_TRIED.status)
        return jax.lax.cond(wanted, search, lambda *_: blank, *inputs)

    return in_turn_on_a_cpu(gated)(wanted, *inputs)


@kept
def _super(wanted: Array, *inputs: Any, terms: int) -> Any:
    return _if_wanted(run.search_super, wanted, inputs, terms)


@kept
def _partial(wanted: Array, *inputs: Any, terms: int) -> Any:
    return _if_wanted(search_partial, wanted, inputs, terms)


@functools.cache
def _shapes(terms: int, strip: Any, surface: Any, is_polygon: bool) -> tuple[Shapes, Fields]:
    """The sizes of the arrays, and a `chart` of zeros for the regimes that a flow is not in."""
    chart, points = blank_chart(strip, is_polygon), int(np.prod(surface.shape)) + 2
    cavity = surface_layout(points)
    count = max(2 * nodes_a_side(terms), cavity.x.size + cavity.line.nodes.size)
    rim = Rim._make(np.zeros(count if name in AT_NODES else ()) for name in Rim._fields)
    shapes = Shapes(points, LINE_POINTS, field.grid_shape(chart), count)
    return shapes, chart._asdict() | as_chart(rim)
