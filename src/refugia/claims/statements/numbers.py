"""The statements of quoted numbers and counts, at exact parameter values.

docs/claims.md has the rule by which a printed number is right, near, or wrong.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations, permutations

import sympy as sp

from refugia.claims import amounts, printed
from refugia.claims.claim import Claim, Ledger
from refugia.claims.printed import Printed
from refugia.claims.statements.setting import exact, flow_of
from refugia.proofs.kernel import spectra
from refugia.proofs.logic import TRUE, Formula, Not, Unproved, compare, each, some
from refugia.proofs.statement import (
    Amount,
    Conclusion,
    Count,
    Face,
    Statement,
    VectorField,
    eigenvalue,
    slopes,
)

MOST_VARIABLES, MOST_EIGENVALUES = 8, 5  # for the 2^n faces, and the n! orders of the eigenvalues
SOME, NONE = Amount(least=1), Amount((0,))
Complex = tuple[sp.Expr, sp.Expr]


def _statement(claim: Claim, ledger: Ledger, counts: Sequence[Count]) -> Statement:
    model = ledger.model_of(claim)
    values = zip(model.system.parameters, map(exact, model.values), strict=True)
    return Statement(
        flow_of(model), Conclusion("equilibria", counts=tuple(counts)), values=tuple(values)
    )


def _among(flow: VectorField, among: str) -> tuple[tuple[Face | None, ...], Formula]:
    """The faces of a set of equilibria. Where states have any sign, a formula marks it out."""
    n = len(flow.states)
    if not flow.nonnegative:
        zero = [compare(x, "=") for x in flow.states]
        sets: dict[str, Formula] = {
            "all": TRUE,
            "interior": Not(some(zero)),
            "boundary": some(zero),
            "origin": each(zero),
        }
        return (None,), sets[among]
    if n > MOST_VARIABLES:
        raise Unproved("the domain has too many faces")
    sizes = {"all": range(n + 1), "interior": [n], "boundary": range(n), "origin": [0]}[among]
    return tuple(face for size in sizes for face in combinations(range(n), size)), TRUE


def _fits(numbers: Sequence[tuple[Printed, Complex]], *, near: bool) -> Iterator[Formula]:
    """`Printed.verdict` in exact terms, and in squares."""
    scale, tie = max(abs(sp.Rational(p.text)) for p, _ in numbers), exact(printed.TIE)
    margin, zero = exact(printed.MARGIN) * (1 + tie), exact(printed.ZERO)
    for number, (real, imaginary) in numbers:
        value, digit = sp.Rational(number.text), int(Decimal(number.text).as_tuple().exponent)
        unit = zero if number.text == "0" else sp.S(10) ** digit * (1 - tie)
        error, size = (real - value) ** 2 + imaginary**2, real**2 + imaginary**2
        if near:
            yield compare(error, "<=", max(unit, margin * abs(value)) ** 2)
            continue
        is_cut = [compare(size, ">=", value**2), compare(real * value, ">=")] if value else []
        rounded = compare(error, "<=", (unit * (sp.S.Half + 2 * tie)) ** 2)
        yield some([rounded, each([*is_cut, compare(error, "<=", unit**2)])])
        yield some(
            compare(error, "<=", most)
            for most in (margin**2 * size, max(margin * scale, zero) ** 2)
        )


def _readings(claim: Claim, flow: VectorField) -> Iterator[list[tuple[Printed, Complex]]]:
    """The printed numbers with what they are numbers of, in each order that they may have."""
    zero, n = sp.S.Zero, len(flow.states)
    if claim.kind == "equilibrium":
        yield [
            (Printed(text), (x, zero)) for text, x in zip(claim["state"], flow.states, strict=True)
        ]
    elif claim.kind == "routh-hurwitz":
        a, name = spectra.characteristic(slopes(flow.field, flow.states)), claim["quantity"]
        value = spectra.hurwitz(a, 2) if name == "delta" else a[int(name[1:])]
        yield [(Printed(claim["value"]), (value, zero))]
    elif n > MOST_EIGENVALUES:
        raise Unproved("there are too many eigenvalues to pair with the printed ones")
    else:
        stated = [parts for text in claim["values"] for parts in printed.complex_parts(text)]
        for order in permutations(map(eigenvalue, range(n))):
            pairs = zip(stated, order, strict=True)
            split = (
                [(x, (re, zero)), (y, (im, zero))] if y else [(x, (re, im))]
                for (x, y), (re, im) in pairs
            )
            yield [pair for both in split for pair in both]


def quoted(claim: Claim, ledger: Ledger, about: str) -> Statement:
    """That some equilibrium has the printed numbers: with `at`, the one nearest to that state."""
    flow, distance = flow_of(ledger.model), None
    if "at" in claim:
        pairs = zip(flow.states, map(exact, ledger.model.as_state(claim["at"])), strict=True)
        distance = sp.Add(*(sp.Abs(x - value, evaluate=False) for x, value in pairs))
    is_interior = claim.kind == "routh-hurwitz" and distance is None
    faces, among = _among(flow, "interior" if is_interior else "all")
    smooth = flow.smooth(*flow.field) if claim.kind == "routh-hurwitz" else TRUE

    which = (
        f"nearest to {printed.point(claim['at'])} "
        if "at" in claim
        else "in the interior " * is_interior
    )
    what = {"equilibrium": "the state", "eigenvalues": "the eigenvalues"}.get(
        claim.kind
    ) or f"{claim['quantity']} ="
    what += " " + printed.point(claim.get("state") or claim.get("values") or [claim["value"]])

    def count(amount: Amount, *, near: bool) -> Count:
        fitting = some(each(_fits(numbers, near=near)) for numbers in _readings(claim, flow))
        words = f"{which}with {what}, {'to within 5%' if near else 'to the printed digits'},"
        return Count(faces, amount, each([among, smooth, fitting]), distance, words)

    counts = [count(SOME, near=bool(about))]
    counts += [count(NONE, near=False)] if about == "approximate" else []
    return _statement(claim, ledger, counts)


def census(claim: Claim, ledger: Ledger, about: str) -> Statement:
    """Each word covers some others, so there is an equilibrium for each if none is short (Hall)."""
    flow, stated = flow_of(ledger.model), claim.get("types", [])
    faces, among = _among(flow, claim["among"])
    real, imaginary = zip(*map(eigenvalue, range(len(flow.states))), strict=True)
    sink, source = (each(compare(x, side) for x in real) for side in "<>")
    hyperbolic, turning = (
        each(compare(x, "!=") for x in real),
        some(compare(y, "!=") for y in imaginary),
    )
    words = {
        "sink": (sink, ("nodal sink", "spiral sink")),
        "nodal sink": (each([sink, Not(turning)]), ()),
        "spiral sink": (each([sink, turning]), ()),
        "unstable": (each([hyperbolic, Not(sink)]), ("saddle", "source")),
        "saddle": (each([hyperbolic, Not(sink), Not(source)]), ()),
        "source": (source, ()),
    }
    where = {"all": "in all", "origin": "at the origin", "boundary": "on the boundary"}.get(
        claim["among"], "in the interior"
    )
    amount = amounts.StatedCount.read(claim.get("count", len(stated))).exact
    counts = [Count(faces, amount, among, words=where)]
    for word in dict.fromkeys(stated):
        formula, covered = words[word]
        least = sum(other == word or other in covered for other in stated)
        counts.append(
            Count(
                faces,
                Amount(least=least),
                each([among, formula]),
                words=f"{where} of the type {word}",
            )
        )
    return _statement(claim, ledger, counts)
