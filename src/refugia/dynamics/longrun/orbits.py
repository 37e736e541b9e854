"""`orbit_diagram`: the peaks of one solution against a parameter, and its largest exponent."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from refugia.dynamics.integration import checks, parallel
from refugia.dynamics.integration.coordinates import FLOOR, Position
from refugia.dynamics.interpolation import hermite
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.flow import ESCAPED, NEAR, Semiflow
from refugia.dynamics.longrun.histories import unrolled
from refugia.errors import InputError, NotApplicableError
from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import Table, Tabular, number

# Times are in turns of the slowest variable.
TRANSIENT, WATCHED = 100, 60
LOOKS_PER_TURN = 10  # of the fastest variable: a cubic then gives a peak to 3e-4 of the swing
RESPONSE = 3  # times a model's own rhythm: the slowest that its response to a period may be
MOST_LOOKS = 4000
TRIAL = 1000  # of the model's time scales, to learn how long a turn takes
_STARTS = (0.5, 0.43, 0.21, 0.1)  # shares of the box's sides, tried in turn for a start
_ALIKE, _MOST_PARTS = 4, 4  # lags within this factor are followed together, in up to so many parts
CLEAR = 5  # e-foldings of separation over the watched time, which shear alone does not give


@dataclass(frozen=True, repr=False, eq=False)
class OrbitDiagram(Tabular):
    """At each of `values`, what one solution does once it has settled.

    `peaks[variable]` has a row (value, height) for each local maximum, or for the level at which
    the variable rests. `exponents` are the largest Lyapunov exponents over the `time` watched, so
    good to a few times 1/time, and NaN where the run failed. A forced model's and a map's are
    `stroboscopic`: they have the values at whole periods or steps in place of the peaks.
    """

    model: Model
    parameter: str
    values: Array
    peaks: dict[str, Array]
    exponents: Array
    time: float
    stroboscopic: bool = False

    @property
    def chaotic(self) -> list[tuple[float, float]]:
        """The ranges in which the exponent is clearly positive."""
        edges = np.flatnonzero(np.diff(np.r_[0, self.exponents * self.time > CLEAR, 0]))
        return [(self.values[a], self.values[b - 1]) for a, b in edges.reshape(-1, 2)]

    def data(self) -> Table:
        """A row for each peak, with the largest exponent at its value of the parameter."""
        rows = [
            (value, name, height, self.exponents[np.searchsorted(self.values, value)])
            for name, peaks in self.peaks.items()
            for value, height in peaks
        ]
        height = "peak"
        if self.stroboscopic:
            height = "at whole periods" if self.model.period else "value"
        return Table((self.parameter, "variable", height, "largest exponent"), rows)

    def table(self) -> Table:
        span = f"{self.parameter} from {self.values[0]:g} to {self.values[-1]:g}"
        notes = ["No value shows chaos."]
        if ranges := self.chaotic:
            low, high = number(ranges[0][0], 3), number(ranges[-1][1], 3)
            notes = [f"Chaos appears between {self.parameter} = {low} and {high}."]
        if failed := int(np.isnan(self.exponents).sum()):
            notes.append(f"At {failed} of the values the solution diverges or meets a singularity.")
        if self.model.system.lags:
            past = "the model's history" if self.model.history else "a constant history"
            notes.append(f"Each solution follows {past}; another may lead elsewhere.")
        return Table((), [], f"Orbit diagram for {span}", notes)


def orbit_diagram(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    *,
    start: ArrayLike | dict[str, float] | None = None,
    count: int = 400,
    backend: str | None = None,
) -> OrbitDiagram:
    """Follow one start at `count` values of a parameter, all at once.

    The start is by default the model's own, or else the middle of its search box. Where several
    attractors coexist, the diagram shows the one that this start reaches. With a delay, it has the
    history that `simulate` gives it.
    """
    low, high = checks.interval(checks.model(model), parameter, (low, high))
    count = checks.count(count, "count", least=2, most=100_000)
    places = low + (high - low) * (np.arange(count) + 0.5) / count
    kind = kind_of((model := model.unforced([parameter])).system)
    if (period := kind.period_over(model, parameter, low, high)) is None and kind.jumps:
        raise NotApplicableError(
            "A solution that jumps at thresholds has no smooth peaks for an orbit diagram. Use "
            "attractors at some values of the parameter."
        )
    ends = [model.with_params({parameter: v}) for v in (low, high)]
    if len(parts := _of_like_lags(model, parameter, places)) == 1:
        return _diagram(model, parameter, places, period, ends, start, backend)
    if start is None and not any(model.start or ()):
        start = _start(Semiflow.of(model.with_params({parameter: (low + high) / 2}), backend), ends)
    each = [_diagram(model, parameter, part, period, ends, start, backend) for part in parts]
    return replace(
        each[0],
        values=places,
        peaks={name: np.vstack([part.peaks[name] for part in each]) for name in each[0].peaks},
        exponents=np.concatenate([part.exponents for part in each]),
        time=min(part.time for part in each),
    )


def _of_like_lags(model: Model, parameter: str, places: Array) -> list[Array]:
    """The places, in parts. The links that a long lag needs would make a short one very stiff."""
    if not model.system.lags:
        return [places]
    values = np.tile(model.values, (len(places), 1))
    values[:, model.index(parameter)] = places
    lags = np.maximum(model.system.lag_values(values), FLOOR)
    ranks = np.minimum(np.log(lags.max(axis=0) / lags) // np.log(_ALIKE), _MOST_PARTS - 1)
    return np.split(places, 1 + np.flatnonzero(np.diff(ranks, axis=0).any(axis=1)))


def _diagram(
    model: Model,
    parameter: str,
    places: Array,
    period: sp.Expr | None,
    ends: list[Model],
    start: ArrayLike | dict[str, float] | None,
    backend: str | None,
) -> OrbitDiagram:
    count, kind = len(places), kind_of(model.system)
    # Without a period, a few flows across the range show how long a turn takes.
    tried = places[:: 1 + count // 4] if period is None else places[[count // 2]]
    if model.system.lags:  # either end may need the most links
        tried = np.unique(places[[0, count // 2, -1]])
    given = start is not None or any(model.start or ())
    searched = period is None or not given
    flows = [
        Semiflow.of(model.with_params({parameter: v}), backend, searched=searched) for v in tried
    ]
    flow = flows[len(flows) // 2]
    state = flow.level.uncounted(checks.start(model, start) if given else _start(flow, ends))
    values = np.tile(flow.model.values, (2 * count, 1))
    values[:, model.index(parameter)] = np.tile(places, 2)
    flow = (flows := unrolled(flows))[len(flows) // 2]
    first = flow.with_past(np.tile(state, (count, 1)), values[:count])
    state = first[count // 2]
    reach = np.max([np.abs(state), *(each.reach for each in flows)], axis=0)

    kind = flow.kind if period is None or model.system.lags else kind
    system, n = kind.inner, len(state)
    unit = (
        np.ones(2 * count)
        if period is None
        else system.function([period])(np.zeros(n + 1), values)[:, 0]
    )
    bound = np.append(ESCAPED * reach, [np.inf] * system.clocked)

    def later(x: Array, span: float, fresh: bool = False) -> Array:
        """Time counts in periods, if there are any. Rare populations are packed, and so keep
        their digits."""
        here = (Position.unpacked if model.nonnegative else Position.of)(kind.lift(x))
        ends = kind.advance(
            values[: len(x)], here, span * unit[: len(x)],
            tol=1e-9, backend=flow.backend, bound=bound, fresh=fresh,
        )  # fmt: skip
        return (ends.packed() if model.nonnegative else ends.x)[:, :n]

    with np.errstate(all="ignore"), parallel.reporting(1, "Orbit diagram") as report:
        if period is None:
            fast, slow = _turns(flows, state)
            step, transient = fast / LOOKS_PER_TURN, TRANSIENT * slow
        else:
            slow = max(kind.turn, RESPONSE * 2 * np.pi * flow.time / unit.mean())
            step, transient = 1, round(TRANSIENT * slow)
        looks = min(MOST_LOOKS, round(WATCHED * slow / step))
        x = later(first, transient, fresh=True)

        def look(x: Array) -> Array:
            report(1 / (1.2 * looks))
            return later(x, step)

        states, growth = kind.watch(values[:count], x, looks, look, flow.units)
        rates = None if period is not None else step * _rates(flow, states, values[:count])
    names = [name for name in model.variables if name not in flow.level.counters]
    peaks = {
        name: _strobed(places, states[-looks - 1 :, :, i])
        if rates is None
        else _peaks(places, states[..., i], rates[..., i], flow.scale[i])
        for i, name in enumerate(model.variables)
        if name in names
    }
    times = looks * step * unit[:count]
    exponents = np.where(np.isfinite(states[-1]).all(axis=1), growth / times, np.nan)
    return OrbitDiagram(model, parameter, places, peaks, exponents, times.min(), rates is None)


def _start(flow: Semiflow, ends: list[Model]) -> Array:
    """Mid-box, unless that is an equilibrium, or will not do at an end of the range."""
    x = flow.box[:, 0] + np.outer(_STARTS, flow.scale)
    fit = np.all([kind_of(each.system).admits(each, x) for each in ends], axis=0)
    for known in flow.equilibria:
        fit &= ~(np.abs(x - known.state) < NEAR * flow.scale).all(axis=1)
    return x[fit.argmax()]


def _rates(flow: Semiflow, states: Array, values: Array) -> Array:
    return np.array([flow.kind.velocity(values, x, flow.scale) for x in states])


def _strobed(places: Array, x: Array) -> Array:
    sound, rows = np.isfinite(x[-1]), np.empty((2, *x.T.shape))  # a run that fails stays NaN
    rows[0], rows[1] = places[:, None], x.T
    return (rows if sound.all() else rows[:, sound]).reshape(2, -1).T


def _turns(flows: list[Semiflow], state: Array) -> tuple[float, float]:
    """The shortest and the longest time in which a variable rises and falls, at a few values."""
    times = []
    for flow in flows:
        if np.isfinite(settled := flow.advance(state[None], TRIAL * flow.time)[0]).all():
            run = flow.trajectory(settled, TRIAL * flow.time)
            moving = np.flatnonzero(np.ptp(run.states, axis=0) > NEAR * flow.scale)
            for column in (run.states * (np.arange(len(state)) == i) for i in moving):
                times.append(tangents.turn_time(flow, run.t, column))
            times += [] if len(moving) else [-tangents.FEWEST_TURNS * flow.time]
    if not times:
        raise InputError("The solution fails at every value tried. Give another start.")
    turns = [time for time in times if 0 < time < TRIAL / 2 * flows[0].time] or np.abs(times)
    return min(turns), max(turns)


def _peaks(places: Array, x: Array, rates: Array, scale: float) -> Array:
    """The maxima of the cubics through each run's samples; the level of a run without any."""
    look, run = np.nonzero((rates[:-1] > 0) & (rates[1:] <= 0))
    before, after, rise = rates[look, run], rates[look + 1, run], x[look + 1, run] - x[look, run]
    cubics = hermite(x[look, run], rise, before, after, np.linspace(0, 1, 33)[:, None])
    heights = cubics.max(axis=0, initial=-np.inf)
    swinging = np.ptp(x, axis=0) > NEAR * scale
    level = np.flatnonzero(~(swinging & np.isin(np.arange(len(places)), run)) & np.isfinite(x[-1]))
    rows = np.column_stack([places[run], heights])[swinging[run]]
    rows = np.vstack([rows, np.column_stack([places[level], x[-1, level]])])
    return rows[np.argsort(rows[:, 0], kind="stable")]
