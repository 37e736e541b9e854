"""What mathematics says of the generated `hybrids`. Nothing here calls refugia's solvers."""

import math
import re

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

from .hybrids import Hybrid


def _flow(matrix, push, x, time):
    """Of `x' = matrix @ x + push`."""
    return (expm(np.vstack([np.column_stack([matrix, push]), [0, 0, 0]]) * time) @ [*x, 1])[:2]


def window(specimen: Hybrid, end: float) -> np.ndarray:
    p, x, t = specimen.params, np.array(specimen.start), 0.0
    matrix = [[0, 1], [-p["r"], -p["d"]]]
    for k in range(math.ceil(end / p["T"])):
        for stop, push in ((p["a"] - p["e"], 0), (p["a"] + p["e"], 1 / p["e"]), (p["T"], 0)):
            stop = min(k * p["T"] + stop, end)
            x, t = _flow(matrix, [0, push], x, stop - t), stop
        x[0] = p["p"] * x[0] + 1 if t < end else x[0]
    return x


def relay(specimen: Hybrid, end: float) -> np.ndarray | None:
    """None if it meets the line where both sides push away, and has no one way to go."""
    p, x, t, look = specimen.params, np.array(specimen.start), 0.0, 0.01
    above = x[0] > p["c"]
    while t < end:
        matrix = [[0, 1], [-p["r"], above * p["w"] - p["d"]]]
        push, time = above * np.array([p["q"], p["h"]]), min(look, end - t)

        def height(s, matrix=matrix, push=push, x=x):
            return _flow(matrix, push, x, s)[0] - p["c"]

        if crossed := (height(time) > 0) != above:
            if (height(time / 1e6) > 0) != above:
                return None
            time = brentq(height, time / 1e6, time, xtol=1e-15)
        x, t, above = _flow(matrix, push, x, time), t + time, above != crossed
    return x


def invasion_threshold(specimen: Hybrid) -> float:
    """The R at which a rare infection's mean rate of growth is zero."""
    p, season = (
        specimen.params,
        re.fullmatch(r"g\*\(R\*(.*)\*x\*\(1 - x\) - x\)", specimen.equations["x"]),
    )
    names = p | {"sin": math.sin, "cos": math.cos, "pi": math.pi, "mod": math.fmod}
    mean = quad(
        lambda t: eval(season[1], names | {"t": t}), 0, p["T"], points=[p["T"] / 3], limit=500
    )
    return p["T"] / mean[0]


def _slope(formula: str, name: str, params: dict, value: float) -> float:
    here, there = (eval(formula, params | {name: x}) for x in (value, value + 1e-6))
    return (there - here) / 1e-6


def log_of_jump(specimen: Hybrid, model, t: float, before, after, moving) -> float:
    """The logarithm of the determinant of an event's saltation matrix."""
    slopes = np.ones(len(before))
    for sets in specimen.pulses.values() if np.abs(after - before).max() > 1e-4 else ():
        for i in (i for i in moving if model.variables[i] in sets):
            slopes[i] = _slope(sets[name := model.variables[i]], name, specimen.params, before[i])
    volume = np.prod(slopes[moving])
    if any(abs(before[0] / specimen.params[c] - 1) < 1e-5 for c in specimen.thresholds):
        volume *= model.rhs(after, t + 1e-7)[0] / slopes[0] / model.rhs(before, t - 1e-7)[0]
    return math.log(abs(volume)) if volume else -math.inf
