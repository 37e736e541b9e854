"""Names and what they stand for: syntax trees in, SymPy expressions out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeVar

import sympy as sp

from refugia.errors import ModelError
from refugia.model import arithmetic, limits
from refugia.model.forcing import TIME
from refugia.model.lags import DELAY, earlier
from refugia.model.switches import SWITCHES, copies
from refugia.model.syntax import Node, UnsupportedError, quote

_WRITTEN_AS = {  # other tools' names
    "atan2": "atan(y/x) within an if",
    "ceiling": "ceil(u)",
    "flr": "floor(u)",
    "heaviside": "heav(u)",
    "ifelse": "if(test, a, b)",
    "round": "floor(u + 0.5)",
    "step": "heav(u)",
}
READABLE = 200  # names, numbers and signs; nobody reads a longer formula, so its order can go
T = TypeVar("T")
Functions = Mapping[str, Callable[..., sp.Expr]]


@dataclass(frozen=True)
class Definition:
    """A named formula: a function if it has arguments, else a quantity."""

    body: Node
    arguments: tuple[str, ...] | None = None
    line: int | None = None
    element: str = ""  # what to call it in a message, where a line says too little


class DefinitionError(ModelError):
    """An error with the line of the definition that caused it."""

    def __init__(self, message: str, definition: Definition | None = None) -> None:
        element = definition.element if definition else ""
        super().__init__(f"in {element}: {message}" if element else message)
        self.line = definition.line if definition else None


class _Extent(NamedTuple):
    size: int = 1
    depth: int = 0
    kind: str = ""


class _UsesUnsupportedError(Exception):
    """Carries the error of one definition to those that use it."""


class Scope:
    """Symbols, and definitions in any order, each expanded into the symbols.

    All names and sizes are checked before any algebra. A definition that is merely unsupported
    is an error only when it is asked for, or one that uses it is. If the formulas must be
    `smooth`, a switch is such a one. `more` are further functions of one argument. The symbols
    that are `lagging` may be taken at an earlier time.
    """

    def __init__(
        self,
        symbols: Mapping[str, sp.Expr],
        definitions: Mapping[str, Definition],
        *,
        smooth: bool = False,
        more: Functions | None = None,
        lagging: Collection[sp.Symbol] = (),
    ) -> None:
        self._lagging = lagging
        self._smooth, self._functions = smooth, {**arithmetic.FUNCTIONS, **(more or {})}
        self.unsupported: dict[str, DefinitionError] = {}
        self._values = dict(symbols)
        self._definitions = definitions
        self._extents: dict[str, _Extent] = {}
        self._steps = self._spent = 0
        for name in self._in_order():
            with self._blaming(name):
                self._measure_definition(name)
        for name in self._extents:
            with self._blaming(name):
                self._values[name] = self._build(definitions[name].body, {})

    def __getitem__(self, name: str) -> sp.Expr:
        if name in self.unsupported:
            raise self.unsupported[name]
        return self._values[name]

    def trees(self) -> dict[str, Node]:
        """Each `READABLE` quantity as it was written, with the definitions that it uses put in."""
        trees: dict[str, Node] = {}

        def expanded(node: Node, local: Mapping[str, Node]) -> Node:
            if node.kind == "name":
                return local.get(node.text) or trees.get(node.text, node)
            args = tuple(expanded(arg, local) for arg in node.args)
            if node.kind == "call" and (function := self._function(node)):
                return expanded(function.body, _bind(function, args))
            if node.kind in ("sum", "product") and len(args) < 2:
                return args[0] if args else Node("number", "0" if node.kind == "sum" else "1")
            return node._replace(args=args)

        for name, extent in self._extents.items():
            if extent.size <= READABLE and name not in self.unsupported:
                trees[name] = expanded(self._definitions[name].body, {})
        return trees

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except _UsesUnsupportedError as error:
            self.unsupported[name] = error.args[0]
        except UnsupportedError as error:
            self.unsupported[name] = DefinitionError(str(error), self._definitions[name])
        except ModelError as error:
            raise DefinitionError(str(error), self._definitions[name]) from None

    def _in_order(self) -> list[str]:
        """The definitions, each after those that it uses."""
        uses = {name: list(self._used_by(each)) for name, each in self._definitions.items()}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            shown = circle if len(circle) <= 8 else [*circle[:6], "...", circle[-1]]
            message = f"circular definition: {' -> '.join(shown)}."
            raise DefinitionError(message, self._definitions[circle[0]]) from None

    def _used_by(self, definition: Definition) -> Iterator[str]:
        for node in definition.body.walk():
            if node.kind == "call":
                used = self._is_function(node.text)
            else:
                used = node.kind == "name" and node.text not in (definition.arguments or ())
            if used and node.text in self._definitions:
                yield node.text

    def _measure_definition(self, name: str) -> None:
        definition = self._definitions[name]
        self._steps = 0
        local = dict.fromkeys(definition.arguments or (), _Extent())
        extent = self._measure(definition.body, local, 0)
        self._spend(max(extent.size - self._steps, 0))
        if definition.arguments is None:
            self._extents[name] = extent

    def _spend(self, size: int) -> None:
        self._spent += size
        if self._spent > limits.MODEL_SIZE:
            raise ModelError(limits.MODEL_TOO_LARGE)

    def _measure(self, node: Node, local: Mapping[str, _Extent], level: int) -> _Extent:
        """The size and depth that a tree has once expanded, found without expanding it."""
        self._steps += 1
        self._spend(1)
        _within_limits(_Extent(self._steps, level // 3))
        if node.kind == "unsupported":
            raise UnsupportedError(node.text)
        if node.kind == "name":
            return local.get(node.text) or self._extent(node.text)
        function = self._function(node) if node.kind == "call" else None
        args = [self._measure(arg, local, level + 1) for arg in node.args]
        if function:
            return self._measure(function.body, _bind(function, args), level + 1)
        # A hyperbolic function may be written with exp.
        repeats = 2 if node.text in ("sinh", "cosh") else copies(node.text, len(args))
        size = 1 + repeats * sum(arg.size for arg in args)
        if node.kind in ("negative", "reciprocal"):  # part of the sum or product that holds it
            kind = args[0].kind if node.kind == "negative" else ""
            return _within_limits(_Extent(size, args[0].depth, kind))
        flat = node.kind if node.kind in ("sum", "product") else None  # a sum of sums is one sum
        depth = max((arg.depth + (arg.kind != flat) for arg in args), default=0)
        depth += len(args) // 2 * (node.text == "piecewise")
        return _within_limits(_Extent(size, depth, node.kind))

    def _build(self, node: Node, local: Mapping[str, sp.Expr]) -> sp.Expr:
        args = [self._build(arg, local) for arg in node.args]
        match node.kind:
            case "number":
                return arithmetic.number(node.text)
            case "name":
                return local[node.text] if node.text in local else self._values[node.text]
            case "time":
                return TIME
            case "lagged":
                return earlier(args[0], args[1], self._lagging)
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
        if self._looks_back(node):
            value, lag = args if len(args) == 2 else (self._values[node.text], TIME - args[0])
            return earlier(value, lag, self._lagging)
        build = self._functions.get(node.text) or SWITCHES[node.text].build
        return arithmetic.checked(build(*args))

    def _looks_back(self, call: Node) -> bool:
        """Whether it is `delay(x, tau)` or `x(t - tau)`."""
        if call.text in self._functions or call.text in SWITCHES or not self._lagging:
            return False
        if len(call.args) != 1:
            return call.text == DELAY and len(call.args) == 2
        timed = self._values.get("t") == TIME and Node("name", "t") in call.walk()
        return timed and self._values.get(call.text) in self._lagging

    def _is_function(self, name: str) -> bool:
        return name in self._definitions and self._definitions[name].arguments is not None

    def _extent(self, name: str) -> _Extent:
        if name in self._extents or name in self._values:
            return self._extents.get(name, _Extent())
        if name in self.unsupported:
            raise _UsesUnsupportedError(self.unsupported[name])
        if name in self._definitions or name in arithmetic.FUNCTIONS:
            raise ModelError(f"{name} is a function; give its arguments, as in {name}(x).")
        if name == "t":
            raise ModelError(
                "unknown name 't': explicit time stands only in equations, outputs and pulses."
            )
        if name == "e":
            raise ModelError(
                "unknown name 'e'. Write exp(-x) for e^(-x), or else declare e as a parameter."
            )
        hint = _suggestion(name, [*self._values, *self._definitions])
        raise ModelError(f"unknown name {quote(name)}.{hint or ' Declare it as a parameter.'}")

    def _function(self, call: Node) -> Definition | None:
        """The definition that a call refers to, or None for a built-in function."""
        name = call.text
        function = self._definitions[name] if self._is_function(name) else None
        counts: Sequence[int] = [len(function.arguments or ()) if function else 1]
        if function is None and name in SWITCHES:
            if self._smooth:
                raise UnsupportedError(f"{name} is not smooth, and this formula must be.")
            counts = SWITCHES[name].counts
        elif function is None and self._looks_back(call):
            return None
        elif function is None and name not in self._functions:
            raise self._unknown_function(call)
        if len(call.args) not in counts:
            if name == "piecewise" and not function:
                raise ModelError("write piecewise(value, test, ..., value in every other case).")
            count = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
            plural = "" if count == 1 else "s"
            raise ModelError(f"{name} takes {count} argument{plural}, not {len(call.args)}.")
        if function and name in self.unsupported:
            raise _UsesUnsupportedError(self.unsupported[name])
        return function

    def _unknown_function(self, call: Node) -> ModelError:
        name, time = call.text, Node("name", "t")
        if name in self._values and self._values.get("t", TIME) == TIME and time in call.walk():
            if call.args == (time,):
                return ModelError(f"write {name} for {name}(t): the time is understood.")
            return ModelError(
                f"{name} is taken at another time. Only a variable can be, in the equations and "
                "outputs of a differential equation."
            )
        if name == DELAY:
            return ModelError(
                "delay(x, tau) takes a variable and a lag, and stands only in the equations and "
                "outputs of a differential equation."
            )
        if name in self._values or name in self._definitions:
            return ModelError(f"{name} is not a function. Write a product with *: {name}*(...).")
        if ours := _WRITTEN_AS.get(name.lower()):
            return UnsupportedError(f"the function {name} is not supported. Write {ours}.")
        functions = [*arithmetic.FUNCTIONS, *filter(str.isalpha, () if self._smooth else SWITCHES)]
        hint = _suggestion(name, [*self._definitions, *functions])
        known = f" The functions are {', '.join(functions)}."
        return ModelError(f"unknown function {quote(name)}.{hint or known}")


def _bind(function: Definition, args: Sequence[T]) -> dict[str, T]:
    return dict(zip(function.arguments or (), args, strict=True))


def _within_limits(extent: _Extent) -> _Extent:
    if extent.size > limits.EXPRESSION_SIZE:
        raise ModelError(limits.EXPRESSION_TOO_LARGE)
    if extent.depth > limits.NESTING:
        raise ModelError(limits.TOO_DEEP)
    return extent


def _suggestion(name: str, known: Iterable[str]) -> str:
    spellings = {other.lower(): other for other in known if other.isidentifier()}
    close = get_close_matches(name.lower(), spellings, n=1, cutoff=0.75)
    return f" Did you mean {spellings[close[0]]}?" if close else ""
