"""Kinds of equation that are not supported, told from text that was not understood."""

import re
from collections.abc import Collection

from refugia.model.syntax import NAME

# For each kind: signs that belong to no ODE, names that are its own unless declared, and advice.
_KINDS = {
    "diffusion": (
        r"∇|∂\s*(?:\^?2|²)|\bd\^?2\s*\w+\s*/\s*d\w|\bdiff\s*\([^()]*,\s*2\s*\)",
        r"(?i:laplac\w*|nabla\w*|del2|grad|div)|[Δ∆]\w*|\w+_(?:xx|yy|zz)",
        "A few patches, each with its own equations, can stand in for space.",
    ),
    "noise": (
        r"(?!)",
        r"d[WB](?:_?[\dt])?|(?i:randn?|ran|random|normal|gauss|poisson|wiener|brownian|noise)",
        "Leave it out for the deterministic model.",
    ),
    "a distributed delay": (
        r"∫",
        r"(?i:int|integral|integrate|quad|conv\w*)",
        "For a gamma kernel, a chain of stages with an equation each is exact.",
    ),
    "a neutral delay": (
        rf"(?:{NAME}\s*'|\bd{NAME}\s*/\s*dt)\s*\(\s*t\s*-",
        r"(?!)",
        "A formula may hold earlier values, but no earlier rates.",
    ),
    "a fractional derivative": (
        rf"^\s*(?:\^?[cC]_?\s*)?[Dd](?:_?t)?\s*\^\s*[({{]?(?:\d*\.\d+|{NAME})[)}}]?[\s(]+\w",
        r"(?i:caputo|frac(?:tional)?_?d\w*|riemann_?liouville)",
        "With the order 1 the model has the same equilibria, though not always their stability.",
    ),
}


def refusal(text: str, declared: Collection[str] = ()) -> str:
    """A sentence that names the kind of equation which the text seems to be; or none."""
    unknown = [name for name in re.findall(NAME, text) if name not in declared]
    for kind, (signs, names, advice) in _KINDS.items():
        if re.search(signs, text) or any(re.fullmatch(names, name) for name in unknown):
            return f" This looks like {kind}, which is not supported. {advice}"
    return ""
