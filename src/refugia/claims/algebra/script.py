"""Formulas as text: for a reader, and as a few lines of Python for a doubter."""

import keyword
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from refugia.claims.algebra.values import Values
from refugia.claims.statements.notation import Partial
from refugia.tables import number


def code(expression: sp.Basic) -> str:
    """An expression in Python, as `script` sets up its names."""
    taken = (s for s in expression.free_symbols if keyword.iskeyword(s.name))
    return str(expression.xreplace({s: sp.Symbol(f"{s}_") for s in taken}))


def listed(expressions: Iterable[sp.Basic]) -> str:
    return f"[{', '.join(map(code, expressions))}]"


def shown(expression: sp.Basic) -> str:
    """An expression as the ledger would write it."""
    return "`" + str(expression).replace("**", "^") + "`"


def rounded(value: Any) -> str:
    """Four digits of a real or complex number."""
    value = complex(value)
    real, imaginary = (x if abs(x) > 1e-15 else 0.0 for x in (value.real, value.imag))
    if not imaginary:
        return number(real, 4)
    return f"{number(real, 4)} {'+-'[imaginary < 0]} {number(abs(imaginary), 4)}i"


def state_text(state: Iterable[Any]) -> str:
    return f"({', '.join(map(rounded, state))})"


def joined(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def parameters_text(values: Values) -> str:
    """The parameter values, told by how they differ from the paper's."""
    model = values.notation.model
    numbers = {p.name: float(values(p)) for p in values.notation.parameters}
    changed = [f"{p} = {rounded(x)}" for p, x in numbers.items() if x != model.params[p]]
    if len(changed) > 1:
        return ", ".join(f"{p} = {rounded(x)}" for p, x in numbers.items())
    return " with ".join(["the paper's base values", *changed])


def assignment(values: Mapping[sp.Symbol, Any]) -> str:
    """A Python dictionary of symbols and their numbers."""
    return "{" + ", ".join(f"{code(s)}: {float(x):.12g}" for s, x in values.items()) + "}"


def script(values: Values, expressions: Iterable[sp.Basic], lines: Sequence[str]) -> str:
    """Python that defines the names in `expressions`, puts the numbers in `at`, and goes on."""
    notation, expressions = values.notation, list(expressions)
    used = notation.uses([*expressions, *notation.states])
    plain = [symbol for symbol in used if symbol not in notation.definitions]
    definitions = []
    for symbol in used:
        if isinstance(meaning := notation.definitions.get(symbol), Partial):
            arguments = ", ".join(map(code, [meaning.function, *meaning.by]))
            definitions.append(f"{code(symbol)} = sp.diff({arguments})")
        elif meaning is not None:
            definitions.append(f"{code(symbol)} = {code(meaning)}")
            expressions.append(meaning)
    parts = set().union(*(e.atoms(sp.Function, sp.Min, sp.NumberSymbol) for e in expressions))
    imported = {str(part) if part.is_NumberSymbol else type(part).__name__ for part in parts}
    names = ", ".join(map(code, plain))
    body = [
        f'{names}, = sp.symbols("{names},")'
        if len(plain) == 1
        else f'{names} = sp.symbols("{names}")',
        *definitions,
        f"at = {assignment({s: values(s) for s in plain if s in values.known})}",
        *lines,
    ]
    text = "\n".join(body)
    imports = ["import numpy as np"] * ("np." in text) + ["import sympy as sp"]
    imports += ["from scipy.integrate import solve_ivp"] * ("solve_ivp" in text)
    if imported := imported | ({"sqrt"} if "sqrt(" in text else set()):
        imports.append(f"from sympy import {', '.join(sorted(imported))}")
    return "\n".join([*imports, "", text])


def at_rest(values: Values, name: str = "at") -> str:
    """The line that verifies that the state in a dictionary is an equilibrium."""
    field = listed(values.notation.field)
    return f"assert all(abs(rate.subs({name})) < 1e-8 for rate in {field})  # an equilibrium"
