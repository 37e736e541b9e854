"""Ibrahim et al. (2022): the dimensionless system 2, at the values of equation 24."""

from math import inf

from refugia.model import Model

PARAMS = {"w0": 0.1, "w1": 1, "w2": 0.5, "w3": 0.1, "w4": 0.2}

MODEL = Model(
    {
        "x": "exp(-w0*y)*x*(1 - x) - w1*x*(1 - y)*y/(w4 + x*(1 - y))",
        "y": "w2*x*(1 - y)*y/(w4 + x*(1 - y)) - w3*y",
    },
    PARAMS,
    key="ibrahim2022",
    name="Exponential fear and a predator-dependent refuge",
    citation=(
        "Ibrahim, Bahlool, Satar et al. (2022). Stability and bifurcation of a prey-predator "
        "system incorporating fear and refuge. Commun. Math. Biol. Neurosci. 2022:32. "
        "doi:10.28919/cmbn/7260"
    ),
    meanings={
        "x": "prey",
        "y": "predator",
        "w0": "fear level",
        "w1": "attack rate",
        "w2": "conversion rate",
        "w3": "predator death rate",
        "w4": "half-saturation constant",
    },
    domain=["y < 1"],  # The share of prey outside the refuge is 1 - y.
    box={"x": (0, 1), "y": (0, 1)},
    start=(0.5, 0.5),
    ranges={"w0": (0, 1), "w1": (0.5, 2), "w2": (0.05, 3), "w3": (0.01, 1), "w4": (0.02, 1)},
    limits=dict.fromkeys(PARAMS, (0, inf)),
)
