"""Statements and arguments written in a line, with no ledger between them and the kernel."""

import re

import sympy as sp

from refugia.proofs.argument import Argument
from refugia.proofs.kernel.jury import Step
from refugia.proofs.logic import at, compare, each, some
from refugia.proofs.statement import Amount, Conclusion, Condition, Count, Statement, VectorField

STATES = sp.symbols("x y z")


def term(text):
    """A prime is typed as an underscore."""
    e = sp.sympify(str(text), {name: sp.Symbol(name) for name in "EQSN"}, rational=True)
    return e.xreplace({s: sp.Symbol(s.name.replace("_", "'")) for s in e.free_symbols})


def terms(text):
    return tuple(map(term, filter(str.strip, text.split(";"))))


def formula(text):
    def comparison(part):
        left, relation, right = re.split(r"(<=|>=|!=|<|>|=)", part)
        return compare(term(left), relation, term(right))

    return each(some(map(comparison, part.split(" or "))) for part in text.split(";") if part)


def place(text):
    """Such as `p = 1; xs in 1 2`."""
    sides = (
        part.replace("=", " ").replace(" in ", " ").split() for part in text.split(";") if part
    )
    return tuple((term(name), term(ends[0]), term(ends[-1])) for name, *ends in sides)


def statement(field, kind, given="", *, point="", edges="", then="", count=None, **more):
    """`point` lists coordinates. Any other symbol is a parameter, of any sign."""
    rates = terms(field)
    borders = tuple(formula(edge) for edge in edges.split(";") if edge)
    kind_of_flow = Step if more.pop("discrete", False) else VectorField
    flow = kind_of_flow(STATES[: len(rates)], rates, borders, more.pop("nonnegative", True))
    own = terms(point)
    face = tuple(i for i, x in enumerate(own) if x != 0)
    amount = count if isinstance(count, Amount) else Amount((count,))
    conclusion = Conclusion(
        kind,
        formula(then),
        term(more.pop("symbol", "p")),
        terms(more.pop("coefficients", "")),
        amount,
        (Count((face,), amount, **more.pop("counting", {})),) if kind == "equilibria" else (),
        more.pop("face", tuple(range(len(rates)))),
    )
    conditions = [Condition(text, formula(text)) for text in given.split(";") if text]
    if "throughout" in more:
        conditions.append(Condition("a box", *map(formula, more.pop("throughout"))))
    if "every" in more:
        other = flow.equilibrium(tuple(range(len(rates))), "o")
        conditions.append(
            Condition("all", at(formula(more.pop("every")), other.place), every=other)
        )
    when = (Condition("when", formula(more.pop("when"))),) if "when" in more else ()
    named = flow.equilibrium(face, "s") if point and kind != "equilibria" else None
    parameters = sorted(
        {*sp.symbols("p q")}
        & sp.Tuple(*rates, *terms(re.sub("[<>=!]+| or ", ";", given))).free_symbols,
        key=str,
    )
    variables = (*parameters, *(x for x in (named.coordinates if named else ()) if x != 0))
    return Statement(
        flow, conclusion, variables, point=named, setting=when, given=tuple(conditions), **more
    )


def argument(shows="holds", **texts):
    def read(name, text):
        if name in ("steps", "bounds", "resting"):
            return tuple(formula(part) for part in text.split(";"))
        if name in ("closed", "walls"):
            return tuple(map(terms, text))
        if name in ("witness", "equilibria"):
            return place(text) if name == "witness" else tuple(map(place, text))
        if name in ("state", "weights", "form", "curve", "between", "plane", "groups", "dulacs"):
            return terms(text)
        return term(text) if isinstance(text, str) else text

    return Argument(shows, **{name: read(name, text) for name, text in texts.items()})
