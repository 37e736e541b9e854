"""The linear combinations of the states that never change, found in exact arithmetic.

The field is evaluated in fractions at random states. A part that is no rational function, such as
`exp(-x)`, stands for an unknown of its own. A combination that is exactly zero at more states than
there are variables is zero identically (Schwartz and Zippel), so no tolerance enters. A total
must also survive every pulse.
"""

import math
import operator
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial, reduce

import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpq_mat
from sympy.codegen.cfunctions import expm1

from refugia.model import Model
from refugia.model.balls import Evaluator, Operation, evaluator, on_balls, precision, rational
from refugia.model.forcing import TIME
from refugia.model.switches import Switch
from refugia.model.system import Array, System

Row = list[fmpq]

SAMPLE_BITS = 30  # of a random value: a false total has a chance of about its degree in 2^30
POWER_BITS = 10_000  # a power that would be longer stands for an unknown too
SIMPLE = 10**6  # a parameter within rounding of a fraction of smaller numbers is that one
WHOLE = 100  # a total is scaled to whole coefficients if none then passes this
MAX_RAYS = 500  # candidates in the search for totals without a negative coefficient


def totals(model: Model, varied: str | Iterable[str] | None = ()) -> Array:
    """Rows `c` for which `c @ x` never changes, whatever the values of the `varied` parameters.

    They are a basis, of small non-negative whole numbers as far as there is such a one.
    """
    return np.array(exact_totals(model, varied), dtype=float).reshape(-1, len(model.variables))


def exact_totals(model: Model, varied: str | Iterable[str] | None = ()) -> list[Row]:
    values: list[float | None] = model.values.tolist()
    for name in [varied] if isinstance(varied, str) else varied or ():
        values[model.index(name)] = None
    return _totals(model.system, tuple(values))


@lru_cache(maxsize=1024)
def fraction(value: float) -> fmpq:
    """The number that a float stands for: 1/3 for 0.333..., and otherwise its decimal."""
    simple = Fraction(value).limit_denominator(SIMPLE)
    short = float(simple) == value and abs(simple.numerator) < SIMPLE
    exact = simple if short else Fraction(repr(float(value)))
    return fmpq(exact.numerator, exact.denominator)


@lru_cache(maxsize=256)
def _totals(system: System, values: tuple[float | None, ...]) -> list[Row]:
    n, draw = len(system.states), partial(_draw, random.Random(0))
    free = frozenset(p for p, value in zip(system.parameters, values, strict=True) if value is None)
    system = system.opened  # a total must hold whatever the past was
    field = _exact_field(system, free.union(system.states, [TIME]))
    varying = range(len(system.states) + 1)
    fixed = [None if value is None else fraction(value) for value in values]
    try:
        samples = [
            field([*(draw() for _ in varying), *(draw() if p is None else p for p in fixed)])
            for _ in range(n + 1)
        ]
        samples = [row[i : i + n] for row in samples for i in range(0, len(row), n)]
    except ZeroDivisionError:  # the equations are undefined at these parameter values
        return []
    echelon, rank = fmpq_mat(samples).rref()
    if rank == n:
        return []
    rows = echelon.tolist()[:rank]
    pivots = [next(j for j, c in enumerate(row) if c) for row in rows]
    basis = []
    for j in sorted(set(range(n)) - set(pivots)):
        entries = {j: fmpq(1)} | {i: -row[j] for i, row in zip(pivots, rows, strict=True)}
        basis.append([entries.get(i, fmpq(0)) for i in range(n)])
    chosen: list[Row] = []
    for row in [*sorted(_nonnegative(basis), key=lambda ray: len(_support(ray))), *basis]:
        if len(chosen) < len(basis) and fmpq_mat([*chosen, row]).rref()[1] > len(chosen):
            chosen.append(row)
    return sorted(map(_scaled, chosen), key=lambda row: sorted(_support(row)))


def _draw(source: random.Random) -> fmpq:
    return fmpq(source.getrandbits(SAMPLE_BITS) + 2)


@lru_cache(maxsize=64)
def _exact_field(system: System, varying: frozenset[sp.Symbol]) -> Evaluator:
    def operation(node: sp.Expr) -> Operation:
        if node.is_Number:
            return partial(fmpq, rational(node))
        if node.is_Add or node.is_Mul:
            return lambda *args: reduce(operator.add if node.is_Add else operator.mul, args)
        if isinstance(node, Switch):
            return partial(_switch, not varying.isdisjoint(node.args[0].free_symbols))
        return partial(_function, node, not varying.isdisjoint(node.free_symbols))

    leaps = [
        f - x for jump in system.pulses for f, x in zip(jump.after, system.states, strict=True)
    ]
    return evaluator([*system.field, *leaps], (*system.states, TIME, *system.parameters), operation)


def _switch(varies: bool, g: fmpq, below: fmpq, above: fmpq) -> fmpq:
    """An unknown mixture of both sides, the same for the same border."""
    return below + (above - below) * (_draw(random.Random(f"switch{g}")) if varies else int(g >= 0))


def _function(node: sp.Expr, varies: bool, *args: fmpq) -> fmpq:
    """A whole power; a constant's value; or else an unknown, the same for the same arguments."""
    if node.is_Pow and args[1].q == 1 and abs(args[1]) * args[0].height_bits() <= POWER_BITS:
        return args[0] ** int(args[1])
    if not varies or args[0] == 0 or (node.is_Pow and args[0] == 1):
        with precision(64):
            if math.isfinite(value := float(on_balls(node)(*map(arb, args)))):
                return fraction(value)
    name = {"expm1": "exp", "log1p": "log"}.get(type(node).__name__, type(node).__name__)
    shifted = [args[0] + 1] if type(node).__name__ == "log1p" else args
    return _draw(random.Random(f"{name}{list(shifted)}")) - int(node.func is expm1)


def _support(row: Sequence[fmpq]) -> frozenset[int]:
    return frozenset(i for i, c in enumerate(row) if c)


def _nonnegative(basis: list[Row]) -> list[Row]:
    """The least totals without a negative coefficient, by the double description method.

    Each row of the basis has a column to itself, so these are sums of its rows.
    """
    rays = basis
    done = {j for j in range(len(basis[0])) if all(row[j] >= 0 for row in basis)}
    for j in sorted(set(range(len(basis[0]))) - done):
        pairs = [(a, b) for a in rays if a[j] > 0 for b in rays if b[j] < 0][:MAX_RAYS]
        sums = [[a[j] * y - b[j] * x for x, y in zip(a, b, strict=True)] for a, b in pairs]
        done.add(j)
        found = {_support(ray) & done: ray for ray in [*sums, *rays] if ray[j] >= 0}
        rays = [ray for own, ray in found.items() if not any(other < own for other in found)]
        rays = rays[-MAX_RAYS:]
    return rays


def _scaled(row: Row) -> Row:
    """With 1 for its first coefficient, or with whole coefficients if those are small."""
    first = next(c for c in row if c)
    row = [c / first for c in row]
    whole = [c * math.lcm(*(int(c.q) for c in row)) for c in row]
    return whole if max(map(abs, whole)) <= WHOLE else row
