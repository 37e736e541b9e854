"""An exact counterexample again, by SymPy alone, and the lines with which a doubter repeats it."""

from collections.abc import Iterator
from math import prod
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from refugia.claims.algebra.script import code
from refugia.dynamics.points import PointKind
from refugia.proofs import Proof, logic
from refugia.proofs.kernel import local, proof
from refugia.proofs.kernel.facts import Trail
from refugia.proofs.logic import And, Formula, Not, Sign, Unproved, compare
from refugia.proofs.typesetting import decimal, size, tidied

DIGITS, ZERO = 60, 1e-40  # of SymPy's values, and what is then taken for zero
ASIDE = sp.Rational(1, 10**9)  # from a critical value; its square is far above ZERO
TAKEN = {"at", "beside", "equations", "gaps", "guess", "moved", "near", "rates", "root", "roots"}
TAKEN |= {"rounded", "sp", "step", "terms", "test", "there", "unknown", "value"}  # by the lines
MOST_SOLUTIONS = 6  # of equations that SymPy is asked to solve, by Bezout's bound
LONGEST = 3000  # nodes in a formula of a snippet


class Script:
    """A few lines of SymPy that repeat a refutation. Each assertion is first tried here."""

    def __init__(self, found: Proof) -> None:
        statement, argument = self.statement, self.argument = found.statement, found.argument
        self.start = proof.blank(statement, Trail(lambda *_: ""))
        self.notes, witness = found.notes, argument.witness or ()
        self.at = dict(statement.values) | {s: low for s, low, high in witness if low == high}
        self.at |= zip(statement.flow.states, argument.state, strict=False)
        self.used = set[sp.Basic]()
        pairs = ", ".join(f"{self._code(s)}: Rational({decimal(x)!r})" for s, x in self.at.items())
        self.lines = [f"at = {{{pairs}}}"]
        if rough := {s: float((low + high) / 2) for s, low, high in witness if low != high}:
            equations = (
                e for e in proof.equations(statement) if isinstance(e, Sign) and e.signs == {0}
            )
            gaps = [self._gap(e) for e in equations]
            root = sp.nsolve(
                [g.subs(self.at) for g in gaps], [*rough], [*rough.values()], prec=DIGITS
            )
            self.at |= zip(rough, root, strict=True)
            self.lines += [
                f"unknown, gaps = {self._code(sp.Tuple(*rough))}, {self._code(sp.Tuple(*gaps))}",
                f"gaps, guess = [sp.S(gap).subs(at) for gap in gaps], {[*rough.values()]}",
                f"root = sp.nsolve(gaps, unknown, guess, prec={DIGITS})",
                "at |= dict(zip(unknown, root))",
            ]

    def _gap(self, sign: Sign) -> sp.Expr:
        return self.start.in_full(sign.left - sign.right)

    def holds(self, formula: Formula, at: dict[sp.Symbol, sp.Expr] | None = None) -> bool:
        if isinstance(formula, Sign):
            value = self._gap(formula).subs(at or self.at).n(DIGITS)
            return bool(
                value.is_real and (0 if abs(value) < ZERO else sp.sign(value)) in formula.signs
            )
        if isinstance(formula, Not):
            return not self.holds(formula.part, at)
        return (all if isinstance(formula, And) else any)(self.holds(p, at) for p in formula.parts)

    def _python(self, formula: Formula, at: str = "at") -> str:
        if isinstance(formula, Sign):
            if size(gap := self._gap(formula)) > LONGEST:
                raise Unproved("too long")
            relation = next(r for r, signs in logic.RELATIONS.items() if signs == formula.signs)
            return f"value({self._code(gap)}, {at}) {'==' if relation == '=' else relation} 0"
        assert not isinstance(formula, Not)
        word, empty = (" and ", "True") if isinstance(formula, And) else (" or ", "False")
        parts = ((self._python(p, at), isinstance(p, Sign)) for p in formula.parts)
        return word.join(text if bare else f"({text})" for text, bare in parts) or empty

    def _asserted(self, formula: Formula, remark: str) -> Iterator[str]:
        if not self.holds(formula):
            raise Unproved("the routes differ")
        parts = list(logic.conjuncts(tidied(formula)))
        positive = [
            p.left
            for p in parts
            if isinstance(p, Sign) and p == compare(p.left, ">") and p.left.is_Symbol
        ]
        if parts:
            yield f"# {remark}"
        if positive:
            yield f"assert all(value(s, at) > 0 for s in {self._code(sp.Tuple(*positive))})"
        for part in (part for part in parts if part not in [compare(s, ">") for s in positive]):
            yield f"assert {self._python(part)}"

    def _counted(self) -> Iterator[str]:
        """The solutions of the equations without their denominators, and which are equilibria."""
        (count,) = self.statement.conclusion.counts
        point = self.statement.flow.equilibrium(count.faces[0], "_")
        unknown = [point.coordinates[i] for i in point.face]
        rates = (self._gap(e).subs(self.at) for e in point.equations if isinstance(e, Sign))
        tops = [top for rate in rates if (top := sp.numer(sp.together(rate))) != 0]
        polynomials: list[Any] = [top.as_poly(*unknown) for top in tops] if unknown else []
        if None in polynomials or prod(p.total_degree() for p in polynomials) > MOST_SOLUTIONS:
            raise Unproved("too hard")
        roots = sp.solve(tops, unknown, dict=True) if unknown else [{}]
        real = [
            r
            for r in ({s: x.n(DIGITS, chop=True) for s, x in root.items()} for root in roots)
            if all(x.is_real for x in r.values())
        ]
        found = sum(self.holds(point.exists, self.at | root) for root in real)
        if any(len(root) < len(unknown) for root in roots) or count.amount.allows(found, found):
            raise Unproved("the routes differ")
        yield f"equations = {self._code(sp.Tuple(*tops))}"
        yield f"unknown = {self._code(sp.Tuple(*unknown))}"
        yield "roots = sp.solve(equations, unknown, dict=True) if unknown else [{}]"
        yield f"roots = [{{s: x.n({DIGITS}, chop=True) for s, x in r.items()}} for r in roots]"
        yield "roots = [at | root for root in roots if all(x.is_real for x in root.values())]"
        test = self._python(tidied(point.exists), "root")
        yield f"assert sum(bool({test}) for root in roots) == {found}"

    def _turning(self) -> Iterator[str]:
        """Hurwitz's determinant has the same sign just to either side of the critical value."""
        point, parameter = self.statement.point, self.statement.conclusion.symbol
        assert point is not None
        unknown = [point.coordinates[i] for i in point.face]
        rates = [
            self._gap(e)
            for i, e in enumerate(point.equations)
            if i in point.face and isinstance(e, Sign)
        ]
        test, beside = local.hurwitz_at(point), []
        for step in (-ASIDE, ASIDE):
            moved = {s: x for s, x in self.at.items() if s not in unknown} | {
                parameter: self.at[parameter] + step
            }
            near = [self.at[x] for x in unknown]
            root = (
                sp.nsolve([f.subs(moved) for f in rates], unknown, near, prec=DIGITS)
                if unknown
                else []
            )
            beside.append(test.subs(moved | dict(zip(unknown, root, strict=True))))
        if not beside[0] * beside[1] > 0:
            raise Unproved("the routes differ")
        name = self._code(parameter)
        yield f"unknown, rates = {self._code(sp.Tuple(*unknown))}, {self._code(sp.Tuple(*rates))}"
        yield f"test, beside = sp.S({self._code(test)}), []  # Hurwitz's determinant"
        yield f"for step in (-{self._code(ASIDE)}, {self._code(ASIDE)}):"
        yield "    moved = {s: at[s] for s in at if s not in unknown}"
        yield f"    moved[{name}] += step"
        yield "    there, near = [rate.subs(moved) for rate in rates], [at[x] for x in unknown]"
        yield f"    root = sp.nsolve(there, unknown, near, prec={DIGITS}) if unknown else []"
        yield "    beside.append(test.subs(moved | dict(zip(unknown, root))))"
        yield "assert beside[0] * beside[1] > 0  # the pair touches the axis, and turns back"

    def text(self) -> str:
        statement, kind, lines = self.statement, self.statement.conclusion.kind, list(self.lines)
        conditions = (
            statement.setting if self.argument.shows == "converse fails" else statement.conditions
        )
        try:
            if statement.unique or any(c.every or c.throughout for c in conditions):
                return ""
            lines += self._asserted(
                logic.each(proof.premises(self.start, statement, conditions).known), "the premises"
            )
            if kind == "equilibria":
                lines += self._counted()
            elif kind == "positive roots":
                terms = [self.start.in_full(c) for c in statement.conclusion.coefficients]
                roots = sp.Poly([c.subs(self.at) for c in terms], sp.Dummy()).real_roots()
                lines.append(f"terms = [sp.S(c).subs(at) for c in {self._code(sp.Tuple(*terms))}]")
                lines.append("roots = sp.Poly(terms, sp.Dummy()).real_roots()")
                count = sum(bool(root > 0) for root in roots)
                lines.append(f"assert sum(bool(root > 0) for root in roots) == {count}")
            elif kind in (*proof.LOCAL, "inequalities"):
                for what, shown in (
                    note for note in self.notes if note[1] and isinstance(note[1][0], logic.Formula)
                ):
                    touches = kind == PointKind.HOPF and "turns back" in what
                    lines += self._turning() if touches else self._asserted(shown[0], what)
            else:
                return ""
        except (Unproved, NotImplementedError, ValueError, ZeroDivisionError):
            return ""
        names = ", ".join(sorted(_Exactly().doprint(s) for s in sp.Tuple(*self.used).free_symbols))
        parts = sp.Tuple(*self.used).atoms(sp.Function, sp.Min, sp.NumberSymbol)
        imported = {str(part) if part.is_NumberSymbol else type(part).__name__ for part in parts}
        return "\n".join(
            [
                "import sympy as sp",
                f"from sympy import {', '.join(sorted({*imported, 'Rational', 'sqrt'}))}",
                "",
                *[f'{names}, = sp.symbols("{names},")'] * bool(names),
                f"rounded = lambda x: 0 if abs(x) < {ZERO} else x",
                f"value = lambda e, at: rounded(sp.S(e).subs(at).n({DIGITS}))",
                *lines,
            ]
        )

    def _code(self, e: sp.Basic) -> str:
        self.used.add(e)
        return _Exactly().doprint(e)


class _Exactly(StrPrinter):  # type: ignore[misc]
    """Python would take 1/3 for a float."""

    def _print_Rational(self, e: sp.Rational) -> str:
        return f"Rational({e.p}, {e.q})" if e.q > 1 else str(e.p)

    def _print_Symbol(self, e: sp.Symbol) -> str:
        return code(e) + "_" * (e.name in TAKEN)
