"""Abdulghafour and Naji (2024): system 1, at the values of equation 30."""

from math import inf

from refugia.model import Model

PARAMS = {
    "r": 2,
    "f": 0.2,
    "b": 0.2,
    "d1": 0.1,
    "a1": 0.5,
    "c": 0.4,
    "K1": 1,
    "a2": 0.25,
    "a3": 0.1,
    "e": 0.4,
    "K2": 1,
    "d2": 0.15,
}

MODEL = Model(
    {
        "X": "X*(r/(1 + f*Y) - d1 - b*X + a3 - a1*(1 - c*Y)*Y/(K1 + X*(1 - c*Y)) - e*X/(K2 + X))",
        "Y": "Y*(a2*X*(1 - c*Y)/(K1 + X*(1 - c*Y)) - d2)",
    },
    PARAMS,
    key="abdulghafour2024",
    name="Fear, a predator-dependent refuge and cannibalism among prey",
    citation=(
        "Abdulghafour and Naji (2024). Modeling and Analysis of a Prey-Predator System "
        "Incorporating Fear, Predator-Dependent Refuge, with Cannibalism in Prey. Iraqi J. Sci."
    ),
    meanings={
        "X": "prey",
        "Y": "predator",
        "r": "prey birth rate",
        "f": "fear level",
        "b": "competition among prey",
        "d1": "prey death rate",
        "a1": "attack rate",
        "c": "refuge rate",
        "K1": "half-saturation of predation",
        "a2": "conversion of prey into predators",
        "a3": "births gained from cannibalism",
        "e": "cannibalism rate",
        "K2": "half-saturation of cannibalism",
        "d2": "predator death rate",
    },
    domain=["Y < 1/c"],  # The share of prey outside the refuge is 1 - c*Y.
    box={"X": (0, "(r + a3)/b"), "Y": (0, "1/c")},
    start=(4, 0.5),
    ranges={
        "r": (0.01, 3),
        "f": (0, 150),
        "b": (0.05, 1.5),
        "d1": (0.01, 2.5),
        "a1": (0.1, 5),
        "c": (0.01, 1),
        "K1": (0.01, 6),
        "a2": (0.01, 0.5),
        "a3": (0.01, 1),
        "e": (0.01, 3.5),
        "d2": (0.01, 0.3),
    },
    limits=dict.fromkeys(PARAMS, (0, inf)) | {"c": (0, 1)},
)
