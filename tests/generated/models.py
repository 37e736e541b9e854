"""A seeded generator of the models that this field writes. A seed always gives the same model."""

import random
import re
from dataclasses import dataclass, replace

import refugia as rf

GROWTH = {
    "logistic": "r*x*(1 - x/K)",
    "Allee": "r*x*(1 - x/K)*(x - A)",
    "Gompertz": "r*x*log(K/x)",
}
FEAR = {"rational": "/(1 + f*y)", "exponential": "*exp(-f*y)"}
# What one predator eats of the exposed prey X.
RESPONSE = {
    "Holling I": "a*X",
    "Holling II": "a*X/(1 + h*X)",
    "Holling III": "a*X^2/(1 + h*X^2)",
    "Holling IV": "a*X/(1 + h*X + w*X^2)",
    "Ivlev": "a*(1 - exp(-h*X))",
    "Beddington-DeAngelis": "a*X/(1 + h*X + w*y)",
    "Crowley-Martin": "a*X/((1 + h*X)*(1 + w*y))",
    "ratio-dependent": "a*X/(y + h*X)",
    "Hassell-Varley": "a*X/(y^g + h*X)",
    "square root": "a*sqrt(X)/(1 + w*sqrt(X))",
}
# The exposed prey, and the domain in which they are positive.
REFUGE = {
    "constant": ("(x - m)", "x > m"),
    "proportional": ("((1 - m)*x)", ""),
    "predator-dependent": ("((1 - m*y)*x)", "m*y < 1"),
}
HARVEST = {"proportional": "q*x", "saturating": "q*x/(c + x)", "constant": "q"}
LESLIE_GOWER = {"classic": "s*y*(1 - y/(n*X))", "modified": "s*y*(1 - y/(n*X + c))"}
THIRD = ("stages", "disease", "top predator", "competitor")

# Each value is drawn evenly in its logarithm from these, and rounded to three digits.
VALUES = {
    "r": (0.5, 2), "K": (2, 10), "A": (0.05, 0.6), "f": (0.05, 2), "a": (0.5, 3), "h": (0.3, 2),
    "w": (0.05, 0.6), "g": (0.3, 0.9), "m": (0.05, 0.5), "q": (0.02, 0.3), "c": (0.2, 2),
    "s": (0.05, 0.8), "n": (0.3, 2), "e": (0.3, 0.9), "d": (0.08, 0.6), "b": (0.2, 1.5),
    "u": (0.05, 0.4), "v": (0.3, 2),
}  # fmt: skip
STUDIED = "fmgq"  # what papers vary most: fear, refuge, interference and harvest
FROM_ZERO = "fmqw"  # a paper's diagram in one of these begins without the effect
NAME = re.compile(r"\b[A-Za-z]\b")


@dataclass(frozen=True)
class Specimen:
    """A model as text and numbers, with a start and the range of one parameter."""

    ingredients: tuple[str, ...]
    equations: dict[str, str]
    params: dict[str, float]
    domain: tuple[str, ...]
    start: tuple[float, ...]
    parameter: str
    span: tuple[float, float]

    def model(self) -> rf.Model:
        return rf.Model(self.equations, self.params, domain=self.domain, start=self.start)

    def at(self, value: float) -> "Specimen":
        return replace(self, params=self.params | {self.parameter: float(value)})

    def python(self) -> str:
        """Lines that rebuild the model and its diagram."""
        options = f"domain={list(self.domain)}, start={self.start}"
        return (
            f"model = rf.Model({self.equations}, {self.params}, {options})\n"
            f"rf.bifurcations(model, {self.parameter!r}, {self.span[0]}, {self.span[1]})"
        )


def generate(seed: int) -> Specimen:
    """Model number `seed`. The responses take turns, and the rest is drawn."""
    draw = random.Random(seed).random  # the one method whose sequence Python promises to keep
    ingredients = []

    def pick(role: str, options, chance: float = 1.0) -> str:
        if draw() >= chance:
            return ""
        chosen = list(options)[int(draw() * len(options))]
        ingredients.append(f"{role}: {chosen}")
        return chosen

    def number(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** draw():.3g}")

    response = pick("response", [list(RESPONSE)[seed % len(RESPONSE)]])
    growth = GROWTH[pick("growth", GROWTH)] + FEAR.get(pick("fear", FEAR, 0.6), "")
    exposed, domain = REFUGE.get(pick("refuge", REFUGE, 0.6), ("x", ""))
    harvest = HARVEST.get(pick("harvest", HARVEST, 0.3))
    leslie_gower = LESLIE_GOWER.get(pick("Leslie-Gower", LESLIE_GOWER, 0.2))
    eaten = f"{RESPONSE[response]}*y"
    equations = {
        "x": f"{growth} - {eaten}" + (f" - {harvest}" if harvest else ""),
        "y": leslie_gower or f"e*{eaten} - d*y",
    }
    equations = _with_third(equations, pick("third variable", THIRD, 0.3), eaten)
    equations = {name: text.replace("X", exposed) for name, text in equations.items()}

    used = set(NAME.findall(" ".join(equations.values())))
    params = {name: number(*VALUES[name]) for name in VALUES if name in used}
    start = (number(0.4 * params["K"], params["K"]), number(0.2, 1), number(0.1, 1))
    studied = [name for name in params if name in STUDIED]
    choices = studied if studied and draw() < 0.5 else list(params)
    parameter = choices[int(draw() * len(choices))]
    value = params[parameter]
    span = (0.0 if parameter in FROM_ZERO else value / 4, 3 * value)
    shelter = params["K"] / 2 if "refuge: constant" in ingredients else 0.95
    span = {"m": (0.0, shelter), "g": (0.1, 1.0)}.get(parameter, span)
    stated = domain and draw() < 0.7  # many a paper leaves it unsaid
    return Specimen(
        tuple(ingredients),
        equations,
        params,
        (domain,) if stated else (),
        start[: len(equations)],
        parameter,
        (float(f"{span[0]:.3g}"), float(f"{span[1]:.3g}")),
    )


def _with_third(equations: dict[str, str], kind: str, eaten: str) -> dict[str, str]:
    x, y = equations.values()
    if kind == "stages" and y.startswith("e*"):  # of the predator, whose young do not hunt
        return {"x": x, "y": "b*z - d*y", "z": f"e*{eaten} - (b + u)*z"}
    if kind == "stages":  # of the prey, whose young are not hunted
        return {"x": f"{x} + b*z - v*x", "y": y, "z": "v*x - (b + u)*z"}
    if kind == "disease":
        return {"x": f"{x} - b*x*z", "y": f"{y} + u*y*z", "z": "b*x*z - v*z - 2*u*y*z"}
    if kind == "top predator":
        return {"x": x, "y": f"{y} - b*y*z/(1 + v*y)", "z": "b*y*z/(1 + v*y) - u*z"}
    if kind == "competitor":
        return {"x": f"{x} - u*x*z", "y": y, "z": "b*z*(1 - z/v) - u*x*z"}
    return equations
