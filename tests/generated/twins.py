"""The same model in another guise, whose results must be the same."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .checks import TIMES, text
from .models import NAME, Specimen

UNITS = {"x": 1e4, "y": 1e-3, "z": 50.0}  # how many new units make an old one
CLOCK = 1 / 32  # the same for time; a power of two keeps the sampled times exact


@dataclass(frozen=True)
class Twin:
    """`specimen` has the original's variables in `order`, times `units`, and time times `clock`."""

    specimen: Specimen
    order: tuple[int, ...] = (0, 1, 2)
    units: tuple[float, ...] = (1.0, 1.0, 1.0)
    clock: float = 1.0
    backend: str | None = None

    def there(self, states):
        size = len(self.specimen.equations)
        return (np.asarray(states) * self.units[:size])[..., list(self.order[:size])]

    def back(self, states):
        size = len(self.specimen.equations)
        return np.asarray(states)[..., np.argsort(self.order[:size])] / self.units[:size]


def in_other_units(specimen: Specimen) -> Twin:
    def converted(formula: str) -> str:
        return NAME.sub(lambda m: f"({m[0]}/{UNITS[m[0]]})" if m[0] in UNITS else m[0], formula)

    equations = {v: f"{UNITS[v] / CLOCK}*({converted(f)})" for v, f in specimen.equations.items()}
    twin = replace(specimen, equations=equations, domain=tuple(map(converted, specimen.domain)))
    return _started(Twin(twin, units=tuple(UNITS.values()), clock=CLOCK))


def in_reverse_order(specimen: Specimen) -> Twin:
    equations = dict(reversed(specimen.equations.items()))
    return _started(
        Twin(replace(specimen, equations=equations), tuple(range(len(equations)))[::-1])
    )


def with_other_last_bits(specimen: Specimen) -> Twin:
    params = {n: x * (1 + (-1) ** i * 1e-13) for i, (n, x) in enumerate(specimen.params.items())}
    return Twin(replace(specimen, params=params))


def on_scipy(specimen: Specimen) -> Twin:
    return Twin(specimen, backend="scipy")


def _started(twin: Twin) -> Twin:
    start = tuple(twin.there(twin.specimen.start).tolist())
    return replace(twin, specimen=replace(twin.specimen, start=start))


def differences(twin: Twin, part: str, ours, theirs) -> Iterator[str]:
    """What one of the two results has and the other lacks."""
    features = FEATURES[part]
    one, other = features(ours, Twin(twin.specimen)), features(theirs, twin)
    for side, these, those in (("lacks", one, other), ("adds", other, one)):
        for name, numbers in these:
            if not any(
                name == label and np.allclose(numbers, values, rtol=2e-4, atol=1e-7)
                for label, values in those
            ):
                yield f"twin differs: it {side} {name} {text(numbers)}"
                break


def _equilibria(found, twin: Twin) -> list:
    return [(e.kind, [] if e.dimension else twin.back(e.state)) for e in found]


def _trajectory(run, twin: Twin) -> list:
    last = np.flatnonzero(np.isin(run.t / twin.clock, TIMES))[-1]
    return [(run.status, [run.t[-1] / twin.clock, *twin.back(run.states[last])])]


def _attractors(found, twin: Twin) -> list:
    numbers = {
        "equilibrium": lambda a: [] if a.dimension else twin.back(a.state),
        "cycle": lambda a: [] if a.dimension else [a.period / twin.clock],
        "chaotic": lambda a: [],
    }
    return [(a.name, numbers[a.kind](a)) for a in found]


def _diagram(found, twin: Twin) -> list:
    return [(f"{p.criticality} {p.kind}".strip(), [p.value]) for p in found.points]


FEATURES = {
    "equilibria": _equilibria,
    "trajectory": _trajectory,
    "attractors": _attractors,
    "diagram": _diagram,
}
