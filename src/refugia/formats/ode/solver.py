"""The `@` line of an export: XPPAUT's method and step, from the model's own time scales."""

import math
from typing import NamedTuple

from refugia.errors import ModelError
from refugia.formats.seasons import USUAL_SPAN, seasons
from refugia.formats.trial import trial
from refugia.model import Model

# For CVODE, XPPAUT takes tol as the absolute tolerance and atol as the relative one.
_SMOOTH = "@ total=100, dt=0.05, meth=cvode, tol=1e-14, atol=1e-12, bounds=1e30, maxstor=100000"
_DISCRETE = "@ total=100, meth=discrete, bounds=1e30, maxstor=100000"

# An event or a jump of a rate is up to a step late, so these shares are also the errors.
_OF_MOTION = 2e-4  # of the time in which a variable changes by its own size
_OF_SPELL = 1e-3  # of the briefest season or interval
_COARSER = 10  # times these, where the run would otherwise be long, or a step is a row of output
_OF_RESPONSE = 0.2  # of the quickest one: a fourteenth of where Runge-Kutta turns unstable
_QUICK_RUN = 1e7  # steps, which take some seconds
_LONGEST_RUN = 1e9  # and these some minutes
_ROWS = 5_000_000  # of storage, which costs no memory until it is filled
_STEPS_A_ROW = 100


class Solver(NamedTuple):
    options: str
    step: float = 0  # if that is fixed


def solver(model: Model) -> Solver:
    """CVODE where it can miss nothing. Else Runge-Kutta, or for a stiff model Rosenbrock.

    With a delay XPPAUT keeps the past only at its steps, and places it up to a step wrongly.
    """
    if model.discrete:
        return Solver(_DISCRETE)
    forcing, run = seasons(model), trial(model)
    lags = [lag for lag in model.system.lag_values(model.values).tolist() if lag]
    if model.system.continuous and not (forcing.sudden or run.faint or lags):
        return Solver(_SMOOTH)
    briefest = min([forcing.briefest, *run.intervals, *lags])
    slowest = max(run.span, USUAL_SPAN, run.response if run.response < math.inf else 0)
    fine = _OF_SPELL * briefest
    step = min(max(fine, run.span / _QUICK_RUN), _COARSER * fine)
    step, stable = min(step, _OF_MOTION * min(run.scale, slowest)), _OF_RESPONSE * run.response
    stiff = stable < step / _COARSER
    step = _round(_COARSER * step if stiff else min(step, stable))
    if run.span / step > (_ROWS if stiff else _LONGEST_RUN):
        raise ModelError(
            f"XPPAUT would need {run.span / step:.0e} steps to reach t = {run.span:.3g} and step "
            f"over nothing: the briefest change lasts {min(briefest, run.scale):.1g}. Write so "
            "brief a change as a pulse, or save the model as SBML."
        )
    total = _round(max(2.5 * run.span, min(slowest, step * (_ROWS if stiff else _QUICK_RUN))))
    method = "meth=stiff, tol=1e-9" if stiff else f"meth=rk4, nout={_STEPS_A_ROW}"
    options = f"@ total={total:g}, dt={step:g}, {method}, bounds=1e30, maxstor={_ROWS}"
    options += f", delay={2 * max(lags):g}" if lags else ""  # the longest that it then allows
    return Solver(options, 0 if stiff else step)


def _round(value: float) -> float:
    """Down to 1, 2 or 5 times a power of ten, so that round times are the ends of steps."""
    power = math.floor(math.log10(value))
    return max(x for x in (float(f"{d}e{power}") for d in (0.5, 1, 2, 5)) if x <= value)
