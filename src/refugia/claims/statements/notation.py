"""A paper's own names: its equilibria, and abbreviations such as a11 or Delta."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from refugia.claims.claim import Ledger, gathering
from refugia.claims.ledger import one_of
from refugia.claims.registry import table_readers
from refugia.errors import InputError
from refugia.model import Model, arithmetic, limits
from refugia.model.derivatives import derivative
from refugia.model.parsing import is_name, parse_expression
from refugia.model.syntax import quote

TABLES = ("points", "notation")


@dataclass(frozen=True)
class NamedPoint:
    """A family of equilibria: each coordinate is either zero or positive and named."""

    name: str
    coordinates: tuple[sp.Expr, ...]

    @property
    def face(self) -> tuple[int, ...]:
        """The variables that are present."""
        return tuple(i for i, coordinate in enumerate(self.coordinates) if coordinate != 0)

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.coordinates[i] for i in self.face)


@dataclass(frozen=True)
class Partial:
    """A derivative not yet taken, so that SymPy and mpmath can each take it their own way."""

    function: sp.Symbol
    by: tuple[sp.Symbol, ...]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {self.function, *self.by}


class Notation:
    """The names that a ledger's formulas may use.

    Besides the model's and the paper's there are `F1`, `F2`, ..., the right-hand sides, and `J11`,
    `J12`, ..., their derivatives. An abbreviation stays a symbol until it is evaluated or expanded,
    so that results can be told in the paper's terms.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.states, self.parameters = model.system.states, model.system.parameters
        self.names = {symbol.name: symbol for symbol in self.states + self.parameters}
        self.points: dict[str, NamedPoint] = {}
        self.definitions: dict[sp.Symbol, sp.Expr | Partial] = {}
        self._written_out: dict[sp.Symbol, sp.Expr] = {}
        self.following: dict[sp.Symbol, tuple[sp.Expr, sp.Symbol]] = {}  # defined by `along`
        self.field = [self.define(f"F{i}", f) for i, f in enumerate(model.system.field, 1)]
        self.extents: dict[sp.Basic, tuple[int, int]] = {}  # size and depth, once written out
        gap = "_" * (len(self.states) > 10)  # or J111 would be two entries
        self.jacobian = sp.Matrix(
            [
                [
                    self.define(f"J{i}{gap}{j}", Partial(f, (x,)))
                    for j, x in enumerate(self.states, 1)
                ]
                for i, f in enumerate(self.field, 1)
            ]
        )
        self.stated = list(self.definitions)  # the abbreviations that a ledger may write

    def with_free(self, names: Iterable[Any]) -> "Notation":
        """A copy for one entry, in which `names` stand for any numbers."""
        other = copy.copy(self)
        other.names, other.definitions = dict(self.names), dict(self.definitions)
        other._written_out = dict(self._written_out)
        for name in names:
            other.declare(name)
        return other

    def declare(self, name: Any) -> sp.Symbol:
        if not isinstance(name, str) or not is_name(name):
            raise InputError(f"{name!r} is not a name.")
        if name in self.names:
            raise InputError(f"The name {name} is already in use.")
        self.names[name] = sp.Symbol(name)
        return self.names[name]

    def define(self, name: str, meaning: sp.Expr | Partial) -> sp.Symbol:
        symbol = self.declare(name)
        self.definitions[symbol] = meaning
        return symbol

    def point(self, name: Any) -> NamedPoint:
        one_of(name, self.points, "point")
        return self.points[name]

    def symbol(self, name: Any, among: Iterable[sp.Symbol], noun: str) -> sp.Symbol:
        one_of(name, map(str, among), noun)
        return self.names[name]

    def parse(self, text: Any) -> sp.Expr:
        """A formula. The whole of it may be `min(a, b, ...)` or `along(formula, parameter)`."""
        call = re.fullmatch(r"\s*(min|along)\((.*)\)\s*", text) if isinstance(text, str) else None
        if call is None:
            try:
                found = _parsed(text, frozenset(self.names)) if isinstance(text, str) else None
                return parse_expression(text, self.names) if found is None else found
            except InputError as error:
                if str(error).startswith("syntax error"):  # which names no formula
                    raise InputError(f"In {quote(text)}: {error}") from None
                raise
        arguments = [self.parse(part) for part in call[2].split(",")]
        if call[1] == "min":
            return sp.Min(*arguments, evaluate=False)
        if len(arguments) != 2 or arguments[1] not in self.parameters:
            raise InputError("Write along(formula, parameter).")
        return self.along(*arguments)

    def substitutions(self, table: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
        """The `put` of an entry: values for variables or parameters."""
        both = self.states + self.parameters
        return {self.symbol(name, both, "name"): self.parse(text) for name, text in table.items()}

    def derivative(self, function: sp.Expr, *by: sp.Symbol) -> sp.Symbol:
        """The symbol of a partial derivative."""
        if function not in self.definitions:
            function = self._name(function, "G")
        return self._name(Partial(function, by), "_".join(map(str, [function, *by])))

    def along(self, function: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        """The derivative by a parameter of a formula in an equilibrium, which moves with it."""
        point, used = self.point_in([function]), self.uses([function])
        total, moves = self.derivative(function, parameter), any(x in used for x in self.states)
        face = point.face if point else tuple(range(len(self.states) * moves))
        if face:
            block = self.jacobian.extract(face, face)
            push = sp.Matrix([self.derivative(self.field[i], parameter) for i in face])
            both = (
                [*[self.states[i]] * moves, *([point.coordinates[i]] if point else [])]
                for i in face
            )
            slopes = sp.Matrix([[sum(self.derivative(function, x) for x in xs) for xs in both]])
            total -= (slopes * block.adjugate() * push)[0] / block.det()
        return total

    def _name(self, meaning: sp.Expr | Partial, name: str) -> sp.Symbol:
        for symbol, known in self.definitions.items():
            if type(known) is type(meaning) and known == meaning:
                return symbol
        while name in self.names:
            name += "_"
        return self.define(name, meaning)

    def uses(self, expressions: Iterable[sp.Basic]) -> list[sp.Symbol]:
        """Every symbol behind the expressions, each after those that define it."""
        found = set().union(*map(_symbols, expressions))
        for symbol in reversed(self.definitions):
            if symbol in found:
                found |= _symbols(self.definitions[symbol])
        return [symbol for symbol in self.names.values() if symbol in found]

    def point_in(self, expressions: Iterable[sp.Basic]) -> NamedPoint | None:
        """The point whose coordinates the expressions use."""
        used = set(self.uses(expressions))
        points = [point for point in self.points.values() if used & set(point.symbols)]
        if len(points) > 1:
            raise InputError(f"A formula mixes the points {points[0].name} and {points[1].name}.")
        return points[0] if points else None

    def expand(
        self, expression: sp.Expr, only: Callable[[sp.Symbol], bool] | None = None
    ) -> sp.Expr:
        """Write out the abbreviations, or `only` some, and take the derivatives."""
        meanings = {}
        for symbol in expression.free_symbols & self.definitions.keys():
            meaning = self.definitions[symbol]
            if only is None or (isinstance(meaning, Partial) and only(symbol)):
                meanings[symbol] = self._in_full(symbol)
            elif only(symbol):
                meanings[symbol] = self.expand(meaning, only)
        return expression.xreplace(meanings)

    def _in_full(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol not in self._written_out:
            meaning = self.definitions[symbol]
            self._written_out[symbol] = (
                _differentiate(self.expand(meaning.function), meaning.by)
                if isinstance(meaning, Partial)
                else self.expand(meaning)
            )
        return self._written_out[symbol]

    def per_head(self, point: NamedPoint) -> list[sp.Expr]:
        """The equations of a point: the growth rates per head of the variables present."""
        return [self.field[i] / self.states[i] for i in point.face]


def coefficients(
    notation: Notation, expression: sp.Expr, variable: sp.Symbol
) -> dict[sp.Expr, sp.Expr]:
    """By monomial, highest first; a function such as exp(-y) is a factor of the monomial."""
    expression = notation.expand(expression, lambda symbol: variable in notation.uses([symbol]))
    functions = sorted((f for f in expression.atoms(sp.Function) if f.has(variable)), key=str)
    hidden = {function: sp.Dummy() for function in functions}
    polynomial = expression.xreplace(hidden).as_poly(
        variable, *hidden.values(), domain=sp.polys.domains.EXRAW
    )
    if polynomial is None or polynomial.is_zero:
        raise InputError(f"The formula must be a polynomial in {variable}.")
    factors = [variable, *functions]
    return {sp.prod(map(pow, factors, powers)): value for powers, value in polynomial.terms()}


@lru_cache(maxsize=8192)
def _parsed(text: str, names: frozenset[str]) -> sp.Expr | None:
    """None if a constant is rounded, which whoever watches for that must see each time."""
    with arithmetic.roundings() as rounded:
        found = parse_expression(text, {name: sp.Symbol(name) for name in sorted(names)})
    return None if rounded else found


@lru_cache(maxsize=8192)
def _symbols(expression: sp.Basic | Partial) -> frozenset[sp.Symbol]:
    return frozenset(expression.free_symbols)


@lru_cache(maxsize=2048)
def _differentiate(function: sp.Expr, by: tuple[sp.Symbol, ...]) -> sp.Expr:
    if not by:
        return function
    return derivative(_differentiate(function, by[:-1]), by[-1])


@lru_cache(maxsize=16)
def notation_of(ledger: Ledger) -> Notation:
    """Read the tables `[points]` and `[notation]`. A name is defined before it is used."""
    notation = Notation(ledger.model)
    closed: dict[str, dict[int, str]] = {}
    with gathering() as at:
        for name, entry in ledger.tables.get("points", {}).items():
            with at("points", name):
                closed[name] = _read_point(notation, name, entry)
        for name, entry in ledger.tables.get("notation", {}).items():
            with at("notation", name):
                try:
                    _read_abbreviation(notation, name, entry)
                except InputError as error:
                    notation.names.setdefault(name, sp.Symbol(name))  # for those that use it
                    raise InputError(f"In [notation], {name}: {error}") from None
        for name, formulas in closed.items():
            with at("points", name):
                _check_closed_form(notation, notation.points[name], formulas)
    return notation


table_readers()[TABLES] = notation_of


def _read_point(notation: Notation, name: str, entry: Any) -> dict[int, str]:
    """Gives the coordinates that are formulas, by their places. Each gets a name of our own."""
    variables, parameters = notation.model.variables, notation.model.params
    if isinstance(entry, dict) and entry.keys() == set(variables):
        entry = [entry[variable] for variable in variables]
    if not isinstance(entry, list) or len(entry) != len(variables):
        raise InputError(
            f'In [points], {name}: give "0", a new name or a formula for each of '
            f"{len(variables)} variables."
        )
    coordinates, closed = [], {}
    for place, text in enumerate(str(given).strip() for given in entry):
        if re.fullmatch(r"0+(\.0*)?", text):
            coordinates.append(sp.S.Zero)
            continue
        if text in parameters or not is_name(text):
            closed[place], text = text, re.sub(r"\W", "_", f"{variables[place]}_at_{name}")
        try:
            coordinates.append(notation.declare(text))
        except InputError as error:
            raise InputError(f"In [points], {name}: {error} Give each point its own.") from None
    notation.points[name] = NamedPoint(name, tuple(coordinates))
    return closed


def _check_closed_form(notation: Notation, point: NamedPoint, texts: Mapping[int, str]) -> None:
    """A point stands for every equilibrium of its face, so a formula must give the only one."""
    at = dict(zip(notation.states, point.coordinates, strict=True))
    given = {point.coordinates[i]: notation.expand(notation.parse(x)) for i, x in texts.items()}
    if not given:
        return
    rates = [notation.expand(rate).xreplace(at) for rate in notation.per_head(point)]
    lead, signs = f"In [points], {point.name}: ", notation.model.params
    positive = {p: sp.Dummy(positive=True) for p in notation.parameters if signs[p.name] > 0}
    positive |= {x: sp.Dummy(positive=True) for x in point.symbols}
    equations = [sp.factor(rate.xreplace(positive)).as_numer_denom()[0] for rate in rates]
    unknowns, solved = [positive[x] for x in point.symbols], dict[sp.Expr, sp.Expr]()
    for _ in unknowns:  # by an equation whose one factor that can vanish is linear in one of them
        for equation in equations:
            top = sp.factor(equation.xreplace(solved)).as_numer_denom()[0]
            left = [f for f in sp.Mul.make_args(top) if f.has(*unknowns) and not f.is_nonzero]
            base = left[0].as_base_exp()[0] if len(left) == 1 else sp.S.Zero
            linear = (x for x in unknowns if base.has(x) and not base.diff(x).has(*unknowns))
            if (x := next(linear, None)) is not None:
                root = -base.subs(x, 0) / base.diff(x)
                solved = {y: e.subs(x, root) for y, e in solved.items()} | {x: root}
                break
    for x, formula in given.items():
        own = solved.get(positive[x], positive[x])
        if own.has(*unknowns):
            raise InputError(
                f"{lead}other equilibria may lack the same populations, and it would stand for "
                'them all. Write a new name such as "xa" for the formula, and tell the point from '
                "the others by a condition in `given`."
            )
        if sp.simplify(own - formula.xreplace(positive).xreplace(solved)) != 0:
            right = str(sp.factor(own).xreplace({v: k for k, v in positive.items()}))
            raise InputError(
                f"{lead}the equations give {right.replace('**', '^')} there, and not {formula}. If "
                'the paper has that, write a new name such as "xa" here, and the formula '
                "as a claim."
            )


def _read_abbreviation(notation: Notation, name: str, entry: Any) -> None:
    symbol = notation.define(name, meaning := notation.parse(entry))
    sizes, depths = zip(
        *(notation.extents.get(node, (1, 0)) for node in sp.preorder_traversal(meaning)),
        strict=True,
    )
    notation.extents[symbol] = size, depth = sum(sizes), max(depths) + 1
    if size > limits.MODEL_SIZE or depth > limits.NESTING:
        raise InputError(limits.TOO_DEEP if depth > limits.NESTING else limits.MODEL_TOO_LARGE)
    notation.stated.append(symbol)
    if call := re.fullmatch(r"\s*along\((.*),(.*)\)\s*", entry):
        notation.following[symbol] = notation.parse(call[1]), notation.parse(call[2])
