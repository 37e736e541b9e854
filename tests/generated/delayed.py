"""Generated delay equations, held against the crossing formula and a plain method of steps."""

import random
import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.linalg import eigvals

import refugia as rf

from .trial import _clock, _watched

# The equations, and the parameters' ranges. Each diagram is in the first or the second.
KINDS = {
    "Hutchinson with a harvest": (
        {"x": "r*x*(1 - x(t - tau)/K) - h*x/(K + x)"},
        {"tau": (0, 2.6), "r": (0.6, 1.3), "K": (0.5, 50), "h": (0, 0.25)},
    ),
    "Nicholson's blowflies": (
        {"x": "p*exp(-g*tau)*x(t - tau)*exp(-x(t - tau)) - d*x"},
        {"tau": (0, 12), "p": (0.2, 12), "g": (0.02, 0.2), "d": (0.3, 0.8)},
    ),
    "Mackey and Glass": (
        {"x": "b*x(t - tau)/(1 + x(t - tau)^k) - x"},
        {"tau": (0, 1.6), "b": (0.7, 2.6), "k": (6, 10)},
    ),
    "gestation": (
        {
            "x": "x*(1 - x/K) - x*y/(1 + x)",
            "y": "c*exp(-g*tau)*x(t - tau)*y(t - tau)/(1 + x(t - tau)) - d*y",
        },
        {"tau": (0, 12), "K": (0.5, 3.5), "c": (0.8, 1.4), "g": (0.02, 0.1), "d": (0.25, 0.45)},
    ),
    "fear that lags": (
        {
            "x": "r*x/(1 + k*y(t - tau)) - 0.1*x - x^2 - x*y/(1 + h*x)",
            "y": "y*(x/(1 + h*x) - d)",
        },
        {"tau": (0, 9), "k": (1, 12), "r": (0.8, 2), "h": (0, 1), "d": (0.15, 0.3)},
    ),
    "a predator's own feedback": (
        {
            "x": "x*(10.5 - 4.5*x) - 12*x*y/(1 + x)",
            "y": "y*(r - y(t - tau)) + c*x*y/(1 + x)",
        },
        {"tau": (0, 3), "c": (1.2, 1.6), "r": (0.2, 0.4)},
    ),
    "competition": (
        {"x": "r*x*(1 - x(t - tau) - a*y)", "y": "s*y*(1 - y(t - tau) - b*x)"},
        {"tau": (0, 2.4), "a": (0.1, 1.2), "r": (0.7, 1.1), "s": (0.3, 0.7), "b": (0.1, 0.7)},
    ),
    "three species": (
        {
            "x": "x*(1 - x - y)",
            "y": "y*(c*x(t - tau) - 0.2 - z - 0.2*y)",
            "z": "z*(e*y(t - tau) - 0.2 - 0.1*z)",
        },
        {"tau": (0, 2.5), "c": (0.1, 1.5), "e": (0.4, 1)},
    ),
    "two lags": (
        {"x": "r*x*(1 - x(t - sigma) - y)", "y": "y*(x(t - tau) - d - 0.2*y)"},
        {"tau": (0, 4), "sigma": (0, 2.2), "r": (0.6, 1.2), "d": (0.2, 0.5)},
    ),
    "signed": (
        {"x": "y", "y": "-c*y - x + b*x(t - tau) - x^3 + q*x^2"},
        {"tau": (0, 7), "b": (-0.9, 1.4), "c": (0.2, 0.5), "q": (0, 0.6)},
    ),
}
LAGGED = re.compile(r"(\w)\(t - (\w+)\)")
TINY = 1e-30  # the complex step
SLOWER = 37.0  # the factor by which a twin's time is stretched
DEEPEST = 1e-5  # trough over peak: the reference has no logarithms
CROSS_CHECKS = ("slower",)


@dataclass(frozen=True)
class Delay:
    kind: str
    params: dict[str, float]
    parameter: str = "tau"

    @property
    def ingredients(self):
        return self.kind, f"in {self.parameter}"

    @property
    def span(self):
        return self.parameter, *KINDS[self.kind][1][self.parameter]

    def python(self):
        signs = f"nonnegative={self.kind != 'signed'}"
        return f"model = rf.Model({KINDS[self.kind][0]}, {self.params}, {signs})"

    def model(self, slower=None):
        equations = KINDS[self.kind][0]
        if slower:
            stretched = {v: LAGGED.sub(rf"\1(t - {slower}*\2)", f) for v, f in equations.items()}
            equations = {v: f"({f})/{slower}" for v, f in stretched.items()}
        return rf.Model(equations, self.params, nonnegative=self.kind != "signed")

    def at(self, value):
        return replace(self, params=self.params | {self.parameter: float(value)})

    @cached_property
    def lags(self):
        return {name: self.params[name] for name in ("tau", "sigma") if name in self.params}

    @cached_property
    def rates(self):
        """Of the present state, and of that each lag ago; or of a column for each of many."""
        equations = KINDS[self.kind][0]
        names = [v + suffix for suffix in ("", *self.lags) for v in equations]
        body = LAGGED.sub(r"\1\2", ", ".join(equations.values())).replace("^", "**")
        function = eval(f"lambda {', '.join(names)}: [{body}]", {"exp": np.exp, **self.params})
        return lambda *states: np.array(function(*np.concatenate(states)))

    def matrices(self, x):
        count = 1 + len(self.lags)
        near = np.tile(x, count)[:, None] + 1j * TINY * np.eye(count * len(x))
        return np.hsplit(self.rates(near).imag / TINY, count)

    def gap(self, x, z):
        """How far the characteristic matrix is from singular, beside its terms."""
        lags = [0, *self.lags.values()]
        terms = [a * np.exp(-z * lag) for a, lag in zip(self.matrices(x), lags, strict=True)]
        least = np.linalg.svd(z * np.eye(len(x)) - sum(terms), compute_uv=False)[-1]
        return least / (abs(z) + sum(np.abs(term).max() for term in terms))

    def crossings(self, a, b):
        """With one lag, and the coefficients held: each frequency, its first lag and direction.

        A + wB has an imaginary eigenvalue, for |w| = 1, where its Kronecker sum with its conjugate
        is singular. That is a quadratic eigenvalue problem in w.
        """
        unit = np.eye(len(a))
        one, none = np.eye(a.size), np.zeros((a.size, a.size))
        left = np.block([[none, one], [-np.kron(unit, b), -np.kron(a, unit) - np.kron(unit, a)]])
        roots = eigvals(left, np.block([[one, none], [none, np.kron(b, unit)]]))
        for w in roots[np.abs(np.abs(roots) - 1) < 1e-7]:
            rates, modes = np.linalg.eig(a + w * b)
            for k in np.flatnonzero((np.abs(rates.real) < 1e-7) & (rates.imag > 1e-7)):
                way = np.sign((np.linalg.inv(modes)[k] @ (w * b) @ modes[:, k]).imag)
                yield rates[k].imag, -np.angle(w) % (2 * np.pi) / rates[k].imag, way

    def unstable(self, x, every=True):
        """The number of roots with a positive real part: the ODE's, and each crossing since.

        Unless `every` one counts, an absent population does not oscillate: it would go negative.
        """
        count = np.count_nonzero(np.linalg.eigvals(sum(both := self.matrices(x))).real > 0)
        kept = (x != 0) | every | (self.kind == "signed")
        parts = [each[kept][:, kept] for each in both]
        for frequency, first, way in self.crossings(*parts) if kept.any() else ():
            count += 2 * way * np.ceil((self.params["tau"] - first) * frequency / (2 * np.pi))
        return int(count)

    def once_round(self, t, orbit, period):
        """By the method of steps from a cycle: the state after a period, and the multipliers."""
        n, lags = orbit.shape[1], list(self.lags.values())
        nodes = 16 + int(14 * max(lags) / period + 80 * max(lags) / period * (len(t) > 600))
        ages = max(lags) * np.sin(np.linspace(0, np.pi / 2, nodes)) ** 2
        basis = BarycentricInterpolator(-ages, np.eye(nodes))
        cycle = CubicSpline([*t, period], [*orbit, orbit[0]], bc_type="periodic")
        pieces = []

        def past(s):
            """The state, and beside it a column for each perturbation of the history."""
            if s <= 0 or not pieces:
                return np.column_stack([cycle(s), np.kron(np.eye(n), basis(s))])
            return next((p for p in pieces if s <= p.t_max), pieces[-1])(s).reshape(n, -1)

        def field(s, y):
            states = y.reshape(n, -1), *(past(s - lag) for lag in lags)
            moved = self.rates(*(u[:, :1] + 1j * TINY * u[:, 1:] for u in states))
            return np.column_stack([moved[:, 0].real, moved.imag / TINY]).ravel()

        atol = np.tile([1e-14] + [1e-6] * (n * nodes), n)
        for span in pairwise([*np.arange(0, period, min(lags)), period]):
            options = {"dense_output": True, "rtol": 1e-8, "atol": atol}
            pieces.append(solve_ivp(field, span, past(span[0]).ravel(), "DOP853", **options).sol)
        later = np.stack([past(period - age)[:, 1:] for age in ages], axis=1)
        mu = np.linalg.eigvals(later.reshape(n * nodes, -1))
        return past(period)[:, 0], mu[np.argsort(-np.abs(mu))]


def generate(seed):
    draw, (kind, (_, ranges)) = random.Random(seed), list(KINDS.items())[seed % len(KINDS)]
    params = {name: round(draw.uniform(0.7 * a + 0.3 * b, b), 4) for name, (a, b) in ranges.items()}
    return Delay(kind, params, list(ranges)[seed // len(KINDS) % 3 == 2])


def equilibria(specimen):
    for each in rf.equilibria(specimen.model()):
        x, roots = each.state, each.eigenvalues
        if np.abs(specimen.rates(*[x] * (1 + len(specimen.lags)))).max() > 1e-9 * (
            1 + abs(x).max()
        ):
            yield f"{x} is no equilibrium"
        elif max(specimen.gap(x, z) for z in roots) > 1e-10:
            yield f"at {x} not all of {roots} are roots"
        elif len(specimen.lags) == 1:
            count = specimen.unstable(x)
            if (np.count_nonzero(roots.real > 0), each.stable) != (count, not count):
                yield f"at {x} there are {count} unstable roots, and not those of {roots}"


def _steady(specimen, found):
    """Each point has its root, and each change in the number of unstable roots has its point."""
    points = [p for p in found.points if p.kind in ("hopf", "fold", "transcritical", "pitchfork")]
    for point in points:
        there, frequency = specimen.at(point.value), point.evidence.get("frequency", 0)
        if there.gap(point.state, 1j * frequency) > 1e-8:
            yield f"the {point.kind} at {point.value:.7g} has no root on the axis"
    for branch in found.branches if len(specimen.lags) == 1 else ():
        critical = [p.value for p in points]
        clear = ~np.isclose(branch.values[:, None], critical, rtol=1e-8).any(axis=1)
        rows = 1 + np.flatnonzero(clear[1:-1])
        counts = {k: specimen.at(branch.values[k]).unstable(branch.states[k], False) for k in rows}
        for j, k in pairwise(rows):
            low, high = branch.values[j : k + 1].min(), branch.values[j : k + 1].max()
            if counts[j] != counts[k] and not any(low <= value <= high for value in critical):
                yield f"a root crosses the axis between {low:.6g} and {high:.6g}, at no point"
            if branch.stable[k] != (counts[k] == 0):
                yield f"at {branch.values[k]:.6g} the stability of {branch.states[k]} is wrong"


def _births(specimen, found):
    """The first cycles lie where the normal form says, and are as large."""
    for point in (p for p in found.points if p.kind == "hopf"):
        families = [c for c in found.cycles if point.value in c.values[[0, -1]]]
        if not families:
            yield f"no cycles are born at {point.value:.7g}"
        for family in families:
            k = 1 if family.values[0] == point.value else -2
            frequency, speed, lyapunov = point.evidence.values()
            squared = -speed * (family.values[k] - point.value) / (frequency * lyapunov)
            seen = (((family.high[k] - family.low[k]) / 4) ** 2).sum()
            if (k == 1 and not 0.9 < squared / seen < 1.1) or squared < 0:
                yield f"the cycles born at {point.value:.7g} are not as its normal form says"


def _cycles(specimen, found, record):
    """Some of each family, and those at its special points and on both sides of them."""
    targets = {"cycle-fold": 1, "cycle-branch": 1, "period-doubling": -1}
    for family in found.cycles:
        if specimen.kind != "signed" and (family.low < 0).any():
            yield f"the cycles from {family.values[0]:.7g} have a negative population"
        last = len(family.values) - 1
        special = {
            k: p for p in found.points for k in range(1, last) if p.value == family.values[k]
        }
        for k in sorted({last // 2, last - 1, *(j + d for j in special for d in (-1, 0, 1))}):
            there, orbit, period = (
                specimen.at(family.values[k]),
                family.orbits[k],
                family.periods[k],
            )
            deep = (np.abs(family.low[k]) < DEEPEST * family.high[k]).any()
            wild = abs(family.multipliers[k, 1]) > 100
            if len(orbit) == 1 or deep or wild or min(there.lags.values()) < period / 100:
                continue
            record["cross_checks"].append("method of steps")
            end, mu = there.once_round(family.times[k], orbit, period)
            where = f"the cycle of period {period:.6g} at {family.values[k]:.7g}"
            others = np.delete(mu, np.abs(mu - 1).argmin())
            if np.abs(end - orbit[0]).max() > 1e-3 * np.ptp(orbit, axis=0).max():
                yield f"{where} does not close"
            elif not np.isclose(abs(others[0]), abs(family.multipliers[k, 1]), 1e-2, 5e-3):
                yield f"{where} has the multipliers {mu[:4]}, and not {family.multipliers[k]}"
            elif abs(abs(others[0]) - 1) > 5e-3 and family.stable[k] != (abs(others[0]) < 1):
                yield f"the stability of {where} is wrong"
            elif point := special.get(k):
                target = targets.get(point.kind) or np.exp(1j * point.evidence["angle"])
                if np.abs(others - target).min() > 5e-3:
                    yield f"{where} is no {point.kind}: its multipliers are {mu[:4]}"


def diagram(specimen, record):
    found = rf.bifurcations(specimen.model(), *specimen.span)
    record["points"] = [point.kind for point in found.points]
    record["ends"] = sorted({end for each in (*found.branches, *found.cycles) for end in each.ends})
    if any("unfinished" in note for note in found.notes):
        record["findings"].append(["unfinished", "diagram", " ".join(found.notes)])
    yield from _steady(specimen, found)
    yield from _births(specimen, found)
    yield from _cycles(specimen, found, record)


def slower(specimen):
    """With the time stretched, the points are the same, and their periods longer."""
    models = specimen.model(), specimen.model(SLOWER)
    ours, theirs = (rf.bifurcations(model, *specimen.span).points for model in models)
    if [(p.kind, p.criticality) for p in ours] != [(p.kind, p.criticality) for p in theirs]:
        yield f"in slower time the points are {theirs}, and not {ours}"
        return
    for a, b in zip(ours, theirs, strict=True):
        periods = np.isclose(SLOWER * (a.period or 0), b.period or 0, rtol=1e-4)
        if not (periods and np.isclose(a.value, b.value, rtol=1e-6)):
            yield f"in slower time the {a.kind} at {a.value:.8g} lies at {b.value:.8g}"


def trial(seed, limit=30, cross_checks=None):
    """As `trial.trial`."""
    specimen, begun = generate(seed), _clock()
    record = {"seed": seed, "findings": [], "times": {}, "cross_checks": []}
    checks = [(equilibria,), (diagram, record)]
    if seed % 3 == 0 if cross_checks is None else cross_checks:
        checks.append((slower,))
        record["cross_checks"].append("slower")
    for check, *more in checks:
        with np.errstate(all="ignore"), _watched(record, check.__name__, limit):
            texts = dict.fromkeys(check(specimen, *more))
            record["findings"] += [["wrong", check.__name__, text] for text in texts]
    record["finished"] = not record["findings"]
    return record | {"seconds": round(_clock() - begun, 2)}
