"""Generated models with a switch, a season or a pulse, and their trial.

The reference shares nothing with refugia's pieces. LSODA runs straight through a kink, a step is
made a very steep tanh, and `solve_ivp` is restarted at each pulse and each turn of a season.
"""

import math
import random
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import refugia as rf

from . import checks
from .models import FEAR, NAME, RESPONSE, VALUES, Specimen
from .trial import STARTS, _clock, _loose_ends, _watched

RESPONSES = ("Holling II", "Holling III", "Holling IV", "Beddington-DeAngelis", "Crowley-Martin")
# The season of growth, the exposed prey, the harvest and the pulses; and what is varied.
FEATURES = {
    "a cap on feeding": ("1", "min(x, c)", "0", {}, "c"),
    "a clipped refuge": ("1", "(x*max(0, 1 - m*y))", "0", {}, "m"),
    "a harvest of the surplus": ("1", "x", "v*max(0, x - c)", {}, "c"),
    "a threshold harvest": ("1", "x", "v*x*heav(x - c)", {}, "c"),
    "seasons": ("(1 + w*sin(2*pi*t/T))", "x", "0", {}, "T"),
    "a closed season": ("1", "x", "v*x*(mod(t, T) < T/4)", {}, "v"),
    "releases": ("1", "x", "0", {"every T": {"y": "y + q"}}, "q"),
    "culls": ("1", "x", "0", {"x >= c": {"x": "x/2"}}, "c"),
}
STEEP = 1e6
AGREE = 2e-4  # in logarithms: the reference's steep step lags by about a tenth of that
TIMES = np.linspace(0, 40, 22)[1:] - 0.01


@dataclass(frozen=True)
class Managed(Specimen):
    feature: str = ""

    def model(self) -> rf.Model:
        pulses = FEATURES[self.feature][3]
        return rf.Model(self.equations, self.params, start=self.start, pulses=pulses)

    def python(self) -> str:
        return super().python().replace("domain=[]", f"pulses={FEATURES[self.feature][3]}")


def generate(seed: int) -> Managed:
    """The features take turns, and the rest is drawn."""
    draw, feature = random.Random(seed).random, list(FEATURES)[seed % len(FEATURES)]
    season, exposed, harvest, pulses, varied = FEATURES[feature]
    response, fear = RESPONSES[int(draw() * len(RESPONSES))], [*FEAR.values(), ""][int(3 * draw())]
    eaten = RESPONSE[response].replace("X", exposed) + "*y"
    equations = {
        "x": f"r*{season}*x*(1 - x/K){fear} - {eaten} - {harvest}",
        "y": f"e*{eaten} - d*y",
    }
    used = set(NAME.findall(f"{equations} {pulses}"))
    ranges = VALUES | {"T": (2, 15), "c": (0.5, 3)}
    params = {
        name: float(f"{low * (high / low) ** draw():.3g}")
        for name, (low, high) in ranges.items()
        if name in used
    }
    parameter = varied if draw() < 0.5 else "Kd"[int(2 * draw())]
    span = tuple(float(f"{params[parameter] * factor:.3g}") for factor in (0.4, 2.5))
    start = (round(0.2 + 0.25 * draw(), 3), round(0.2 + draw(), 3))
    return Managed((feature, response), equations, params, (), start, parameter, span, feature)


@lru_cache(maxsize=8)
def _field(texts: tuple[str, ...], names: tuple[str, ...]):
    texts = [text.replace("(mod(t, T) < T/4)", "O").replace("^", "**") for text in texts]
    known = {name: sp.Symbol(name) for name in (*names, *"xytO")} | {"min": sp.Min, "max": sp.Max}
    known["heav"] = lambda u: (1 + sp.tanh(STEEP * u)) / 2
    field = [sp.parse_expr(text, known) for text in texts]
    symbols = [known[name] for name in (*"xytO", *names)]
    return sp.lambdify(symbols, field, "math")


def reference(specimen: Managed, start, times, max_step: float = np.inf) -> np.ndarray:
    """The states at these times, which are after 0."""
    times = np.asarray(times, dtype=float)
    p, feature, present = specimen.params, specimen.feature, np.asarray(start) > 0
    field = _field(tuple(specimen.equations.values()), tuple(p))
    present |= np.array([False, feature == "releases"])

    def rates(t, u, is_open):
        x = np.exp(np.clip(u, -690, 50))
        return np.array(field(*(x * present), t, is_open, *p.values())) / x

    def culled(t, u, is_open):
        return u[0] - math.log(p["c"])

    def slopes(t, u, is_open):
        """LSODA's own differences are wider than a steep step."""
        here = rates(t, u, is_open)
        return np.transpose(
            [(rates(t, u + 1e-9 * way, is_open) - here) / 1e-9 for way in np.eye(2)]
        )

    options = {
        "rtol": 1e-10,
        "atol": 1e-10,
        "jac": slopes,
        "dense_output": True,
        "max_step": max_step,
    }
    culled.terminal, culled.direction = True, 1
    timed = feature in ("a closed season", "releases")
    quarters = np.arange(1, 4 * times[-1] / p["T"] + 1e-7) * p["T"] / 4 if timed else []
    t, u, states = 0.0, np.log(np.maximum(start, 1e-300)), np.full((len(times), 2), np.nan)
    for stop in sorted({times[-1], *quarters}):
        while t < stop - 1e-12:
            is_open = float(timed and (t + stop) / 2 % p["T"] < p["T"] / 4)
            events = culled if feature == "culls" else None
            run = solve_ivp(rates, (t, stop), u, "LSODA", events=events, args=(is_open,), **options)
            if run.status < 0:
                return np.full((len(times), 2), np.nan)
            inside = (t < times) & (times <= run.t[-1] + 1e-12)
            states[inside] = run.sol(times[inside]).T if inside.any() else np.empty((0, 2))
            t, u = run.t[-1], run.y[:, -1] - [math.log(2) * run.status, 0]
        if feature == "releases" and stop in quarters[3::4]:
            u[1] = math.log(math.exp(u[1]) + p["q"])
            states[np.abs(times - stop) < 1e-9] = u
    return np.exp(states) * present


def _gap(a, b) -> float:
    gaps = np.abs(np.log(np.maximum(a, 1e-100) / np.maximum(b, 1e-100)))
    return float(np.nan_to_num(gaps, nan=np.inf).max())


def _closes(specimen: Managed, state, period: float, what: str, slack: float = AGREE):
    """In short steps, or SciPy would miss a threshold that the orbit only just crosses."""
    if (gap := _gap(reference(specimen, state, [period], period / 2000)[0], state)) > slack:
        yield f"{what} does not close: from {checks.text(state)} in {period:.6g}, by {gap:.2g}"


def _rests(specimen: Managed, state, stable: bool, rate: float):
    """It stays put for a moment, and a nudge dies away if it is plainly stable."""
    yield from _closes(specimen, state, 0.1, "an equilibrium")
    if stable and rate < -0.02 and state.all():
        later = reference(specimen, state * (1 - 1e-4), [min(8 / -rate, 400)])[0]
        if _gap(later, state) > 5e-5:
            yield f"wrong stability: {checks.text(state)} does not attract"


def trajectory(specimen: Managed, runs):
    expected = reference(specimen, specimen.start, TIMES)
    for run in runs:
        if run.status != "ok":
            yield f"trajectory ends early: {run.status} on {run.backend}"
        elif (gap := _gap(run.states, expected)) > AGREE:
            yield f"wrong trajectory: by {gap:.2g} on {run.backend}"


def equilibria(specimen: Managed, found):
    for point in found:
        rate = point.eigenvalues[0].real
        yield from _rests(specimen, point.state, point.stable and not specimen.model().pulses, rate)


def attractors(specimen: Managed, found):
    if found.failed:
        yield "a start is said to fail, and these models are bounded"
    for each in found:
        if each.kind == "cycle":
            yield from _closes(specimen, each.state, each.period, "a cycle")
    label = min(set(found.labels) - {-1, -2}, key=list(found.labels).count, default=None)
    if label is not None and found[label].kind in ("equilibrium", "cycle"):
        start, named = found.starts[found.labels == label][0], found[label]
        span = 20 * (named.period or 5)
        path = reference(specimen, start, np.linspace(600, 600 + 2 * span, 1994))
        before, last = path[:997].max(axis=0), path[997:].max(axis=0)
        if _gap(before + 1e-6, last + 1e-6) < 1e-3 and not np.allclose(
            last, named.high, 0.05, 1e-4
        ):
            yield f"wrong attractor: {checks.text(start)} reaches {checks.text(last)}"


def diagram(specimen: Managed, found, long_run):
    for branch in found.branches:
        i = len(branch.values) // 2
        at, rate = specimen.at(branch.values[i]), branch.eigenvalues[i, 0].real
        yield from _rests(at, branch.states[i], branch.stable[i] and not found.model.pulses, rate)
    for family in found.cycles:
        tame = np.flatnonzero(np.abs(family.multipliers).max(axis=1) < 30)
        for i in tame[len(tame) // 2 :][:1]:
            at = specimen.at(family.values[i])
            yield from _closes(at, family.states[i], family.periods[i], "a family", 10 * AGREE)
    own = specimen.params[specimen.parameter]
    for each in long_run:
        if each.kind == "cycle" and not checks.has_cycle(found, own, each.period):
            yield f"missed cycles: one of period {each.period:.6g} attracts at {own:g}"
        elif each.kind == "equilibrium" and not each.dimension:
            sizes = np.append(found.high - found.low, each.state + 0.01 * each.state.max() + 1e-9)
            curves = [np.column_stack([b.values, b.states]) / sizes for b in found.branches]
            if checks.distance(np.append(own, each.state) / sizes, curves) > checks.ON_CURVE:
                yield f"missed branch: through {checks.text(each.state)} at {own:g}"


def trial(seed: int, limit: float = 30, cross_checks: tuple[str, ...] | None = None) -> dict:
    """As `trial.trial`. The trajectory is tried on SciPy too, and one model in nine all through."""
    specimen, begun = generate(seed), _clock()
    model, record = specimen.model(), {"seed": seed, "findings": [], "times": {}}
    backend = "scipy" if cross_checks or seed % 9 == 8 else None
    calls = {
        "equilibria": lambda: [] if model.system.forced else rf.equilibria(model),
        "trajectory": lambda: [
            rf.simulate(model, None, TIMES[-1], samples=TIMES, backend=each)
            for each in (None, "scipy")
        ],
        "attractors": lambda: rf.attractors(model, starts=STARTS, backend=backend),
        "diagram": lambda: rf.bifurcations(model, specimen.parameter, *specimen.span),
    }
    results = {}
    for part, call in calls.items():
        with _watched(record, part, limit):
            results[part] = call()
    for part, found in results.items():
        extra = [results.get("attractors", ())] if part == "diagram" else []
        with np.errstate(all="ignore"), _watched(record, f"check of {part}", limit):
            texts = globals()[part](specimen, found, *extra)
            record["findings"] += [["wrong", part, text] for text in dict.fromkeys(texts)]
    ends = _loose_ends(results["diagram"]) if "diagram" in results else None
    record["findings"] += [["unfinished", "diagram", end] for end in ends or ()]
    record["points"] = (
        [point.kind for point in results["diagram"].points] if ends is not None else []
    )
    record["undecided"] = results["attractors"].undecided if "attractors" in results else 0
    return record | {"finished": ends == [], "seconds": round(_clock() - begun, 2)}
