"""A foil's flow in whichever regime it is: the wetted flow, the searches for a cavity, the fields.

The searches have no derivatives, and only the flow that is chosen is finished. So no failed search
can put a NaN in a gradient.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jhelm.arrays import (
    Array,
    branch,
    either,
    frozen,
    hosted,
    in_turn_on_a_cpu,
    is_traced,
    kernel,
    known,
    with_blank,
    xp,
)
from jhelm.flow import Field, Flow, changed
from jhelm.geometry.curve import WIDE_BASE, sample
from jhelm.methods.hodograph.partial.run import partial_fields, search_partial, surface_layout
from jhelm.methods.hodograph.supercavity.cavity import LINE_POINTS
from jhelm.methods.hodograph.supercavity.field import (
    blank_chart,
    chart_of,
    grid_shape,
    supercavity_field,
)
from jhelm.methods.hodograph.supercavity.points import foil_velocity
from jhelm.methods.hodograph.supercavity.run import search_super, strips, super_fields
from jhelm.methods.hodograph.wetted.points import rim_velocity
from jhelm.methods.hodograph.wetted.rim import AT_NODES, Rim, Shapes, as_chart, rim_field, rim_of
from jhelm.methods.hodograph.wetted.run import Guide, nodes_a_side, solve_wetted
from jhelm.numerics.newton import first_status
from jhelm.problem import Problem
from jhelm.quantities.results import FLAWS, RESULTS
from jhelm.status import Status
from .choice import NONE, PARTIAL, SUPER, WETTED, Choice, Facts, checked_gap, choose
from .stream import Found, Stream

Fields = dict[str, Any]
_INCEPTION = ("inception_number", "inception_x", "inception_y")
_FORCES = ("lift_coefficient", "drag_coefficient", "moment_coefficient")
_GAP = ("gap_from", "gap_to")
_NOT_TRIED = Found(np.int32(-1), np.float64("nan"))
_BASE_FLAW = list(FLAWS).index("base")


def foil_fields(problem: Problem, terms: int) -> Fields:
    """The fields of a foil's `Flow`, but for its inputs."""
    stream = _stream(problem)
    is_polygon = stream.curve.topology == "polygon"
    shapes, blank = _shapes(terms, *strips(terms, stream.curve)[1:], is_polygon)
    sizes: dict[str, Any] = {"terms": terms, "shapes": shapes}
    nothing: Any = None, None
    wetted, guide = nothing if is_polygon else solve_wetted(*stream[:2], **sizes)
    partial, full = nothing
    if problem.rule == "kutta":
        choice = Choice(np.int64(WETTED))
    elif is_polygon or not problem.finite_cavity:
        choice = Choice(np.int64(SUPER))
        full = _if_wanted(np.True_, search_super, stream, terms=terms)
    else:
        inception = wetted["inception_number"], wetted["error"].inception_number
        facts = Facts(stream.number, *inception, guide.floor, guide.base)
        choice, partial, full = _search_both(*frozen((stream, guide, facts)), terms=terms)

    def finish(regime: int) -> Fields:
        fields = wetted
        if regime == SUPER:
            fields = super_fields(stream, full, terms=terms)
        elif regime == PARTIAL:
            fields = partial_fields(stream, guide, partial, **sizes)
        fields = fields | {"chart": blank | fields["chart"]}
        return _concluded(fields, stream, wetted, guide, choice)

    # A failure has the wetted flow's arrays.
    ways = [functools.partial(finish, regime) for regime in (SUPER, PARTIAL, WETTED)]
    fields = branch(choice.regime, ways)

    def lay_field() -> Field:
        ways = (
            lambda: supercavity_field(chart_of(fields["chart"]), stream.number),
            lambda: rim_field(rim_of(fields["chart"]), shape=shapes.field),
        )
        return branch(choice.regime, ways)

    return fields | {"field": Field.later(lay_field)}


def with_checked_gap(flow: Flow, terms: int) -> Flow:
    """A flow with no steady cavity, on plain values, once the σ that it names have been checked."""
    stream = _stream(frozen(flow.problem))

    def search(number: float) -> Found:
        return search_super(stream._replace(number=np.float64(number)), terms=terms)

    gap = np.array([known(flow.stats[name]) for name in _GAP])
    low, high = checked_gap(search, float(stream.number), gap)
    return changed(flow, stats=flow.stats | dict(zip(_GAP, (low, high), strict=True)))


def velocity(flow: Flow, x: Array, y: Array) -> tuple[Array, Array]:
    """(u, v) of a foil's `Flow`, in whichever regime."""
    ways = (
        lambda: foil_velocity(flow, x, y),
        lambda: rim_velocity(rim_of(flow.chart or {}), flow.converged, x, y),
    )
    return branch(SUPER if flow.regime_code is None else flow.regime_code, ways)


def _stream(problem: Problem) -> Stream:
    foil: Any = problem.body
    incidence, station = foil.incidence * (np.pi / 180), problem.extras.get("detach_at")
    return Stream(sample(foil.curve), incidence, problem.cavitation_number, station)


@hosted
def _search_both(
    stream: Stream, guide: Guide, facts: Facts, *, terms: int
) -> tuple[Choice, Any, Any]:
    """The regime, and the searches for each kind of cavity that could be the answer."""
    if known(facts.partial_is_likely):
        partial = _if_wanted(facts.may_be_partial, search_partial, stream, guide, terms=terms)
        is_open = facts.cavitates & ~partial.found
        full = _if_wanted(is_open, search_super, stream, terms=terms)
    else:
        full = _if_wanted(facts.cavitates | facts.has_wide_base, search_super, stream, terms=terms)
        is_open = facts.may_be_partial & (facts.partial_is_likely | ~full.found)
        partial = _if_wanted(is_open, search_partial, stream, guide, terms=terms)
    return choose(facts, partial, full), partial, full


def _if_wanted(wanted: Any, search: Callable[..., Any], *inputs: Any, terms: int) -> Any:
    """What a search finds, if it is wanted. In a batch, the other lanes pay nothing for it."""

    def gated(wanted: Array, *inputs: Any) -> Any:
        run, blank = with_blank(functools.partial(search, terms=terms), *inputs)
        skipped = blank._replace(status=_NOT_TRIED.status)
        return branch(wanted, [lambda: skipped, lambda: run(*inputs)])

    inputs = frozen(inputs)
    if not any(map(is_traced, jax.tree.leaves((wanted, inputs)))):
        return search(*inputs, terms=terms) if wanted else _NOT_TRIED
    return in_turn_on_a_cpu(gated)(wanted, *inputs)


@kernel
def _concluded(
    fields: Fields, stream: Stream, wetted: Fields | None, guide: Guide | None, choice: Choice
) -> Fields:
    """A regime's own fields, with the verdict and with what every regime reports."""
    status, flaw = fields["status"], fields["flaw_code"]
    endings = [(choice.regime == NONE, choice.status)]
    # A bare edge cavitates at any σ.
    inception = [np.inf, fields["upper_detachment_x"], fields["upper_detachment_y"], 0.0]
    if wetted is not None and guide is not None:
        own = [*(wetted[name] for name in _INCEPTION), wetted["error"].inception_number]
        is_behind = wetted["status"] == Status.FROM_BEHIND
        # From behind there is no wetted flow, but a sharp edge still cavitates.
        own = either(is_behind & (own[0] < np.inf), [np.nan] * 4, own)
        inception = either(wetted["status"] == Status.NO_TRAILING_EDGE, inception, own)
        # The tail of a thick section cannot be wetted, so from behind only a flawless flow counts.
        is_flawed = (first_status(endings, status) != Status.CONVERGED) | (flaw != 0)
        is_refused = is_behind & is_flawed & (stream.curve.topology != "thin")
        endings.insert(0, (is_refused, Status.FROM_BEHIND))
        flaw = xp.where((choice.regime != SUPER) & (guide.base >= WIDE_BASE), _BASE_FLAW, flaw)
    *inception, bar = (xp.asarray(each, float) for each in inception)
    # The wetted flow also stands for a failure, whose derivatives by σ must be NaN, and never 0.
    nothing = 0 * sum(xp.minimum(each, 1e300) for each in stream[2:] if each is not None)
    numbers = (name for name in RESULTS if name in fields)
    status = first_status(endings, status)
    error = fields["error"]
    bars = {name: getattr(error, name) for name in _FORCES}
    bars = {name: bar + 4 * stream.curve.misfit * (bar > 0) for name, bar in bars.items()}
    return {
        **fields,
        **{name: fields[name] + nothing for name in numbers},
        **dict(zip(_INCEPTION, inception, strict=True)),
        "error": changed(error, inception_number=bar, **bars),
        "status": status,
        "regime_code": xp.where(status == Status.CONVERGED, choice.regime, NONE).astype(np.int32),
        "flaw_code": flaw.astype(np.int32),
        "admissible": flaw == 0,
        "stats": fields["stats"] | dict(zip(_GAP, choice.gap, strict=True)),
    }


@functools.cache
def _shapes(terms: int, strip: Any, surface: Any, is_polygon: bool) -> tuple[Shapes, Fields]:
    """The sizes of the arrays, and a `chart` of zeros for the regimes that a flow is not in."""
    chart, points = blank_chart(strip, is_polygon), int(np.prod(surface.shape)) + 2
    cavity = surface_layout(points)
    count = max(2 * nodes_a_side(terms), cavity.x.size + cavity.line.nodes.size)
    rim = Rim._make(np.zeros(count if name in AT_NODES else ()) for name in Rim._fields)
    shapes = Shapes(points, LINE_POINTS, grid_shape(chart), count)
    return shapes, chart._asdict() | as_chart(rim)
