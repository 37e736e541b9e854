"""The symbolic part of a model, and the NumPy functions made from it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from sympy.printing.numpy import SciPyPrinter

Array = NDArray[np.float64]
Function = Callable[[ArrayLike, ArrayLike], Array]

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau"
    "|upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)


def symbol_latex(name: str) -> str:
    r"""A name as LaTeX that matplotlib can also set: `w0` is `w_{0}`, `alpha` is `\alpha`."""

    def word(text: str) -> str:
        if _GREEK.fullmatch(text):
            return "\\" + text
        if (len(text) == 1 and text.isalnum()) or text.isdigit():
            return text
        return r"\mathrm{" + re.sub(r"\W", "?", text).replace("_", r"\_") + "}"

    parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))", name)
    return f"{word(parts[1])}_{{{word(parts[2] or parts[3])}}}" if parts else word(name)


def latex(expression: sp.Basic) -> str:
    """An expression or a matrix as LaTeX, its names set by `symbol_latex`."""
    names = {symbol: symbol_latex(symbol.name) for symbol in expression.free_symbols}
    decimals = {r: sp.Float(r, 15) for r in expression.atoms(sp.Rational) if r.q > 9}
    return sp.latex(expression.xreplace(decimals), symbol_names=names, ln_notation=True)


class _Printer(SciPyPrinter):
    """Prints exact numbers as floats, which NumPy takes at any size."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return repr(float(number))

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(number) if abs(number) < 2**31 else repr(float(number))

    _print_Float = _print_Half = _print_Rational


def _cofactor(expression: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """The `g` for which `expression = state * g`, where the expression's form shows one."""
    if expression == state:
        return sp.S.One
    if expression.is_Add:
        terms = [_cofactor(term, state) for term in expression.args]
        return None if any(term is None for term in terms) else sp.Add(*terms)
    if expression.is_Mul:
        for index, factor in enumerate(expression.args):
            if (rest := _cofactor(factor, state)) is not None:
                return sp.Mul(*expression.args[:index], rest, *expression.args[index + 1 :])
    if expression.is_Pow and expression.exp.is_number and expression.exp >= 1:
        rest = _cofactor(expression.base, state)
        return None if rest is None else rest * expression.base ** (expression.exp - 1)
    return None


@dataclass(frozen=True, repr=False)
class System:
    """Equations without parameter values. Equal systems share everything compiled for them."""

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    field: tuple[sp.Expr, ...]
    constraints: tuple[sp.Expr, ...] = ()  # positive inside the domain
    nonnegative: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.states, self.parameters, self.field, self.constraints, self.nonnegative)
        return shared_system, parts

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.states, self.parameters, self.field, self.constraints, self.nonnegative))

    def __repr__(self) -> str:
        return f"System({', '.join(map(str, self.states))})"

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(self.derivatives(self.field))

    @cached_property
    def per_capita(self) -> tuple[sp.Expr | None, ...]:
        """For each equation the `g` of `x' = x*g`, or None where it has no such form."""
        return tuple(_cofactor(f, x) for f, x in zip(self.field, self.states, strict=True))

    @cached_property
    def poles(self) -> tuple[sp.Expr, ...]:
        """The denominators that hold a state."""
        powers = set().union(*(f.atoms(sp.Pow) for f in self.field))
        bases = {p.base for p in powers if p.exp.is_negative and p.base.has(*self.states)}
        return tuple(sorted(bases, key=sp.default_sort_key))

    @cached_property
    def rhs(self) -> Function:
        return self.function(self.field)

    @cached_property
    def rhs_jacobian(self) -> Function:
        return self.function(self.jacobian)

    @cached_property
    def margins(self) -> Function:
        """The constraints' values."""
        return self.function(self.constraints)

    def derivatives(
        self, expressions: Iterable[sp.Expr], symbols: Sequence[sp.Symbol] | None = None
    ) -> list[list[sp.Expr]]:
        """Exact first derivatives, a row for each expression; by the states unless told."""
        by = self.states if symbols is None else symbols
        return [[_derivative(f, x) for x in by] for f in expressions]

    def function(self, expressions: Any, shape: Sequence[int] | None = None) -> Function:
        """Compile expressions to `f(states (..., n), values (..., m)) -> (..., *shape)`."""
        entries = [sp.S(e) if isinstance(e, int | float) else e for e in sp.flatten(expressions)]
        result = tuple(getattr(expressions, "shape", [len(entries)]) if shape is None else shape)
        # Users' names never reach the generated code.
        names = {s: sp.Symbol(f"a{i}") for i, s in enumerate(self.states + self.parameters)}
        used = [i for i, entry in enumerate(entries) if entry != 0]
        compiled = sp.lambdify(
            list(names.values()),
            [entries[i].xreplace(names) for i in used],
            modules=[{}],
            printer=_Printer({"fully_qualified_modules": False, "inline": True}),
            cse=lambda found: sp.cse(found, order="none"),
            docstring_limit=0,
        )

        def evaluate(states: ArrayLike, values: ArrayLike) -> Array:
            x, p = np.asarray(states, dtype=float), np.asarray(values, dtype=float)
            batch = x.shape[:-1] if p.ndim == 1 else np.broadcast_shapes(x.shape[:-1], p.shape[:-1])
            out = np.zeros((*batch, len(entries)))
            for i, entry in zip(used, compiled(*_columns(x), *_columns(p)), strict=True):
                out[..., i] = entry
            return out.reshape(batch + result)

        return evaluate


def _columns(array: Array) -> Array:
    return array.T if array.ndim <= 2 else array.transpose(-1, *range(array.ndim - 1))


@lru_cache(maxsize=2**14)
def _derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The chain rule on SymPy's own rules for each function.

    `f.diff` is several times slower, and writes d(x^n) as n*x^n/x, which is 0/0 at x = 0.
    """
    if not f.args:
        return sp.S.One if f == x else sp.S.Zero
    terms = []
    for i, part in enumerate(f.args):
        if (inner := _derivative(part, x)) is sp.S.Zero:
            continue
        if f.is_Add:
            terms.append(inner)
        elif f.is_Mul:
            terms.append(sp.Mul(*f.args[:i], inner, *f.args[i + 1 :]))
        elif f.is_Pow:
            outer = (f, sp.log(f.base)) if i else (f.exp, f.base ** (f.exp - 1))
            terms.append(sp.Mul(*outer, inner))
        else:
            terms.append(f.fdiff(i + 1) * inner)
    return sp.Add(*terms)


@lru_cache(maxsize=128)
def shared_system(*parts: Any) -> System:
    """The one System of these parts, so that rebuilt and unpickled models never recompile."""
    return System(*parts)
