"""A delay equation's side of each seam."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import batch
from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.integration.run import MAX_STEPS, Leg
from refugia.dynamics.kinds.delayed import chains, windows
from refugia.dynamics.kinds.delayed.past import Past
from refugia.dynamics.kinds.delayed.steady import Retarded
from refugia.dynamics.kinds.forced import Forced
from refugia.eigen import Complex, spectra
from refugia.errors import InputError, NotApplicableError
from refugia.model import Model
from refugia.model.lags import Delays
from refugia.model.system import Array

_BRIEF = 0.2  # radians by which a lag turns the fastest mode: with less, its chain would be stiff
_LINKS = 12  # of a chain that passes on the first three harmonics of a slow oscillation


def _refusal(purpose: str) -> NotApplicableError:
    return NotApplicableError(f"{purpose} is not available for a model with a delay.")


class Delayed(Retarded):
    """A run begins with the system's history, and so cannot go on from where another has ended."""

    accuracy = 0.03  # its steps are dear

    def duration(self, t_end: Any) -> float:
        if (end := super().duration(t_end)) < 0:
            raise InputError("A model with a delay runs only forward. Give t_end > 0.")
        return end

    def advance(
        self, values: Array, starts: Array | Position, spans: ArrayLike, **options: Any
    ) -> Position:
        ends = Position.of(starts)
        values = np.broadcast_to(values, (len(ends.x), values.shape[-1]))
        if not self.system.lag_values(values).any():
            plain = replace(self.inner, delays=None)
            return batch.advance(plain, values, ends, spans, **options)
        options["max_steps"] = options.get("patience") or MAX_STEPS
        for row, span in enumerate(np.broadcast_to(spans, len(ends.x)).tolist()):
            try:
                for leg in self.legs(values[row], ends.at(row), span, **options):
                    ends.x[row], ends.logs[row] = leg.states[-1], leg.logs[-1]
                    tick()
            except Stopped:
                ends.x[row] = ends.logs[row] = np.nan
        return ends

    def roughly(self, values: Array, x: Array, spans: Array, **options: Any) -> Position:
        """After constant histories. With a chain for each lagged value, all runs go together."""
        system, ends, n = self.system, Position.of(x), x.shape[1]
        rates = np.abs(spectra(system.rhs_jacobian(x, values))).max(axis=1)
        brief = system.lag_values(values) * rates[:, None] < _BRIEF
        for dropped in np.unique(brief, axis=0):
            rows, gone = (brief == dropped).all(axis=1), set(compress(system.lags, dropped))
            field = system.formulas.xreplace(
                {f: f.args[0] for f in system.pasts if f.args[1] in gone}
            )
            links = tuple((f, _LINKS) for f in system.pasts if field.has(f))
            sources, rest = chains.at_rest(system, links)
            delays = Delays(system.lags, tuple(field), (None,) * n) if links else None
            plain = replace(system, delays=delays)
            plain = chains.chained(plain, links) if links else plain
            starts, own = x[rows][:, sources] * rest, options | {"bound": options["bound"][sources]}
            found = batch.advance(plain, values[rows], starts, spans[rows], **own)
            ends.x[rows], ends.logs[rows] = found.x[:, :n], found.logs[:, :n]
        return ends

    def legs(
        self, values: Array, start: Array | Position, t_end: float, **options: Any
    ) -> Iterator[Leg]:
        own = {name: options[name] for name in ("tol", "backend", "max_steps")}
        return windows.legs(self.inner, values, Position.of(start), t_end, **own)

    def recalled(self, values: Array, start: Array, legs: list[Leg], t: Array) -> Array:
        past, n = Past(self.inner, values, Position.of(start)), len(self.system.states)
        for leg in legs:
            past.add(leg)
        with np.errstate(all="ignore"):
            return np.hstack([past.at(t - lag).x[:, :n] for lag in self.system.lag_values(values)])

    def stopping_at_zero(self, model: Model, x: Array) -> tuple[Model, tuple[str, ...]]:
        """That would take pulses."""
        return model, ()

    def divergence(self, values: Array, x: Array) -> Array:
        raise _refusal("The divergence")

    def log_multipliers(
        self, values: Array, start: Position, period: float, **options: Any
    ) -> tuple[Complex, Complex]:
        raise _refusal("The stability of a cycle")


class ForcedDelayed(Forced, Delayed):
    pass
