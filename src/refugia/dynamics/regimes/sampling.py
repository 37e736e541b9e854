"""The regime at one pair of values, by simulation."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refugia.dynamics.integration import parallel
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun import Attractor, Attractors, attractors
from refugia.dynamics.longrun.flow import TRACE
from refugia.errors import InputError, collecting
from refugia.model import Model
from refugia.model.system import Array
from refugia.progress import Advance
from refugia.tables import plural

UNDECIDED, FAILED, UNDEFINED = "undecided", "failed", "undefined"
LONGEST = 4  # periods of the forcing, or steps of a map, in a cycle whose bifurcations are followed


@dataclass(frozen=True, eq=False)
class RegimeSample:
    """`states` has one on each attractor, and `starts` are those that were tried.

    A sample is `tangled` where long cycles, tori and chaos interleave.
    """

    share: Array  # its place in the unit square
    regime: str
    states: Array
    starts: Array
    warnings: Sequence[str] = ()
    tangled: bool = False


@dataclass(frozen=True)
class Sampler:
    model: Model
    parameters: tuple[str, str]
    bounds: Array
    starts: int
    backend: str
    executor: Executor | None
    advance: Advance

    def __call__(self, shares: Array, starts: Sequence[Array] | None = None) -> list[RegimeSample]:
        work = partial(_sample, self.model, self.parameters, self.bounds, self.backend)
        pieces = ((share, starts[i] if starts else self.starts) for i, share in enumerate(shares))
        found = []
        with parallel.results(work, pieces, executor=self.executor) as done:
            for sample in done:
                found.append(sample)
                self.advance(1)
        return found

    def again(
        self, samples: list[RegimeSample], others: list[list[RegimeSample]]
    ) -> list[RegimeSample]:
        """Each sample anew, started also from the attractors of others: a basin may be small."""
        starts = []
        for sample, neighbours in zip(samples, others, strict=True):
            x = np.vstack([other.states for other in neighbours])
            if self.model.nonnegative:  # an absent population could never invade
                x = np.where(x == 0, TRACE * np.abs(sample.starts).max(axis=0, initial=0), x)
            starts.append(np.vstack([sample.starts, x]))
        return self(np.array([sample.share for sample in samples]), starts)


def _sample(
    model: Model,
    names: tuple[str, str],
    bounds: Array,
    backend: str,
    piece: tuple[Array, int | Array],
) -> RegimeSample:
    (share, starts), none = piece, np.empty((0, len(model.variables)))
    values = dict(
        zip(names, (bounds[:, 0] * (1 - share) + bounds[:, 1] * share).tolist(), strict=True)
    )
    try:
        with collecting() as heard:
            here = model.with_params(values)
            starts = starts if isinstance(starts, int) else starts[here.contains(starts)]
            found = attractors(here, starts=starts, backend=backend)
    except InputError:  # such as a division by a parameter that is zero here
        return RegimeSample(share, UNDEFINED, none, none)
    place = " and ".join(f"{p} = {value:g}" for p, value in values.items())
    states = np.vstack([none, *(attractor.state for attractor in found)])
    warnings = [f"At {place}: {text}" for text in heard[:1]]
    intricate = any(_is_long(each) or each.kind in ("torus", "chaotic") for each in found)
    tangled = intricate and kind_of(here.system).period(here) is not None
    return RegimeSample(share, describe(found), states, found.starts, warnings, tangled)


def long_cycles(model: Model) -> tuple[str, int, str]:
    """The one name of the cycles that lie in endlessly many narrow regions, and their least length
    with its unit. A kind that has both steady states and a period counts its time in steps."""
    if kind_of(model.system).rests:
        return "long cycle", LONGEST + 1, "steps"
    return "locked cycle", 3, "forcing periods"


def _is_long(attractor: Attractor) -> bool:
    return (attractor.turns or 0) >= long_cycles(attractor.orbit.model)[1]


def describe(found: Attractors) -> str:
    """Such as "equilibrium without y + cycle". Long cycles are neither told apart nor counted."""
    parts: list[str] = []
    for (name, qualifier), alike in found.by_sort().items():
        if _is_long(alike[0]):
            noun = long_cycles(alike[0].orbit.model)[0]
            part = f"{noun} {replace(alike[0], turns=None).qualifier}".strip()
            parts += [part] * (part not in parts)
            continue
        noun = name if len(alike) == 1 else f"{len(alike)} {plural(name)}"
        parts.append("extinction" if alike[0].is_extinction else f"{noun} {qualifier}".strip())
    # The order of the attractors may change within a region, and its name must not.
    parts.sort(
        key=lambda part: (
            "cycle" in part,
            "tor" in part.split()[0],
            "chaotic" in part,
            _rank(part),
            part,
        )
    )
    return " + ".join(parts + [UNDECIDED] * bool(found.undecided) + [FAILED] * bool(found.failed))


def _rank(part: str) -> int:
    """The fewer populations are left, the earlier."""
    return -100 if part == "extinction" else -len(part.partition(" without ")[2].split())
