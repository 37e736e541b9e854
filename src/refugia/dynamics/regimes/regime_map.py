"""`regimes`: a model and two ranges in, the two-parameter diagram out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import sympy as sp
from numpy.typing import NDArray

from refugia.dynamics.conservation import Reduction
from refugia.dynamics.continuation.cycles.shot_families import reach
from refugia.dynamics.continuation.diagram import continuable
from refugia.dynamics.equilibria.piecewise import parts
from refugia.dynamics.integration import checks, choose_backend, parallel
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun.basin_fractions import MAX_STARTS
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.regimes.bifurcation_set import BifurcationSet
from refugia.dynamics.regimes.labelling import CurveSet, Labelling
from refugia.dynamics.regimes.plane import Plane
from refugia.dynamics.regimes.regions import deepest
from refugia.dynamics.regimes.results import SAMPLED, Curve, RegimeMap, Region, SpecialPoint
from refugia.dynamics.regimes.sampling import RegimeSample, Sampler, long_cycles
from refugia.dynamics.regimes.shot_curves import ShotCurves
from refugia.errors import InputError, warn
from refugia.model import Interval, Model
from refugia.model.system import Array
from refugia.progress import Advance
from refugia.tables import Listing

MAX_RESOLUTION = 512
OPTIONS = ("resolution", "coarse", "starts", "executor", "backend")
CURVES_WORK = 80  # about as long as so many samples take
TANGLED = (
    "{}s, of {} or more {}, count as one regime. They interleave with tori and chaos more finely "
    "than the map shows."
)


def regimes(
    model: Model,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    /,
    *,
    resolution: int | tuple[int, int] = 33,
    coarse: int = 7,
    starts: int = 32,
    executor: Executor | None = None,
    backend: str | None = None,
    preview: Callable[[RegimeMap], object] | None = None,
    **named: tuple[float, float],
) -> RegimeMap:
    """The two-parameter diagram: `regimes(model, r=(0.5, 3), d=(0.1, 1))`.

    The ranges may also come as a dictionary, as they must for a parameter that is named like an
    option. Each region between the curves is named by `attractors`, from `starts` starts besides
    those next to the equilibria. That is checked at `coarse` points a side of a grid with
    `resolution` points a side; `coarse=resolution` simulates them all. Where simulation sees a
    change that no curve explains, its border is sampled to that resolution. `preview` is called
    with coarse maps, without curves, as the samples come in.
    """
    if isinstance(preview, Sequence | np.ndarray) and "preview" in model.params:
        named, preview = named | {"preview": preview}, None  # a parameter may have that name
    names, intervals = _ranges(model, ranges, named)
    shape = checks.grid(resolution, MAX_RESOLUTION, least=2)
    coarse = checks.count(coarse, "coarse", least=2)
    starts, executor = checks.count(starts, "starts", most=MAX_STARTS), checks.executor(executor)
    if not (preview is None or callable(preview)):
        raise InputError("preview must be a function, which is given each coarse map.")
    bounds, backend = np.array(intervals), choose_backend(backend)
    middle = model.with_params(dict(zip(names, bounds @ [0.63, 0.37], strict=True)))
    middle = LevelSet.through(middle).model
    kind_of(middle.system).period(middle)  # refuses a forcing that does not repeat
    shares = np.stack(np.meshgrid(*(np.linspace(0, 1, size) for size in shape)), axis=-1)
    computed = np.outer(_checked(shape[1], coarse), _checked(shape[0], coarse))
    work = 1.2 * computed.sum() + CURVES_WORK
    x, y = (np.linspace(*ends, size) for ends, size in zip(intervals, shape, strict=True))

    def sketch(samples: list[RegimeSample]) -> None:
        if preview:
            grid = _nearest([(each.regime, shapely.Point(each.share)) for each in samples], shares)
            order = sorted({*grid.flat}, key=_simplest_first)
            labels = np.vectorize(order.index, [np.int16])(grid)
            note = f"A coarse map, from {len(samples)} points."
            preview(RegimeMap(model, names, x, y, labels, tuple(order), computed, notes=(note,)))

    with parallel.reporting(work, "Regimes") as advance, np.errstate(all="ignore"):
        sample = Sampler(model, names, bounds, starts, backend, executor, advance)
        first = _sparsest_first(shares, computed, sample, sketch)
        found, reduced, notes = _curves(model, names, bounds, advance)
        labelling = Labelling(found, sample, first, 1.01 / (max(shape) - 1), sketch)
    if warnings := [text for each in labelling.samples for text in each.warnings]:
        warn(warnings[0] + f" There were {len(warnings) - 1} more warnings." * (len(warnings) > 1))

    def placed(shares: Array) -> Array:
        return bounds[:, 0] * (1 - shares) + bounds[:, 1] * shares

    curves, points = _lifted(found, reduced) if found and reduced else ([], [])
    curves += [_sampled(model, placed(line)) for line in labelling.borders]
    notes += [*found.notes, *_unfinished(names, curves)] if found else []
    if sum(each.tangled for each in labelling.samples) > 1:
        name, least, unit = long_cycles(middle)
        notes.append(TANGLED.format(name.capitalize(), least, unit))
    grid = _nearest(labelling.regions, shares)
    grid[computed] = [each.regime for each in labelling.samples[: computed.sum()]]
    order = sorted({*grid.flat, *dict(labelling.regions)}, key=_simplest_first)
    labels = np.vectorize(order.index, [np.int16])(grid)
    areas = [
        Region(name, shapely.transform(outline, placed), placed(deepest(outline)[0]))
        for name, outline in sorted(
            labelling.regions, key=lambda pair: (order.index(pair[0]), -pair[1].area)
        )
    ]
    lists = Listing(curves), Listing(points), tuple(areas), tuple(dict.fromkeys(notes))
    return RegimeMap(model, names, x, y, labels, tuple(order), computed, *lists)


def special_points(model: Model, ranges: Mapping[str, Interval]) -> list[SpecialPoint]:
    """The points of codimension two alone, for which no region need be named."""
    names, intervals = _ranges(model, ranges, {})
    with parallel.reporting(CURVES_WORK, "Curves") as advance, np.errstate(all="ignore"):
        found, reduced, _ = _curves(model, names, np.array(intervals), advance)
    return _lifted(found, reduced)[1] if found and reduced else []


def _sparsest_first(
    shares: Array,
    computed: NDArray[np.bool_],
    sample: Sampler,
    sketch: Callable[[list[RegimeSample]], None],
) -> list[RegimeSample]:
    """The grid's samples in order. Those of every other row and column are sketched early."""
    odd = np.outer(*(computed.any(axis=axis).cumsum() % 2 == 0 for axis in (1, 0)))[computed]
    sketch(early := sample(shares[computed][odd]))
    rounds = iter(sample(shares[computed][~odd])), iter(early)
    sketch(found := [next(rounds[is_early]) for is_early in odd.tolist()])
    return found


def _nearest(named: Sequence[tuple[str, shapely.Geometry]], shares: Array) -> NDArray[Any]:
    """At each point of the grid, the name of the nearest shape."""
    nearest = np.full(shares.shape[:2], -1)
    for k, (_, shape) in enumerate(named):  # far quicker than measuring a distance
        nearest[shapely.contains_xy(shape, *np.moveaxis(shares, -1, 0))] = k
    tree = shapely.STRtree([shape for _, shape in named])
    nearest[nearest < 0] = tree.nearest(shapely.points(shares[nearest < 0]))
    return np.array([name for name, _ in named], object)[nearest]


def _simplest_first(regime: str) -> tuple[int, bool, str]:
    return regime.count("+") + regime[:1].isdigit(), not regime.startswith("equilibrium"), regime


def _checked(size: int, count: int) -> NDArray[np.bool_]:
    """Along one side of the grid, where it is simulated. An edge is often a special case."""
    middles = (np.arange(count) + 0.5) / count * (size - 1)
    return np.isin(np.arange(size), middles.round()) | (count >= size)


def _curves(
    model: Model, names: tuple[str, str], bounds: Array, advance: Advance
) -> tuple[CurveSet | None, Reduction | None, list[str]]:
    try:
        reduced = continuable(model.unforced(names), names)
        working, found = reduced.model, None
        kind = kind_of(working.system)
        if kind.jumps or not kind.rests:
            plane = Plane(working, names, bounds, reach)
            return ShotCurves(plane, _period(plane), advance), reduced, list(reduced.notes)
        for part in parts(working):
            found = BifurcationSet(Plane(part.of(working), names, bounds), advance, found)
        found = found or BifurcationSet(Plane(working, names, bounds), advance)
    except InputError as error:
        return None, None, [f"No curves are followed, so every border is sampled. {error}"]
    return found, reduced, list(reduced.notes)


def _period(plane: Plane) -> sp.Expr | None:
    """Of the plane's kind of equation, as one formula for all of it."""
    lines = (
        (plane.at(plane.place(np.full(2, share))), name, low, high)
        for share in (0.37, 0.71)
        for name, (low, high) in zip(plane.parameters, plane.bounds, strict=True)
    )
    period, *others = {plane.kind.period_over(*line) for line in lines}
    if others:
        raise InputError("The period of the forcing has no one formula over this plane.")
    return period


def _lifted(found: CurveSet, reduced: Reduction) -> tuple[list[Curve], list[SpecialPoint]]:
    """With the caller's variables, and in a fixed order."""
    curves = [replace(t.curve, states=reduced.lift(t.curve.states)) for t in found.tracks]
    points = [replace(point, state=reduced.lift(point.state)) for point in found.points]
    points.sort(key=lambda point: (point.kind, *(float(f"{x:.5g}") for x in point.values)))
    return sorted(curves, key=lambda curve: curve.kind), points


def _sampled(model: Model, values: Array) -> Curve:
    none, count = np.full((len(values), len(model.variables)), np.nan), len(values)
    return Curve(SAMPLED, values, none, none[:, 0], np.full(count, ""), ("another border",) * 2)


def _unfinished(names: tuple[str, str], curves: list[Curve]) -> Iterator[str]:
    for curve in curves:
        for end in curve.loose_ends:
            place = ", ".join(map("{} = {:.3g}".format, names, curve.values[end]))
            yield f"A {curve.kind} curve is unfinished at {place}: {curve.ends[end]}."
    if any(curve.kind == SAMPLED for curve in curves):
        yield "Simulation sees a change that no curve explains. That border is sampled."


def _ranges(
    model: Model, ranges: Any, named: dict[str, Any]
) -> tuple[tuple[str, str], list[Interval]]:
    checks.model(model)
    if not isinstance(ranges, Mapping | None):
        raise InputError('Give the ranges by name, as r=(0.5, 3), or as {"r": (0.5, 3), ...}.')
    given = {**(ranges or {}), **named}
    bounds = [checks.interval(model, name, pair) for name, pair in given.items()]
    if len(given) != 2:
        clashes = [name for name in OPTIONS if name in model.params]
        hint = (
            f" {clashes[0]} is also an option, so give its range in a dictionary: "
            f'regimes(model, {{"{clashes[0]}": (low, high), ...}}).'
            if clashes
            else f" The parameters are: {', '.join(model.params) or 'none'}."
        )
        raise InputError(f"regimes needs ranges for two parameters; got {len(given)}.{hint}")
    first, second = given
    return (first, second), bounds
