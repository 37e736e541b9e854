"""What every statement begins with: the equations, the parameters' ranges, and the names."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.scope import parameter_range, shares
from refugia.claims.statements.notation import NamedPoint, Notation, notation_of
from refugia.model import Model, arithmetic
from refugia.proofs.kernel.jury import Step
from refugia.proofs.logic import Unproved, compare
from refugia.proofs.statement import Conclusion, Pairs, RestPoint, Statement, VectorField


def exact(number: float) -> sp.Rational:
    """A model's number, as the decimal that was typed."""
    return sp.Rational(repr(float(number)))


@contextmanager
def require_exact(ledger: Ledger) -> Iterator[None]:
    """The parser rounds a constant such as 2^0.3, and a proof would then be about another."""
    with arithmetic.roundings() as rounded:
        yield
    if rounded or _is_rounded(ledger):
        raise Unproved("a constant, such as an irrational power of a number, is rounded when read")


@lru_cache(maxsize=16)
def _is_rounded(ledger: Ledger) -> bool:
    with arithmetic.roundings() as rounded:
        notation = notation_of(ledger).with_free([])
        texts = [text for text in ledger.tables.get("notation", {}).values() if "along" not in text]
        ledger.model.replace(), [*map(notation.parse, texts)]
    return bool(rounded)


@lru_cache(maxsize=64)
def _flow(flow: VectorField) -> VectorField:
    """The one of its kind, so that what is derived from it is derived once."""
    return flow


def flow_of(model: Model) -> VectorField:
    """Every statement begins here, so that the kernel knows a map for one."""
    if model.system.delays:
        raise Unproved("the model has a delay, and the rules of proof are for ordinary equations")
    system, closed = model.system, model.closed_edges
    edges = tuple(compare(g, ">=" if g in closed else ">") for g in system.constraints)
    kind = Step if model.discrete else VectorField
    return _flow(kind(system.states, system.field, edges, system.nonnegative))


@lru_cache(maxsize=256)
def equilibrium(flow: VectorField, point: NamedPoint) -> RestPoint:
    return RestPoint(flow, point.coordinates)


def general(
    claim: Claim, model: Model, conclusion: Conclusion, point: NamedPoint | None
) -> Statement:
    """For all parameter values in their ranges, but those that the claim fixes; at every point.

    A parameter lies strictly within its limits, unless its base value is one of them.
    """
    flow, model = flow_of(model), model.with_params(claim.params)
    free, ranges = [p for p in model.system.parameters if p.name not in claim.params], []
    for p in free:
        ends = (0, 1) if p.name in shares(model) else parameter_range(model, p.name)
        for relation, end in zip("><", ends, strict=True):
            if math.isfinite(end):
                ranges.append(
                    compare(p, relation + "=" * (model.params[p.name] == end), exact(end))
                )
    values = tuple((sp.Symbol(name), exact(model.params[name])) for name in claim.params)
    statement = Statement(flow, conclusion, tuple(free), tuple(ranges), values)
    if point is None:
        return statement
    return replace(statement, variables=(*free, *point.symbols), point=equilibrium(flow, point))


def names(notation: Notation, expressions: Iterable[sp.Expr]) -> Pairs:
    """The abbreviations behind the expressions, each after those that it uses."""
    used = (name for name in notation.uses(expressions) if name in notation.definitions)
    meanings = ((name, notation.definitions[name]) for name in used)
    return tuple((s, m if isinstance(m, sp.Expr) else notation.expand(s)) for s, m in meanings)
