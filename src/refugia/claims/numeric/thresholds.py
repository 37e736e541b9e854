"""Where a bifurcation lies, and which way an equilibrium moves with a parameter."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.numeric import causes, quantities, snippets
from refugia.claims.numeric.behaviour import equilibria_of, named
from refugia.claims.numeric.causes import Cause, Fits
from refugia.claims.numeric.evidence import Evidence, RootSearch, contradiction
from refugia.claims.numeric.printed import MARGIN, Printed, assignments, listed, rounded
from refugia.claims.numeric.span import ENDS, Span, validate_span
from refugia.claims.registry import Context, checker
from refugia.claims.result import Result
from refugia.errors import InputError
from refugia.model import Model

FLAT = 1e-6  # of a population's size: a move that the error of a branch could explain
_NAMES = {"transcritical": "transcritical point", "fold": "fold", "hopf": "Hopf point"}


def _validate_threshold(claim: Claim, ledger: Ledger) -> None:
    one_of(claim["bifurcation"], _NAMES, "bifurcation")
    validate_span(claim, ledger)
    ledger.model.with_params({claim["parameter"]: Printed(claim["value"]).value})


@checker(
    "threshold",
    category="ranges",
    required={"parameter": str, "value": str, "bifurcation": str},
    validate=_validate_threshold,
)
def check_threshold(claim: Claim, context: Context) -> Result:
    """Compare a printed threshold with the nearest bifurcation of its kind."""
    model, printed = context.ledger.model_of(claim), Printed(claim["value"])
    span, name = Span.of(claim, context.ledger), _NAMES[claim["bifurcation"]]
    published = f"{name} at {span.parameter} = {printed}"
    values = [p.value for p in span.diagram(model).points if p.kind == claim["bifurcation"]]
    value = min(values, key=lambda v: abs(v - printed.value), default=None)
    if value is None:
        computed = f"no {name} for {span.scope(span.frame)}"
    else:
        computed = f"{span.parameter} = {rounded(value, max(4, printed.digits + 1))}"
        if (verdict := printed.as_threshold(value)) != "contradicted":
            return Result(claim, verdict, published, computed)
    slip = Cause() if value is None else causes.slip_of_the_pen([printed], [value])
    cause = _cause_of(claim, context.ledger) or slip
    return contradiction(
        claim,
        published,
        computed,
        _confirm_threshold(claim, model, span, value),
        cause=cause.text,
        importance="slip" if cause.slip else "detail",
        finding=f"There is {computed}." if value is None else f"The {name} is at {computed}.",
    )


def _unstable(spectra: Sequence[np.ndarray]) -> list[int]:
    """For each equilibrium, how many eigenvalues have a positive real part."""
    return sorted(int((eigenvalues.real > 0).sum()) for eigenvalues in spectra)


def _is_crossed(kind: str, before: list[int], after: list[int]) -> bool:
    """Whether two lists of `_unstable` differ as they do across a bifurcation of this kind."""
    gained = abs(len(before) - len(after))
    return before != after and gained == {"hopf": 0, "transcritical": 1, "fold": 2}[kind]


@lru_cache(maxsize=64)
def _cause_of(claim: Claim, ledger: Ledger) -> Cause:
    printed, name = Printed(claim["value"]), claim["parameter"]

    def fits(model: Model) -> bool:
        sides = (model.with_params({name: printed.value + s * printed.unit}) for s in (-1, 1))
        before, after = (_unstable([e.eigenvalues for e in equilibria_of(m)]) for m in sides)
        return _is_crossed(claim["bifurcation"], before, after)

    if printed.digits < causes.FEWEST_DIGITS or causes.fits_with(ledger.model_of(claim), {}, fits):
        return Cause()
    return causes.borrowed_parameters(claim, ledger, fits)


def shared_cause(claim: Claim, ledger: Ledger, holds: Fits) -> Cause:
    """Try the parameter values that explain a number printed for the same figure.

    An outcome has no digits, so that many values would fit it by chance; these are not by chance.
    """
    searches = {"threshold": _cause_of, "equilibrium": quantities.cause_of}
    for other in ledger.claims:
        if other.kind in searches and set(other.figures) & set(claim.figures):
            changes = searches[other.kind](other, ledger).changes
            free = not {*claim.params, claim.get("parameter")} & set(changes)
            if changes and free and causes.fits_with(ledger.model_of(claim), changes, holds):
                number = "threshold" if other.kind == "threshold" else "equilibrium"
                text = (
                    f"It holds with {assignments(changes)}, which also gives the printed {number}."
                )
                return Cause(text, changes)
    return Cause()


def _confirm_threshold(claim: Claim, model: Model, span: Span, value: float | None) -> Evidence:
    """SciPy must see no such crossing around the printed value, and one around ours."""
    printed, name = Printed(claim["value"]), claim["parameter"]
    low, high = span.frame
    values = [max(low, printed.value - printed.reach), min(high, printed.value + printed.reach)]
    values += [] if value is None else [value * 0.999, value * 1.001]
    values = [float(f"{v:.5g}") for v in values]
    models = [model.with_params({name: v}) for v in values]
    search = RootSearch(model, *models)
    counts = [_unstable(list(search.found(m).values())) for m in models]
    crossed = [
        _is_crossed(claim["bifurcation"], *counts[i : i + 2]) for i in range(0, len(counts), 2)
    ]
    text = "SciPy's equilibria and eigenvalues show no such change "
    text += f"for {name} from {values[0]:g} to {values[1]:g}"
    text += "." if value is None else f", and show it between {values[2]:g} and {values[3]:g}."
    helper = (
        "def unstable(value):  # for each equilibrium, how many eigenvalues are unstable\n"
        f"    found = equilibria({snippets.name(name)}=value)\n"
        "    return sorted(sum(eigenvalues.real > 0) for eigenvalues in found.values())\n"
    )
    lines = "".join(f"assert unstable({v:g}) == {c}\n" for v, c in zip(values, counts, strict=True))
    return Evidence(crossed in ([False], [False, True]), text, search.snippet(helper, lines))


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
        return Result(claim, "untestable", published, "no single stable equilibrium", reason)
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
            return Result(claim, "approximate", published, f"{listed(level)}: level", reason)
        return Result(claim, "confirmed", published, f"holds for {span.scope((low, high))}")
    wrong = "fall" if signs[variable] > 0 else "rise"
    ends = [float(f"{values[i]:.2g}") for i in (start, end)]
    computed = f"{variable} {wrong}s by about {100 * size:.0f}% on part of the range"
    explanation = f"The {wrong} is from {span.parameter} = {ends[0]:g} to about {ends[1]:g}."
    if size <= MARGIN:
        return Result(claim, "approximate", published, computed, explanation)
    evidence = _confirm_trend(model, span.parameter, ends, variable, signs[variable])
    finding = f"As {named(span.parameter, model)} grows, {computed}."
    return contradiction(
        claim, published, computed, evidence, explanation=explanation, finding=finding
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
    first, last = (
        min(found := search.found(m), key=lambda x: found[x].real.max())[index] for m in models
    )
    text = f"SciPy's root finder gives {variable} = {rounded(first)} at {name} = {ends[0]:g}, "
    text += f"and {rounded(last)} at {ends[1]:g}."
    helper = (
        "def sink(value):\n"
        f"    found = equilibria({snippets.name(name)}=value)\n"
        "    return min(found, key=lambda x: found[x].real.max())\n"
    )
    before, after = (f"sink({value:g})" for value in ends)
    lines = f"print({before}, {after})\n"
    lines += f"assert {after}[{index}] {'<' if sign > 0 else '>'} {before}[{index}]"
    return Evidence(sign * (last - first) < 0, text, search.snippet(helper, lines))
