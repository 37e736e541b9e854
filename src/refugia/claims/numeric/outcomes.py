"""The outcome that a figure's panel states: a sink, a cycle, bistability, chaos or extinction."""

from collections.abc import Sequence

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import doubter, independent, snippets
from refugia.claims.numeric.behaviour import (
    Behaviour,
    all_present,
    as_limit_set,
    attractors_of,
    besides,
    describe,
    in_words,
    limit_sets,
    read_outcome,
    tells_sinks_apart,
    unstated,
)
from refugia.claims.numeric.causes import fits_with
from refugia.claims.numeric.counts import confirm_types
from refugia.claims.numeric.evidence import (
    NO_ROUTE,
    Evidence,
    confirm_limit_sets,
    contradiction,
    sentence,
)
from refugia.claims.numeric.independent import State
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.thresholds import shared_cause
from refugia.claims.printed import MARGIN, assignments, listed, point, rounded
from refugia.claims.registry import Context, checker
from refugia.claims.result import Basis, Result, Verdict
from refugia.dynamics import longrun
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.model import Model

FIRST_STRETCH = 100  # of time, in which a stated start must not end its solution


def _starts(claim: Claim) -> list[State]:
    """A single start needs no brackets of its own."""
    starts = claim.get("starts", [])
    return [starts] if starts and all(type(x) in (int, float) for x in starts) else starts


def _validate(claim: Claim, ledger: Ledger) -> None:
    read_outcome(claim["outcome"], ledger.model)
    for start in _starts(claim):
        ledger.model.as_state(start)


@checker(
    "outcome",
    category="outcomes",
    required={"outcome": list},
    optional={"starts": list, "everywhere": bool},
    validate=_validate,
    maps=True,
    delays=True,
)
def check_outcome(claim: Claim, context: Context) -> Result:
    """Look for the stated attractors: from the stated starts, or else in the whole domain."""
    model, starts = context.ledger.model_of(claim), _starts(claim)
    stated = read_outcome(claim["outcome"], model)
    published = describe(stated)
    published += f" from {listed(map(point, starts))}" if starts else ""
    published += ", held constant before t = 0" * bool(starts and model.system.delays)
    published += " from every start" if claim.get("everywhere") else ""

    def holds(model: Model) -> bool:
        found = _found(model, starts)
        return all_present(stated, found) and not (
            claim.get("everywhere") and unstated(stated, found)
        )

    for start in starts or (_failed_start(model) if claim.get("everywhere") else ()):
        if (run := _first_stretch(model, start)).status in (Status.SINGULAR, Status.UNBOUNDED):
            return _ends_early(claim, published, run)
    if not (found := _found(model, starts)):
        return Result(
            claim, Verdict.UNTESTABLE, published, "undecided", "No solution settled in time."
        )
    computed = _describe(found)
    if holds(model):
        extra = besides(stated, found)
        return Result(
            claim,
            Verdict.CONFIRMED,
            published,
            computed,
            basis=Basis.SAMPLED if claim.get("everywhere") else Basis.COMPUTED,
            addition=sentence(claim, f"some starts end in {in_words(extra, model)}") * bool(extra),
        )
    for name, value in claim.params.items():
        for nearby in (value * (1 + MARGIN), value * (1 - MARGIN)):
            if fits_with(model, {name: nearby}, holds):
                computed += f"; the stated outcome is there at {assignments({name: nearby})}"
                return Result(claim, Verdict.APPROXIMATE, published, computed)
    cause = shared_cause(claim, context.ledger, holds)
    finding = sentence(claim, f"the populations end in {in_words(found, model)}")
    coarse = [limit.coarse() for limit in stated]
    if tells_sinks_apart(stated) and all_present(coarse, found) and not unstated(coarse, found):
        evidence = confirm_types(model)
        return contradiction(
            claim, published, computed, evidence, cause=cause.text, finding=finding
        )
    evidence = confirm_limit_sets(model, [({}, found)], starts)
    return contradiction(
        claim,
        published,
        computed,
        evidence,
        cause=cause.text,
        importance="detail" if cause else "conclusion",
        finding=finding,
    )


def _failed_start(model: Model) -> list[State]:
    """One of the starts in the box whose solution ends, if any does."""
    found = attractors_of(model)
    failed = found.starts[found.labels == longrun.FAILED][:1]
    return [[float(rounded(x, 3)) for x in start] for start in failed]


def _first_stretch(model: Model, start: State) -> Trajectory:
    return simulate(model.without_history(), start, FIRST_STRETCH, warn=False)


def _found(model: Model, starts: Sequence[State]) -> Sequence[Behaviour]:
    if not starts:
        return limit_sets(model)
    reached = as_written(model, starts=starts)
    return [as_limit_set(model, attractor) for attractor in reached if attractor.share > 0]


def _describe(found: Sequence[Behaviour]) -> str:
    periods = [
        rounded(limit.period, 3) for limit in found if limit.what == "cycle" and limit.period
    ]
    return describe(found) + (f" of period {listed(periods)}" if periods else "")


def _ends_early(claim: Claim, published: str, run: Trajectory) -> Result:
    """A stated start whose solution does not exist for long enough to have an attractor."""
    model, start, time = run.model, run.states[0].tolist(), float(run.t[-1])
    how = "meets a pole" if run.status == Status.SINGULAR else "blows up"
    computed = f"the solution from {point(start)} {how} at t = {rounded(time)}"
    explanation = "It ends there, and so approaches no attractor."
    if not model.contains(start):
        explanation += (
            f" The start lies outside the model's domain, {listed(model.domain or ['x >= 0'])}."
        )
    if model.system.delays:
        return contradiction(claim, published, computed, NO_ROUTE)
    elsewhere = in_words([limit.coarse() for limit in limit_sets(model)], model)
    iterates = route_of(model).iterates
    evidence = _confirm_escape(model, start) if iterates else _confirm_stop(model, start, time)
    is_passed = not iterates and independent.loose_solver_passes(model, start, time)
    loose = (
        "RK45 at MATLAB's default tolerances (1e-3 and 1e-6) steps across that point and runs on. "
        "What it draws afterwards is not a solution of the equations."
    )
    return contradiction(
        claim,
        published,
        computed,
        evidence,
        explanation=explanation,
        cause=loose if is_passed else "",
        importance="conclusion",
        finding=sentence(claim, f"{computed}, and ends there"),
        repair=f"The solutions that go on end in {elsewhere}.",
    )


def _confirm_stop(model: Model, start: State, time: float) -> Evidence:
    stop = independent.stop_time(model, start, FIRST_STRETCH)
    lines = (
        f"run = solve_ivp(lambda t, state: rates(state), (0, {FIRST_STRETCH}), "
        f'{snippets.literal(start)}, "DOP853",\n                rtol=1e-10, atol=1e-12)\n'
        "print(run.message, run.t[-1])\n"
        f"assert not run.success and abs(run.t[-1] - {rounded(time)}) < {1e-3 * time:.1g}"
    )
    return Evidence(
        stop is not None and abs(stop - time) < 1e-4 * time,
        f"SciPy's DOP853 stops at t = {rounded(stop or FIRST_STRETCH)}.",
        snippets.with_solver(model, lines),
    )


def _confirm_escape(model: Model, start: State) -> Evidence:
    steps = 10 * FIRST_STRETCH  # an orbit that has passed every bound has yet to overflow
    escapes = not np.isfinite(doubter.orbit(independent.right_side(model), start, steps)).all()
    lines = f"assert not np.isfinite(orbit(step, {snippets.literal(start)}, {steps})).all()"
    text = f"Under plain iteration it {'ceases to be' if escapes else 'stays'} finite."
    return Evidence(escapes, text, snippets.with_route(model, doubter.orbit, lines))
