"""Delays: a variable's value a constant lag ago, written `x(t - tau)` or `delay(x, tau)`."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from refugia.model.arithmetic import FUNCTIONS
from refugia.model.forcing import TIME
from refugia.model.switches import SWITCHES
from refugia.model.syntax import Node, UnsupportedError

DELAY = "delay"


class Lagged(sp.Function):
    """`Lagged(x, tau)` is x(t - tau)."""

    @classmethod
    def eval(cls, value: sp.Expr, lag: sp.Expr) -> sp.Expr | None:
        return value if lag.is_zero or value.is_number else None


class Delays(NamedTuple):
    """What a delay equation has beyond its field at a constant history."""

    lags: tuple[sp.Expr, ...]  # formulas of the parameters, each once
    field: tuple[sp.Expr, ...]  # with `Lagged(x, lag)` for each earlier value
    history: tuple[sp.Expr | None, ...]  # in the time; None where it is constant at the start


def earlier(formula: sp.Expr, lag: sp.Expr, states: Collection[sp.Symbol]) -> sp.Expr:
    """A formula as it was a lag ago."""
    if lag.has(TIME) or lag.has(*states):
        cause = "the time" if lag.has(TIME) else "the state"
        raise UnsupportedError(
            f"a lag that depends on {cause} is not supported. Write x(t - tau), with a number or "
            "a formula of the parameters for tau."
        )
    if lag.is_negative:
        raise UnsupportedError(
            f"the lag {lag} is negative, and so looks into the future. Write x(t - tau), with "
            "tau >= 0."
        )
    older = {f: Lagged(f.args[0], f.args[1] + lag) for f in formula.atoms(Lagged)}
    return formula.xreplace({x: Lagged(x, lag) for x in states} | older | {TIME: TIME - lag})


def settled(formula: sp.Expr, states: Collection[sp.Symbol]) -> sp.Expr:
    """With nothing but single variables lagged."""
    return formula.replace(Lagged, lambda value, lag: earlier(value, lag, states))


def at_rest(formula: sp.Expr) -> sp.Expr:
    """With each earlier value put equal to the present one."""
    return formula.xreplace({f: f.args[0] for f in formula.atoms(Lagged)})


def delays_of(
    field: Mapping[str, sp.Expr], outputs: Sequence[sp.Expr], history: Mapping[str, sp.Expr]
) -> Delays | None:
    """None if no formula looks back."""
    lags = {f.args[1] for f in sp.Tuple(*field.values(), *outputs).atoms(Lagged)}
    ordered = tuple(sorted(lags, key=sp.default_sort_key))
    return Delays(ordered, tuple(field.values()), tuple(map(history.get, field))) if lags else None


def lagged_tree(value: Node, lag: Node, own: Collection[str] = ()) -> Node:
    """Its text is the time's name, or nothing where `t` is one of the model's `own` names."""
    return Node("lagged", "" if "t" in own else "t", (value, lag))


def as_typed(call: Node, own: Collection[str]) -> Node:
    """`x(t - tau)` or `delay(x, tau)` as a lagged value, and any other tree as it is."""
    if call.kind == "call" and call.text == DELAY and len(call.args) == 2:
        return lagged_tree(call.args[0], call.args[1], own)
    time, called = (
        Node("time", "t"),
        call.kind == "call" and call.text not in (*FUNCTIONS, *SWITCHES),
    )
    if not called or call.text not in own or time not in call.walk():
        return call
    name, (moment,) = Node("name", call.text), call.args
    if moment == time:
        return name
    rest = list(moment.args) if moment.kind == "sum" else [moment]
    if time in rest:
        rest.remove(time)
    else:
        rest.append(_minus(time))
    terms = tuple(map(_minus, rest))
    return lagged_tree(name, terms[0] if len(terms) == 1 else Node("sum", args=terms))


def on_paper(tree: Node) -> Node:
    """A lagged value as the call that writes it."""
    value, lag = tree.args
    if not tree.text or value.kind != "name":
        return Node("call", DELAY, tree.args)
    terms = map(_minus, lag.args if lag.kind == "sum" else (lag,))
    return Node("call", value.text, (Node("sum", args=(Node("time", tree.text), *terms)),))


def _minus(tree: Node) -> Node:
    return tree.args[0] if tree.kind == "negative" else Node("negative", args=(tree,))
