"""The ways in which a map's equations are written: `x(t+1) = r*x(t)`, or with `n` for `t`."""

import re
from collections.abc import Mapping
from typing import Any

from refugia.errors import ModelError
from refugia.model.syntax import NAME

_NEXT = re.compile(rf"\s*({NAME})\s*\(\s*([tn])\s*\+\s*1\s*\)\s*")
_DERIVATIVE = re.compile(rf"\s*d\s*{NAME}\s*/\s*dt\s*")


def as_map(equations: Any, params: Any, discrete: Any) -> tuple[Any, bool]:
    """The equations with plain names for keys and in formulas; and whether they are a map's."""
    if discrete not in (True, False):
        raise ModelError(f"discrete must be True or False; got {discrete!r}.")
    if not isinstance(equations, Mapping):
        return equations, bool(discrete)
    steps = {key: _NEXT.fullmatch(str(key)) for key in equations}
    if not (discrete or any(steps.values())):
        return equations, False
    for key in equations:
        if _DERIVATIVE.fullmatch(str(key)) or (not discrete and str(key).strip().endswith("'")):
            raise ModelError(
                f"{key!r} is a rate, but the model is a map. Write every key as a next value, "
                'such as "x(t+1)", or none. For steps amid continuous change, use pulses.'
            )
    names = [step[1] if step else str(key).strip(" '") for key, step in steps.items()]
    for name in (name for name in names if names.count(name) > 1):
        raise ModelError(f"{name} is given twice. Keep one.")
    declared = {*names, *map(str, params if isinstance(params, Mapping) else ())}
    counted = any(step and step[2] == "n" for step in steps.values()) and not declared & {*"nt"}

    def plain(call: re.Match[str]) -> str:
        if call[1] not in names:
            return call[0]
        if call[2]:
            raise ModelError(
                f"A map's formulas take the present values only, and not {call[0]}. For an earlier "
                f'one add a variable, as in "last(t+1)": "{call[1]}"; for a new one, its formula.'
            )
        return call[1]

    def formula(given: Any) -> Any:
        if not isinstance(given, str):
            return given
        text = re.sub(rf"({NAME})\s*\(\s*[tn]\s*([-+]\s*\d+\s*)?\)", plain, given)
        return re.sub(NAME, lambda name: "t" if counted and name[0] == "n" else name[0], text)

    return dict(zip(names, map(formula, equations.values()), strict=True)), True
