"""Formulas as Python functions, on NumPy's arrays or on plain floats.

SymPy's `lambdify` with `cse` does the same, and takes thirty times as long: longer than most
analyses then need. No name of the user's reaches the code, only numbered ones and numbers.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

DEEPEST = 20  # operations within each other on one line; Python's parser has a limit

_Operation = tuple[str, tuple[str, ...]]  # a template, and the names that fill it


def compiled(
    formulas: Sequence[sp.Expr],
    states: Sequence[sp.Symbol],
    parameters: Sequence[sp.Symbol],
    *,
    floats: bool = False,
) -> Callable[..., list[Any]]:
    """`f(*states, *parameters)`, the list of the formulas' values. Each part is computed once."""
    program = _Program(states, parameters, floats)
    source = program.source([program.name(formula) for formula in formulas])
    exec(source, program.functions)
    function: Callable[..., list[Any]] = program.functions["f"]
    return function


class _Program:
    def __init__(
        self, states: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol], floats: bool
    ) -> None:
        self.floats, self.functions = floats, dict[str, Any](nan=math.nan, inf=math.inf)
        self.names = {symbol: f"a{i}" for i, symbol in enumerate([*states, *parameters])}
        self.arguments = ", ".join(self.names.values())
        self.varying = {self.names[state] for state in states}
        self.operations: dict[_Operation, str] = {}

    def name(self, node: sp.Expr) -> str:
        if (name := self.names.get(node)) is None:
            name = self.names[node] = self._translated(node)
        return name

    def _translated(self, node: sp.Expr) -> str:
        if node.is_Symbol:
            raise ValueError(f"{node} is neither a state nor a parameter.")
        if not node.args:
            whole = node.is_Integer and abs(node.p) < 2**31
            return f"({node.p if whole else float(node) if node.is_extended_real else math.nan})"
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul or _divides(node):
            factors = sp.Mul.make_args(node)
            top = self._product([f for f in factors if not _divides(f)])
            below = [self._power(f.base, -f.exp) for f in factors if _divides(f)]
            return reduce(lambda a, b: self._apply("{} / {}", a, b), below, top)
        if node.is_Pow:
            return self._power(*node.args)
        return self._call(type(node), *map(self.name, node.args))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        x = self.name(base)
        if exponent is sp.S.Half:
            return self._call(sp.sqrt, x)
        if exponent.is_Integer and 0 < exponent.p <= 4:  # NumPy's general power is slow
            return reduce(lambda a, b: self._apply("{} * {}", a, b), [x] * exponent.p)
        return self._apply("{} ** {}", x, self.name(exponent))

    def _product(self, factors: Sequence[sp.Expr]) -> str:
        """The parameters go first: among themselves they cost no operation on an array."""
        names = sorted(map(self.name, factors), key=self.varying.__contains__) or ["1.0"]
        return reduce(lambda a, b: self._apply("{} * {}", a, b), names)

    def _sum(self, terms: Sequence[sp.Expr]) -> str:
        """Likewise. A term with the factor -1 is subtracted, which saves a product."""
        signed = [
            ("-", self.name(sp.Mul._from_args(term.args[1:])))
            if term.is_Mul and term.args[0] is sp.S.NegativeOne
            else ("+", self.name(term))
            for term in terms
        ]
        (sign, total), *others = sorted(signed, key=lambda pair: pair[1] in self.varying)
        total = self._apply("-{}", total) if sign == "-" else total
        for sign, name in others:
            total = self._apply(f"{{}} {sign} {{}}", total, name)
        return total

    def _call(self, function: Any, *names: str) -> str:
        self.functions[key := f"f_{function.__name__}"] = _implementation(function, self.floats)
        return self._apply(f"{key}({', '.join(['{}'] * len(names))})", *names)

    def _apply(self, template: str, *names: str) -> str:
        name = self.operations.setdefault((template, names), f"t{len(self.operations)}")
        if not self.varying.isdisjoint(names):
            self.varying.add(name)
        return name

    def source(self, results: list[str]) -> str:
        """What is used once gets no line of its own, so that its array is soon freed."""
        uses = Counter([*results, *(name for _, names in self.operations for name in names)])
        texts: dict[str, str] = {}
        depths: Counter[str] = Counter()
        lines = [f"def f({self.arguments}):"]
        for (template, names), name in self.operations.items():
            text = template.format(*(texts.pop(each, each) for each in names))
            if uses[name] == 1 and (depth := 1 + max(map(depths.__getitem__, names))) < DEEPEST:
                texts[name], depths[name] = f"({text})", depth
            else:
                lines.append(f"{name} = {text}")
        lines.append(f"return [{', '.join(texts.get(name, name) for name in results)}]")
        return "\n    ".join(lines)


def _divides(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative)


@cache
def _implementation(function: Any, floats: bool) -> Callable[..., Any]:
    if function is sp.Abs:
        return abs
    if own := getattr(function, "_imp_", None):
        return own
    if floats:
        return getattr(math, function.__name__)
    if function in (sp.erf, sp.erfc):
        from scipy import special

        return getattr(special, function.__name__)
    return getattr(np, function.__name__)
