"""XPPAUT's `global` statements as pulses, and the way back.

There the assignments of one statement run in turn, so a later one sees the new value of a
variable. It still sees the old value of a parameter and of a fixed quantity.

XPPAUT places an event by the chord across a step. It misses one that falls on a step's end, and
repeats one that it has placed too soon. So we write conditions EARLY, and straight in the time.
"""

import re
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import sympy as sp

from refugia.errors import ModelError
from refugia.formats.naming import Namer
from refugia.model import Pulse
from refugia.model.forcing import TIME
from refugia.model.switches import SWITCHES
from refugia.model.syntax import NAME, Node, parse, quote

_STATEMENT = re.compile(r"\s*([-+]?[01])(?![\w.])\s*(.+?)\s*\{([^{}]*)\}\s*;?", re.DOTALL)
_FOR_XPPAUT = ("out_put", "no_interp")  # these steer its output and its solver
EARLY = 1e-9
_JUST_AFTER_THE_START = "t - 1e-9"  # a test that holds from the outset never fires there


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


def as_pulse(
    sign: int,
    condition: sp.Expr,
    assignments: list[tuple[sp.Symbol, sp.Expr]],
    parameters: set[sp.Symbol],
    quantities: Mapping[sp.Symbol, sp.Expr],
) -> Pulse:
    """The `quantities` still stand as symbols in the assignments."""
    sets: dict[sp.Symbol, sp.Expr] = {}
    for target, formula in assignments:
        seen = {name: new for name, new in sets.items() if name not in parameters}
        sets[target] = formula.xreplace({**quantities, **seen})
    repeatable = not any(formula.has(*sets) for formula in sets.values())
    if not sign and not (condition == TIME and repeatable):
        raise ModelError(
            "global 0 fires only where a step of XPPAUT's happens to land on the condition, and "
            "may then fire twice. Write global 1 or global -1, for the way that it is crossed."
        )
    condition = condition.args[0] if condition.func is sp.asin else condition  # of the same sign
    test = SWITCHES["<=" if sign < 0 else ">="].build(condition, sp.S.Zero)
    return Pulse(test, sets, at_start=not sign)


def conditions(word: str, test: Node) -> Iterator[Node]:
    """Formulas that rise through zero where a test becomes true, or once in every interval."""
    if word == "every":
        turn = Node("product", args=(*parse("2*pi").args, Node("time", "t"), _over(test)))
        yield Node("call", "asin", (Node("call", "sin", (turn,)),))
    elif test.kind == "call" and test.text == "==":
        yield from (_margin(test._replace(text=sign)) for sign in "><")
    else:
        yield _margin(test)


def earlier(tree: Node, by: str) -> Node:
    """With the time ahead by the parameter of this name."""
    if tree.kind == "time":
        return Node("sum", args=(tree, Node("name", by)))
    return tree._replace(args=tuple(earlier(arg, by) for arg in tree.args))


def at_start(test: Node, sets: Mapping[str, Node]) -> tuple[Node, dict[str, Node]]:
    """The condition and the new values for a pulse at the start."""
    condition = parse(_JUST_AFTER_THE_START)
    condition = condition._replace(args=(Node("time", "t"), condition.args[1]))
    return condition, {v: Node("call", "if", (test, f, Node("name", v))) for v, f in sets.items()}


def in_turn(sets: Mapping[str, Node], scratch: list[str], namer: Namer) -> list[tuple[str, Node]]:
    """Assignments that work one after another. If they need spare variables, `scratch` grows."""
    reads = {v: {node.text for node in f.walk() if node.kind == "name"} for v, f in sets.items()}
    readers = {v: [other for other in sets if other != v and v in reads[other]] for v in sets}
    try:
        return [(v, sets[v]) for v in TopologicalSorter(readers).static_order()]
    except CycleError:
        scratch += [namer.fresh("new") for _ in range(len(sets) - len(scratch))]
        spares = list(zip(scratch, sets, strict=False))
        return [*((s, sets[v]) for s, v in spares), *((v, Node("name", s)) for s, v in spares)]


def _over(tree: Node) -> Node:
    return Node("reciprocal", args=(tree,))


def _less(a: Node, b: Node) -> Node:
    return a if b == Node("number", "0") else Node("sum", args=(a, Node("negative", args=(b,))))


def _margin(test: Node) -> Node:
    """Positive where the test holds; continuous if possible, or XPPAUT cannot locate its zero."""
    name = test.text if test.kind == "call" else ""
    if name in (">", ">=", "<", "<="):
        return _less(*test.args[:: 1 if ">" in name else -1])
    if name in ("and", "or"):
        return Node("call", "min" if name == "and" else "max", tuple(map(_margin, test.args)))
    if name == "not":
        return Node("negative", args=(_margin(test.args[0]),))
    return _less(Node("call", "!=", (test, Node("number", "0"))), Node("number", "0.5"))
