"""A delay equation as a flow whose state also has the links that stand for its past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from refugia.dynamics.integration.coordinates import FLOOR, Mask, Position
from refugia.dynamics.kinds.delayed import chains
from refugia.dynamics.kinds.delayed.past import Past
from refugia.dynamics.longrun.attractor import Attractor
from refugia.dynamics.longrun.box import spread
from refugia.dynamics.longrun.flow import NEAR, NEGLIGIBLE, Semiflow
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.errors import InputError, NotApplicableError, warn
from refugia.model.lags import Lagged
from refugia.model.model import at_time
from refugia.model.system import Array

LEADING = 3  # exponents or multipliers that are given, beyond one for each variable
_PILOTS = 3  # solutions by the method of steps, whose second halves tell how many links are needed
_PILOT_LAGS, _PILOT_TIMES, _PILOT_STEPS = 30, 60, 20_000
_SAMPLES = 4096
_FEWEST_TIMES = 12  # of an orbit, from which a spline through them gives its past
_DOUBTFUL = 1e-3  # the relative error within one lag that gets a warning
_BESIDE = 0.1  # of an equilibrium's own size
_AMPLE = 12  # links resolve a long lag's first few oscillations, whether or not the pilots show any
_FAITHFUL = 1 / 3  # e-foldings in a lag, for each link: a chain misstates any faster decay


def unrolled(flows: Sequence[Semiflow]) -> list[Semiflow]:
    """Flows of one model, with links enough for them all if it has lags."""
    model = flows[0].model
    if not model.system.lags:
        return list(flows)
    if not model.system.continuous:
        raise NotApplicableError(
            "The long run is not available for a model with a delay whose rates jump. Use "
            "simulate, or smooth the jump, as with tanh."
        )
    used = sp.Tuple(model.system.formulas, *model.outputs.values()).atoms(Lagged)
    lagged = [f for f in model.system.pasts if f in used]
    counts = np.max([_counts(flow, lagged) for flow in flows], axis=0).tolist()
    return [Unrolled.over(flow, tuple(zip(lagged, counts, strict=True))) for flow in flows]


def _places(flow: Semiflow, lagged: sp.Expr, values: Array | None = None) -> tuple[int, float]:
    """The variable of a lagged value, and its lag."""
    system = flow.model.system
    lags = system.lag_values(flow.model.values if values is None else values)
    return system.states.index(lagged.args[0]), float(lags[system.lags.index(lagged.args[1])])


def _counts(flow: Semiflow, lagged: list[sp.Expr]) -> list[int]:
    places = [_places(flow, f) for f in lagged]
    counts = [min(chains.passing(lag / flow.time), _AMPLE) for _, lag in places]
    span = _PILOT_LAGS * max(lag for _, lag in places) + _PILOT_TIMES * flow.time
    t, model = np.linspace(span / 2, span, _SAMPLES), flow.model.replace(history={}, outputs={})
    options = {"tol": 1e-8, "max_steps": _PILOT_STEPS, "backend": flow.backend, "warn": False}
    for start in flow.box[:, 0] + spread(_PILOTS, len(flow.box)) * flow.scale:
        run = simulate(model, start, span, samples=t, **options)  # type: ignore[arg-type]
        for k, (i, lag) in enumerate(places if run.status == "ok" else ()):
            if np.ptp(x := run.states[:, i]) > NEAR * flow.scale[i]:
                counts[k] = max(counts[k], chains.needed(x, t[1] - t[0], lag) or chains.COUNTS[-1])
    return counts


@dataclass(frozen=True, eq=False, kw_only=True)
class Unrolled(Semiflow):
    """The links follow the variables of `base`, and are no populations."""

    base: Semiflow
    lengths: chains.Chains
    lift: Array  # from a state of `base` to that after a constant history

    @classmethod
    def over(cls, base: Semiflow, lengths: chains.Chains) -> "Unrolled":
        sources, rest = chains.at_rest(base.model.system, lengths)
        model = base.model.with_system(chains.chained(base.model.system, lengths))
        lift = np.eye(len(base.box))[:, sources] * rest
        known = [
            replace(e, state=e.state @ lift, directions=e.directions @ lift)
            for e in base.equilibria
        ]
        lifted = known, base.singular @ lift, base.box[sources], base.reach[sources]
        own = {"base": base, "lengths": lengths, "lift": lift}
        return cls(base.level.widened(model), base.backend, *lifted, base.patience, **own)  # type: ignore[arg-type]

    @cached_property
    def _lags(self) -> list[float]:
        return [_places(self.base, f)[1] for f, _ in self.lengths]

    @cached_property
    def time(self) -> float:
        return max(self.base.time, max(self._lags) / (2 * np.pi))

    @property
    def populations(self) -> Mask:
        return super().populations & (np.arange(len(self.box)) < len(self.base.box))

    @property
    def units(self) -> Array:
        """A link has the error of its variable's greatest values, and so has what it feeds."""
        own = np.array([g is not None for g in self.model.system.per_capita])
        return np.where(own & self.populations, np.nan, self.scale)

    @property
    def measured(self) -> int:
        return min(len(self.base.box) + LEADING, len(self.box))

    def leading(self, exponents: Array) -> Array:
        counts = (count for _, count in self.lengths)
        least = max(-_FAITHFUL * count / lag for count, lag in zip(counts, self._lags, strict=True))
        return exponents[exponents > least][: self.measured]

    def spares(self, path: Array) -> bool:
        """One that is slow to leave an equilibrium would take that test again and again."""
        n = len(self.base.box)
        rests = (e.state[:n] for e in self.equilibria)
        return any((np.abs(path[:, :n] - x) <= _BESIDE * np.abs(x)).all() for x in rests)

    def with_past(self, x: Array, values: Array | None = None) -> Array:
        states, system = x @ self.lift, self.base.model.system
        if values is None or not self.base.model.history:
            return states
        for state, start, its in zip(
            states, x, np.broadcast_to(values, (len(x), values.shape[-1])), strict=True
        ):
            past, places = Past(system, its, Position.of(start)), []
            for lagged, count in self.lengths:
                i, lag = _places(self.base, lagged, its)
                chain = chains.chain(count)
                places.append(chain.fitting @ past.at(-lag * chain.ages).x[:, i])
            state[len(start) :] = np.concatenate(places)
        if not np.isfinite(states).all():
            raise InputError("The history has no value at some times within a lag of the start.")
        return states

    def observed(self, found: Attractor) -> Attractor:
        model, n = self.base.model, len(self.base.box)
        present = np.maximum(-found.low, found.high) > NEGLIGIBLE * self.scale
        present = (present | (found.low > 0) & np.isnan(self.units) | ~self.populations)[:n]
        floor = np.where(found.low > -chains.TOLERANCE * self.scale, 0.0, -np.inf)[:n]

        def seen(x: Array) -> Array:
            """Without the links, nor what their error has left of a population."""
            return np.maximum(x[..., :n] * present, floor) if model.nonnegative else x[..., :n]

        x, pasts = found.orbit.states, list(model.system.pasts)
        past = np.full((len(x), len(pasts)), np.nan)
        ends = n - 1 + np.cumsum([count for _, count in self.lengths])
        past[:, [pasts.index(f) for f, _ in self.lengths]] = x[:, ends]
        orbit = replace(found.orbit, model=model, states=seen(x), past=past)
        if (defect := self._defect(orbit, past, found.period)) > _DOUBTFUL:
            warn(
                f"The {found.name} is in doubt: it changes too sharply, or falls too low, for its "
                f"past to be followed accurately (to {min(defect, 1):.1%} in a lag). Check it with "
                "simulate."
            )
        mu = found.multipliers[np.argsort(-np.abs(found.multipliers), kind="stable")]
        with np.errstate(divide="ignore"):
            mu = mu[: len(self.leading(np.log(np.abs(mu)) / (found.period or 1)))]
        low, high = seen(found.low), seen(found.high)
        return replace(found, orbit=orbit, low=low, high=high, multipliers=mu)

    @np.errstate(all="ignore")
    def _defect(self, orbit: Trajectory, links: Array, period: float | None) -> float:
        """The most that the rates from its true past would change a variable within a lag, beyond
        those from its `links`. A population counts against itself, however rare."""
        from scipy.interpolate import make_interp_spline

        t, rows = np.unique(orbit.t, return_index=True)
        x, model, longest = orbit.states[rows], orbit.model, max(self._lags)
        if len(t) < _FEWEST_TIMES:
            return 0.0
        curve, lags = make_interp_spline(t, x, k=3), model.system.lag_values(model.values)
        true = np.stack([curve((t - lag) % t[-1]) for lag in lags], axis=1)
        true = np.maximum(true, 0) if (x >= 0).all() else true
        used = np.where(np.isnan(links[rows]), 0.0, links[rows]).reshape(true.shape)
        kind, rates = self.base.kind, []
        for past in (true, used):
            both = np.concatenate([x[:, None], past], axis=1)
            both = at_time(both, t[:, None]) if kind.inner.clocked else both
            rates.append(kind.inner.opened.rhs(both.reshape(len(t), -1), model.values))
        own = self.base.populations & (x >= 0).all(axis=0)
        units = np.where(x.any(axis=0), np.where(own, x + FLOOR, self.base.scale), np.inf)
        gaps = np.nan_to_num(np.subtract(*rates)[:, : x.shape[1]] / units, posinf=1, neginf=1)
        gaps[t < (0 if period else longest)] = 0.0
        total = np.cumsum((gaps[1:] + gaps[:-1]) / 2 * np.diff(t)[:, None], axis=0)
        return float(np.abs(total - total[np.searchsorted(t[1:], t[1:] - longest)]).max())
