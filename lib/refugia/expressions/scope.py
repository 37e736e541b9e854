"""Names and what they stand for: syntax tree in, SymPy expression out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from refugia.errors import ModelError
from refugia.expressions import arithmetic, limits
from refugia.expressions.syntax import Node, quote

_NOT_SMOOTH = {
    *("abs", "ceil", "ceiling", "floor", "flr", "heav", "heaviside", "if", "max", "min", "mod"),
    *("not", "piecewise", "round", "sign", "step"),
}


@dataclass(frozen=True)
class Definition:
    """A named formula: a function if it has arguments, else a quantity."""

    body: Node
    arguments: tuple[str, ...] | None = None


class DefinitionError(ModelError):
    """An error within a definition, so that a reader can say where that stands."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class _Extent:
    size: int = 1
    depth: int = 0


class Scope:
    """Symbols, and definitions in any order, which are expanded where they are used."""

    def __init__(
        self, symbols: Mapping[str, sp.Expr], definitions: Mapping[str, Definition] | None = None
    ) -> None:
        self._values = dict(symbols)
        self._definitions = dict(definitions or {})
        self._extents: dict[str, _Extent] = {}
        self._steps = self._spent = 0
        for name in self._in_order():
            try:
                self._measure_definition(name)
            except ModelError as error:
                raise DefinitionError(str(error), name) from None
        for name in self._extents:
            try:
                self._values[name] = self._build(self._definitions[name].body, {})
            except ModelError as error:
                raise DefinitionError(str(error), name) from None

    def expand(self, tree: Node) -> sp.Expr:
        """The expression of a tree. Its names and its size are checked before any algebra."""
        self._measure_formula(tree, {})
        return self._build(tree, {})

    def _in_order(self) -> list[str]:
        """The definitions, each after those that it uses."""
        uses = {
            name: [
                node.text
                for node in definition.body.walk()
                if node.text in self._definitions
                and (node.kind == "call" or node.text not in (definition.arguments or ()))
            ]
            for name, definition in self._definitions.items()
        }
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            shown = circle if len(circle) <= 8 else [*circle[:6], "...", circle[-1]]
            message = f"circular definition: {' -> '.join(shown)}."
            raise DefinitionError(message, circle[0]) from None

    def _measure_definition(self, name: str) -> None:
        definition = self._definitions[name]
        local = dict.fromkeys(definition.arguments or (), _Extent())
        extent = self._measure_formula(definition.body, local)
        if definition.arguments is None:
            self._extents[name] = extent

    def _measure_formula(self, tree: Node, local: Mapping[str, _Extent]) -> _Extent:
        self._steps = 0
        extent = self._measure(tree, local, 0)
        self._spent += max(extent.size, self._steps)
        if self._spent > limits.MODEL_SIZE:
            raise ModelError(
                f"once expanded, the formulas together are past the limit of "
                f"{limits.MODEL_SIZE:,} numbers, names and operations."
            )
        return extent

    def _measure(self, node: Node, local: Mapping[str, _Extent], level: int) -> _Extent:
        self._steps += 1
        _within_limits(_Extent(self._steps, level // 2))
        if node.kind == "name":
            if node.text not in local and not self._is_quantity(node.text):
                raise ModelError(self._unknown_name(node.text))
            return local.get(node.text) or self._extents.get(node.text) or _Extent()
        args = [self._measure(arg, local, level + 1) for arg in node.args]
        if node.kind == "call" and (function := self._function(node)):
            return self._measure(function.body, _bind(function, args), level + 1)
        # A sign or a reciprocal is part of the sum or product that holds it.
        step = node.kind not in ("number", "negative", "reciprocal")
        depth = step + max((arg.depth for arg in args), default=0)
        return _within_limits(_Extent(1 + sum(arg.size for arg in args), depth))

    def _build(self, node: Node, local: Mapping[str, sp.Expr]) -> sp.Expr:
        args = [self._build(arg, local) for arg in node.args]
        match node.kind:
            case "number":
                return arithmetic.number(node.text)
            case "name":
                return local[node.text] if node.text in local else self._values[node.text]
            case "sum":
                return arithmetic.total(args)
            case "product":
                return arithmetic.product(args)
            case "negative":
                return -args[0]
            case "reciprocal":
                return arithmetic.power(args[0], sp.S.NegativeOne)
            case "power":
                return arithmetic.power(*args)
        if function := self._function(node):
            return self._build(function.body, _bind(function, args))
        return arithmetic.checked(arithmetic.FUNCTIONS[node.text](*args))

    def _is_quantity(self, name: str) -> bool:
        return name in self._values or name in self._extents

    def _function(self, call: Node) -> Definition | None:
        """The definition that a call refers to, or None for a built-in function."""
        name, definition = call.text, self._definitions.get(call.text)
        if definition is None or definition.arguments is None:
            definition, count = None, 1
            if name not in arithmetic.FUNCTIONS:
                raise ModelError(self._unknown_function(name))
        else:
            count = len(definition.arguments)
        if len(call.args) != count:
            plural = "" if count == 1 else "s"
            raise ModelError(f"{name} takes {count} argument{plural}, not {len(call.args)}.")
        return definition

    def _unknown_name(self, name: str) -> str:
        if name in self._definitions or name in arithmetic.FUNCTIONS:
            return f"{name} is a function; give its arguments, as in {name}(x)."
        if name in ("t", "time"):
            return f"explicit time ({name}) is not supported: the equations must be autonomous."
        hint = _suggestion(name, [*self._values, *self._definitions])
        return f"unknown name {quote(name)}.{hint or ' Declare it as a parameter.'}"

    def _unknown_function(self, name: str) -> str:
        if self._is_quantity(name):
            return f"{name} is not a function. Write a product with *, as in {name}*(...)."
        if name.lower() in _NOT_SMOOTH:
            return (
                f"the function {name} is not smooth, and exact derivatives are needed. "
                "Use a smooth form, such as (1 + tanh(k*x))/2 for a step."
            )
        hint = _suggestion(name, [*self._definitions, *arithmetic.FUNCTIONS])
        known = f" The functions are {', '.join(arithmetic.FUNCTIONS)}."
        return f"unknown function {quote(name)}.{hint or known}"


def _bind(function: Definition, args: Sequence[sp.Expr]) -> dict[str, sp.Expr]:
    return dict(zip(function.arguments or (), args, strict=True))


def _within_limits(extent: _Extent) -> _Extent:
    if extent.size > limits.EXPRESSION_SIZE:
        raise ModelError(
            f"once expanded, the formula is past the limit of {limits.EXPRESSION_SIZE:,} "
            "numbers, names and operations."
        )
    if extent.depth > limits.NESTING:
        raise ModelError(
            f"once expanded, the formula is nested past the limit of {limits.NESTING} levels."
        )
    return extent


def _suggestion(name: str, known: Iterable[str]) -> str:
    spellings = {other.lower(): other for other in known}
    close = get_close_matches(name.lower(), spellings, n=1, cutoff=0.75)
    return f" Did you mean {spellings[close[0]]}?" if close else ""
