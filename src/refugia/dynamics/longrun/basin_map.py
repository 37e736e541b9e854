"""`basins`: which attractor each start of a plane reaches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refugia.dynamics.integration import checks, parallel
from refugia.dynamics.integration.coordinates import Rows
from refugia.dynamics.longrun.attractor import (
    FAILED,
    OUTSIDE,
    PENDING,
    UNDECIDED,
    AttractorKind,
    Labels,
)
from refugia.dynamics.longrun.basin_fractions import Attractors
from refugia.dynamics.longrun.box import spread
from refugia.dynamics.longrun.flow import NEGLIGIBLE, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.longrun.manifolds import manifolds_of
from refugia.dynamics.longrun.mapper import AttractorMapper, label_known, probes
from refugia.dynamics.longrun.trapping import Balls, Sector, TrappingRegion
from refugia.errors import InputError
from refugia.model import Model, finite
from refugia.model.levels import levels
from refugia.model.system import Array
from refugia.tables import Table, Tabular, number

MAX_RESOLUTION = 4096
PIECE = 4096  # starts in a piece of work
_WORTH_WIDENING = 10_000  # starts; for fewer, testing wider regions costs more than it saves
_FRAME = 0.25  # of the attractors' extent: the room around them
_MARGIN = 0.75  # of the widest region that passed, for the gaps between the points tried


@dataclass(frozen=True, repr=False, eq=False)
class BasinMap(Tabular):
    """`labels[j, i]` is the label of the start at `x[i]`, `y[j]`, the centre of a cell.

    It is an index into `attractors`, whose shares are of this plane, or UNDECIDED, FAILED or
    OUTSIDE. `fixed` has the other variables' values, and `manifolds` the saddles' stable
    manifolds in a model of two variables.
    """

    model: Model
    axes: tuple[str, str]
    fixed: dict[str, float]
    x: Array
    y: Array
    labels: Labels
    attractors: Attractors
    manifolds: list[Array]

    def data(self) -> Table:
        """A row for each start."""
        names = {UNDECIDED: "undecided", FAILED: "failed", OUTSIDE: "outside the domain"}
        names |= {i: f"{a.kind} {i + 1}" for i, a in enumerate(self.attractors)}
        rows = [(self.x[j], self.y[i], names[int(k)]) for (i, j), k in np.ndenumerate(self.labels)]
        return Table((*self.axes, "ends at"), rows)

    def table(self) -> Table:
        at = "".join(f", {name} = {number(value)}" for name, value in self.fixed.items())
        title = f"Basins of {len(self.x)} by {len(self.y)} starts in {' and '.join(self.axes)}{at}"
        return replace(self.attractors.table(), title=title)


def basins(
    model: Model,
    *,
    axes: Sequence[str] | None = None,
    fixed: Mapping[str, float] | None = None,
    resolution: int | tuple[int, int] = 256,
    workers: int | None = None,
    executor: Executor | None = None,
    backend: str | None = None,
) -> BasinMap:
    """Map a grid of starts over `search_box(model)`, or around the attractors if they leave that.

    `axes` are two variables, by default the first two that are neither `fixed` nor counters. Each
    other variable starts as `fixed` says; or else makes up the conserved totals of the model's
    start; or else is as in that start if that is not zero, or else mid-box.
    `workers` and `executor` are as for `final_states`.
    """
    level = LevelSet.through(checks.model(model))
    flags = [model.variables[i] for i in levels(model)]
    names, given = _axes(model, axes, fixed, (*level.counters, *flags))
    columns, rows = checks.grid(resolution, MAX_RESOLUTION)
    workers = parallel.cores() if workers is None else checks.count(workers, "workers")
    executor, movable = checks.executor(executor), ~np.isin(model.variables, [*names, *given])
    totals = level.rows[: len(level.rows) - len(level.counters)]
    if len(totals) and np.linalg.matrix_rank(totals * movable) < len(totals):
        level = LevelSet.through(model.replace(start=None))  # the plane itself varies the totals
    flow = Semiflow.of(model, backend, level=level)
    plane = [model.variables.index(name) for name in names]
    usual = np.where(model.start or 0.0, model.start or 0.0, flow.box.mean(axis=1))
    for i in levels(model):
        usual[i] = (
            model.start[i] if model.start else model.params.get(model.variables[i], flow.box[i, 0])
        )
    base = np.array([given.get(name, x) for name, x in zip(model.variables, usual, strict=True)])
    flow = flow.including(base[None])
    x, y = (
        flow.box[i, 0] + flow.scale[i] * (np.arange(count) + 0.5) / count
        for i, count in zip(plane, (columns, rows), strict=True)
    )

    def starts(cells: Rows) -> Array:
        points = np.tile(base, (len(cells), 1))
        points[:, plane[0]], points[:, plane[1]] = x[cells % columns], y[cells // columns]
        return mapper.flow.begin(level.project(points, movable))

    labels = np.full(rows * columns, OUTSIDE, dtype=np.int16)

    def pieces() -> Iterator[Rows]:
        for first in range(0, len(labels), PIECE):
            yield np.arange(first, min(first + PIECE, len(labels)))

    with np.errstate(all="ignore"), parallel.reporting(len(labels), "Basins") as report:
        # A sample of the plane finds the attractors, and shows how long runs take to reach them.
        mapper = AttractorMapper(flow)
        sample = starts(np.unique((spread(256, 2) * [columns, rows]).astype(int) @ [1, columns]))
        sample = sample[mapper.flow.model.contains(sample)]
        if not len(sample):
            raise InputError(f"The plane is outside the domain ({checks.domain(model)}).")
        reached, times = mapper.run(np.vstack([sample, mapper.flow.begin(probes(flow))]))
        if (framed := _reframed(flow, mapper.known, plane)) is not None:
            options = {"axes": axes, "fixed": fixed, "resolution": resolution, "workers": workers}
            found_there = basins(framed, executor=executor, backend=backend, **options)  # type: ignore[arg-type]
            return replace(found_there, model=model)
        written = flow
        if other := mapper.overdrawn(reached[: len(sample)]):
            flow, mapper = other, AttractorMapper(other)
            reached, times = mapper.run(np.vstack([sample, mapper.flow.begin(probes(flow))]))
        times[reached == UNDECIDED] = flow.time
        spans = _plan(
            mapper.known, sample, times[: len(sample)], widen=len(labels) > _WORTH_WIDENING
        )
        work = partial(_label_piece, mapper.known, spans)
        threads = workers if flow.backend == "heyoka" else 1
        late_cells, late_states = [], []
        with parallel.results(
            work, map(starts, pieces()), workers=threads, executor=executor
        ) as done:
            for cells, (found, late) in zip(pieces(), done, strict=True):
                labels[cells] = found
                late_cells.append(cells[found == PENDING])
                late_states.append(late)
                report(len(cells) - len(late))
        alive = np.asarray((sample > 0).all(axis=0))
        labels[np.concatenate(late_cells)], _ = mapper.run(np.vstack(late_states), report, alive)
        curves = [curve[:, plane] for curve in manifolds_of(written)] if len(base) == 2 else []
    listed, labels = mapper.conclude(labels, int(np.count_nonzero(labels != OUTSIDE)))
    found_here = Attractors(
        listed,
        np.empty((0, len(base))),
        labels,
        mapper.reasons,
        None,
        mapper.failures,
        flow.exhaustible,
    )
    varying = np.isin(model.variables, names) | (level.rows.any(axis=0) & movable)
    others = {model.variables[i]: float(base[i]) for i in np.flatnonzero(~varying)}
    return BasinMap(model, names, others, x, y, labels.reshape(rows, columns), found_here, curves)


def _reframed(flow: Semiflow, known: KnownAttractors, plane: list[int]) -> Model | None:
    """With a box around the attractors, if one of them reaches beyond a box that was derived."""
    model, n = flow.model, len(flow.box)
    open_sides = [i for i in plane if model.variables[i] not in model.box]
    found = [
        each for each in known.attractors if model.contains([each.low[:n], each.high[:n]]).all()
    ]
    ends = np.array([end[:n] for each in found for end in (each.low, each.high)]).reshape(-1, n)
    if not ((ends < flow.box[:, 0]) | (ends > flow.box[:, 1]))[:, open_sides].any():
        return None
    low, high = ends.min(axis=0) * (not model.nonnegative), ends.max(axis=0)
    room = _FRAME * (high - low)
    sides = {
        model.variables[i]: (low[i] - room[i] * (not model.nonnegative), high[i] + room[i])
        if room[i] > 0
        else tuple(flow.box[i])
        for i in open_sides
    }
    return model.replace(box={**model.box, **sides})


def _label_piece(known: KnownAttractors, spans: list[float], starts: Array) -> tuple[Labels, Array]:
    labels = np.full(len(starts), OUTSIDE, dtype=np.int16)
    inside = known.flow.model.contains(starts)
    labels[inside], late = label_known(known.copy(), spans, starts[inside])
    return labels, late


def _plan(known: KnownAttractors, sample: Array, times: Array, *, widen: bool) -> list[float]:
    """Widen the trapping regions where that will pay, and choose when to look into them."""
    horizon = 2 * max(float(times.max()), known.flow.time)
    if widen:
        known.regions = [
            (_widest(known, region, label, horizon), label) for region, label in known.regions
        ]
    # Looking costs as much as some ten steps, so it is done each time that half have arrived.
    marks = np.geomspace(horizon / 64, horizon, 25)
    spans, waiting, last, x = [0.0], len(sample), 0.0, sample
    for before, mark in zip([0.0, *marks], marks, strict=False):
        x = label_known(known, [mark - before], x)[1]
        if len(x) < waiting / 2 or mark == marks[-1] or mark > 2.5 * last > 0:
            spans.append(mark - last)
            waiting, last = len(x), mark
    return spans


def _widest(
    known: KnownAttractors, region: TrappingRegion, label: int, horizon: float
) -> TrappingRegion:
    """If a closed surface flows into a trapping region, so does all that it encloses."""
    model, first = known.flow.model, next(each for each, its in known.regions if its == label)
    if isinstance(region, Sector) or label < 0 or region is not first or len(model.variables) > 3:
        return region
    if (
        known.attractors[label].kind in (AttractorKind.TORUS, AttractorKind.CHAOTIC)
        or known.flow.kind.jumps
    ):
        return region
    others = np.array(
        [e.state for e in known.flow.equilibria] + [a.state for a in known.attractors]
    )
    others = others[~region.holds(others)]
    factor = 1.0
    for trial in 2.0 ** np.arange(1, 7):
        surface = region.widened(trial).surface(64 * (len(model.variables) - 1) ** 2)
        if model.nonnegative:
            surface = np.maximum(surface, NEGLIGIBLE * known.flow.scale)
        surface = known.flow.level.project(surface)
        spans = [horizon / 8, horizon / 8, horizon / 4, horizon / 2]
        if region.widened(trial).holds(others).any():
            break
        if (label_known(known, spans, surface)[0] != label).any():
            break
        factor = _MARGIN * trial
    if isinstance(region, Balls) and factor > 1:
        region = replace(region, probation=2 * (known.attractors[label].period or 0.0))
    return region.widened(factor)


def _axes(
    model: Model,
    axes: Sequence[str] | None,
    fixed: Mapping[str, float] | None,
    counters: tuple[str, ...],
) -> tuple[tuple[str, str], dict[str, float]]:
    valid = ", ".join(checks.model(model).variables)
    if len(model.variables) < 2:
        raise InputError("A basin map needs two variables. For one, use attractors(starts=...).")
    if not isinstance(fixed, Mapping | None) or not set(fixed or {}) <= set(model.variables):
        raise InputError(f"fixed must give values to some of {valid}; got {fixed!r}.")
    given = {name: finite(value, name) for name, value in (fixed or {}).items()}
    free = [name for name in model.variables if name not in given]
    free.sort(key=lambda name: name in counters)
    names = tuple(axes) if isinstance(axes, tuple | list) else free[:2] if axes is None else ()
    if len(names) != 2 or names[0] == names[1] or not all(name in free for name in names):
        raise InputError(f"axes must be two of {valid}, neither of them fixed; got {axes!r}.")
    return (names[0], names[1]), given
