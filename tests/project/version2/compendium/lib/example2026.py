"""The model of example2026. Replace this example, the Rosenzweig-MacArthur model, with the paper's."""

from math import inf

from refugia.model import Model

PARAMS = {"k": 2, "a": 1, "d": 0.5}  # the paper's base values

MODEL = Model(
    {"x": "x*(1 - x/k) - a*x*y/(1 + x)", "y": "a*x*y/(1 + x) - d*y"},
    PARAMS,
    key="example2026",
    name="The paradox of enrichment",
    citation="",  # Authors (year). Title. Journal.
    meanings={
        "x": "prey",
        "y": "predator",
        "k": "carrying capacity",
        "a": "attack rate",
        "d": "predator death rate",
    },
    box={"x": (0, "k"), "y": (0, 3)},  # where searches draw their starts
    start=(1, 0.5),
    ranges={"k": (0.5, 6)},  # for diagrams and sliders
    limits=dict.fromkeys(PARAMS, (0, inf)),  # the valid values
)
