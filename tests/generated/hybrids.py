"""Generated models with switches, seasons and pulses, and the same models told in other ways.

Every threshold is a value of `x`, and every pulse is affine in each variable.
"""

import random
import re
from dataclasses import dataclass, field, replace

import refugia as rf

EATEN = "x*y/(1 + x)"
SEASONS = (
    "(1 + w*sin(2*pi*t/T))",
    "(1 + w*(2*(mod(t, T) < T/3) - 1))",
    "max(0, 1 + 2*w*cos(2*pi*t/T))",
    "(1 - w + w*max(0, 1 - cos(2*pi*t/T)))",  # which opens tangentially
    "(1 - w + 2*w*abs(sin(pi*t/T)))",
)
ECOLOGY = {"r": (0.5, 2), "K": (1.5, 4), "d": (0.25, 0.6), "w": (0.1, 0.8), "T": (2, 12)}


@dataclass(frozen=True)
class Hybrid:
    kind: str
    equations: dict[str, str]
    params: dict[str, float]
    start: tuple[float, ...]
    parameter: str  # of its diagram
    horizon: float  # of its trajectory
    pulses: dict[str, dict[str, str]] = field(default_factory=dict)
    thresholds: tuple[str, ...] = ()  # the parameters at which x meets a border
    nonnegative: bool = True

    def model(self) -> rf.Model:
        options = {"pulses": self.pulses, "nonnegative": self.nonnegative}
        return rf.Model(self.equations, self.params, start=self.start, **options)

    @property
    def ingredients(self) -> tuple[str]:
        return (self.kind,)

    def python(self) -> str:
        options = f"start={self.start}, pulses={self.pulses}, nonnegative={self.nonnegative}"
        return f"model = rf.Model({self.equations}, {self.params}, {options})"

    def rewritten(self, names: dict[str, str]) -> "Hybrid":
        """With formulas for some names, wherever they are read."""

        def put(text: str) -> str:
            return re.sub(r"\b[a-z]\w*", lambda found: names.get(found[0], found[0]), text)

        pulses = {
            put(when): {name: put(f) for name, f in sets.items()}
            for when, sets in self.pulses.items()
        }
        return replace(
            self, equations={v: put(f) for v, f in self.equations.items()}, pulses=pulses
        )

    def in_other_units(self, size: float, clock: float) -> "Hybrid":
        """With `x` times `size`, and the time times `clock`."""
        other = self.rewritten({"x": f"(x/{size})", "t": f"(t/{clock})"})

        def scaled(name: str, formula: str) -> str:
            return f"{size}*({formula})" if name == "x" else formula

        return replace(
            other,
            equations={v: f"({scaled(v, f)})/{clock}" for v, f in other.equations.items()},
            pulses={
                when.replace("every T", f"every {clock}*T"): {
                    v: scaled(v, f) for v, f in sets.items()
                }
                for when, sets in other.pulses.items()
            },
            start=(size * self.start[0], *self.start[1:]),
        )

    def _by_tests(self) -> "Hybrid":
        pulses = {w.replace("every T", "mod(t, T) == 0"): sets for w, sets in self.pulses.items()}
        return replace(self, pulses=pulses)

    def begun_later(self, lag: float) -> "Hybrid":
        return self._by_tests().rewritten({"t": f"(t + {lag!r})"})

    def with_passive_variable(self, rate: float) -> "Hybrid":
        equations = self.equations | {"z": f"{rate!r}*(x - z)"}
        return replace(self, equations=equations, start=(*self.start, 1.0))

    def with_a_variable_for_time(self) -> "Hybrid":
        """Its borders then depend on the state, and are not known beforehand."""
        other = self._by_tests().rewritten({"t": "z"})
        return replace(other, equations=other.equations | {"z": "1"}, start=(*self.start, 0.0))


def generate(seed: int) -> Hybrid:
    """The kinds take turns, and the rest is drawn."""
    draw, kind = random.Random(seed).random, list(KINDS)[seed % len(KINDS)]
    equations, ranges, parameter, options = KINDS[kind](SEASONS[int(draw() * len(SEASONS))], draw)
    used = set(re.findall(r"\w+", f"{equations} {options}"))
    params = {
        name: float(f"{low * (high / low) ** draw():.3g}")
        for name, (low, high) in (ECOLOGY | ranges).items()
        if name in used
    }
    start = options.pop("start", (0.3 + 0.4 * draw(), 0.2 + 0.6 * draw()))[: len(equations)]
    horizon = 6.37 * params.get("T", 5)
    return Hybrid(
        kind, equations, params, tuple(round(x, 5) for x in start), parameter, horizon, **options
    )


def _food(growth: str = "r*x*(1 - x/K)", less: str = "") -> dict[str, str]:
    return {"x": f"{growth} - {EATEN}{less}", "y": f"{EATEN} - d*y"}


def _epidemic(season, draw):
    """In years. `x` is susceptible and `y` infected, with troughs of tens of orders."""
    infected = f"R*g*{season}*x*y"
    equations = {"x": f"m*(1 - x) - {infected}", "y": f"{infected} - g*y"}
    ranges = {"R": (1.5, 15), "g": (12, 70), "m": (0.02, 0.1), "w": (0.02, 0.15), "T": (1, 1)}
    return equations, ranges, "R", {"start": (0.2 + 0.3 * draw(), 1e-3)}


def _deep(season, draw):
    """In days. Out of season the infection falls by up to hundreds of orders."""
    ranges = {"R": (0.6, 2.5), "g": (0.2, 3), "w": (0.4, 0.9), "T": (365, 365)}
    return {"x": f"g*(R*{season}*x*(1 - x) - x)"}, ranges, "R", {}


def _vaccination(season, draw):
    infected = f"R*g*{season if draw() < 0.5 else 1}*x*y"
    equations = {"x": f"m*(1 - x) - {infected}", "y": f"{infected} - g*y"}
    ranges = {"R": (1.5, 8), "g": (1, 6), "m": (0.1, 0.5), "p": (0.1, 0.7), "T": (0.5, 3)}
    return equations, ranges, "p", {"pulses": {"every T": {"x": "(1 - p)*x"}}}


def _seasons(season, draw):
    return _food(f"r*x*({season} - x/K)"), {}, "d", {}


def _releases(season, draw):
    pulses = {"every T": {"y": "y + q"} | ({"x": "0.8*x"} if draw() < 0.5 else {})}
    return _food(), {"q": (0.1, 3)}, "q", {"pulses": pulses}


def _culls(season, draw):
    options = {"pulses": {"x >= c": {"x": "p*x"}}, "thresholds": ("c",)}
    return _food(), {"c": (0.8, 1.4), "p": (0.3, 0.8)}, "d", options


def _threshold(season, draw):
    """Solutions slide along it, and the seasons may pull them off."""
    growth = f"r*x*({season if draw() < 0.5 else 1} - x/K)"
    ranges = {"c": (0.6, 1.6), "h": (0.1, 1.5)}
    return _food(growth, " - h*x*heav(x - c)"), ranges, "h", {"thresholds": ("c",)}


def _flag(season, draw):
    """A fishery that opens and closes. `y` is its flag."""
    growth = f"r*x*({season if draw() < 0.4 else 1} - x/K)"
    pulses = {"x >= c": {"y": "1"}, "x <= a": {"y": "0"}}
    options = {"pulses": pulses, "thresholds": ("a", "c"), "start": (0.6, 0)}
    ranges = {"a": (0.2, 0.5), "c": (0.8, 1.4), "h": (0.5, 3)}
    return {"x": f"{growth} - h*y*x", "y": "0"}, ranges, "h", options


def _quota(season, draw):
    """A harvest of a fixed amount, which ends a small stock."""
    equations, ranges = {"x": f"r*x*({season} - x/K)"}, {"q": (0.05, 0.6), "T": (0.5, 3)}
    if draw() < 0.5:
        return equations, ranges, "q", {"pulses": {"every T": {"x": "max(0, x - q)"}}}
    return {"x": equations["x"] + " - 3*q*(mod(t, T) < T/3)*(x > 0)"}, ranges, "q", {}


def _linear(season, draw):
    """In closed form: a damped oscillator with a brief push and a kick in each period."""
    window = (
        "(mod(t, T) - a)^2 < e^2",
        "abs(mod(t, T) - a) < e",
        "cos(2*pi*(t - a)/T) > cos(2*pi*e/T)",
    )
    push = f"({window[int(3 * draw())]})/e"
    equations = {"x": "y", "y": f"{push} - r*x - d*y"}
    options = {"pulses": {"every T": {"x": "p*x + 1"}}, "nonnegative": False}
    return equations, {"a": (0.6, 1.4), "e": (1e-3, 0.5), "p": (0.3, 0.9)}, "p", options


def _relay(season, draw):
    """In closed form between its switches: an oscillator that is pushed on one side of a line."""
    equations = {"x": "y + q*(x > c)", "y": "h*(x > c) - r*x + (w - d)*y*(x > c) - d*y*(x <= c)"}
    ranges = {"c": (0.05, 0.5), "h": (0.5, 3), "q": (0.01, 0.2), "w": (0.1, 0.4)}
    return equations, ranges, "h", {"thresholds": ("c",), "nonnegative": False}


KINDS = {
    "a seasonal epidemic": _epidemic,
    "an epidemic with deep troughs": _deep,
    "pulse vaccination": _vaccination,
    "seasonal prey": _seasons,
    "releases": _releases,
    "culls": _culls,
    "a threshold harvest": _threshold,
    "an on/off flag": _flag,
    "a quota": _quota,
    "linear, with a window": _linear,
    "linear, with a relay": _relay,
}
