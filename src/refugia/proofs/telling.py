"""The sentences of a proof, each a list of texts and formulas. Nothing here decides anything."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy as sp

from refugia.dynamics.points import PointKind
from refugia.proofs import logic
from refugia.proofs.argument import Argument
from refugia.proofs.logic import FALSE, TRUE, And, Formula, Not, Or, Sign, compare
from refugia.proofs.rational import Field
from refugia.proofs.references import THEOREMS
from refugia.proofs.statement import Amount, Condition, Count, Pairs, RestPoint, Statement
from refugia.proofs.typesetting import LONGEST, Style, size, tidied

SHORT = 12  # nodes in an expression that needs no shortening
WORTH_FACTORING = 600  # nodes; a longer one will not come down to a line


class Math(NamedTuple):
    item: Any


Sentence = list[str | Math]
_OF_SOLUTIONS = {
    "non-negative": "solutions stay non-negative",
    "smooth": "solutions stay non-negative, and meet no pole of the equations",
    "bounded": "solutions exist for all time, and are uniformly bounded",
    "persistent": "the system is uniformly persistent",
}
_OF_THE_POINT = {
    "stable": "is locally stable",
    "source": "is a source",
    "saddle": "is a saddle",
    "globally stable": "is stable, and attracts every positive solution",
    "attracts the region": "attracts every solution that starts with ",
    PointKind.TRANSCRITICAL: "has a transcritical bifurcation in ",
    PointKind.FOLD: "has a saddle-node bifurcation in ",
    PointKind.HOPF: "has a Hopf bifurcation in ",
}


def listed(items: Iterable[Sequence[str | Math]], word: str = "and") -> Sentence:
    *first, last = [*items] or [[]]
    return [
        *[piece for item in first for piece in (*item, ", ")][:-1],
        *[f" {word} "] * bool(first),
        *last,
    ]


def _sentence(*pieces: str | Math) -> Sentence:
    first, *rest = (piece for piece in pieces if piece != "")
    return [first if isinstance(first, Math) else first[0].upper() + first[1:], *rest, "."]


def _upright(e: sp.Expr) -> tuple[int, sp.Expr]:
    """A sign, and a sum with it taken out: 1 - y and not y - 1, and few losses otherwise."""
    constant, terms = e.as_coeff_Add()[0], sp.Add.make_args(e)
    losses = sum(term.could_extract_minus_sign() for term in terms)
    return (-1, -e) if constant < 0 or (constant == 0 and 2 * losses > len(terms)) else (1, e)


def _balanced(sign: Sign) -> Sign:
    """`x > 1` for `1 - x < 0`, and `a + b < 0` for `-a - b > 0`."""
    terms = sp.Add.make_args(sign.left) if sign.right == 0 else ()
    losses = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    if losses == 0:
        return sign
    gains, flipped = sign.left + losses, frozenset(-s for s in sign.signs)
    is_turned = gains.is_Number or (losses.is_Symbol and not gains.is_Symbol)
    return Sign(losses, flipped, gains) if is_turned else Sign(gains, sign.signs, losses)


@lru_cache(maxsize=4096)
def shortest(e: sp.Expr) -> sp.Expr:
    """As it is, multiplied out, or in factors."""
    if e.has(sp.log):  # whose weights are the point
        return e
    forms = [e]
    with suppress(ArithmeticError):
        if SHORT < size(e) < WORTH_FACTORING:
            field = Field([e], sorted(e.free_symbols, key=str))
            ratio = field(e)
            if len(ratio.top) < LONGEST:
                (unit, above), (divisor, below) = ratio.top.factor(), ratio.bottom.factor()
                powers = [*above, *((factor, -k) for factor, k in below)]
                parts = [
                    x ** int(k) for f, k in powers for x in map(sp.S, _upright(field.formula(f)))
                ]
                forms.append(sp.Mul(sp.Rational(str(unit / divisor)), *parts))
    terms = sp.Add.make_args(e)
    if size(e) < WORTH_FACTORING and 0 < len(
        plain := [t for t in terms if not t.has(sp.exp)]
    ) < len(terms):
        forms.append(shortest(sp.Add(*plain)) + shortest(e - sp.Add(*plain)))
    if size(e) < LONGEST:
        forms.append(sp.Add(*(sp.expand_mul(term, deep=False) for term in sp.Add.make_args(e))))
    return min(forms, key=size)


def _amount(amount: Amount) -> str:
    if amount.least is not None:
        return f"at least {amount.least}"
    is_bound = len(amount.numbers) > 1 and amount.numbers == tuple(range(len(amount.numbers)))
    return f"at most {amount.numbers[-1]}" if is_bound else " or ".join(map(str, amount.numbers))


@dataclass(frozen=True)
class Teller:
    statement: Statement
    argument: Argument
    method: str
    notes: Sequence[tuple[str, tuple[Any, ...]]]
    names: Pairs
    queries: int

    def sections(self, *, system: bool) -> Iterator[tuple[str, list[Sentence], bool]]:
        """Each with its title, and whether it is a numbered list."""
        refutes = "fails" in self.argument.shows
        premises = [*[self.system] * system, *self.premises]
        yield "Statement.", [*premises, self.conclusion], False
        if abbreviations := self._abbreviations([*premises, self.conclusion, *self.steps]):
            yield "Abbreviations.", [_sentence(*listed(abbreviations))], False
        yield "Counterexample." if refutes else "Witness.", [self._witness()], False
        yield "Refutation." if refutes else "Proof.", self.steps, True
        yield "Means.", [self._means()], False

    def _formula(self, formula: Formula, *, shorten: bool = False) -> Sentence:
        if isinstance(formula, Sign):
            sides = map(Style(False, dict(self.names)).resolved, (formula.left, formula.right))
            left, right = (shortest(side) if shorten else side for side in sides)
            if size(left) + size(right) > LONGEST * (1 if shorten else 3):
                return ["a formula too long to print"]
            sign, names = Sign(left, formula.signs, right), logic.symbols(left)
            is_named = shorten and not all(name.name.startswith("J[") for name in names)
            return [Math(sign if is_named else _balanced(sign))]  # The text names that quantity.
        assert not isinstance(formula, Not)
        parts = [self._formula(part, shorten=shorten) for part in formula.parts]
        parts = [
            p if isinstance(f, Sign) else ["(", *p, ")"]
            for p, f in zip(parts, formula.parts, strict=True)
        ]
        unique = [part for k, part in enumerate(parts) if part not in parts[:k]]
        return listed(unique, "and" if isinstance(formula, And) else "or")

    def _told(self, formula: Formula) -> Sentence:
        return self._formula(tidied(formula))

    def _point(self, point: RestPoint) -> Math:
        return Math(sp.ImmutableMatrix(point.coordinates))

    @cached_property
    def system(self) -> Sentence:
        flow = self.statement.flow
        rates = zip(flow.states, flow.field, strict=True)
        equations = listed([Math(compare(sp.Symbol(f"d{x}/dt"), "=", f))] for x, f in rates)
        domain = [", in the domain ", *self._told(flow.domain)] if flow.domain != TRUE else []
        return _sentence("the equations are ", *equations, *domain)

    @cached_property
    def premises(self) -> list[Sentence]:
        statement, found = self.statement, []
        positive = [
            r.left
            for r in statement.ranges
            if isinstance(r, Sign) and r == compare(r.left, ">") and r.left.is_Symbol
        ]
        others = logic.each(
            r for r in statement.ranges if r not in [compare(p, ">") for p in positive]
        )
        if positive:
            rest = [", with ", *self._told(others)] if others != TRUE else []
            found.append(
                _sentence("let ", *listed([Math(p)] for p in positive), " be positive", *rest)
            )
        elif others != TRUE:
            found.append(_sentence("let ", *self._told(others)))
        if statement.values:
            found.append(
                _sentence("let ", *listed([Math(compare(p, "=", x))] for p, x in statement.values))
            )
        if point := statement.point:
            kind = "a locally stable equilibrium" if statement.stable else "an equilibrium"
            alone = ", and the only one with these populations present" * statement.unique
            signs = [
                ", with ",
                *listed([Math(compare(point.coordinates[i], ">"))] for i in point.face),
            ]
            found.append(
                _sentence(
                    "let ",
                    self._point(point),
                    f" be {kind} in the domain",
                    *signs * bool(point.face),
                    alone,
                )
            )
        found += [self._condition(c) for c in statement.conditions if tidied(c.formula) != TRUE]
        if statement.confined and statement.flow.edges:
            found.append(_sentence("consider only the solutions that stay in the domain"))
        return found

    def _condition(self, condition: Condition) -> Sentence:
        opening = "assume " + (f"{condition.label}, that " if condition.label[:1] == "(" else "")
        opening = opening if condition in self.statement.given else "let "
        where: Sentence = []
        if condition.throughout is not None:
            where = [" wherever ", *self._told(condition.throughout)]
        elif condition.every is not None:
            where = [" at every equilibrium ", self._point(condition.every)]
        return _sentence(opening, *self._told(condition.formula), *where)

    @cached_property
    def conclusion(self) -> Sentence:
        statement, conclusion = self.statement, self.statement.conclusion
        kind, flow = conclusion.kind, statement.flow
        said: Sentence = [_OF_SOLUTIONS.get(kind, "")]
        if kind in _OF_THE_POINT:
            said = [f"the equilibrium {_OF_THE_POINT[kind]}", *self._told(conclusion.formula)]
            said += [Math(conclusion.symbol)] * _OF_THE_POINT[kind].endswith(" in ")
        elif kind in ("inequalities", "identity", "eventually"):
            said = [
                "every limit set has " * (kind == "eventually"),
                *self._told(conclusion.formula),
            ]
            said += [", wherever both sides are defined"] * (kind == "identity")
        elif kind == "no cycles":
            said = [
                "there is no cycle of ",
                *listed([Math(flow.states[i])] for i in conclusion.face),
            ]
            said += [" alone"] * (len(conclusion.face) < len(flow.states))
        elif kind == "positive roots":
            shown = [
                Math(c) if size(c) < LONGEST else "a long one" for c in conclusion.coefficients
            ]
            said = [
                "the polynomial with the coefficients ",
                *listed([c] for c in shown),
                f" has {_amount(conclusion.amount)} positive roots",
            ]
            said[-1] = str(said[-1]).replace(" 1 positive roots", " 1 positive root")
        elif kind == "degree":
            said = [
                Math(conclusion.symbol),
                f" solves an irreducible equation of degree {_amount(conclusion.amount)}",
            ]
        elif kind == "equilibria":
            said = listed(dict.fromkeys(map(self._count, conclusion.counts)))
        conversely = "; and only then" * statement.converse
        return _sentence(
            "the claim is that " if "fails" in self.argument.shows else "then ", *said, conversely
        )

    def _count(self, count: Count) -> tuple[str | Math, ...]:
        states, which = self.statement.flow.states, list[str | Math]([count.words])
        if not count.words:
            present = listed([Math(states[i])] for i in count.faces[0] or ())
            which = ["with just ", *present, " present"] if present else ["at the origin"]
        return "the number of equilibria ", *which, f" is {_amount(count.amount)}"

    def _witness(self) -> Sentence:
        if self.argument.shows == "vacuous":
            return _sentence("there is none: the statement is true because its premises never hold")
        if self.argument.witness is None:
            return _sentence("none was found, so the statement is not shown to apply to anything")
        place = [side for side in self.argument.witness if side[0].name.isidentifier()]
        exact = listed([Math(compare(s, "=", a))] for s, a, b in place if a == b)
        boxes = listed(
            [Math(s), " between ", Math(a), " and ", Math(b)] for s, a, b in place if a != b
        )
        solved = (
            [", with " * bool(exact) + "the one solution of the equations that has ", *boxes]
            if boxes
            else []
        )
        opening = "the premises hold at " if place else "the premises hold as they stand"
        return _sentence(
            "take " if self.argument.shows == "converse fails" else opening, *exact, *solved
        )

    @cached_property
    def steps(self) -> list[Sentence]:
        found = list[Sentence]()
        for step in filter(None, (self._step(*note) for note in self.notes)):
            found += [step] * (step not in found)
        name, source = THEOREMS[self.method]
        cited = f"by {name}" + f" ({source})" * bool(source)
        if self.argument.shows == "vacuous":
            labels = [self.statement.given[k].label for k in self.argument.excluding]
            never = listed([label] for label in labels) or ["the other premises"]
            found[-1:] = [
                _sentence(
                    "so " * bool(found[1:]),
                    "exact algebra shows that ",
                    *never,
                    " cannot hold in this setting",
                )
            ]
        else:
            outcome = {"holds": "the statement follows", "converse holds": "the converse follows"}
            found.append(
                _sentence(f"{outcome.get(self.argument.shows, 'the claim fails')}, {cited}")
            )
        return found

    def _means(self) -> Sentence:
        refutes, count = "fails" in self.argument.shows, self.queries
        where = "at these values" if refutes else "for all values that meet the premises"
        asked = f", with {count} question{'s' * (count > 1)} to a solver" * bool(count)
        return _sentence(f"each step is shown {where}, in exact or interval arithmetic{asked}")

    def _step(self, text: str, shown: tuple[Any, ...]) -> Sentence | None:
        """Its items fill the gaps in its text. Any others are a goal, and where that holds."""
        *before, last = text.split("{}")
        filled, rest = (
            [*map(self._item, shown[: len(before)])],
            [*map(tidied, shown[len(before) :])],
        )
        is_goal = bool(before and rest) and isinstance(shown[0], Sign | And | Or | Not)
        goal, where, *_ = list[Formula]([*[TRUE] * is_goal, *rest, TRUE, TRUE])
        if not all(filled) or (rest and not before and goal == TRUE and "pole" not in text):
            return None
        pieces = [
            piece for words, item in zip(before, filled, strict=True) for piece in (words, *item)
        ]
        pieces = ["we have " * text.startswith("{}"), *pieces, last]
        goal, where = self._narrowed(goal, where)
        told = self._formula(goal, shorten=True) if goal not in (TRUE, FALSE) else []
        if any(isinstance(piece, Math) for piece in told):
            pieces += [": ", *told]
            pieces += (
                [" wherever ", *self._formula(where)]
                if where != TRUE and "origin" not in text
                else []
            )
        return _sentence(*pieces)

    def _narrowed(self, goal: Formula, where: Formula) -> tuple[Formula, Formula]:
        """With a variable's value put in, if `where` gives one, and without plain arithmetic."""
        style, values = Style(False, dict(self.names)), dict[sp.Symbol, sp.Expr]()
        signs = [s for s in logic.conjuncts(where) if isinstance(s, Sign) and s.signs == {0}]
        for sign in (_balanced(Sign(style.resolved(s.left - s.right), s.signs)) for s in signs):
            if sign.left in self.statement.flow.states and not sign.right.has(
                *self.statement.flow.states
            ):
                values.setdefault(sign.left, sign.right)

        def put(formula: Formula, values: dict[sp.Symbol, sp.Expr]) -> Formula:
            parts = logic.conjuncts(formula)
            found = (
                Sign(style.resolved(logic.put(p.left, values)), p.signs, p.right)
                if isinstance(p, Sign)
                else p
                for p in parts
            )
            return logic.each(part for part in found if not _is_plain(part))

        stated = (compare(x, "=", value) for x, value in values.items())
        return put(goal, values), logic.each([*stated, put(where, values)])

    def _item(self, item: Any) -> Sentence:
        if isinstance(item, Sign | And | Or | Not):
            return self._formula(tidied(item), shorten=True)
        if isinstance(item, sp.ImmutableMatrix):  # the Jacobian matrix
            meanings, entries = dict(self.names), list[Sentence]()
            for (i, j), entry in sorted(item.todok().items()):
                named = compare(sp.Symbol(f"J[{i + 1},{j + 1}]"), "=", meanings.get(entry, entry))
                entries.append(self._formula(named, shorten=True))
            zeros = "; the others are zero" * (len(entries) < len(item))
            return [*listed(entries), zeros] if entries else ["zero"]
        return [Math(shortest(item) if isinstance(item, sp.Expr) and not item.is_Matrix else item)]

    def _abbreviations(self, sentences: Iterable[Sentence]) -> list[Sentence]:
        used = set[sp.Symbol]()
        for item in (p.item for sentence in sentences for p in sentence if isinstance(p, Math)):
            parts = (
                logic.sides(item)
                if isinstance(item, Sign)
                else item
                if isinstance(item, sp.MatrixBase | list)
                else [item]
            )
            used.update(
                s for part in parts if isinstance(part, sp.Basic) for s in logic.symbols(part)
            )
        found = list[Sentence]()
        for name, meaning in reversed(self.names):
            if name in used and not (name.name.startswith("J[") and self._has_jacobian):
                is_short = size(meaning) <= 3 * LONGEST
                used |= logic.symbols(meaning) if is_short else set()
                found.append(
                    [Math(compare(name, "=", meaning))]
                    if is_short
                    else [Math(name), " is too long to print"]
                )
        return found[::-1]

    @property
    def _has_jacobian(self) -> bool:
        return any(
            isinstance(item, sp.ImmutableMatrix) for _, shown in self.notes for item in shown
        )


def _is_plain(formula: Formula) -> bool:
    """Whether it only compares numbers."""
    return all(side.is_Number for side in logic.sides(formula))
