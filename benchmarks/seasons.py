"""Models with seasons or pulses: a plane beside one line, and ensembles beside smooth ones.

A smooth model that comes to rest takes steps of many years, which no pulsed model can. So there is
a row beside one that keeps cycling too.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from harness import Row
from integration import best_times

import refugia as rf

SEASONS = rf.Model(
    {"x": "6*(1 + eps*sin(2*pi*t))*x*(1 - x/K) - 12*x*y/(1 + x)", "y": "12*x*y/(1 + x) - 6*y"},
    {"eps": 0.5, "K": 4},
    start=(1, 0.5),
)
CYCLING = SEASONS.with_params(eps=0).unforced()
CULLED = CYCLING.replace(pulses={"every 1": {"y": "0.8*y"}})

FORCE = "(60*I + 20*J)"  # of infection, on children S and I, and on adults A and J
RATES = {
    "S": f"0.1 - {FORCE}*S - 0.02*S",
    "I": f"{FORCE}*S - 13*I",
    "A": f"-{FORCE}*A - 0.05*A",
    "J": f"{FORCE}*A - 13*J",
}
AGEING = {"S": "- 0.2*S", "I": "- 0.2*I", "A": "+ 0.2*S", "J": "+ 0.2*I"}
STEADILY = rf.Model({x: f"{rate} {AGEING[x]}" for x, rate in RATES.items()})
YEARLY = rf.Model(RATES, pulses={"every 1": {x: f"{x} {change}" for x, change in AGEING.items()}})

PAIRS = {
    "seasonal growth": (SEASONS, CYCLING, "without, which cycles"),
    "a yearly cull": (CULLED, CYCLING, "without, which cycles"),
    "yearly ageing": (YEARLY, STEADILY, "steady ageing, which comes to rest"),
}


def plane() -> Row:
    ends = iter(np.linspace(4, 4.001, 4))  # a diagram is remembered, so each has its own range
    (line,) = best_times(lambda: rf.bifurcations(SEASONS, "K", 0.5, next(ends)), repeats=4)
    began = time.process_time()
    rf.regimes(SEASONS, K=(0.5, 4), eps=(0, 1))
    whole = time.process_time() - began
    return Row(
        "`regimes`, a seasonal predator and prey",
        f"{whole:.1f} s",
        f"one line through it: {line:.2f} s",
        f"{whole / line:.1f} times the time",
        "at most 15",
        whole <= 15 * line,
    )


def ensemble(model: rf.Model) -> Callable[[], object]:
    starts = np.random.default_rng(0).uniform(0.01, 0.5, (4096, len(model.variables)))
    return partial(rf.final_states, model, starts, 100, workers=1)


def search(model: rf.Model) -> Callable[[], object]:
    return partial(rf.attractors, model)


def rows() -> Iterator[Row]:
    if find_spec("heyoka") is None:
        yield Row("seasons and pulses", "heyoka is not installed", "", "", "", None)
        return
    yield plane()
    for title, work in {"`final_states`, 4,096 starts": ensemble, "`attractors`": search}.items():
        for name, (model, smooth, peer) in PAIRS.items():
            ours, theirs = best_times(work(model), work(smooth), repeats=4)
            yield Row(
                f"{title}, {name}",
                f"{ours:.2f} s",
                f"{peer}: {theirs:.3f} s",
                f"{ours / theirs:.1f} times the time",
                "at most 3",
                ours <= 3 * theirs,
            )
