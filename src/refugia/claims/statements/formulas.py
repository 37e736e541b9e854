"""The statements of printed formulas. Each is asserted wherever its two sides are defined."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from refugia.claims.claim import Claim, Ledger, Meaningless
from refugia.claims.statements import quantities, setting
from refugia.claims.statements.notation import Notation
from refugia.proofs.kernel import spectra
from refugia.proofs.logic import Not, at, compare, defined, each, put, sides
from refugia.proofs.statement import Amount, Conclusion, Condition, Statement


def formula(claim: Claim, ledger: Ledger, about: str) -> Statement:
    found = quantities.formula(claim, ledger)
    pairs = [(part.printed, put(part.derived, found.put)) for part in found.parts]
    statement = setting.general(claim, ledger.model, Conclusion("identity"), found.point)
    if found.critical:
        statement = _critical(statement, found.critical[0], "singular" in claim)
    return _identity(statement, found.notation, pairs, found.at_point)


def _critical(statement: Statement, parameter: sp.Symbol, singular: bool) -> Statement:
    """An eigenvalue is zero, or a pair is imaginary. If the point stays put as the parameter
    moves, it is the parameter that makes it so: at some other value of it, that is not the case."""
    point, other = statement.point, sp.Symbol(f"{parameter}~")
    assert point is not None
    a, n = spectra.characteristic(point.named), len(point.coordinates)
    test = compare(a[-1] if singular else spectra.hurwitz(a, n - 1), "=")
    rest = (
        []
        if singular
        else [spectra.pair_on_axis(point.named) if n > 3 else Not(spectra.no_pair(a))]
    )
    rates = (point.growth.get(i, point.flow.field[i]).xreplace(point.place) for i in point.face)
    if not any(rate.has(parameter) for rate in rates):
        rest.append(at(compare(test.left, "!="), {parameter: other}))
        statement = replace(statement, variables=(*statement.variables, other))
    label = f"{parameter} is critical"
    critical = (Condition(label, test), *(Condition(label, formula) for formula in rest))
    return replace(
        statement, setting=critical, conclusion=replace(statement.conclusion, symbol=parameter)
    )


def _identity(
    statement: Statement,
    notation: Notation,
    pairs: Sequence[tuple[sp.Expr, sp.Expr]],
    at_point: bool,
) -> Statement:
    """At the point, or else at any positive state of the domain; for any values of free names."""
    flow, point = statement.flow, statement.point
    used = notation.uses(side for pair in pairs for side in pair)
    equal = each(compare(printed, "=", derived) for printed, derived in pairs)
    ranges, states = statement.ranges, [*flow.states] * any(x in used for x in flow.states)
    if at_point and point is not None:
        equal, states = at(equal, point.place if states else {}), []
    if states:
        ranges += (*(compare(x, ">") for x in states if flow.nonnegative), *flow.edges)
    bound = {*notation.definitions, *notation.parameters, *flow.states, *statement.variables}
    return replace(
        statement,
        conclusion=replace(statement.conclusion, formula=equal),
        variables=(*statement.variables, *states, *(s for s in used if s not in bound)),
        ranges=ranges,
        names=setting.names(notation, used),
        setting=(*statement.setting, Condition("its sides are defined", defined(*sides(equal)))),
    )


def polynomial(claim: Claim, ledger: Ledger, about: str) -> Statement:
    found = quantities.equation(claim, ledger)
    statement = setting.general(claim, ledger.model, Conclusion("identity"), found.point)
    if found.printed is not None:
        return _identity(statement, found.notation, [(found.printed, sp.S.Zero)], True)
    unknown = found.point.coordinates[found.notation.states.index(found.variable)]
    degree = Conclusion("degree", symbol=unknown, amount=Amount((claim["degree"],)))
    return replace(statement, conclusion=degree)


def scaling(claim: Claim, ledger: Ledger, about: str) -> Statement:
    """For all positive constants and states of the original system."""
    if claim.params:
        raise Meaningless(["params"])
    found = quantities.scaling(claim, ledger)
    scaled = (put(f, found.printed) for f in ledger.model.system.field)
    statement = setting.general(claim, found.original.model, Conclusion("identity"), None)
    statement = _identity(
        statement, found.original, [*zip(scaled, found.rates, strict=True)], False
    )
    own = (s for s in statement.variables if s in found.original.names.values())
    return replace(statement, variables=tuple(own))
