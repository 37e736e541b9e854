"""The trial of the generated `hybrids`: results must agree with each other, and with mathematics.

Only the public interface is used. Each check yields a sentence for each disagreement.
"""

import math
from itertools import combinations, pairwise

import numpy as np
from scipy.integrate import simpson

import refugia as rf

from . import checks, exact
from .hybrids import Hybrid, generate
from .trial import _clock, _loose_ends, _watched

AGREE = 1e-5  # in logarithms, or relative to the largest value
TWINS = ("units", "phase", "passive", "SciPy")
CROSS_CHECKS = (*TWINS, "diagram", "exports")
ROTATION = (*TWINS, "diagram")  # its length shares no factor with the number of kinds
SIZE, CLOCK = 2000.0, 0.03125
STARTS = 6
TINIEST = 1e-270  # a smaller population is no longer a plain float in a result


def gap(model, a, b) -> float:
    """Populations go by their logarithms. The last digits of a vast one are its rounding."""
    a, b = np.atleast_2d(a), np.atleast_2d(b)
    if not model.nonnegative:
        return float(np.nan_to_num(np.abs(a - b) / (1 + np.abs(b).max()), nan=np.inf).max())
    a, b = (np.log(np.maximum(x, TINIEST)) for x in (a, b))
    return float(np.nan_to_num(np.abs(a - b) / (1 + np.abs(b) / 10), nan=np.inf).max())


def _run(model, start, times, **options):
    run = rf.simulate(model, start, times[-1], samples=times, **options)
    return run.states if run.status == "ok" else np.full((len(times), len(model.variables)), np.nan)


def trajectories(specimen: Hybrid):
    """One solution, asked for in eight ways. Its own sensitivity says how well they can agree."""
    model, n = specimen.model(), len(specimen.start)
    times = specimen.horizon * np.linspace(0, 1, 8)[1:]
    if (status := rf.simulate(model, None, times[-1]).status) != "ok":
        yield f"the run ends as {status}"
        return
    ours = _run(model, None, times)
    nudged = _run(model, np.array(specimen.start) * [1 + 1e-9, 1][:n], times)
    slack, units = AGREE + 30 * gap(model, nudged, ours), [SIZE, 1][:n]
    later, passive = specimen.begun_later(float(times[0])), specimen.with_passive_variable(1.0)
    timeless = specimen.with_a_variable_for_time().model()
    others = {
        "on SciPy": _run(model, None, times, backend="scipy"),
        "in other units": _run(specimen.in_other_units(SIZE, CLOCK).model(), None, CLOCK * times)
        / units,
        "with a passive variable": _run(passive.model(), None, times)[:, :n],
    }
    if ours[0].min() > TINIEST or not model.nonnegative:
        rest = _run(later.model(), ours[0], times[1:] - times[0])
        others["from a later phase"] = np.vstack([ours[0], rest])
    for backend in (None, "scipy"):
        ends = rf.final_states(model, [specimen.start], times[-1], 1e-11, backend=backend)
        others[f"by final_states on {backend}"] = np.vstack([ours[:-1], ends])
        if "T" in specimen.params:
            others[f"with a variable for time on {backend}"] = _run(
                timeless, None, times, backend=backend
            )[:, :n]
    closed = {"linear, with a window": exact.window, "linear, with a relay": exact.relay}
    if specimen.kind in closed and (end := closed[specimen.kind](specimen, times[-1])) is not None:
        others["in closed form"] = np.vstack([ours[:-1], end])
    for name, theirs in others.items():
        if (off := gap(model, theirs, ours)) > slack:
            yield f"the trajectory differs {name}, by {off:.2g}"


def _starts(specimen: Hybrid) -> np.ndarray:
    factors = np.exp(np.random.default_rng(0).uniform(-1.5, 0.5, (STARTS, len(specimen.start))))
    return np.vstack([specimen.start, specimen.start * factors[1:]])


def _is_plain(model, attractor) -> bool:
    """Whether its state can be given to `simulate` as it stands."""
    return not (model.nonnegative and (attractor.state > 0) @ (attractor.state < TINIEST))


def _alike(model, a, b, n, size=1.0, clock=1.0) -> bool:
    units = np.array([size, 1][:n])
    if (a.kind, a.turns) != (b.kind, b.turns):
        return False
    slack = 0.02 if a.kind in ("cycle", "equilibrium") else 0.5
    same = gap(model, b.high[:n] / units, a.high) < slack
    return same and math.isclose(a.period or 0, (b.period or 0) / clock, rel_tol=1e-4)


def long_run(specimen: Hybrid, found):
    """Each attractor is one: it closes at its period and no sooner, and its starts reach it."""
    model, n = specimen.model(), len(specimen.start)
    if found.failed and specimen.nonnegative:
        yield "a start is said to fail, and these models are bounded"
    for a, b in combinations(found, 2):
        if _alike(model, a, b, n) and gap(model, [a.low, a.high], [b.low, b.high]) < 1e-3:
            yield f"one {a.name} is listed twice"
    for label, each in enumerate(found):
        if each.kind == "cycle" and _is_plain(model, each):
            # A run that ends on a pulse has had it, and so has the state of a forced cycle.
            shares = [1 / k for k in (7, 5, 3, 2) if not (each.turns or 0) % k] + [1]
            *early, once = _run(model, each.state, each.period * np.array(shares))
            if gap(model, once, each.state) > 10 * AGREE:
                yield f"a cycle does not close, by {gap(model, once, each.state):.2g}"
            if any(gap(model, x, each.state) < AGREE for x in early):
                yield f"the period {each.period:g} is not the least"
        rate = each.exponent
        if each.kind == "cycle" and not each.turns:
            rate = np.log(np.abs(each.multipliers).max(initial=1e-9) + 1e-9) / each.period
        if each.kind in ("cycle", "equilibrium") and rate < -0.005 / specimen.params.get("T", 5):
            time = 10 * specimen.horizon + 40 / -rate
            ends = rf.final_states(model, found.starts[found.labels == label], time)
            margin = 0.01 * (each.high - each.low) + 1e-4 * np.abs(each.high) + 1e-7
            if not ((each.low - margin <= ends) & (ends <= each.high + margin)).all():
                later = rf.final_states(model, found.starts[found.labels == label], 20 * time)
                if not ((each.low - margin <= later) & (later <= each.high + margin)).all():
                    yield f"starts of the {each.name} at {checks.text(each.state)} end elsewhere"


def mean_divergence(specimen: Hybrid, start, period: float) -> float:
    """Over one period, with the logarithm of each jump in volume. Minus infinity in sliding."""
    model = specimen.model()
    moving = [i for i, f in enumerate(specimen.equations.values()) if f != "0"]
    run = rf.simulate(model, start, period * (1 + 1e-6))
    events = sorted(
        {round(t / period, 9) * period for t in (*run.switches, *run.pulses) if t > 1e-6 * period}
    )
    total, brief = 0.0, 1e-8 * period
    for a, b in pairwise(sorted({0, *events, period})):
        t = np.linspace(a + brief, b - brief, 4001)
        x = _run(model, start, t)
        if any(np.abs(x[:, 0] / specimen.params[c] - 1).max() < 1e-7 for c in specimen.thresholds):
            return -math.inf
        total += simpson(model.jacobian(x, t)[:, moving, moving].sum(axis=1), x=t)
    for t in events:
        before, after = _run(model, start, np.array([t - brief, t + brief]))
        total += exact.log_of_jump(specimen, model, t, before, after, moving)
    return total / period


def exponents(specimen: Hybrid, found):
    """Those of the first start are its attractor's, and sum to the mean divergence."""
    if found.labels[0] < 0:
        return
    model, each = specimen.model(), found[found.labels[0]]
    spectrum, unit = rf.lyapunov(model), 1 / specimen.horizon
    slack = 1e-3 if each.kind in ("cycle", "equilibrium") else 0.25
    if not math.isclose(spectrum[0], each.exponent, rel_tol=slack, abs_tol=slack * unit):
        yield f"the exponent is {each.exponent:.5g}, and {spectrum[0]:.5g} by lyapunov"
    ended = specimen.kind == "a quota" and each.is_extinction
    regular = each.kind in ("cycle", "equilibrium") and _is_plain(model, each) and not ended
    if (period := each.period or model.period) and regular:
        total = spectrum[: sum(f != "0" for f in specimen.equations.values())].sum()
        wanted = mean_divergence(specimen, each.state, period)
        if not math.isclose(total, wanted, rel_tol=2e-3, abs_tol=2e-3 * unit):
            yield f"the exponents sum to {total:.5g}, and the divergence is {wanted:.5g}"


def twin(specimen: Hybrid, found, name: str, record: dict):
    """The same starts reach the same attractors, with the same exponents."""
    model, n, starts = specimen.model(), len(specimen.start), found.starts
    size, clock, least = 1.0, 1.0, -math.inf
    if name == "units":
        size, clock = SIZE, CLOCK
        other, starts = specimen.in_other_units(size, clock), starts * [size, 1][:n]
    elif name == "phase":
        other = specimen.begun_later(lag := specimen.horizon / 17)
        starts = rf.final_states(model, starts, lag, 1e-12)
    elif name == "passive":
        other, least = specimen.with_passive_variable(20 / specimen.horizon), -20 / specimen.horizon
        starts = np.column_stack([starts, np.ones(len(starts))])
    else:
        other = specimen
    theirs = rf.attractors(
        other.model(), starts=starts, backend="scipy" * (name == "SciPy") or None
    )
    record["undecided"] = max(
        record["undecided"], theirs.undecided * (name != "phase" or starts.all())
    )
    erratic = any(each.kind == "chaotic" for each in (*found, *theirs))
    for i, j in dict.fromkeys(zip(found.labels.tolist(), theirs.labels.tolist(), strict=True)):
        if min(i, j) < 0:
            yield from [f"a start fails only once ({name})"] * (
                (i == -2) != (j == -2) and -1 not in (i, j)
            )
            continue
        a, b = found[i], theirs[j]
        if not _alike(model, a, b, n, size, clock):
            # Between interwoven basins, the last digits decide.
            known = any(
                _alike(model, c, b, n, size, clock) for c in rf.attractors(model, starts=200)
            )
            if not (known and (erratic or len(found) > 1)):
                yield f"a {a.name} of period {a.period} is a {b.name} of period {b.period} ({name})"
        elif not math.isclose(
            max(a.exponent, least),
            b.exponent * clock,
            rel_tol=0.3 if erratic else 2e-3,
            abs_tol=1e-4 / specimen.horizon,
        ):
            yield f"the exponent {a.exponent:.5g} is {b.exponent * clock:.5g} ({name})"


def diagram(specimen: Hybrid, found, record: dict):
    """It has every attractor, as stable; and a threshold where the mean rate puts it."""
    model, own = specimen.model(), specimen.params[specimen.parameter]
    result = rf.bifurcations(
        model,
        specimen.parameter,
        own / 1.3,
        min(own * 1.3, own / 2 + 0.5 if specimen.parameter == "p" else math.inf),
    )
    record["points"] = [point.kind for point in result.points]
    record["findings"] += [["unfinished", "diagram", end] for end in _loose_ends(result)]
    for each in (each for each in found if each.kind == "cycle" and not _loose_ends(result)):
        stable = (
            family.stable[k : k + 2].any()
            and gap(model, family.high[k : k + 2].mean(axis=0) + 1e-3, each.high + 1e-3) < 0.2
            and abs(family.periods[k] / each.period - 1) < 0.2
            for family in result.cycles
            for k in np.flatnonzero(np.diff(np.sign(family.values - own)))
        )
        if not any(stable):
            yield f"the diagram lacks a stable cycle of period {each.period:.6g}"
    for family in result.cycles:
        i = len(family.values) // 2
        if family.stable[i] and not (
            model.nonnegative and (family.states[i] > 0) @ (family.states[i] < TINIEST)
        ):
            at = model.with_params({specimen.parameter: family.values[i]})
            if (
                gap(
                    model,
                    _run(at, family.states[i], family.periods[i] * np.array([3])),
                    family.states[i],
                )
                > 1e-2
            ):
                yield f"a stable cycle at {family.values[i]:.5g} does not last"
    if specimen.kind == "an epidemic with deep troughs":
        wanted = [x for x in [exact.invasion_threshold(specimen)] if result.low < x < result.high]
        values = [point.value for point in result.points]
        if len(values) != len(wanted) or not np.allclose(values, wanted, rtol=1e-5):
            yield f"the threshold is at {wanted}, not {values}"


def exports(specimen: Hybrid, record: dict):
    from ..formats import peers

    for outcome, text in peers.disagreements(specimen.model(), specimen.horizon / 2):
        if outcome == "wrong":
            yield text
        else:
            record["findings"].append([outcome, "exports", text])


def trial(seed: int, limit: float = 60, cross_checks: tuple[str, ...] | None = None) -> dict:
    """As `trial.trial`. The long run is held against one twin or the diagram, by the seed."""
    specimen, begun = generate(seed), _clock()
    record = {"seed": seed, "findings": [], "times": {}, "undecided": 0.0}
    record["cross_checks"] = list(cross_checks or (ROTATION[seed % len(ROTATION)], "exports"))

    def check(part, function, *more):
        with np.errstate(all="ignore"), _watched(record, part, limit):
            texts = dict.fromkeys(function(specimen, *more))
            record["findings"] += [["wrong", part, text] for text in texts]

    check("trajectories", trajectories)
    found = None
    with _watched(record, "attractors", limit):
        found = rf.attractors(specimen.model(), starts=_starts(specimen))
        record["undecided"] = found.undecided
    if found is not None:
        check("long run", long_run, found)
        check("exponents", exponents, found)
        for name in record["cross_checks"]:
            if name in TWINS:
                check(name, twin, found, name, record)
            elif name == "diagram":
                check(name, diagram, found, record)
    if "exports" in record["cross_checks"]:
        check("exports", exports, record)
    record["finished"] = not record["findings"] and not record["undecided"]
    return record | {"seconds": round(_clock() - begun, 2)}
