"""A check of the rates that the solvers used, against the equations as typed, in ball arithmetic.

A solver's error control cannot see a rate that is smooth but wrong, as when `1 - exp(-x)` has lost
its digits. That happens where a variable is least or greatest, so those states are checked.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb

from refugia.dynamics.integration.charts import integrand
from refugia.dynamics.integration.coordinates import Frame, Position, fed, self_reproducing
from refugia.errors import warn
from refugia.model import Model
from refugia.model.balls import enclosure, precision
from refugia.model.system import Array
from refugia.tables import number

# The frame in which the solver worked at one of its states, and the rates of its coordinates there.
Rates = Callable[[int], tuple[Frame, Array]]

_MOST_STATES = 3  # more would show in the time of a run
_ORDINARY = math.log(1e4)  # a state within this factor of 1 adds nothing to the most extreme one
_BITS = (128, 4096)  # the second only where the first leaves doubt
_HARMLESS = 1e-7  # an error in a rate that over the whole run would move the state by less
_EXPLAINED = 1e-6  # or one that a relative change this small in the state would make as well


class _Seen(NamedTuple):
    depth: float  # the logarithm of a least value, or minus that of a greatest
    path: Position
    row: int
    rates: Rates


class Extremes:
    """Of the states seen so far, those where each variable is least, and the greatest."""

    def __init__(self) -> None:
        self._lowest: dict[int, _Seen] = {}
        self._highest: list[_Seen] = []

    def add(self, path: Position, rates: Rates) -> None:
        for i, row in enumerate(path.logs.argmin(axis=0).tolist()):
            depth = path.logs.item(row, i)
            if -math.inf < depth < (self._lowest[i].depth if i in self._lowest else math.inf):
                self._lowest[i] = _Seen(depth, path, row, rates)
        top = int(path.logs.argmax())
        if not self._highest or -path.logs.item(top) < self._highest[0].depth:
            self._highest = [_Seen(-path.logs.item(top), path, top // path.x.shape[1], rates)]

    def add_ends(self, model: Model, ends: Position) -> None:
        """The ends of runs whose solver is gone. Those that failed are NaN."""
        ends = ends.at(np.flatnonzero(np.isfinite(ends.x).all(axis=1)))

        def rates(row: int) -> tuple[Frame, Array]:
            system, here = integrand(model.system, model.values), ends.at(row)
            relative = self_reproducing(system) | (fed(system) & here.positive & system.nonnegative)
            with np.errstate(all="ignore"):
                frame = Frame.around(
                    system, model.values, here, relative, np.abs(here.x), implicit=False
                )
                return frame, frame.chart.rhs(frame.start, frame.values)

        if len(ends.x):
            self.add(ends, rates)

    def check(self, model: Model, duration: float) -> None:
        """Warn the caller's caller if at one of them the solver's rates are not the model's."""
        ranked = sorted([*self._lowest.values(), *self._highest], key=lambda seen: seen.depth)
        chosen = ranked[:1] + [seen for seen in ranked[1:_MOST_STATES] if seen.depth < -_ORDINARY]
        for seen in {(id(each.path), each.row): each for each in chosen}.values():
            here = seen.path.at(seen.row)
            if (wrong := _wrong(model, here, *seen.rates(seen.row), abs(duration))) is not None:
                warn(
                    f"The result may be wrong: at ({', '.join(map(number, here.x))}) the equation "
                    f"of {model.variables[wrong]} loses its digits to rounding. Write it without a "
                    "difference of nearly equal terms, as with expm1 or log1p.",
                    stacklevel=3,
                )
                return


def _wrong(model: Model, here: Position, frame: Frame, used: Array, time: float) -> int | None:
    """The first equation whose rate is certainly not the one `used`."""
    system, logged, gains = model.system, frame.logged.tolist(), frame.gain.tolist()
    field = enclosure(system.field, system.states + system.parameters)
    values = list(map(arb, model.values.tolist()))
    # A subnormal float has lost digits that its logarithm still has.
    digits = np.where(frame.logged & (np.abs(here.x) < np.finfo(float).tiny), 0, here.x)
    for bits in _BITS:
        with precision(bits):
            pairs = zip(digits.tolist(), here.logs.tolist(), gains, strict=True)
            x = [arb(x) if x or log == -math.inf else g * arb(log).exp() for x, log, g in pairs]
            if system.hybrid:  # on a border, the rates of either side will do, or any between
                largest = max(np.abs(here.x).max(), *gains)
                sizes = (
                    largest if other else abs(v) for v, other in zip(x, fed(system), strict=True)
                )
                x = [v + arb(0, _EXPLAINED) * size for v, size in zip(x, sizes, strict=True)]
            exact, doubtful = field(x + values), False
            for i, rate in enumerate(used.tolist()):
                unit = x[i] if logged[i] else gains[i]
                error = abs(exact[i] / unit - rate)
                if not gains[i] or error * time < _HARMLESS:
                    continue
                slack = _EXPLAINED * abs(exact[i])
                for j in range(len(x)):
                    near = [*x[:j], x[j] * (1 + _EXPLAINED), *x[j + 1 :]]
                    slack += abs(field(near + values)[i] - exact[i])
                if error * time > _HARMLESS and error * abs(unit) > slack:
                    return i
                doubtful |= not error * abs(unit) <= slack
        if not doubtful or system.hybrid:
            break
    return None
