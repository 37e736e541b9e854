"""A pytest plugin: the diagrams that a test computes must not hang on their last bits.

After a test has passed, each of its diagrams is computed again with every parameter and both ends
of each range moved by a seeded hair, and must have the same bifurcations. `--nudges N` does that N
times for all diagrams. By default it is done once, for a seeded sample of the tests.
"""

import zlib
from dataclasses import dataclass
from functools import partial, wraps

import numpy as np
import pytest

HAIR = 1e-12  # relative: thousands of last bits, and far less than any point's accuracy
SAME = 1e-4  # of the range; shooting and homoclinic orbits are good to about a tenth of that
SAMPLED = 8  # one test in so many


@dataclass
class Computed:
    model: object
    ranges: dict
    compute: object  # from a model and ranges, the result
    result: object


def nudged(model, ranges, random):
    """Zero stays zero, and a range only shrinks, so that both keep within the limits."""

    def within(name, value):
        low, high = model.limits.get(name, (-np.inf, np.inf))
        return value if not low < value < high else value * (1 + HAIR * random.uniform(-1, 1))

    inward = {
        name: (low + HAIR * random.random() * abs(low), high - HAIR * random.random() * abs(high))
        for name, (low, high) in ranges.items()
    }
    return model.with_params({k: within(k, v) for k, v in model.params.items()}), inward


def outline(result, ranges):
    """What must be the same to the letter, and where the points lie as shares of the ranges."""
    widths = np.array([high - low for low, high in ranges.values()])
    if hasattr(result, "curves"):
        words = sorted({c.kind for c in result.curves}), sorted(result.regimes)
        points = [((p.kind,), *p.values / widths) for p in result.points]
    else:  # a chaotic range has endless points, of which any few may be met
        words = result.cascades, all(part.finished for part in (*result.branches, *result.cycles))
        words += (any("did not close" in note for note in result.notes),)
        listed = [p for p in result.points if p.kind == "hopf" or p.period is None]
        listed = listed if result.cascades else result.points
        points = [((p.kind, p.criticality), p.value / widths[0]) for p in listed]
    points.sort()
    return (words, [kind for kind, *_ in points]), np.array([place for _, *place in points])


def differences(case, seed):
    model, ranges = nudged(case.model, case.ranges, np.random.default_rng(seed))
    other = case.compute(model, ranges)
    (words, places), (again, moved) = (outline(r, case.ranges) for r in (case.result, other))
    if words == again and np.allclose(places, moved, rtol=0, atol=SAME):
        return ""
    return f"With {dict(model.params)} and {ranges}:\n{other}\n{again}\nbut\n{case.result}\n{words}"


class Nudging:
    def __init__(self, times):
        self.times, self.cases, self.patch = times, [], pytest.MonkeyPatch()

    def pytest_collection(self):
        """Every name under which the two analyses are imported leads to these."""
        from refugia import errors
        from refugia.dynamics import continuation, regimes

        def line(original, model, ranges, **options):
            ((name, (low, high)),) = ranges.items()
            return original(model, name, low, high, **options)

        def quietly(function, *arguments):
            with errors.collecting():
                return function(*arguments)

        bifurcations, plane = continuation.bifurcations, regimes.regimes

        @wraps(bifurcations)
        def one(model, parameter, low, high, **options):
            found = bifurcations(model, parameter, low, high, **options)
            again = partial(quietly, partial(line, bifurcations, **options))
            self.cases.append(Computed(model, {parameter: (found.low, found.high)}, again, found))
            return found

        @wraps(plane)
        def two(model, ranges=None, /, **options):
            found = plane(model, ranges, **options)
            ranges = dict(zip(found.parameters, (found.x[[0, -1]], found.y[[0, -1]]), strict=True))
            kept = {k: v for k, v in options.items() if k not in (*ranges, "executor")}
            again = partial(quietly, partial(plane, **kept))
            self.cases.append(Computed(model, ranges, again, found))
            return found

        self.patch.setattr(continuation, "bifurcations", one)
        self.patch.setattr(regimes, "regimes", two)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        try:
            passed = yield
            seed = zlib.crc32(item.nodeid.encode())
            times = self.times if self.times is not None else seed % SAMPLED == 0
            for case in list(self.cases):
                for nudge in range(times):
                    if text := differences(case, [seed, nudge]):
                        pytest.fail(f"A diagram hangs on its last bits. {text}", pytrace=False)
            return passed
        finally:
            self.cases.clear()
