"""Which way an equilibrium moves with a parameter."""

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.numeric import snippets
from refugia.claims.numeric.behaviour import equilibria_of, named
from refugia.claims.numeric.evidence import Evidence, RootSearch, contradiction
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.span import ENDS, Span, validate_span
from refugia.claims.printed import MARGIN, listed, rounded
from refugia.claims.registry import Context, checker
from refugia.claims.result import Result, Verdict
from refugia.errors import InputError
from refugia.model import Model

FLAT = 1e-6  # of a population's size: a move that the error of a branch could explain


def _validate_trend(claim: Claim, ledger: Ledger) -> None:
    validate_span(claim, ledger)
    if not (names := [*claim.get("rises", ()), *claim.get("falls", ())]):
        raise InputError("Name a variable in rises or in falls.")
    for name in names:
        one_of(name, ledger.model.variables, "variable")


@checker(
    "trend",
    category="ranges",
    required={"parameter": str},
    optional={**ENDS, "rises": list, "falls": list},
    validate=_validate_trend,
    maps=True,
    delays=True,
)
def check_trend(claim: Claim, context: Context) -> Result:
    """Follow the stable equilibrium along the diagram, and look for any move the wrong way."""
    model = context.ledger.model_of(claim)
    span = Span.of(claim, context.ledger)
    signs = {v: 1 for v in claim.get("rises", ())} | {v: -1 for v in claim.get("falls", ())}
    moves = [f"{v} {'rises' if sign > 0 else 'falls'}" for v, sign in signs.items()]
    published = f"{listed(moves)}, for {span.text}"
    low, high = span.tried if span.tried[0] < span.tried[1] else span.worded
    if (path := _stable_path(model, span, low, high)) is None:
        reason = "There is not one stable equilibrium to follow."
        return Result(claim, Verdict.UNTESTABLE, published, "no single stable equilibrium", reason)
    values, states = path
    setbacks = []
    for variable, sign in signs.items():
        level = sign * states[:, model.variables.index(variable)]
        loss = np.maximum.accumulate(level) - level
        end = int(loss.argmax())
        start = int(level[: end + 1].argmax())
        setbacks.append((loss[end] / (abs(level).max() or 1), variable, start, end))
    size, variable, start, end = max(setbacks)
    if size < FLAT:
        level = [v for v in signs if _is_flat(states[:, model.variables.index(v)])]
        if level:
            reason = "It never moves the wrong way, but it does not move the stated way either."
            return Result(claim, Verdict.APPROXIMATE, published, f"{listed(level)}: level", reason)
        return Result(claim, Verdict.CONFIRMED, published, f"holds for {span.scope((low, high))}")
    wrong = "fall" if signs[variable] > 0 else "rise"
    ends = [float(f"{values[i]:.2g}") for i in (start, end)]
    computed = f"{variable} {wrong}s by about {100 * size:.0f}% on part of the range"
    explanation = f"The {wrong} is from {span.parameter} = {ends[0]:g} to about {ends[1]:g}."
    if size <= MARGIN:
        return Result(claim, Verdict.APPROXIMATE, published, computed, explanation)
    evidence = _confirm_trend(model, span.parameter, ends, variable, signs[variable])
    first, last = signs[variable] * states[[0, -1], model.variables.index(variable)]
    is_reversed = last < first
    finding = f"As {named(span.parameter, model)} grows, {computed}."
    return contradiction(
        claim,
        published,
        computed,
        evidence,
        explanation=explanation,
        finding=finding,
        importance="conclusion" if is_reversed else "detail",
    )


def _is_flat(levels: np.ndarray) -> bool:
    return bool(np.ptp(levels) <= FLAT * abs(levels).max())


def _stable_path(
    model: Model, span: Span, low: float, high: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The stable equilibrium's samples in order, unless there are several at once, or none."""
    rows = [
        (value, *state)
        for branch in span.diagram(model).branches
        for value, state in zip(
            branch.values[branch.stable], branch.states[branch.stable], strict=True
        )
        if low < value < high
    ]
    for value in np.linspace(low, high, 5):
        sinks = [e for e in equilibria_of(model.with_params({span.parameter: value})) if e.stable]
        if len(sinks) > 1:
            return None
        rows += [(value, *sink.state) for sink in sinks]
    table = np.array(sorted(rows))
    return (table[:, 0], table[:, 1:]) if len(rows) > 1 else None


def _confirm_trend(
    model: Model, name: str, ends: list[float], variable: str, sign: int
) -> Evidence:
    index, models = model.variables.index(variable), [model.with_params({name: v}) for v in ends]
    search = RootSearch(model, *models)
    growth = route_of(model).growth
    first, last = (
        min(found := search.found(m), key=lambda x: growth(found[x]).max())[index] for m in models
    )
    text = f"SciPy's root finder gives {variable} = {rounded(first)} at {name} = {ends[0]:g}, "
    text += f"and {rounded(last)} at {ends[1]:g}."
    helper = (
        "def sink(value):\n"
        f"    found = equilibria({snippets.name(name)}=value)\n"
        f"    return min(found, key=lambda x: {snippets.growth(model, 'found[x]')}.max())\n"
    )
    before, after = (f"sink({value:g})" for value in ends)
    lines = f"print({before}, {after})\n"
    lines += f"assert {after}[{index}] {'<' if sign > 0 else '>'} {before}[{index}]"
    return Evidence(sign * (last - first) < 0, text, search.snippet(helper, lines))
