"""Time the first diagram of a process: derivatives and compilation count, and imports do not."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import heyoka
import numpy as np
from tests.generated import bazykin

import refugia as rf
import refugia.dynamics.continuation.cycles

CHAIN = {
    "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
    "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
    "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
}
SWITCHING = {
    "x": "x*(10.5 - 4.5*x) - 12*x*y/(1 + x)",
    "y": "y*(0.3 - y(t - tau)) + 1.4*x*y/(1 + x)",
}


def prepared(job: str) -> Callable[[], list[float]]:
    bifurcations, regimes = rf.bifurcations, rf.regimes
    paper, chain = rf.load("ibrahim2022"), rf.Model(CHAIN, {"b": 3})
    reactor = rf.load(Path(__file__).parents[1] / "tests" / "cases" / "reactor.ode")

    def ends(*arguments: object) -> list[float]:
        return [p.value for p in bifurcations(*arguments).points if p.kind == "homoclinic"]

    def switches(equations: dict[str, str], longest: float) -> list[float]:
        points = bifurcations(rf.Model(equations, {"tau": 1}), "tau", 0, longest).points
        return [p.value for p in points if p.kind == "hopf" and p.state.all()]

    def curves() -> list[float]:
        """Every curve, without the regions. Gives the greatest d on a Hopf curve."""
        from refugia.dynamics.regimes.bifurcation_set import BifurcationSet
        from refugia.dynamics.regimes.plane import Plane

        model = rf.Model(bazykin.EQUATIONS, {"a": 0.3, "d": 0.1})
        with np.errstate(all="ignore"):
            plane = Plane(model, ("a", "d"), np.array(list(bazykin.RANGES.values())))
            tracks = BifurcationSet(plane, lambda amount=1: None).tracks
        return [max(t.curve.values[:, 1].max() for t in tracks if t.curve.kind == "hopf")]

    return {
        "w2": lambda: ends(paper, "w2", 0.05, 3),
        "chain": lambda: ends(chain, "b", 2, 6.2),
        "reactor": lambda: ends(reactor, "Da", 0.13, 0.16),
        "plane": lambda: [len(regimes(paper, w0=(0, 1), w1=(0.5, 1.5)).regimes)],
        "bazykin": curves,
        "mackey-glass": lambda: switches({"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, 2),
        "lag": lambda: switches(SWITCHING, 10),
    }[job]


if __name__ == "__main__":
    heyoka.llvm_state.set_diskcache_enabled(False)
    work = prepared(sys.argv[1])
    begun = time.perf_counter()
    found = work()
    print(json.dumps([time.perf_counter() - begun, *found]))
