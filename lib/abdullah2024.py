"""Abdullah and Bahlool (2024): the dimensionless system 2, at the values of Table 2."""

from math import inf

from refugia.model import Model

PARAMS = {
    "w0": 0.6,
    "w1": 0.5,
    "w2": 0.6,
    "w3": 0.49,
    "w4": 0.28,
    "w5": 0.3,
    "w6": 0.4,
    "w7": 0.4,
    "w8": 0.2,
    "w9": 0.3,
}

MODEL = Model(
    {
        "x": "x*(1/(1 + w0*(y + z)) - x - w1*(1 - y)*y - w2*(1 - z)*z)",
        "y": "y*(w3*(1 - y)*x - w4 - w5*y)",
        "z": "z*(w6*(1 - z)*x + w7*y - w8 - w9*z)",
    },
    PARAMS,
    key="abdullah2024",
    name="Fear and refuge in a food web of prey, predator and scavenger",
    citation=(
        "Abdullah and Bahlool (2024). Effects of Fear and Refuge Strategy Dependent on Predator "
        "in Food Web Dynamics. Commun. Math. Biol. Neurosci. 2024:72. doi:10.28919/cmbn/8530"
    ),
    meanings={
        "x": "prey",
        "y": "predator",
        "z": "scavenger",
        "w0": "fear level",
        "w1": "predator attack rate",
        "w2": "scavenger attack rate",
        "w3": "predator gain from prey",
        "w4": "predator death rate",
        "w5": "harvesting of predators",
        "w6": "scavenger gain from prey",
        "w7": "scavenger gain from carcasses",
        "w8": "scavenger death rate",
        "w9": "harvesting of scavengers",
    },
    domain=["y < 1", "z < 1"],  # The shares of prey exposed to the two hunters are 1 - y, 1 - z.
    box={"x": (0, 1), "y": (0, 1), "z": (0, 1)},
    start=(0.5, 0.5, 0.5),
    ranges={"w0": (0, 25), "w1": (0.01, 2), "w2": (0.01, 2)}
    | dict.fromkeys(["w3", "w4", "w5", "w6", "w7", "w8", "w9"], (0.01, 1)),
    limits=dict.fromkeys(PARAMS, (0, inf)),
)
