"""Generated maps, held against plain iteration and complex-step derivatives."""

import cmath
import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import root

import refugia as rf

from .trial import _clock, _watched

# The equations, and the parameters' ranges with that of the diagram first.
KINDS = {
    "Ricker with immigration": (
        {"x": "x*exp(r*(1 - x/K)) + m"},
        {"r": (0.5, 3.4), "K": (0.5, 50), "m": (0, 0.1)},
    ),
    "Hassell": ({"x": "r*x/(1 + a*x)^b"}, {"r": (0.5, 60), "a": (0.01, 2), "b": (1, 6)}),
    "an Allee effect": ({"x": "x*exp(r*(1 - x))*x/(a + x)"}, {"r": (0.5, 4), "a": (0.1, 1.5)}),
    "a parasitoid and a refuge": (
        {
            "x": "x*exp(r*(1 - x))*(m + (1 - m)*exp(-a*y))",
            "y": "(1 - m)*x*(1 - exp(-a*y))",
        },
        {"a": (0.5, 6), "r": (0.3, 2.6), "m": (0, 0.3)},
    ),
    "a predator and fear": (
        {
            "x": "x*exp(r/(1 + k*y) - x - y/(1 + h*x))",
            "y": "y*exp(c*x/(1 + h*x) - d)",
        },
        {"r": (0.3, 3), "k": (0, 2), "h": (0, 0.5), "c": (0.4, 1), "d": (0.2, 0.5)},
    ),
    "competition": (
        {"x": "x*exp(r*(1 - x - a*y))", "y": "y*exp(s*(1 - y - b*x))"},
        {"r": (0.5, 3), "s": (0.5, 1.9), "a": (0.2, 1.5), "b": (0.2, 1.5)},
    ),
    "two stages": (
        {"x": "f*y*exp(-y)", "y": "g*x + s*y"},
        {"f": (0.3, 25), "g": (0.2, 0.9), "s": (0.05, 0.7)},
    ),
    "three species": (
        {
            "x": "x*exp(r*(1 - x) - y)",
            "y": "c*x*(1 - exp(-y))*exp(-z)",
            "z": "e*y*(1 - exp(-z))",
        },
        {"c": (0.6, 3.5), "r": (0.5, 1.9), "e": (0.5, 4)},
    ),
    "signed": ({"x": "a - x^2 + b*y", "y": "x"}, {"a": (-0.6, 1.3), "b": (-0.4, 0.3)}),
}
STARTS, SETTLING, WATCHED, LONGEST_PERIOD = 6, 6000, 4000, 64
CROSS_CHECKS = ()


@dataclass(frozen=True)
class Map:
    kind: str
    params: dict[str, float]
    starts: tuple[tuple[float, ...], ...]

    @property
    def ingredients(self):
        return (self.kind,)

    @property
    def span(self):
        name, ends = next(iter(KINDS[self.kind][1].items()))
        return name, *ends

    def python(self):
        options = f"discrete=True, nonnegative={self.kind != 'signed'}"
        return f"model = rf.Model({KINDS[self.kind][0]}, {self.params}, {options})"

    def model(self):
        equations = KINDS[self.kind][0]
        return rf.Model(equations, self.params, discrete=True, nonnegative=self.kind != "signed")

    def at(self, value):
        return Map(self.kind, self.params | {self.span[0]: float(value)}, self.starts)

    @cached_property
    def _function(self):
        equations = KINDS[self.kind][0]
        source = f"lambda {', '.join(equations)}: [{', '.join(equations.values())}]"
        return eval(source.replace("^", "**"), {"exp": np.exp, **self.params})

    def step(self, x, count=1):
        """Of a state, or of a column for each of many."""
        for _ in range(count):
            x = self._function(*x)
        return np.array(x)

    def slopes(self, x, count=1):
        return self.step(np.asarray(x)[:, None] + 1e-100j * np.eye(len(x)), count).imag / 1e-100

    def multipliers(self, x, count=1):
        return sorted(np.linalg.eigvals(self.slopes(x, count)) + 0j, key=abs, reverse=True)

    def fixed_points(self):
        """Those that a root finder reaches from seeded guesses, on every face."""
        n, found = len(self.starts[0]), []
        random = np.random.default_rng(0)
        guesses = self.params.get("K", 1) * np.exp(random.normal(0, 1.5, (40, n)))
        guesses *= random.choice([-1, 1] if self.kind == "signed" else [0, 1, 1, 1], guesses.shape)
        for guess in guesses:
            x = root(lambda x: self.step(x) - x, guess, tol=1e-13).x
            x = np.where(np.abs(x) < 1e-9, 0, x)
            fixed = np.allclose(self.step(x), x, rtol=1e-9, atol=0)
            inside = self.kind == "signed" or (x >= 0).all()
            if fixed and inside and not any(np.allclose(x, y, rtol=1e-4) for y in found):
                found.append(x)
        return found

    @cached_property
    def fates(self):
        """For each start: a late state, its period or None, and its largest exponent."""
        x = self.step(np.transpose(self.starts), SETTLING)
        path, way, growth = [x], np.ones_like(x), 0
        for _ in range(WATCHED):
            both = self.step(path[-1] + 1e-100j * way)
            length = np.linalg.norm(way := both.imag / 1e-100, axis=0) + 1e-150
            way, growth = way / length, growth + np.log(length)
            path.append(both.real)
        gaps = np.abs(np.array(path[-2 : -2 - LONGEST_PERIOD : -1]) - path[-1]).max(axis=1)
        periods = [1 + int(its.argmax()) if its.any() else None for its in (gaps < 1e-9).T]
        return list(zip(path[-1].T, periods, growth / WATCHED, strict=True))


def generate(seed):
    draw, (kind, (equations, ranges)) = random.Random(seed), list(KINDS.items())[seed % len(KINDS)]
    params = {name: round(draw.uniform(*ends), 4) for name, ends in ranges.items()}
    size = params.get("K", 1)
    starts = [[round(size * draw.uniform(0.05, 1.2), 3) for _ in equations] for _ in range(STARTS)]
    return Map(kind, params, tuple(map(tuple, starts)))


def trajectory(specimen):
    start, model = np.array(specimen.starts[0]), specimen.model()
    expected, moved = (specimen.step(start * factor, 12) for factor in (1, 1 + 1e-12))
    if np.abs(expected).max() < 1e100:
        ends = rf.simulate(model, start, 12).states[-1], rf.final_states(model, [start], 12)[0]
        slack = 1e-9 * np.abs(expected) + 10 * np.abs(moved - expected)
        if (np.abs(ends - expected) > slack + 1e-13).any():  # here 1 - exp(-y) loses digits
            yield f"after 12 steps the state is {ends}, and not {expected}"


def equilibria(specimen):
    found = rf.equilibria(specimen.model())
    for each in found:
        mu = specimen.multipliers(each.state)
        if not np.allclose(specimen.step(each.state), each.state, rtol=1e-9, atol=0):
            yield f"{each.state} is no fixed point"
        elif not np.allclose(np.poly(each.multipliers), np.poly(mu), atol=1e-7):
            yield f"at {each.state} the multipliers are {mu}, and not {each.multipliers}"
        elif each.stable != (abs(mu[0]) < 1):
            yield f"at {each.state} the stability is wrong"
    for x in specimen.fixed_points():
        if not any(np.allclose(x, each.state, rtol=1e-5, atol=1e-9) for each in found):
            yield f"the fixed point {x} is missing"


def attractors(specimen, record):
    model = specimen.model()
    found = rf.attractors(model, starts=specimen.starts)
    record["undecided"] = found.undecided
    for start, label, (x, period, rate) in zip(
        specimen.starts, found.labels, specimen.fates, strict=True
    ):
        if label == -1 or (label == -2 and not np.isfinite(x).all()):
            continue
        if label == -2 or not np.isfinite(x).all():
            yield f"only one of the two runs from {start} diverges"
            continue
        it = found[label]
        if period and rate < -1e-3:
            on_it = np.abs(it.orbit.states - x).max(axis=1).min() < 1e-5
            if (it.period or 1) != period or not on_it or it.kind in ("torus", "chaotic"):
                yield f"{start} goes to {x} of period {period}, and not to that {it.name}"
        elif (rate > 0.02 and it.kind != "chaotic") or (rate < 1e-4 and it.kind == "chaotic"):
            yield f"{start} has the exponent {rate:.3g}, and reaches no {it.name}"
        exponents = {it.exponent}
        if start == specimen.starts[0]:
            exponents.add(rf.lyapunov(model, start)[0])
        slack = 0.02 + 0.15 * rate if it.kind == "chaotic" else 0.01
        if any(abs(max(each, -5) - max(rate, -5)) > slack for each in exponents):
            yield f"{start} has the exponent {rate:.3g}, and not {exponents}"


def _criticality(specimen, point):
    """From how a neighbour drifts in the critical mode, at the point itself. None if too slowly."""
    there, k = specimen.at(point.value), round(point.period)
    rates, modes = np.linalg.eig(there.slopes(point.state, k))
    critical = np.abs(rates - cmath.exp(1j * point.evidence.get("angle", np.pi))).argmin()
    if (np.sort(np.abs(rates))[:-1][: len(rates) - 1 - (point.kind == "torus")] > 0.9).any():
        return None
    left, size = np.linalg.inv(modes)[critical], np.abs(point.state).max()
    for nudge in (1e-4, 1e-3, 1e-2):
        path = [point.state + nudge * size * modes[:, critical].real]
        for _ in range(1200):
            path.append(there.step(path[-1], k))
        swing = np.abs(np.diff(path, axis=0) @ left)
        early, late = (part @ np.hanning(400) for part in (swing[200:600], swing[800:]))
        if 0.01 < abs(np.log(late / early)) < 0.5:
            return "supercritical" if late < early else "subcritical"
    return None


def diagram(specimen, record):
    found = rf.bifurcations(specimen.model(), *specimen.span)
    record["points"] = [point.kind for point in found.points]
    if any("unfinished" in note for note in found.notes):
        record["findings"].append(["unfinished", "diagram", " ".join(found.notes)])
    for point in found.points:
        there, k, where = (
            specimen.at(point.value),
            round(point.period or 1),
            f"the {point.kind} at {point.value:.7g}",
        )
        angle = {"period-doubling": np.pi, "torus": point.evidence.get("angle")}.get(point.kind, 0)
        gap = np.abs(np.subtract(there.multipliers(point.state, k), cmath.exp(1j * angle))).min()
        if gap > 2e-3 or not np.allclose(there.step(point.state, k), point.state, atol=1e-6):
            yield f"{where} is none: its multiplier is off by {gap:.2g}"
        elif angle and (seen := _criticality(specimen, point)):
            record["cross_checks"].append("criticality")
            if seen != point.criticality:
                yield f"{where} is {seen}, and not {point.criticality}"
    value = specimen.params[specimen.span[0]]
    if any(abs(point.value - value) < 1e-3 for point in found.points):
        return

    def crossing(branches):
        """Each branch where it passes the map's own value, and whether it is stable there."""
        for branch in branches:
            for i in np.flatnonzero(np.diff(np.sign(branch.values - value))):
                if branch.values[i] != value:
                    yield branch, branch.stable[i : i + 2].any()

    stable = [each.stable for each in rf.equilibria(specimen.model())]
    if sorted(its for _, its in crossing(found.branches)) != sorted(stable):
        yield "the branches are not the fixed points"
    periods = {round(branch.periods[0]) for branch, its in crossing(found.cycles) if its}
    for period in {period for _, period, rate in specimen.fates if rate < -1e-3} & {
        2,
        4,
        8,
    } - periods:
        yield f"the stable cycle of period {period} is missing"


def trial(seed, limit=30, cross_checks=None):
    """As `trial.trial`."""
    specimen, begun = generate(seed), _clock()
    record = {"seed": seed, "findings": [], "times": {}, "undecided": 0.0, "cross_checks": []}
    for check, *more in [(trajectory,), (equilibria,), (attractors, record), (diagram, record)]:
        with np.errstate(all="ignore"), _watched(record, check.__name__, limit):
            texts = dict.fromkeys(check(specimen, *more))
            record["findings"] += [["wrong", check.__name__, text] for text in texts]
    record["finished"] = not record["findings"]
    return record | {"seconds": round(_clock() - begun, 2)}
