"""XPPAUT's `global` statements as pulses.

There the assignments of one statement run in turn, so a later one sees the new value of a
variable. It still sees the old value of a parameter and of a fixed quantity, which no
event of that moment changes.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from refugia.errors import ModelError, ModelFileError
from refugia.formats.extras import Lines
from refugia.model import Pulse
from refugia.model.forcing import TIME
from refugia.model.pulses import Before
from refugia.model.switches import SWITCHES, truth
from refugia.model.syntax import NAME, quote

# The conditions that we write. A statement with the second goes on from the one above it.
WHEN, ALSO = "when", "also"
LEAPS = {WHEN: f"{WHEN}(u)=if(u)then(1e-10)else(-1)", ALSO: f"{ALSO}(u)={WHEN}(u)"}

_STATEMENT = re.compile(r"\s*([-+]?[01])(?![\w.])\s*(.+?)\s*\{([^{}]*)\}\s*;?", re.DOTALL)
_FOR_XPPAUT = ("out_put", "no_interp")  # these steer its output and its solver


class Global(NamedTuple):
    """When the `condition` passes zero upwards (1) or downwards (-1), or is zero (0)."""

    sign: int
    condition: str
    assignments: list[tuple[str, str]]


def read_global(text: str) -> Global:
    if not (parts := _STATEMENT.fullmatch(text)):
        raise ModelError("syntax error: write an event as in global 1 x-0.8 {x=x/2; y=0}.")
    assignments = []
    for item in filter(str.strip, parts[3].split(";")):
        if not (found := re.fullmatch(rf"\s*({NAME})\s*=(.*)", item)):
            raise ModelError(f"syntax error at {quote(item)}: expected name=formula.")
        if found[1].lower() not in _FOR_XPPAUT:
            assignments.append((found[1], found[2]))
    return Global(int(parts[1]), parts[2].removeprefix("{").removesuffix("}"), assignments)


class SymbolicGlobal(NamedTuple):
    """The same in SymPy's terms. A fixed quantity still stands as a symbol in the assignments."""

    line: int | None
    sign: int
    condition: sp.Expr
    assignments: list[tuple[sp.Symbol, sp.Expr]]
    leap: str  # WHEN or ALSO, if the condition is the argument of one of these


def as_pulses(
    statements: Sequence[SymbolicGlobal],
    parameters: set[sp.Symbol],
    quantities: Mapping[sp.Symbol, sp.Expr],
    scratch: set[sp.Symbol],
    notes: Lines,
) -> Iterator[Pulse]:
    whole = _joined(statements)
    begun = {x: f for s in whole if not s.sign for x, f in s.assignments if x in scratch}
    crossings = [s for s in whole if s.sign]
    kept = []
    for each in whole:
        if not each.sign and not _is_repeatable(each, quantities):
            raise _refusal(each)
        if each.sign or each.condition == TIME:
            kept.append(each)
        elif any(_repeats(each, other) for other in crossings):
            notes.append((each.line or 1, "this global 0 only repeats another; it is left out."))
        else:
            raise _refusal(each)
    for each in kept:
        rivals = {x for other in kept if other is not each for x, _ in other.assignments}
        stale = {x: x for x in parameters} | dict(quantities)
        known = {x: Before(f) if f.free_symbols & rivals else f for x, f in stale.items()}
        sets: dict[sp.Symbol, sp.Expr] = {}
        for target, formula in each.assignments:
            seen = {name: new for name, new in sets.items() if name not in parameters}
            sets[target] = formula.xreplace(known | seen)
        at_start = not each.sign or each.condition.has(*begun)
        yield Pulse(_test(each).xreplace(begun), sets, at_start=at_start)


def _joined(statements: Sequence[SymbolicGlobal]) -> list[SymbolicGlobal]:
    whole: list[SymbolicGlobal] = []
    for each in statements:
        if each.leap == ALSO and whole and whole[-1].condition == each.condition:
            whole[-1] = whole[-1]._replace(assignments=whole[-1].assignments + each.assignments)
        elif each.assignments:
            whole.append(each)
    return whole


def _test(statement: SymbolicGlobal) -> sp.Expr:
    condition = statement.condition
    if statement.leap:
        return truth(condition)
    condition = condition.args[0] if condition.func is sp.asin else condition  # of the same sign
    return SWITCHES["<=" if statement.sign < 0 else ">="].build(condition, sp.S.Zero)


def _is_repeatable(statement: SymbolicGlobal, quantities: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether it does no more for being run twice."""
    unsettled = {target for target, _ in statement.assignments}
    for target, formula in statement.assignments:
        if formula.xreplace(quantities).free_symbols & unsettled:
            return False
        unsettled.discard(target)
    return True


def _repeats(statement: SymbolicGlobal, other: SymbolicGlobal) -> bool:
    same = statement.condition in (other.condition, -other.condition)
    return same and set(statement.assignments) <= set(other.assignments)


def _refusal(statement: SymbolicGlobal) -> ModelFileError:
    return ModelFileError(
        "global 0 fires only where a step of XPPAUT's happens to land on the condition, and "
        "may then fire twice. Write global 1 or global -1, for the way that it is crossed.",
        line=statement.line,
    )
