"""Pulses: sudden changes of the state, such as a cull or a release."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import sympy as sp

from refugia.errors import ModelError
from refugia.model.declarations import ReadOnly, by_name
from refugia.model.forcing import TIME
from refugia.model.special import Special
from refugia.model.switches import SWITCHES, is_test

_EVERY = re.compile(r"\s*every\b(?=\s*[\w.(])(.*)", re.DOTALL)
_EXAMPLE = 'as in pulses={"x >= 0.8": {"x": "x/2"}, "every T": {"y": "y + 1"}}'


@dataclass(frozen=True)
class Pulse:
    """Each time that the test `when` becomes true, the names in `sets` take new values.

    `when` may also be "every T", for t = T, 2T and so on. The new values are all worked out from
    the state before the pulse. Pulses that fall together happen in the order given, and in a new
    value `before(x)` is `x` as it was before any of them. The options are those of an SBML event:

    - `at_start`: it also happens at t = 0, if the test holds there.
    - `persistent`: it happens even if another pulse of the same moment makes its test false.
    - `values_from_trigger`: its values come from the state before any pulse of that moment.
    """

    when: Any
    sets: Mapping[Any, Any]
    _: KW_ONLY
    at_start: bool = False
    persistent: bool = True
    values_from_trigger: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.sets, Mapping) or not self.sets:
            raise ModelError(f"Give a pulse's new values as a dictionary, {_EXAMPLE}.")
        object.__setattr__(self, "sets", ReadOnly(by_name(self.sets)))

    @property
    def interval(self) -> str:
        """The T of "every T", or nothing."""
        every = isinstance(self.when, str) and _EVERY.fullmatch(self.when)
        return every[1].strip() if every else ""


class Before(Special):
    """A formula's value when its pulse fell due. For a pulse that comes alone, the formula."""

    @classmethod
    def eval(cls, formula: sp.Expr) -> sp.Expr | None:
        return formula if formula.is_number else None

    @staticmethod
    def _imp_(value: Any) -> Any:
        return value

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One


class Jump(NamedTuple):
    """A pulse, as its system holds it."""

    trigger: sp.Expr
    after: tuple[sp.Expr, ...]  # the whole state
    at_start: bool
    persistent: bool
    values_from_trigger: bool
    interval: sp.Expr | None = None  # the T of "every T"


def listed(pulses: Any) -> tuple[Pulse, ...]:
    """From a dictionary of test: new values, or from pulses."""
    if isinstance(pulses, Mapping):
        return tuple(Pulse(when, sets) for when, sets in pulses.items())
    found = tuple(pulses) if isinstance(pulses, Iterable) else (pulses,)
    if not all(isinstance(each, Pulse) for each in found):
        raise ModelError(f"Give the pulses {_EXAMPLE}, or as a list of rf.Pulse.")
    return found


def jump(pulse: Pulse, states: Sequence[sp.Symbol], read: Callable[..., sp.Expr]) -> Jump:
    """`read` gives the expression of a formula, and is told where that stands."""
    place, names = f"the pulse {str(pulse.when)[:40]!r}", [x.name for x in states]
    for name in (name for name in pulse.sets if name not in names):
        raise ModelError(f"In {place}: {name} is neither a variable nor a parameter. Declare it.")
    trigger, interval = read(pulse.interval or pulse.when, place), None
    if pulse.interval:
        if (interval := trigger).has(TIME, *states) or interval.is_extended_nonpositive:
            raise ModelError(f"In {place}: the interval must be a positive constant.")
        trigger = SWITCHES[">="].build(sp.sin(2 * sp.pi * TIME / interval), sp.S.Zero)
    elif not is_test(trigger):
        raise ModelError(f"In {place}: this is no test. Write it {_EXAMPLE}.")
    after = tuple(read(pulse.sets.get(x.name, x), place, {"before": Before}) for x in states)
    options = pulse.at_start, pulse.persistent, pulse.values_from_trigger
    return Jump(trigger, after, *options, interval)
