"""Abdulsada and Ibrahim (2025): system 1, at the values of equation 38."""

from math import inf

from refugia.model import Model

PARAMS = {
    "r": 2,
    "m": 0.2,
    "k": 10,
    "a": 0.4,
    "alpha": 0.1,
    "b": 2,
    "e": 0.3,
    "beta": 0.1,
    "d1": 0.01,
    "d2": 0.05,
}

MODEL = Model(
    {
        "x": "r*x/(1 + m*z)*(1 - x/k) - a*(1 - alpha*z)*x*z/(b + (1 - alpha*z)*x)",
        "y": "e*a*(1 - alpha*z)*x*z/(b + (1 - alpha*z)*x) - beta*y - d1*y",
        "z": "beta*y - d2*z",
    },
    PARAMS,
    key="abdulsada2025",
    name="Fear, a predator-dependent refuge and a predator with two life stages",
    citation=(
        "Abdulsada and Ibrahim (2025). The Role of Fear and Predator Dependent Refuge on a Stage "
        "Structure Prey-Predator System. Baghdad Sci. J. 22(6). doi:10.21123/2411-7986.4970"
    ),
    meanings={
        "x": "prey",
        "y": "immature predator",
        "z": "mature predator",
        "r": "prey growth rate",
        "m": "fear level",
        "k": "carrying capacity",
        "a": "attack rate",
        "alpha": "refuge rate",
        "b": "half-saturation constant",
        "e": "conversion rate",
        "beta": "maturation rate",
        "d1": "immature death rate",
        "d2": "mature death rate",
    },
    domain=["z < 1/alpha"],  # The share of prey outside the refuge is 1 - alpha*z.
    box={"x": (0, "k"), "y": (0, 6), "z": (0, "1/alpha")},
    start=(4, 4, 4),
    ranges={
        "r": (0.05, 3),
        "m": (0, 2),
        "k": (0.1, 20),
        "a": (0.01, 1),
        "alpha": (0.005, 0.25),
        "b": (0.5, 16),
        "e": (0.01, 1),
        "beta": (0.001, 1),
        "d1": (0.001, 0.4),
        "d2": (0.005, 0.15),
    },
    limits=dict.fromkeys(PARAMS, (0, inf)) | {"alpha": (0, 1)},
)
