"""The names and formulas given to a Model, checked, with advice on the usual mistakes."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NoReturn, TypeVar

import sympy as sp

from refugia.errors import ImmutableError, ModelError, warn
from refugia.model.foreign import refusal
from refugia.model.syntax import NAME, is_name, parse

T = TypeVar("T")

_RATE = re.compile(rf"\s*(?:d\s*({NAME})\s*/\s*dt|({NAME})\s*')\s*")
_SEEMS_A_RATE = re.compile(r"d_?(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime)")


class ReadOnly(dict[str, T]):
    """A part of a model."""

    def _refuse(self, *arguments: Any, **more: Any) -> NoReturn:
        raise ImmutableError(
            "A Model is immutable. For other values, write model = model.with_params(name=value); "
            "for any other change, model = model.replace(...)."
        )

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse

    def __ior__(self, other: Any) -> NoReturn:  # type: ignore[misc, override]
        self._refuse()

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadOnly, (dict(self),)


def by_name(given: Mapping[Any, T], *, rates: bool = False) -> dict[str, T]:
    """The mapping with plain names for keys, which may be symbols; for `rates`, also `dx/dt`."""
    named: dict[str, T] = {}
    for key, value in given.items():
        name = key.name if isinstance(key, sp.Symbol) else key
        if rates and isinstance(name, str) and (rate := _RATE.fullmatch(name)):
            name = rate[1] or rate[2]
        if not (isinstance(name, str) and is_name(name)):
            advice = "use letters, digits and _, a letter first." + refusal(str(key)) * rates
            raise ModelError(f"{key!r} is not a name: {advice}")
        if name in named:
            raise ModelError(f"{name} is given twice. Keep one.")
        named[name] = value
    return named


def declared(
    equations: Any, params: Any, pulsed: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, float]]:
    """The equations and the parameters, each by name. A `pulsed` parameter is among both."""
    example = 'as a dictionary of text, such as {"x": "r*x*(1 - x)"}'
    formulas = equations.values() if isinstance(equations, Mapping) else [equations]
    if any(callable(f) and not isinstance(f, sp.Expr) for f in formulas):
        raise ModelError(
            f"A Python function cannot be differentiated exactly. Give the equations {example}."
        )
    if isinstance(equations, str) and not re.search("[=*]", equations):
        raise ModelError(f"For a paper's key or a model file, use rf.load({equations!r}).")
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError(f"Give the equations {example}.")
    if not isinstance(params, Mapping):
        raise ModelError('Give the parameters as a dictionary, such as {"r": 1.5}.')
    rates, values = by_name(equations, rates=True), by_name(params)
    for name in rates:
        if name in values and not (name in pulsed and rates[name] in (0, "0")):
            raise ModelError(f"{name} is both a variable and a parameter; rename one of them.")
    _check_keys(rates, values)
    return rates | {name: 0 for name in values if name in pulsed}, values


def _check_keys(rates: Mapping[str, Any], values: Mapping[str, float]) -> None:
    """Catch `dx` for `x`: a variable that no formula uses, named after something that one does."""
    seeming = {key: found for key in rates if (found := _SEEMS_A_RATE.fullmatch(key))}
    used = {name for formula in rates.values() for name in _names(formula)} if seeming else ()
    for key, found in seeming.items():
        if (name := found[1] or found[2]) in used and key not in used and name not in rates:
            advice = f'If it is the rate of change of {name}, write "{name}" or "d{name}/dt"'
            if name not in values:
                raise ModelError(f"The key {key!r} makes {key} a variable. {advice}.")
            warn(f"{key} is a variable here, and {name} a constant. {advice} for {key!r}.", 4)


def _names(formula: Any) -> set[str]:
    if isinstance(formula, sp.Expr):
        return {symbol.name for symbol in formula.free_symbols}
    try:
        return {node.text for node in parse(str(formula)).walk() if node.kind == "name"}
    except ModelError:
        return set()  # it is reported in its place, when the formula is read
