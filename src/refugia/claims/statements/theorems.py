"""The statement of a theorem or a condition. docs/claims.md has the reading rules."""

from dataclasses import replace
from typing import Any

import sympy as sp

from refugia.claims.amounts import StatedCount
from refugia.claims.claim import Claim, Ledger, Meaningless
from refugia.claims.statements import setting
from refugia.claims.statements.comparisons import alternatives, labelled, to_formula
from refugia.claims.statements.notation import NamedPoint, Notation, coefficients, notation_of
from refugia.proofs.kernel.local import along
from refugia.proofs.logic import Formula, Sign, at, compare, each, implication, put, sides, some
from refugia.proofs.statement import Conclusion, Condition, Count, Pairs, Statement

# A repair has the entry's other fields.
NOT_INHERITED = ("only_if", "counterexample", "beyond_domain", "example", "repair", "aside")


def given(claim: Claim) -> dict[str, Any]:
    """The conditions by their numbers. One that has none is its own name."""
    found = claim.get("given", {})
    texts = [found] if isinstance(found, str) else found
    return found if isinstance(found, dict) else {str(text): text for text in texts}


def repaired(claim: Claim) -> Claim:
    """The entry again, with the repair's fields in place of its own."""
    changes = {name: value for name, value in claim["repair"].items() if name != "reading"}
    kept = {name: value for name, value in claim.fields.items() if name not in NOT_INHERITED}
    says = changes.pop("says")
    return replace(claim, id=f"{claim.id}.repair", says=says, fields=kept | changes)


def kind_of(claim: Claim) -> str:
    """Bounded, and by these, is `eventually`."""
    kind = claim["conclusion"]
    return "eventually" if kind == "bounded" and claim.get("then") else str(kind)


def theorem(claim: Claim, ledger: Ledger, about: str) -> Statement:
    notation, kind = notation_of(ledger).with_free([]), kind_of(claim)
    named = notation.point(claim["at"]) if "at" in claim else None
    reader = _Reader(notation, None if kind == "equilibria" else named, claim)
    starts, conditions = list[Formula](), list[Condition]()
    for key, text in given(claim).items():
        parts = alternatives(text, notation)
        if kind == "attracts the region" and reader.states_in(to_formula(parts)):
            starts.append(to_formula(parts))  # The equilibrium is not outside its region.
            weak = (each(_weak(compare(*c)) for c in part) for part in parts)
            conditions.append(Condition(labelled(key), at(some(weak), reader.place)))
        else:
            conditions.append(reader.condition(labelled(key), to_formula(parts)))
    conclusion, critical = Conclusion(kind, each(starts)), []
    if "when" in claim:
        left, right = map(notation.parse, claim["when"].split("="))
        critical = [Condition("the critical value", reader.at_point(compare(left, "=", right)))]
        conclusion = replace(conclusion, symbol=notation.names[claim["parameter"]])
    conclusion = _conclusion(claim, reader, conclusion, named)
    statement = replace(
        setting.general(claim, ledger.model, conclusion, reader.point),
        setting=tuple(critical),
        given=tuple(conditions),
        stable="stable" in claim.get("presuming", []),
        unique="unique" in claim.get("presuming", []),
        confined=claim.get("within_domain", False),
        converse=bool(claim.get("only_if")) and about != "if",
    )
    return replace(statement, names=_names(notation, statement))


def _weak(sign: Sign) -> Sign:
    return replace(sign, signs=sign.signs | {0})


class _Reader:
    """A variable means the point's coordinate, unless `throughout` lets it range over a box."""

    def __init__(self, notation: Notation, point: NamedPoint | None, claim: Claim) -> None:
        self.notation, self.point = notation, point
        self.place = dict(zip(notation.states, point.coordinates, strict=True)) if point else {}
        self.tops = notation.substitutions(claim.get("throughout", {}))
        if not self.tops.keys() <= {*notation.states}:
            raise Meaningless(["a parameter in throughout"])

    def states_in(self, formula: Formula) -> list[sp.Symbol]:
        return [x for x in self.notation.uses(sides(formula)) if x in self.notation.states]

    def at_point(self, formula: Formula, but: tuple[sp.Symbol, ...] = ()) -> Formula:
        still = (x for x in self.states_in(formula) if x in self.place and x not in but)
        return at(formula, {x: self.place[x] for x in still})

    def condition(self, label: str, formula: Formula) -> Condition:
        other = self.notation.point_in(sides(formula))
        if other is not None and other != self.point:
            every = setting.equilibrium(setting.flow_of(self.notation.model), other)
            return Condition(label, at(formula, every.place), every=every)
        moving = tuple(x for x in self.states_in(formula) if x in self.tops)
        tops = (self.at_point(compare(self.tops[x], "=")) for x in moving)
        ends = zip(moving, (next(sides(top)) for top in tops), strict=True)
        box = each(each([compare(x, ">="), compare(x, "<=", top)]) for x, top in ends)
        return Condition(label, self.at_point(formula, moving), box if moving else None)


def _conclusion(
    claim: Claim, reader: _Reader, start: Conclusion, named: NamedPoint | None
) -> Conclusion:
    kind, notation = start.kind, reader.notation
    if kind in ("inequalities", "eventually"):
        then = [to_formula(alternatives(text, notation)) for text in claim["then"]]
        if kind == "inequalities":
            closed = (reader.condition("", formula) for formula in then)
            then = [implication(c.throughout or each([]), c.formula) for c in closed]
        return replace(start, formula=each(then))
    if kind == "no cycles":
        absent = claim.get("without", [])
        return replace(
            start, face=tuple(i for i, x in enumerate(notation.states) if x.name not in absent)
        )
    if kind == "equilibria" and named:
        return replace(
            start, counts=(Count((named.face,), StatedCount.read(claim["count"]).exact),)
        )
    if kind == "positive roots":
        polynomial, variable = notation.parse(claim["of"]), notation.names[claim["variable"]]
        if values := notation.substitutions(claim.get("put", {})):
            polynomial = notation.expand(polynomial).xreplace(values)
        terms = coefficients(notation, polynomial, variable)
        powers = range(sp.degree(next(iter(terms)), variable), -1, -1)
        found = (terms.get(variable**k, sp.S.Zero) for k in powers)
        found = (put(c, reader.place) if reader.states_in(compare(c, "=")) else c for c in found)
        return replace(
            start, coefficients=tuple(found), amount=StatedCount.read(claim["count"]).exact
        )
    return start


def _names(notation: Notation, statement: Statement) -> Pairs:
    """All that a proof's steps may use. The kernel takes a derivative `along` the branch itself."""
    conclusion, point = statement.conclusion, statement.point
    formulas = [
        conclusion.formula,
        *(f for c in statement.conditions for f in (c.formula, c.throughout) if f),
    ]
    used = {*notation.uses([*(e for f in formulas for e in sides(f)), *conclusion.coefficients])}
    rates = {}
    for name, (function, parameter) in notation.following.items():
        function = notation.expand(function)
        if (
            name in used
            and point
            and function.free_symbols <= {*statement.variables, *dict(statement.values)}
            and point.flow.keeps(point.face)
        ):
            rates[name] = along(point, function, parameter)
    shared = [name for name in notation.stated if name not in notation.following]
    wanted = [*shared, *(name for name in used if name not in rates)]
    return tuple((dict(setting.names(notation, wanted)) | rates).items())
