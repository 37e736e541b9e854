"""Majeed and Ghafel (2022): system 2.2, at the values of Table 1."""

from math import inf

from refugia.model import Model

PARAMS = {
    "r": 0.24,
    "a": 0.8,
    "c1": 0.1,
    "c2": 0.1,
    "alpha": 0.5,
    "b": 0.5,
    "d": 0.3,
    "m": 0.11,
    "n1": 0.1,
    "n2": 0.2,
}

MODEL = Model(
    {
        "x": "r*x/(1 + a*y2) - c1*x^2 - alpha*(1 - m)*x*y2/(1 + b*(1 - m)*x)",
        "y1": "alpha*(1 - m)*x*y2/(1 + b*(1 - m)*x) - c2*y1^2 - (d + n1)*y1",
        "y2": "d*y1 - n2*y2",
    },
    PARAMS,
    key="majeed2022",
    name="A constant refuge and fear of the adult predator",
    citation=(
        "Majeed and Ghafel (2022). Stability Analysis of a Prey-Predator Model with Prey Refuge "
        "and Fear of Adult Predator. Iraqi J. Sci. 63(10), 4374-4387. "
        "doi:10.24996/ijs.2022.63.10.24"
    ),
    meanings={
        "x": "prey",
        "y1": "juvenile predator",
        "y2": "adult predator",
        "r": "prey growth rate",
        "a": "fear level",
        "c1": "competition among prey",
        "c2": "competition among juveniles",
        "alpha": "attack rate",
        "b": "satiation of adults",
        "d": "maturation rate",
        "m": "share of prey in refuge",
        "n1": "juvenile death rate",
        "n2": "adult death rate",
    },
    box={"x": (0, "r/c1"), "y1": (0, 2), "y2": (0, 2)},
    start=(1, 1, 1),
    ranges={"r": (0.02, 1), "a": (0, 10), "c1": (0.02, 0.4), "d": (0.005, 1), "m": (0, 0.95)},
    limits=dict.fromkeys(PARAMS, (0, inf)) | {"m": (0, 1)},
)
