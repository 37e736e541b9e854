"""Formulas as text in, SymPy expressions out. The text is parsed, never run."""

from collections.abc import Collection, Mapping

import sympy as sp

from refugia.errors import ModelError
from refugia.model.scope import Definition, Functions, Scope
from refugia.model.syntax import is_name, parse

__all__ = ["is_name", "parse_expression"]


def parse_expression(
    text: str,
    names: Mapping[str, sp.Expr],
    *,
    smooth: bool = True,
    more: Functions | None = None,
    lagging: Collection[sp.Symbol] = (),
) -> sp.Expr:
    """The expression that `text` writes in the given names.

    Powers are `^` or `**`, and bind as in mathematics: `-x^2` is `-(x^2)` and `a^b^c` is
    `a^(b^c)`. Decimals become exact fractions, except in an exponent with more than three places.
    `pi` is known unless `names` has its own. Anything else raises a `ModelError` that names it,
    and so does a switch in a formula that must be `smooth`. `more` are further functions.
    The symbols that are `lagging` may be taken at an earlier time, as in `x(t - 1)`.
    """
    if not isinstance(text, str):
        raise ModelError(f"a formula must be text; got {text!r}.")
    symbols, definitions = {"pi": sp.pi, **names}, {"": Definition(parse(text))}
    return Scope(symbols, definitions, smooth=smooth, more=more, lagging=lagging)[""]
