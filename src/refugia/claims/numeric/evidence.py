"""Putting a contradiction to the independent route, and recording what that gave."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from refugia.claims.claim import Claim
from refugia.claims.numeric import independent, snippets
from refugia.claims.numeric.behaviour import SINKS, Behaviour, equilibria_of, with_article
from refugia.claims.numeric.independent import State
from refugia.claims.numeric.routes import route_of
from refugia.claims.printed import assignments, listed, point
from refugia.claims.result import Result, Verdict
from refugia.dynamics import longrun
from refugia.dynamics.integration.status import Status
from refugia.dynamics.simulation import simulate
from refugia.eigen import Complex
from refugia.model import Model

LONGEST_RUN = 2e5


@dataclass(frozen=True)
class Evidence:
    """Whether the independent route `agrees` with our finding, what it gave, and its lines."""

    agrees: bool
    text: str
    snippet: str


NO_ROUTE = Evidence(False, "There is none for this in a model with a delay.", "")


def contradiction(
    claim: Claim,
    published: str,
    computed: str,
    evidence: Evidence,
    **more: Any,
) -> Result:
    """`contradicted`, with `more` fields of `Result`, provided that the second route agrees."""
    if not evidence.agrees:
        reason = f"Our finding differs, but a second route did not bear it out. {evidence.text}"
        return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
    more |= {"confirmation": evidence.text, "snippet": evidence.snippet}
    return Result(claim, Verdict.CONTRADICTED, published, computed, **more)


def sentence(claim: Claim, clause: str) -> str:
    """A finding, with the parameter values that it is about."""
    return f"At {assignments(claim.params) or 'the base values'}, {clause}."


def _short(state: Iterable[float], digits: int = 4) -> tuple[float, ...]:
    return tuple(float(f"{x:.{digits}g}") for x in state)


class RootSearch:
    """SciPy's search for the equilibria of a model, or of several that differ in a parameter.

    Our own equilibria are among its guesses, so that it tests each of them; its random starts
    look for any that we missed.
    """

    def __init__(self, model: Model, *others: Model, guesses: Sequence[State] = ()) -> None:
        self.model, self.varied = model, bool(others)
        ours = [e.state for m in others or [model] for e in equilibria_of(m)]
        tops = [longrun.search_box(m)[:, 1] for m in others or [model]]
        self.guesses = list(dict.fromkeys(map(_short, [*guesses, *ours])))
        self.top = _short(np.max([*tops, *ours], axis=0) * 1.00001, 6)

    def found(self, model: Model | None = None) -> dict[State, Complex]:
        return independent.equilibria(model or self.model, self.guesses, self.top)

    def snippet(self, *parts: str) -> str:
        search = self.model, self.guesses, self.top
        return snippets.with_equilibria(*search, *parts, varied=self.varied)


Case = tuple[Mapping[str, float], Sequence[Behaviour]]  # changed parameters, and the attractors


def confirm_limit_sets(
    model: Model, cases: Sequence[Case], starts: Sequence[State] = ()
) -> Evidence:
    """Run the bare equations, to see each of our attractors and no other.

    Unless `starts` are given, a run begins beside each attractor, and two more across the box.
    """
    agrees, sentences, lines = True, [], []
    for changes, limits in cases:
        changed = model.with_params(changes)
        t_end = _time_to_settle(changed, limits)
        origins = starts or _starts(changed, limits, t_end)
        ends = [independent.long_run(changed, start, t_end) for start in origins]
        agrees &= set(ends) == {_as_seen(model, limit) for limit in limits}
        seen = listed(map(with_article, dict.fromkeys(ends)))
        sentences.append(f"{seen} at {assignments(changes)}" if changes else seen)
        extra = "".join(f", {snippets.name(p)}={value:.12g}" for p, value in changes.items())
        lines += [
            f'assert long_run({snippets.literal(start)}, {t_end:g}{extra}) == "{end}"\n'
            for start, end in zip(origins, ends, strict=True)
        ]
    source = f"From {listed(map(point, starts))}" if starts else "From several starts"
    text = f"{source}, {route_of(model).runner} ends in {'; '.join(sentences)}."
    return Evidence(agrees, text, snippets.with_long_run(model, "".join(lines)))


def _as_seen(model: Model, limit: Behaviour) -> str:
    """Iteration tells a period, and chaos. The integrator sees only that a solution moves."""
    is_told = limit.what in SINKS or route_of(model).iterates
    return str(limit.coarse() if is_told else Behaviour("oscillation", limit.without))


def _starts(model: Model, limits: Sequence[Behaviour], t_end: float) -> list[State]:
    low, high = longrun.search_box(model).T
    inside = low + 1e-3 * (high - low)
    beside = [_short(np.where(limit.state, limit.state, inside)) for limit in limits]
    route = route_of(model)
    spread = [_short(low + share * (high - low), route.digits) for share in route.spread]
    # A run that meets a pole tells nothing of the attractors.
    return [
        *beside,
        *(
            x
            for x in spread
            if simulate(model.without_history(), x, t_end, warn=False).status == Status.OK
        ),
    ]


def _time_to_settle(model: Model, limits: Sequence[Behaviour]) -> float:
    """Long enough for half a run to hold several periods, and for every sink to have settled."""
    decays = [-e.exponents[0].real for e in equilibria_of(model) if e.stable]
    times = [route_of(model).shortest_run, *(30 / rate for rate in decays)]
    times += [12 * f.period for f in limits if f.period]
    return float(f"{min(max(times), LONGEST_RUN):.2g}")
