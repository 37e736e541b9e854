"""One run, a leg at a time, with the frame and the solver chosen anew for each leg."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from refugia.dynamics.integration import endings
from refugia.dynamics.integration.coordinates import (
    DRIFT,
    Frame,
    Mask,
    Position,
    Steps,
    self_reproducing,
)
from refugia.dynamics.integration.endings import Stopped
from refugia.system import Array, System

MAX_STEPS = 1_000_000
_LONGEST_LEG = 2048
_IMPLICIT = ("LSODA", "Radau")

# A method hands over to the next when stability, not accuracy, limits its steps, provided that
# so many steps remain and that the state moves so little in each.
_HANDOVER = {
    "Taylor": ("LSODA", 30_000, 3e-4),
    "DOP853": ("LSODA", 300, 1e-2),
    "LSODA": ("Radau", 30_000, 1e-5),
}


@dataclass(frozen=True)
class Leg:
    """Consecutive steps of one solver. Its first point is the last of the leg before."""

    t: Array
    states: Array
    at: Callable[[Array], Array]  # the states at any times within the leg
    method: str

    def refined(self, pieces: int = 8) -> tuple[Array, Array]:
        """Times and states, with the long steps of a high-order method cut into pieces."""
        if pieces == 1 or self.method in _IMPLICIT:
            return self.t, self.states
        inner = self.t[:-1, None] + np.diff(self.t)[:, None] * (np.arange(pieces) / pieces)
        t = np.append(inner, self.t[-1])
        states = self.at(t)
        states[::pieces] = self.states
        return t, states


def legs(
    system: System,
    values: Array,
    start: Array,
    t_end: float,
    *,
    tol: float,
    backend: str,
    max_steps: int | None = MAX_STEPS,
) -> Iterator[Leg]:
    """The solution from time 0 to `t_end`. Raises `Stopped` after the last leg that is sound."""
    reproducing = self_reproducing(system)
    method = "Taylor" if backend == "heyoka" else "DOP853"
    t, h, here, peak = 0.0, 0.0, Position.of(start), np.abs(start)
    count, taken = (128 if backend == "heyoka" else 32), 0
    keeps_sign = system.nonnegative  # presumed of the fed variables until one reaches zero
    # An empty compartment has no logarithm, and a Taylor series may not exist where a solution
    # does. A few steps of DOP853, with the fed variables as they are, get past both.
    detour = keeps_sign and bool((start[~reproducing] == 0).any())
    while t != t_end:
        used = "DOP853" if detour and method == "Taylor" else method
        relative = reproducing | (here.positive & (keeps_sign and not detour))
        frame = Frame.around(system, values, here, relative, peak, implicit=used in _IMPLICIT)
        allowed = min(8 if detour else count, max_steps - taken if max_steps else count)
        with np.errstate(all="ignore"):
            steps = _solve(frame, t_end - t, tol, allowed, used)
            path = frame.position(steps.u)
            last = endings.breakdown(system, values, t, steps.t, path.x)
        broken = last is not None
        if last is None:
            last = len(steps.t) - 1
        if last:
            times = t + steps.t[: last + 1]
            if steps.t[last] == t_end - t:
                times[-1] = t_end
            path.x[0] = here.x
            yield Leg(times, path.x[: last + 1], _interpolant(frame, steps, t), used)
            t, h, here = float(times[-1]), steps.t[last] - steps.t[last - 1], path.at(last)
            peak, taken = np.maximum(peak, np.abs(path.x[: last + 1]).max(axis=0)), taken + last
        if t == t_end:
            return
        if max_steps and taken >= max_steps:
            raise Stopped("step-limit", f"Stopped at t = {t:.7g} after {taken} steps (max_steps).")
        with np.errstate(all="ignore"):
            if broken or steps.failed:
                fed = relative & ~reproducing
                if (endings.racing(system, values, here.x, h)[fed] < 0).any():
                    keeps_sign = False
                elif not broken and not detour and (used == "Taylor" or fed.any()):
                    detour = True
                elif not broken and method == "LSODA":
                    method = "Radau"
                else:
                    raise endings.diagnose(system, values, t, here.x, h, peak)
                continue
            if detour:  # go on while compartments are still filling
                detour = bool((here.positive & ~path.at(0).positive).any())
                continue
            remaining = abs((t_end - t) / steps.t[-1]) * last
            crawling = _is_crawling(steps, path, peak, method, remaining)
            if crawling and _is_stiff(system, values, steps, path, method):
                method, count = _HANDOVER[method][0], 512
            elif crawling and keeps_sign and _is_noisy(system, values, here.x, relative, tol):
                keeps_sign = False
            elif max_steps and taken > max_steps // 50 and remaining > 1000 * max_steps:
                message = f"Stalled at t = {t:.7g}: about {remaining:.0e} more steps were needed."
                raise Stopped("step-limit", message)
            else:
                count = min(2 * max(last, 16), _LONGEST_LEG)


def _solve(frame: Frame, span: float, tol: float, count: int, method: str) -> Steps:
    if method != "Taylor":
        from refugia.dynamics.integration import classical

        return classical.steps(frame, span, tol, count, method)
    from refugia.dynamics.integration import taylor

    steps = taylor.steps(frame, span, tol, count)
    adrift = np.flatnonzero(np.abs(steps.u).max(axis=1) > DRIFT)
    if len(adrift):
        return Steps(steps.t[: adrift[0] + 1], steps.u[: adrift[0] + 1], steps.interpolate, False)
    return steps


def _interpolant(frame: Frame, steps: Steps, began: float) -> Callable[[Array], Array]:
    return lambda t: frame.states(steps.interpolate(t - began))


def _is_crawling(steps: Steps, path: Position, peak: Array, method: str, remaining: float) -> bool:
    """Whether the leg's second half took many steps to go nowhere, with many more to come."""
    if method not in _HANDOVER or remaining < _HANDOVER[method][1] or len(steps.t) < 8:
        return False
    half = len(steps.t) // 2
    # A rare population that grows is on the move, though the state hardly shows it.
    growth = np.nan_to_num(path.logs[-1] - path.logs[half]) * (np.abs(path.x[-1]) < 1e-6 * peak)
    travel = np.abs(np.diff(path.x[half:], axis=0)).sum(axis=0) / np.maximum(peak, 1e-300)
    return np.maximum(travel, growth).max() < _HANDOVER[method][2] * half


def _is_noisy(system: System, values: Array, x: Array, relative: Mask, tol: float) -> bool:
    """Whether a fed variable is the small difference of large terms, and so lost in rounding."""
    jacobian = np.abs(system.rhs_jacobian(x, values))
    noisy = 1e-16 * (jacobian @ np.abs(x)) > max(tol, 1e-13) * np.diag(jacobian) * np.abs(x)
    return (noisy & relative & ~self_reproducing(system) & (np.diag(jacobian) > 0)).any()


def _is_stiff(system: System, values: Array, steps: Steps, path: Position, method: str) -> bool:
    late = np.linspace(len(steps.t) // 2, len(steps.t) - 2, 5).astype(int)
    h = np.diff(steps.t)[late]
    if method == "LSODA" and endings.stability_bound(system, values, path.x[late], h / 10).any():
        return False  # steps this long are implicit already
    return endings.stability_bound(system, values, path.x[late], h).sum() >= 3
