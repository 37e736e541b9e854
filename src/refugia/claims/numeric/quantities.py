"""Quoted numbers: equilibria, eigenvalues and Routh-Hurwitz quantities."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.numeric import causes, snippets
from refugia.claims.numeric.behaviour import equilibria_of, nearest
from refugia.claims.numeric.causes import Cause
from refugia.claims.numeric.certified import certified
from refugia.claims.numeric.evidence import Evidence, RootSearch, contradiction, sentence
from refugia.claims.numeric.routes import route_of
from refugia.claims.printed import (
    Printed,
    assignments,
    compare,
    complex_parts,
    point,
    rounded,
)
from refugia.claims.registry import Context, checker
from refugia.claims.result import VERDICTS, Result, Verdict
from refugia.dynamics.equilibria import Equilibrium
from refugia.eigen import eigvals
from refugia.errors import InputError
from refugia.model import Model


def _eigenvalues(claim: Claim) -> list[tuple[Printed, Printed | None]]:
    return [parts for text in claim["values"] for parts in complex_parts(text)]


def _printed(claim: Claim) -> list[Printed]:
    """Each number, and then the imaginary parts of those that have one."""
    if claim.kind == "eigenvalues":
        real, imaginary = zip(*_eigenvalues(claim), strict=True)
        return [*real, *filter(None, imaginary)]
    return [Printed(text) for text in claim.get("state") or [claim["value"]]]


def _shown(claim: Claim, values: Sequence[complex], digits: int = 4) -> str:
    return point(_joined(claim, values), digits)


def _joined(claim: Claim, values: Sequence[complex]) -> Sequence[complex]:
    """The `_values` with their parts put together again."""
    if claim.kind == "eigenvalues":
        parts, rest = _eigenvalues(claim), iter(values[len(_eigenvalues(claim)) :])
        values = [x + 1j * next(rest) if y else x for x, (_, y) in zip(values, parts, strict=False)]
    return values


def _validate(claim: Claim, ledger: Ledger) -> None:
    variables = ledger.model.variables
    for name in {"state", "values"} & set(claim.fields):
        count = len(claim[name] if name == "state" else _eigenvalues(claim))
        is_free = name == "values" and ledger.model.system.delays  # its roots are endless
        if count != len(variables) and not (is_free and count):
            raise InputError(f"{name} needs {len(variables)} numbers; got {count}.")
    if "at" in claim:
        ledger.model.as_state(claim["at"])
    if "quantity" in claim:
        one_of(claim["quantity"], _routh_hurwitz(np.ones(len(variables))), "quantity")
    _printed(claim)


def _routh_hurwitz(eigenvalues: Iterable[Any]) -> dict[str, Any]:
    """The coefficients of λ^n + a1 λ^(n-1) + ..., and for three variables delta = a1 a2 - a3."""
    a: list[Any] = [1]
    for value in eigenvalues:
        a = [high - value * low for high, low in zip([*a, 0], [0, *a], strict=True)]
    a = [coefficient.real for coefficient in a]
    quantities = {f"a{i}": a[i] for i in range(1, len(a))}
    return quantities | ({"delta": a[1] * a[2] - a[3]} if len(a) == 4 else {})


def _values(claim: Claim, state: Sequence[Any], eigenvalues: Iterable[Any]) -> Sequence[Any]:
    """What an equilibrium gives for the printed numbers, in their order."""
    if claim.kind == "equilibrium":
        return state
    if claim.kind == "routh-hurwitz":
        return [_routh_hurwitz(eigenvalues)[claim["quantity"]]]

    numbers, has = _numbers(claim), [bool(y) for _, y in _eigenvalues(claim)]
    if len(eigenvalues := list(eigenvalues)) > len(numbers):  # the roots of a delay equation
        places = linear_sum_assignment(abs(np.subtract.outer(numbers, eigenvalues)))[1]
        eigenvalues = [eigenvalues[k] for k in places]
    order = min(
        permutations(eigenvalues), key=lambda v: abs(np.array([*map(complex, v)]) - numbers).sum()
    )
    pairs = list(zip(order, has, strict=True))
    return [*(v.real if split else v for v, split in pairs), *(v.imag for v, s in pairs if s)]


def _numbers(claim: Claim) -> list[complex]:
    return [x.value + 1j * y.value if y else x.value for x, y in _eigenvalues(claim)]


def _reverses_stability(claim: Claim, model: Model, values: Sequence[complex]) -> bool:
    """Whether the printed numbers pass the test of stability and ours fail it, or the reverse."""
    if claim.kind == "eigenvalues":
        growth = route_of(model).growth
        return max(map(growth, _numbers(claim))) * max(map(growth, _joined(claim, values))) < 0
    return claim.kind == "routh-hurwitz" and _printed(claim)[0].value * values[0].real < 0


def _subject(claim: Claim, model: Model) -> tuple[Equilibrium, Sequence[complex]] | None:
    """The equilibrium that the claim fits best, of those that it can mean, and its values."""
    printed, options = _printed(claim), list(equilibria_of(model))
    if "at" in claim:
        options = [e for e in options if e is nearest(options, claim["at"])]
    elif claim.kind == "routh-hurwitz":
        options = [e for e in options if e.interior]
    else:
        present = [p.text != "0" for p in printed]
        options = [e for e in options if present == list(e.state != 0)] or options

    def misfit(option: tuple[Equilibrium, Sequence[complex]]) -> tuple[int, float]:
        distance = sum(abs(p.value - v) for p, v in zip(printed, option[1], strict=True))
        return VERDICTS.index(compare(printed, option[1])), distance

    options = [e for e in options if not _out_of_reach(claim, model, e)]
    valued = ((e, _values(claim, list(e.state), e.eigenvalues)) for e in options)
    return min(valued, key=misfit, default=None)


def _out_of_reach(claim: Claim, model: Model, equilibrium: Equilibrium | None) -> str:
    """Why the characteristic roots of a delay equation do not give the printed numbers, if so."""
    if not model.system.delays:
        return ""
    is_delayed = model.system.lag_values(model.values).any()
    if claim.kind == "routh-hurwitz" and is_delayed:
        return (
            "With a lag the characteristic equation is no polynomial, so Routh and Hurwitz's "
            "criterion does not apply. Set the lag to 0 in params, if that is meant."
        )
    if claim.kind == "eigenvalues" and equilibrium:
        roots, printed = equilibrium.eigenvalues, [x for x, _ in _eigenvalues(claim)]
        is_beyond = is_delayed and any(x.value + x.reach < roots.real.min() for x in printed)
        if is_beyond or len(printed) > len(roots):
            return "Only the rightmost characteristic roots are found, and these go beyond them."
    return ""


@checker(
    "equilibrium",
    category="numbers",
    required={"state": list},
    validate=_validate,
    maps=True,
    delays=True,
)
@checker(
    "eigenvalues",
    category="numbers",
    required={"at": list, "values": list},
    validate=_validate,
    maps=True,
    delays=True,
)
@checker(
    "routh-hurwitz",
    category="numbers",
    required={"quantity": str, "value": str},
    optional={"symbol": str, "at": list},
    validate=_validate,
    delays=True,
)
def check_quantity(claim: Claim, context: Context) -> Result:
    """Compare printed numbers with those of the equilibrium that they belong to."""
    model, printed = context.ledger.model_of(claim), _printed(claim)
    as_printed = point(claim["values"] if claim.kind == "eigenvalues" else printed)
    published = f"{_label(claim, model)} {as_printed}"
    meant = nearest(equilibria_of(model), claim["at"]) if "at" in claim else None
    if reason := _out_of_reach(claim, model, meant):
        return Result(claim, Verdict.UNTESTABLE, published, "not checked for a delay", reason)
    if (subject := _subject(claim, model)) is None:
        reason = "The model has no such equilibrium at these parameter values."
        return Result(claim, Verdict.UNTESTABLE, published, "no such equilibrium", reason)
    equilibrium, values = subject
    computed = _shown(claim, values, max(4, *(p.digits + 1 for p in printed)))
    verdict = compare(printed, values)
    about = {Verdict.CONFIRMED: "", Verdict.CONTRADICTED: "near"}.get(verdict, verdict)
    alone = verdict == Verdict.CONFIRMED and "at" not in claim
    proof = certified(
        claim, context.ledger, about, verdict, [equilibrium] if alone else equilibria_of(model)
    )
    if verdict != Verdict.CONTRADICTED:
        return Result(claim, verdict, published, computed, proof=proof)
    cause = cause_of(claim, context.ledger)
    evidence = _confirm(claim, model, equilibrium)
    reverses = _reverses_stability(claim, model, values) and not cause.changes
    return contradiction(
        claim,
        published,
        computed,
        evidence,
        cause=cause.text,
        importance="slip" if cause.slip else "conclusion" if reverses else "detail",
        finding=sentence(claim, _found(claim, model, computed)),
        proof=proof,
    )


def _found(claim: Claim, model: Model, computed: str) -> str:
    if claim.kind == "eigenvalues":
        return f"the {route_of(model).eigenvalues} at {point(claim['at'])} are {computed}"
    subject = "the equilibrium" if "state" in claim else claim.get("symbol", claim["quantity"])
    return f"{subject} is {computed}"


def _label(claim: Claim, model: Model) -> str:
    if claim.kind == "eigenvalues":
        return f"{route_of(model).eigenvalues} at {point(claim['at'])}:"
    return "equilibrium" if "state" in claim else f"{claim.get('symbol', claim['quantity'])} ="


@lru_cache(maxsize=256)
def cause_of(claim: Claim, ledger: Ledger) -> Cause:
    """What does reproduce the printed numbers, where they are contradicted."""
    model, printed = ledger.model_of(claim), _printed(claim)

    def fits(model: Model) -> bool:
        subject = _subject(claim, model)
        return subject is not None and compare(printed, subject[1]) == Verdict.CONFIRMED

    if (subject := _subject(claim, model)) is None or compare(
        printed, subject[1]
    ) != Verdict.CONTRADICTED:
        return Cause()
    cause = (
        _other_quantity(claim, ledger, subject[0])
        or _at_a_quoted_point(claim, ledger)
        or causes.slip_of_the_pen(printed, subject[1])
    )
    digits = sum(p.digits for p in printed)
    if digits >= causes.FEWEST_DIGITS:
        cause = cause or causes.borrowed_parameters(claim, ledger, fits)
    if digits >= causes.FEWEST_FOR_A_FIT and claim.kind == "equilibrium":
        state = [p.value for p in printed]
        cause = cause or causes.one_parameter(model, state, fits) or _repeated(claim, ledger)
    return cause


def _other_quantity(claim: Claim, ledger: Ledger, equilibrium: Equilibrium) -> Cause:
    """Whether the printed value is that of another Routh-Hurwitz quantity."""
    if claim.kind == "routh-hurwitz":
        symbols = {other.get("quantity"): other.get("symbol") for other in ledger.claims}
        for name, value in _routh_hurwitz(equilibrium.eigenvalues).items():
            if Printed(claim["value"]).verdict(value) == Verdict.CONFIRMED:
                text = f"That is the value of {symbols.get(name) or name}, {rounded(value)}."
                return Cause(text, slip=True)
    return Cause()


def _at_a_quoted_point(claim: Claim, ledger: Ledger) -> Cause:
    """Whether the Jacobian was taken at a point that the paper quotes, and not the equilibrium."""
    model, printed = ledger.model_of(claim), _printed(claim)
    is_short = sum(p.digits for p in printed) < causes.FEWEST_DIGITS
    if claim.kind == "equilibrium" or is_short or model.system.delays:
        return Cause()
    for other in (other for other in ledger.claims if other.kind == "equilibrium"):
        state = [p.value for p in _printed(other)]
        with np.errstate(all="ignore"):
            eigenvalues = eigvals(np.nan_to_num(model.jacobian(state)))
        if compare(printed, _values(claim, state, eigenvalues)) == Verdict.CONFIRMED:
            quoted = point(_printed(other))
            return Cause(f"The Jacobian at the quoted point {quoted} reproduces it.")
    return Cause()


def _repeated(claim: Claim, ledger: Ledger) -> Cause:
    """Whether the same state is printed earlier, with a cause of its own."""
    first = next((c for c in ledger.claims if c.get("state") == claim["state"]), claim)
    if first.id == claim.id or not (cause := cause_of(first, ledger)):
        return Cause()
    values = assignments({**first.params, **cause.changes})
    text = f"It repeats the point quoted earlier ({first.where}), which belongs to {values}."
    return replace(cause, text=text, changes={}, slip=True) if cause.changes else Cause()


def _confirm(claim: Claim, model: Model, ours: Equilibrium) -> Evidence:
    printed = _printed(claim)
    numbers, reach = [p.value for p in printed], [float(f"{p.reach:.3g}") for p in printed]
    search = RootSearch(model, guesses=[numbers] if claim.kind == "equilibrium" else [])
    found = search.found()
    if not found:
        return Evidence(False, "SciPy's root finder finds no equilibrium.", "")
    state = min(found, key=lambda x: np.abs(ours.state - x).sum())
    values = _values(claim, state, found[state])
    agrees = (
        np.allclose(state, ours.state, atol=1e-6)
        and compare(printed, values) == Verdict.CONTRADICTED
    )
    means = "Chebyshev collocation" if route_of(model).roots else "a finite-difference Jacobian"
    text = f"SciPy's root finder, with {means}, gives {_shown(claim, values)}."
    target = f"printed, reach = {snippets.literal(numbers)}, {snippets.literal(reach)}\n"
    if claim.kind == "equilibrium":
        agrees &= all(compare(printed, x) == Verdict.CONTRADICTED for x in found)
        text = f"SciPy's root finder gives {point(state)}, and no equilibrium at the printed point."
        lines = "print(list(equilibria()))\n" + target
        lines += "assert all(any(abs(np.subtract(x, printed)) > reach) for x in equilibria())"
        return Evidence(agrees, text, search.snippet(lines))
    lines = (
        f"found = equilibria()\nnear = {snippets.literal(state)}\n"
        "eigenvalues = found[min(found, key=lambda x: abs(np.subtract(x, near)).sum())]\n"
    )
    if claim.kind == "eigenvalues" and route_of(model).roots:
        lines += f"print(eigenvalues[:8])\nprinted = {_numbers(claim)}\n"
        lines += f"assert any(abs(eigenvalues - z).min() > {min(reach)} for z in printed)"
        agrees &= any(abs(found[state] - z).min() > min(reach) for z in _numbers(claim))
    elif claim.kind == "eigenvalues":
        lines += f"print(eigenvalues)\nprinted = {_numbers(claim)}\n"
        lines += f"assert any(abs(np.sort(eigenvalues) - np.sort(printed)) > {min(reach)})"
    else:
        formula = "a[1] * a[2] - a[3]" if "d" in (q := claim["quantity"]) else f"a[{q[1:]}]"
        lines += f"a = np.poly(eigenvalues).real\nprint({formula})\n"
        lines += f"assert abs({formula} - ({printed[0]})) > {reach[0]}"
    return Evidence(agrees, text, search.snippet(lines))
