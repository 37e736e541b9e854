"""Each of refugia's results against the reference. A check yields what it finds wrong."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .models import Specimen
from .reference import Reference

TIMES = np.linspace(0, 60, 31)  # at which trajectories are compared
LONG = np.linspace(0, 600, 3001)  # of the run that shows where a start ends up
CLEAR = 1e-5  # a real part nearer to zero than this decides nothing
ON_CURVE = 0.02  # how far a curve may pass from a point, given that its samples are joined by lines


def text(values) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in np.ravel(values)) + ")"


def same(one, other, tolerance: float = 1e-5) -> bool:
    return bool(np.allclose(one, other, rtol=tolerance, atol=0))


def stability(reference: Reference, state, held: bool = False) -> bool | None:
    """Whether an equilibrium is stable, or None where its eigenvalues do not decide."""
    eigenvalues = reference.eigenvalues(state, held)
    if eigenvalues is None or abs(eigenvalues[0].real) < CLEAR:
        return None
    return bool(eigenvalues[0].real < 0)


def equilibria(specimen: Specimen, found) -> Iterator[str]:
    reference = Reference(specimen)
    for point in found:
        if not reference.at_rest(point.state):
            yield f"false equilibrium: {text(point.state)}"
        elif not point.dimension and stability(reference, point.state) not in (None, point.stable):
            yield f"wrong stability: {text(point.state)} is called {point.kind}"
        elif (expected := reference.eigenvalues(point.state)) is not None and not np.allclose(
            np.poly(expected), np.poly(np.nan_to_num(point.eigenvalues)), rtol=1e-4, atol=1e-4
        ):
            yield f"wrong eigenvalues: {point.eigenvalues} for {expected} at {text(point.state)}"
    if not any(point.dimension for point in found):
        for state in reference.equilibria():
            if not any(same(point.state, state) for point in found):
                yield f"missed equilibrium: {text(state)}"


def trajectory(specimen: Specimen, run) -> Iterator[str]:
    """`run` is sampled at `TIMES`, for as long as it lasts."""
    if not np.isfinite(run.states).all():
        yield f"NaN in a trajectory: status {run.status}"
    expected = Reference(specimen).run(specimen.start, TIMES)
    if run.t[-1] < TIMES[: len(expected)].max(initial=0):
        yield f"trajectory ends early: {run.status} at t = {run.t[-1]:.6g}"
    for t, wanted, got in zip(TIMES, expected, run.states[np.isin(run.t, TIMES)], strict=False):
        if not _close(got, wanted):
            yield f"wrong trajectory: {text(got)} for {text(wanted)} at t = {t:g}"
            break


def _close(got, wanted) -> bool:
    """To five digits of each logarithm, however rare the population."""
    return bool((np.abs(np.log(got / wanted)) <= 1e-5 * (1 + np.abs(np.log(wanted)))).all())


def closure(
    reference: Reference, state, period: float, slack: float = 1e-3, beside=()
) -> Iterator[str]:
    """A cycle returns to its start, by a share `slack` of its width in logarithms."""
    if (state < 0).any():
        return
    path = reference.run(state, np.linspace(0, period, 60))
    if len(path) == 60:
        logs = np.log(path[:, state > 0])
        gap = np.abs(logs[-1] - logs[0]).max()
        if gap > slack * np.ptp(logs, axis=0).max() + 1e-7:
            # Along a canard, the last digits of the start, or of the parameter (the references
            # `beside` this one), decide where one lap ends.
            nudges = 1 + 1e-8 * np.eye(len(state))
            ends = [reference.run(state * nudge, np.array([0, period]))[-1] for nudge in nudges]
            ends += [other.run(state, np.array([0, period]))[-1] for other in beside]
            if np.abs(np.log(np.array(ends)[:, state > 0]) - logs[-1]).max() > gap / 30:
                return
            yield f"cycle does not close: period {period:.6g} from {text(state)}, by {gap:.2g}"


def attractors(specimen: Specimen, found) -> Iterator[str]:
    reference, held = Reference(specimen), "stays at zero" in str(found)
    if abs(sum(a.share for a in found) + found.undecided + found.failed - 1) > 1e-9:
        yield "shares do not add up: " + found.summary()
    for attractor in found:
        if attractor.kind == "cycle":
            yield from closure(reference, attractor.state, attractor.period)
        elif attractor.kind == "chaotic" and reference.size < 3:
            yield "chaos in the plane: " + found.summary()
        elif attractor.kind == "equilibrium" and attractor.state.any():
            if not reference.at_rest(attractor.state, 1e-4, held=held):
                yield f"attractor is no equilibrium: {text(attractor.state)}"
            elif stability(reference, attractor.state, held) is False:
                yield f"attractor is unstable: {text(attractor.state)}"
    yield from _destination(reference, found)


def _destination(reference: Reference, found) -> Iterator[str]:
    """Follow a start of the rarest outcome. Only a run that has plainly settled counts."""
    labels, counts = np.unique(found.labels, return_counts=True)
    label = labels[counts.argmin()]
    start = found.starts[found.labels == label][0]
    path = reference.run(start, LONG, tol=1e-7)
    if len(path) < len(LONG):
        return
    before, last = path[-2000:-1000], path[-1000:]
    peak, width = last.max(axis=0), np.ptp(last, axis=0)
    end = np.where(path[-1] < 1e-12, 0, path[-1])
    rests = width.max() < 1e-4 and reference.at_rest(end, 1e-3) and stability(reference, end)
    swings = width.max() > 0.05 and all(
        same(f(before, axis=0), f(last, axis=0), 1e-3) for f in (np.min, np.max)
    )
    if not (rests or swings) or label == -1:  # "undecided" is no wrong answer
        return
    ending = f"rests at {text(end)}" if rests else f"swings up to {text(peak)}"
    if label < 0:
        yield f"start is said to fail: {text(start)} {ending}"
    elif (found[label].kind == "equilibrium") != bool(rests) or not np.allclose(
        found[label].high, peak, rtol=0.03, atol=1e-6
    ):
        yield f"wrong attractor: {text(start)} {ending}, not {text(found[label].high)}"


def diagram(specimen: Specimen, found, long_run=()) -> Iterator[str]:
    """`long_run` are the attractors at the model's own value of the parameter."""
    for point in found.points:
        yield from _special(Reference(specimen.at(point.value)), point)
    hopf = [
        (p.value, p.period) for p in found.points if p.criticality.endswith("critical") and p.period
    ]
    for fold in (point for point in found.points if point.kind == "cycle-fold"):
        if any(same((fold.value, fold.period), other) for other in hopf):
            yield f"false point: a cycle-fold at the Hopf point {fold.value:.7g}"
    width, own = found.high - found.low, specimen.params[specimen.parameter]
    special = np.array([point.value for point in found.points])
    for branch in found.branches:
        yield from _branch(specimen, branch, special, width)
    for value in (own, found.low + 0.83 * width):
        for state in Reference(specimen.at(value)).equilibria(starts=10 if value == own else 5):
            sizes = np.append(width, state + 0.01 * state.max())
            curves = [np.column_stack([b.values, b.states]) / sizes for b in found.branches]
            if distance(np.append(value, state) / sizes, curves) > ON_CURVE:
                yield f"missed branch: through {text(state)} at {value:.6g}"
    for family in found.cycles:
        # A cycle that repels strongly cannot be followed by integration.
        tame = np.flatnonzero(np.abs(family.multipliers).max(axis=1) < 100)
        for i in tame[len(tame) // 2 :][:1]:
            value, cycle = family.values[i], (family.states[i], family.periods[i])
            reference = Reference(specimen.at(value))
            beside = [Reference(specimen.at(value * (1 + shift))) for shift in (-1e-7, 1e-7)]
            yield from closure(reference, *cycle, slack=1e-2, beside=beside)
    for cycle in long_run:
        if cycle.kind == "cycle" and cycle.in_domain and not has_cycle(found, own, cycle.period):
            yield f"missed cycles: one of period {cycle.period:.6g} attracts at {own:g}"


def has_cycle(found, value: float, period: float) -> bool:
    width = found.high - found.low
    curves = [np.column_stack([c.values / width, np.log(c.periods)]) for c in found.cycles]
    return distance(np.array([value / width, np.log(period)]), curves) <= ON_CURVE


def distance(point, curves) -> float:
    """From a point to the nearest of some polygons."""
    nearest = np.inf
    for curve in curves:
        steps, offsets = np.diff(curve, axis=0), point - curve[:-1]
        shares = (steps * offsets).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300)
        gaps = np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * steps, axis=1)
        nearest = np.nanmin([nearest, *gaps])
    return nearest


def _special(reference: Reference, point) -> Iterator[str]:
    where = f"{point.kind} at {point.value:.7g}, {text(point.state)}"
    if not np.isfinite([point.value, *point.state]).all():
        yield f"NaN in a point: {where}"
    elif point.kind in ("fold", "transcritical", "pitchfork", "hopf"):
        eigenvalues = reference.eigenvalues(point.state)
        critical = 2j * np.pi / point.period if point.kind == "hopf" else 0
        if not reference.at_rest(point.state, 1e-4):
            yield f"point is no equilibrium: {where}"
        elif eigenvalues is not None and np.abs(eigenvalues - critical).min() > 1e-4:
            yield f"false point: {where} has eigenvalues {text(eigenvalues)}"
    elif point.kind in ("cycle-fold", "period-doubling", "torus") and reference.size == 2:
        if point.kind != "cycle-fold":
            yield f"impossible in the plane: {where}"
        yield from closure(reference, point.state, point.period, slack=1e-2)


def _branch(specimen: Specimen, branch, special, width: float) -> Iterator[str]:
    """Some inner samples are equilibria, and a change of stability between two has its point."""
    if not np.isfinite(branch.states).all():
        yield "NaN in a branch: of equilibria"
        return
    decided = []
    for i in np.unique(np.linspace(0, len(branch.values) - 1, 8).astype(int)[1:-1]):
        value, state = branch.values[i], branch.states[i]
        reference = Reference(specimen.at(value))
        if not reference.at_rest(state, 1e-5):
            yield f"false branch: {text(state)} at {value:.6g}"
        elif (stable := stability(reference, state)) is not None:
            decided.append((i, stable))
            if stable != branch.stable[i]:
                yield f"wrong stability on a branch: {text(state)} at {value:.6g}"
    for (i, before), (j, after) in pairwise(decided):
        between = branch.values[i : j + 1]
        low, high = between.min() - 1e-6 * width, between.max() + 1e-6 * width
        if before != after and not ((low <= special) & (special <= high)).any():
            yield f"missed point: stability changes between {low:.6g} and {high:.6g}"
