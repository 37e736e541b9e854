"""The heyoka back end: a compiled Taylor method, for one run or for SIMD batches of runs."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial, reduce
from typing import Any

import heyoka as hy
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1

from refugia.dynamics.integration.charts import Watch, watch_places
from refugia.dynamics.integration.coordinates import DRIFT, ROUGH, TINY, Frame, Mask, Steps, Swept
from refugia.dynamics.integration.crossings import Interpolant, crossings
from refugia.dynamics.integration.parallel import tick
from refugia.errors import ModelError
from refugia.model.special import Special
from refugia.model.system import Array, System

LANES = max(4, hy.recommended_simd_size())
_UNROLLED = 150  # operations up to which unrolled code is worth its time to compile
# The size of the pacemaker, and so the unit of the error. heyoka picks its order to be at least
# e^2 times more accurate than it was asked to be, which this takes back.
_PACE = 7.0
_SLOWER = 6  # than the fastest rate that it watches
_AFAR = 20  # e-foldings from a switch, from where a step covers about a third of the way to it
_LOOKS = np.arange(1, 5) / 4  # within each step, at the guards
_OVERSHOT = 1e-7  # of its terms: a guard so far below zero was not stopped at, whatever the error
_compiling = threading.Lock()

hy.set_logger_level_error()  # or it remarks at every compilation on a cache that it cannot write


def steps(frame: Frame, span: float, tol: float, count: int) -> Steps:
    """Up to `count` steps towards time `span`, and none from a point adrift of the frame."""
    n = len(frame.start)
    sizes = [0.0]
    series: list[Array] = []
    with _integrator(frame, tol, lanes=0) as solver:
        solver.time = 0.0
        solver.state[: n + 1] = *frame.start, _PACE
        solver.pars[:] = _values(frame, span)[: len(solver.pars)]
        if frame.chart.guards:
            solver.reset_cooldowns()
        step, coefficients, success = solver.step, solver.tc[:n], hy.taylor_outcome.success
        t, outcome = 0.0, success
        while outcome == success and len(series) < count:
            outcome, h = step(span - t, True)
            t += h
            sizes.append(t)
            series.append(coefficients.copy())
        last = solver.state[:n].copy()
    taylor, times = np.array(series), np.array(sizes)
    u = np.vstack([taylor[:, :, 0], last])
    u[0] = frame.start
    failed = outcome == hy.taylor_outcome.err_nf_state
    kept = len(times) - failed
    if len(adrift := np.flatnonzero(frame.drift(u[: kept - 1]) > DRIFT)):
        kept, failed = adrift[0] + 1, False
    whole = kept == len(times)
    arrived = whole and outcome == hy.taylor_outcome.time_limit
    at_border = bool(whole and not arrived and outcome != success)
    times, u = times[:kept], u[:kept]

    def interpolate(at: Array) -> Array:
        index = np.searchsorted(np.abs(times[1:-1]), np.abs(at), side="right")
        # The times lie along the last axis, since NumPy is slow along a short one.
        h, total = at - times[index], np.zeros((n, len(at)))
        for term in np.ascontiguousarray(taylor.T[::-1]):
            total *= h
            total += term.take(index, axis=1)
        return total.T

    if frame.chart.guards and (missed := _missed(frame, times, interpolate)):
        kept, time, place = missed
        times, u = np.append(times[:kept], time), np.vstack([u[:kept], place])
        arrived, failed, at_border = False, False, True
    return Steps(times, u, interpolate, lambda step: taylor[step, :, 1], arrived, failed, at_border)


def _missed(frame: Frame, t: Array, interpolate: Interpolant) -> tuple[int, float, Array] | None:
    """The steps begun before a border that heyoka has passed, and the time and place of that.

    Its search for the zeros of a guard's series gives up, without a word, at a multiple one.
    """
    looks = t[:-1, None] + np.diff(t)[:, None] * _LOOKS
    g = frame.chart.guard_values(interpolate(looks.ravel()), frame.values)
    if not (beyond := (g < -_OVERSHOT).any(axis=1)).any():
        return None
    for k in range(int(beyond.argmax()) // len(_LOOKS) + 1):
        (time,), (place,) = crossings(frame.chart, frame.values[None], interpolate, *t[k : k + 2])
        if not np.isnan(time):
            return k + 1, time, place
    return None


def sweep(frame: Frame, spans: Array, tol: float, count: int) -> Swept:
    """Up to `count` steps of every run.

    heyoka stops a batch when a lane fails; the other lanes come back unfinished but sound. For a
    run that failed, the time is that of its shortest step.
    """
    runs, n = frame.start.shape
    lanes = np.minimum(np.arange(-(-runs // LANES) * LANES), runs - 1).reshape(-1, LANES)
    guarded, watch = bool(frame.chart.guards), watch_places(frame.chart)
    u = np.zeros((len(lanes), n + 1 + guarded, LANES))
    u[:, :n], u[:, n] = frame.start[lanes].transpose(0, 2, 1), _PACE
    reached, at_border = np.empty(lanes.shape), np.zeros(lanes.shape, bool)
    same = (spans == spans[0]).all()
    ends = [float(spans[0])] * len(lanes) if same else spans[lanes].tolist()
    with _integrator(frame, tol, LANES) as solver:
        state, pars, time = solver.state, solver.pars, solver.time
        values = _values(frame, spans)[lanes, : len(pars)].transpose(0, 2, 1).copy()
        first = u.copy()
        propagate = solver.propagate_until
        restart = partial(_restart, solver) if guarded else partial(solver.set_time, 0.0)

        # The interpreter's lock is free during `propagate` only, so little else goes in this loop.
        batches = zip(u, values, ends, reached, strict=True)
        for index, (batch, batch_values, end, batch_time) in enumerate(batches):
            if index % 32 == 31:
                tick()
            state[...] = batch
            pars[...] = batch_values
            restart()
            propagate(end, count)
            batch[...] = state
            batch_time[...] = time
            if guarded:
                at_border[index] = pars[watch.going] == 0
                np.copyto(batch_time, pars[watch.stopped], where=at_border[index])
        failed = np.asarray(~np.isfinite(u).all(axis=1))
        u[:, 0][failed] = np.nan
        for index in np.flatnonzero(failed.any(axis=1)).tolist():  # again, to see how they failed
            state[...], pars[...] = first[index], values[index]
            restart()
            propagate(ends[index], count)
            shortest = [result[1] for result in solver.propagate_res]
            reached[index] = np.where(failed[index], shortest, reached[index])
    ends, reached = u[:, :n].transpose(0, 2, 1).reshape(-1, n)[:runs], reached.ravel()[:runs]
    if guarded:  # a run that has passed a border fails, to be repeated alone
        missed = (frame.chart.guard_values(ends, frame.values) < -_OVERSHOT).any(axis=1)
        missed |= (u[:, -1].ravel()[:runs] != 0) | _leaves_at_once(frame, spans)
        ends[missed], reached[missed] = np.nan, np.inf
    return Swept(ends, reached, at_border.ravel()[:runs])


def _leaves_at_once(frame: Frame, spans: Array) -> Mask:
    """Which runs start where a guard and its gradient are zero, and head below it."""
    flat = frame.chart.guard_values(frame.start, frame.values) <= 2 * TINY
    if not flat.any():
        return np.zeros(len(spans), bool)
    ways = frame.chart.rhs(frame.start, frame.values) * spans[:, None]
    ahead = frame.start + np.geomspace(1e-9, 1e-3, 4)[:, None, None] * ways
    below = frame.chart.guard_values(ahead, frame.values) < 0
    return np.asarray((flat & below).any(axis=(0, 2)))


def _restart(solver: Any) -> None:
    solver.set_time(0.0)
    solver.reset_cooldowns()


def _values(frame: Frame, spans: float | Array) -> Array:
    """heyoka's events fall as time rises, so a run back in time needs its guards negated.
    The last value is that direction."""
    if not frame.chart.guards:
        return frame.values
    values, watch = frame.values.copy(), watch_places(frame.chart)
    values[..., watch.scales.start : watch.lifts.stop] *= np.copysign(1, spans)[..., None]
    return np.insert(values, values.shape[-1], np.copysign(1, spans), axis=-1)


@contextmanager
def _integrator(frame: Frame, tol: float, lanes: int) -> Iterator[Any]:
    """Borrow an integrator that no other thread is using; `lanes=0` is the scalar one."""
    with _compiling:
        original, idle = _compile(frame.chart, tuple(frame.logged.tolist()), tol, lanes)
        solver = idle.pop() if idle else copy.copy(original)
    try:
        yield solver
    finally:
        idle.append(solver)


@lru_cache(maxsize=64)
def _compile(chart: System, logged: tuple[bool, ...], tol: float, lanes: int) -> tuple[Any, list]:
    variables = [hy.expression(u.name) for u in chart.states]
    watched = [rate for rate, log in zip(chart.field, logged, strict=True) if log]
    formulas = [*chart.guards, *chart.field, *watched, *_hidden_rates(chart)]
    translated, operations = _translate(chart, formulas)
    guards, translated = translated[: len(chart.guards)], translated[len(chart.guards) :]
    rates, growth = translated[: len(variables)], translated[len(variables) :]
    # A hidden rate may belong to a form that is not in use, and be undefined.
    growth[len(watched) :] = [hy.select(hy.gt(g * g, 0.0), g, 0.0) for g in growth[len(watched) :]]
    pace = hy.expression("pace")
    equations = [*zip(variables, rates, strict=True), (pace, _pacemaker(pace, growth))]
    if lanes and guards:  # moves only in a step that begins beyond a border
        way = hy.par[len(chart.parameters)]
        beyond = [hy.select(hy.lt(way * g, -_OVERSHOT), g * 1e-30, 0.0) for g in guards]
        equations.append((hy.expression("overshoot"), hy.sum(beyond)))
    compact = operations > _UNROLLED
    # Optimising takes five times as long as compiling. A single run, whose steps Python calls,
    # would not gain by it, and a rough look is over too soon.
    optimised = compact or (lanes and tol < ROUGH)
    options: dict[str, Any] = {
        "tol": tol,
        "compact_mode": compact,
        "opt_level": 3 if optimised else 0,
    }
    falling, freeze = hy.event_direction.negative, partial(_freeze, watch_places(chart))
    options["t_events"] = [
        hy.t_event_batch(guard, direction=falling, callback=freeze)
        if lanes
        else hy.t_event(guard, direction=falling)
        for guard in guards
    ]
    if lanes:  # free to reorder its sums; a run that fails there is repeated by the strict one
        state = np.ones((len(equations), lanes))
        return hy.taylor_adaptive_batch(equations, state, fast_math=True, **options), []
    return hy.taylor_adaptive(equations, np.ones(len(equations)), **options), []


def _freeze(watch: Watch, solver: Any, sign: int, lane: int) -> bool:
    """At a border one lane waits, and the others go on."""
    if (pars := solver.pars)[watch.going, lane]:
        pars[watch.stopped, lane], pars[watch.going, lane] = solver.time[lane], 0.0
    return True


def _pacemaker(pace: Any, growth: list[Any]) -> Any:
    """The rate of an extra variable that keeps a step from spanning more than a few e-foldings.

    The logarithm of a population at 1e-40 is a straight line to any order that the step control
    can see, and one step would leap over the population's return. This variable stays level and
    changes at a sixth of the fastest per-capita rate, where the control does see it.
    """
    if not growth:
        return hy.expression(0.0)
    speeds = [hy.select(hy.gt(rate, 0.0), rate, -rate) for rate in growth]
    while len(speeds) > 1:  # in pairs: a chain as long as a large model is slow to compile
        a, b, *others = speeds
        speeds = [*others, hy.select(hy.gt(a, b), a, b)]
    change = (speeds[0] * pace) * (1 / _SLOWER)
    return hy.select(hy.gt(pace, _PACE), -change, change)


def _hidden_rates(chart: System) -> list[sp.Expr]:
    """The rates of more things that a Taylor series cannot see coming, for the pacemaker.

    One is a switch, such as tanh(100*x), which is flat until it is near. The other is a root that
    reaches zero, where the series runs on smoothly, but along the root's negative branch.
    A guard counts too: its series overflows in a boundless step, and a wave in it needs resolving.
    """
    states, offsets = chart.states, chart.parameters[-len(chart.states) :]

    def rate_of(formula: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(formula.diff(u) * rate for u, rate in zip(states, chart.field, strict=True))
        )

    def parts(*kinds: type, of: tuple[sp.Expr, ...] = chart.field) -> list[sp.Expr]:
        found = set().union(*(formula.atoms(*kinds) for formula in of))
        return sorted((f for f in found if f.args[0].has(*states)), key=sp.default_sort_key)

    linear = (f for f in parts(sp.exp) if not f.args[0].atoms(sp.Function))
    populations = {f: sp.Dummy() for f in linear if f.has(*offsets)}

    def is_switch(function: sp.Expr) -> bool:
        """Not a population, nor a function of a mere multiple of one: that is watched already."""
        argument = function.args[0].xreplace(populations)
        shifted = any(each.has(*populations.values()) for each in argument.atoms(sp.Add))
        return function not in populations and (shifted or argument.has(*states))

    switches = filter(is_switch, parts(sp.exp, expm1, sp.tanh, sp.cosh, sp.sinh, sp.erf, sp.erfc))
    radicands = dict.fromkeys(p.base for p in parts(sp.Pow) if not p.exp.is_Integer)
    waves = parts(sp.sin, sp.cos, sp.tan, of=chart.guards)

    def approach(argument: sp.Expr) -> sp.Expr:
        """A switch in time alone comes at a known pace, and needs no short steps from afar."""
        moving = [f for u, f in zip(states, chart.field, strict=True) if argument.has(u)]
        steady = not sp.Tuple(*moving).has(*states)
        return rate_of(argument) / (sp.sqrt(1 + (argument / _AFAR) ** 2) if steady else 1)

    return [
        *(approach(f.args[0]) for f in switches),
        *(rate_of(r) / r for r in radicands),
        *map(rate_of, chart.guards),
        *(_SLOWER * rate_of(f.args[0]) for f in waves),
    ]


def _translate(chart: System, formulas: list[sp.Expr]) -> tuple[list[Any], int]:
    """The formulas as heyoka's expressions, and the number of operations in them."""
    leaves = {u: hy.expression(u.name) for u in chart.states}
    leaves |= {p: hy.par[i] for i, p in enumerate(chart.parameters)}

    def whole_power(base: Any, exponent: int) -> Any:
        # heyoka's recurrence for a general power divides by the base, which may be zero.
        if exponent == 1:
            return base
        square = whole_power(base, exponent // 2) ** 2.0
        return square * base if exponent % 2 else square

    def product(factors: list[sp.Expr]) -> Any:
        # A parameter times a series is cheap, and a product of series dear: parameters go last.
        ordered = sorted(factors, key=lambda factor: factor.is_Atom)
        return reduce(lambda a, b: a * b, map(convert, ordered)) if factors else hy.expression(1.0)

    @cache
    def convert(node: sp.Expr) -> Any:
        if node.is_number:
            return hy.expression(float(node) if node.is_extended_real else np.nan)
        if node.is_Symbol:
            return leaves[node]
        if node.is_Add:
            return hy.sum([convert(term) for term in node.args])
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp < 0):
            factors = [part for f in sp.Mul.make_args(node) for part in _unfold(f)]
            below = [f for f in factors if f.is_Pow and f.exp.is_Integer and f.exp < 0]
            above = product([f for f in factors if f not in below])
            return above / product([1 / f for f in below]) if below else above
        if node.is_Pow:
            base = convert(node.base)
            if node.exp.is_Integer:
                return whole_power(base, int(node.exp))
            return base ** convert(node.exp)
        if isinstance(node, Special):
            return node.translated(hy, convert)
        if not hasattr(hy, name := type(node).__name__):
            raise ModelError(f"heyoka has no function {name}; use backend='scipy'.")
        return getattr(hy, name)(*map(convert, node.args))

    return [convert(formula) for formula in formulas], convert.cache_info().currsize - len(leaves)


def _unfold(factor: sp.Expr) -> list[sp.Expr]:
    """A squared parameter as two factors, each of which is cheap."""
    squared = factor.is_Pow and factor.base.is_Symbol and factor.exp == 2
    return [factor.base] * 2 if squared else [factor]
