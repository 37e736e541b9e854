"""Textbook models, each derived once."""

from functools import cache

import pytest

import refugia as rf

MODELS = {
    "Rosenzweig-MacArthur": rf.Model(
        {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "e*a*x*y/(h + x) - d*y"},
        {"r": 1, "K": 2, "a": 1, "h": 1, "e": 1, "d": 0.4},
    ),
    "SIR": rf.Model(
        {"S": "mu - b*S*I - mu*S", "I": "b*S*I - (g + mu)*I"}, {"mu": 0.2, "b": 2, "g": 0.5}
    ),
    "competition": rf.Model(
        {"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"}, {"r": 1, "a": 0.5, "b": 0.6}
    ),
    "harvest": rf.Model({"x": "r*x*(1 - x/K) - H"}, {"r": 1, "K": 2, "H": 0.3}),
    "Ivlev and interference": rf.Model(
        {"x": "1 - exp(-a*x) - x/(1 + y) - y", "y": "x - y"}, {"a": 3}
    ),
    "theta-logistic": rf.Model({"x": "r*x*(1 - x^q) - x^2"}, {"r": 1, "q": 2}),
    "delayed logistic map": rf.Model({"x": "r*x*(1 - y)", "y": "x"}, {"r": 1.5}, discrete=True),
    "Ricker map": rf.Model({"x": "x*exp(r*(1 - x/K))"}, {"r": 1.5, "K": 2}, discrete=True),
}


@cache
def _derived(name):
    return MODELS[name], rf.derive(MODELS[name])


@pytest.fixture
def textbook():
    """From a name to the model and its derivation."""
    return _derived


@pytest.fixture(params=MODELS)
def each(request):
    return _derived(request.param)
