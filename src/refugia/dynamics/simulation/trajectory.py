"""`simulate`: one solution, sampled for plotting or at given times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import checks, verification
from refugia.dynamics.integration.backends import choose_backend
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.run import MAX_STEPS, PULSE, Leg
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.switching import NEAR
from refugia.dynamics.kinds import Kind, kind_of
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.lags import Lagged
from refugia.model.system import Array
from refugia.progress import progress
from refugia.tables import Table, Tabular, number

MAX_SAMPLES = 10_000_000
SAME_SWITCH = 1e-8  # of its time: a solver may stop twice at a border, once within its own error


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(Tabular):
    """A solution: `states[i]` is the state at time `t[i]`, and `trajectory["x"]` one column.

    `status` is "ok", or what ended the run early: "singular", "unbounded", "step-limit",
    "zeno" (endless events in finite time), "sliding" (along several borders at once) or "outside"
    (a pulse has taken the state out of the domain).
    `message` then says where and why, and the last row is the last state that can be trusted.
    `method` is the solver that finished the run, and `backend` its library. `switches` are the
    times at which it met a border, and `pulses` those of them at which the state jumped.
    If an output has a lag, `past` has for each row the state one lag earlier, for each lag in turn.
    """

    model: Model
    t: Array
    states: Array
    status: Status = Status.OK
    message: str = ""
    backend: str = ""
    method: str = ""
    switches: tuple[float, ...] = ()
    pulses: tuple[float, ...] = ()
    past: Array | None = None

    def __getitem__(self, variable: str) -> Array:
        if variable in self.model.variables:
            return self.states[:, self.model.variables.index(variable)]
        return self.model.observe(self.states, [variable], self.t, past=self.past)[:, 0]

    @property
    def observed(self) -> Array:
        """A column for each of the model's `quantities`: the states, then the outputs."""
        return self.model.observe(self.states, t=self.t, past=self.past)

    def data(self) -> Table:
        return Table(
            ("t", *self.model.quantities), np.column_stack([self.t, self.observed]).tolist()
        )

    def table(self) -> Table:
        x = self.observed
        columns = x[0], x[-1], np.fmin.reduce(x), np.fmax.reduce(x)
        return Table(
            ("variable", "first", "last", "lowest", "highest"),
            list(zip(self.model.quantities, *columns, strict=True)),
            f"Trajectory from t = {number(self.t[0])} to {number(self.t[-1])}: {self.status}",
            (self.message,) if self.message else (),
        )


def simulate(
    model: Model,
    start: ArrayLike | dict[str, float] | None,
    t_end: float,
    *,
    tol: float = 1e-12,
    samples: int | ArrayLike | None = None,
    max_steps: int = MAX_STEPS,
    backend: str | None = None,
    warn: bool = True,
) -> Trajectory:
    """Solve from `start` (None for the model's own) at time 0 to `t_end`, which may be negative.

    A model with a delay has been constant at the start, unless it states a history.

    - `tol`: the error allowed in a step, relative to each population however small.
    - `samples`: a number of equally spaced times, or the times themselves. By default there are
      enough for a smooth plot, and a pulse has two: before and after. Otherwise it has the later.
    - `backend`: "heyoka" or "scipy". A stiff stretch moves either to LSODA.
    - `warn`: whether to warn of a start outside the domain, which is simulated all the same.
    """
    state = checks.start(checks.model(model), start)
    kind = kind_of(model.system)
    t_end, tol = kind.duration(t_end), checks.tolerance(tol)
    max_steps = checks.count(max_steps, "max_steps")
    wanted, backend = _times(kind, samples, t_end), choose_backend(backend)
    if warn:
        checks.warn_if_outside(model, state)

    solved, state = kind.inside(model), kind.lift(state)
    switches: list[float] = []
    pulses: list[Leg] = []
    kept, looks_back = list[Leg](), any(f.has(Lagged) for f in model.outputs.values())
    first = 1 if wanted is None else int(np.count_nonzero(wanted == 0))
    times, states = [np.zeros(first)], [np.tile(state, (first, 1))]
    status, message, method = Status.OK, "", "Taylor" if backend == "heyoka" else "DOP853"
    end, rows, extremes = (np.zeros(1), state[None]), 0, verification.Extremes()
    run = kind.legs(
        model.values, state, t_end, tol=tol, backend=backend, max_steps=max_steps, fresh=True
    )
    with progress(abs(t_end), "Simulating") as advance:
        try:
            for leg in run:
                t, x = _smooth(leg, t_end, rows) if wanted is None else _pick(leg, wanted)
                times.append(t)
                states.append(x)
                end, rows = (leg.t[-1:], leg.states[-1:]), rows + len(t)
                if leg.method != PULSE:
                    method, backend = leg.method, leg.library
                switches += leg.t[-1:].tolist() * leg.at_border
                pulses += [leg] * (leg.method == PULSE)
                kept += [leg] * looks_back
                leg.show(extremes)
                advance(abs(leg.t[-1] - leg.t[0]))
        except Stopped as stop:
            status, message = stop.status, stop.message
            if end[0] not in np.concatenate(times)[-1:]:
                times.append(end[0])
                states.append(end[1])
    if status == Status.OK:  # any other ends where rates may well be noise, and says so
        extremes.check(solved, t_end)
    t, x = np.concatenate(times), np.concatenate(states)
    if status in (Status.SINGULAR, Status.UNBOUNDED) and model.nonnegative and (state >= 0).all():
        for row, i in np.argwhere(x < 0)[:1]:
            message += (
                f" {model.variables[i]} had run out by t = {t[row]:.4g}, and gone below zero."
            )
    if wanted is None:  # near a singularity, steps are shorter than time can resolve
        distinct = np.append(np.diff(t) != 0, True)
        distinct[np.searchsorted(t, [leg.t[0] for leg in pulses])] = True
        t, x = t[distinct], x[distinct]
    for leg in pulses if wanted is not None else ():
        x[slice(*np.searchsorted(t, leg.t * [1 - NEAR, 1 + NEAR] + [0, 1e-300]))] = leg.states[-1]
    t, x = kind.outer(t, x)
    apart = np.abs(np.diff([np.inf, *switches])) > SAME_SWITCH * np.abs(switches)
    events = tuple(np.array(switches)[apart].tolist()), tuple(float(leg.t[0]) for leg in pulses)
    past = kind.recalled(model.values, state, kept, t) if looks_back else None
    return Trajectory(model, t, x, status, message, backend, method, *events, past)


def _smooth(leg: Leg, t_end: float, rows: int) -> tuple[Array, Array]:
    """Eight points a step, more in a run of few steps, and fewer once there are a million."""
    longest = np.abs(np.diff(leg.t)).max() / (abs(t_end) or 1)
    t, x = leg.refined(2 if rows > 1_000_000 else int(np.clip(300 * longest, 8, 300)))
    return t[1:], x[1:]


def _pick(leg: Leg, wanted: Array) -> tuple[Array, Array]:
    if leg.method == PULSE:
        return wanted[:0], leg.states[:0]
    sign = np.sign(leg.t[-1])
    low, high = np.searchsorted(wanted if sign > 0 else -wanted, sign * leg.t[[0, -1]], "right")
    return wanted[low:high], leg.at(wanted[low:high])


def _times(kind: Kind, samples: int | ArrayLike | None, t_end: float) -> Array | None:
    if samples is None:
        return None
    if np.isscalar(samples):
        count = checks.count(samples, "samples", least=2, most=MAX_SAMPLES)
        return kind.moments(np.linspace(0, t_end, count), exact=False)
    times = checks.numbers(samples, "samples")
    onward = np.diff([0, *times.ravel(), t_end]) * (-1 if t_end < 0 else 1)
    if times.ndim != 1 or not len(times) or not (onward >= 0).all():
        raise InputError(f"samples must be a count, or times in order from 0 to {t_end:g}.")
    return kind.moments(times, exact=True)
