"""Lyapunov exponents. A paper's are estimates over a finite time, and are judged as such."""

import warnings

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import independent, snippets
from refugia.claims.numeric.behaviour import limit_sets
from refugia.claims.numeric.evidence import NO_ROUTE, Evidence, contradiction, sentence
from refugia.claims.numeric.routes import route_of
from refugia.claims.printed import MARGIN, Printed, point, worst
from refugia.claims.registry import Context, checker
from refugia.claims.result import Result, Verdict
from refugia.dynamics.integration import checks
from refugia.dynamics.longrun import lyapunov
from refugia.dynamics.simulation import simulate
from refugia.eigen import eigvals
from refugia.errors import InputError, RefugiaWarning
from refugia.model import Model
from refugia.model.system import Array

FACTOR = 2  # covers a short run, and logarithms to the base 2, which give 1.44 times as much
STEPS = 10_000  # of a map, in the second route
NOISE = 0.01  # of a map's exponent, after the thousand steps or so that a paper takes
SUPERSTABLE = -10  # below this an exponent is rounding, or infinite
STRETCH = 5  # e-foldings of the fastest direction in a step of the second route


def _printed(claim: Claim, ledger: Ledger) -> list[Printed]:
    if ("value" in claim) == ("values" in claim):
        raise InputError("Give either value, the largest exponent, or values, the first few.")
    printed = [Printed(text) for text in claim.get("values") or [claim.get("value")]]
    if len(printed) > (size := len(ledger.model.variables)) and not ledger.model.system.delays:
        raise InputError(f"values has {len(printed)} numbers, and the model {size} exponents.")
    checks.start(ledger.model_of(claim), claim.get("start"))
    return sorted(printed, key=lambda number: -number.value)


def _verdict(printed: Printed, value: float, zero: float) -> Verdict:
    """`zero` is as near to nothing as a finite run comes."""
    if (
        abs(value - printed.value) <= MARGIN * abs(value)
        or printed.verdict(value) == Verdict.CONFIRMED
    ):
        return Verdict.CONFIRMED
    if abs(value) <= zero and abs(printed.value) <= zero:
        return Verdict.CONFIRMED if printed.value == 0 else Verdict.APPROXIMATE
    is_like = value * printed.value > 0 and 1 / FACTOR <= printed.value / value <= FACTOR
    return Verdict.APPROXIMATE if is_like else Verdict.CONTRADICTED


@checker(
    "lyapunov",
    category="numbers",
    optional={"value": str, "values": list, "start": list},
    validate=_printed,
    maps=True,
    delays=True,
)
def check_exponents(claim: Claim, context: Context) -> Result:
    """Compare with the exponents of the solution from `start`, or from the model's own."""
    model, printed = context.ledger.model_of(claim), _printed(claim, context.ledger)
    noun = "Lyapunov exponents" if printed[1:] else "largest Lyapunov exponent"
    published, start = f"{noun} {point(printed)}", checks.start(model, claim.get("start"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RefugiaWarning)
            spectrum = lyapunov(model, start)
    except (InputError, RefugiaWarning) as error:
        return Result(claim, Verdict.UNTESTABLE, published, "undecided", str(error))
    if len(spectrum) < len(printed):
        reason = f"With a delay there is no end of them, and only {len(spectrum)} are measured."
        return Result(claim, Verdict.UNTESTABLE, published, point(spectrum, 2), reason)
    iterates = route_of(model).iterates
    spectrum, zero = _of_a_map(spectrum) if iterates else _of_a_flow(spectrum)
    values = spectrum[: len(printed)]
    if iterates and values[-1] < SUPERSTABLE:
        reason = "A multiplier is zero, so that an estimate depends only on its rounding."
        return Result(claim, Verdict.UNTESTABLE, published, "minus infinity", reason)
    judged = [_verdict(p, value, zero) for p, value in zip(printed, values, strict=True)]
    computed = point(values, 2)
    if (verdict := worst(judged)) != Verdict.CONTRADICTED:
        return Result(claim, verdict, published, computed)
    i = judged.index(verdict)
    if "start" not in claim and len(limit_sets(model)) != 1:
        reason = "It differs from the model's own start, but another attractor may be meant."
        return Result(claim, Verdict.UNTESTABLE, published, computed, f"{reason} Give start.")
    return contradiction(
        claim,
        published,
        computed,
        _confirm(model, start, i, printed[i].value, values[i]),
        importance="detail" if np.sign(printed[0].value) == np.sign(values[0]) else "conclusion",
        finding=sentence(claim, f"the {noun} {'are' if printed[1:] else 'is'} {computed}"),
    )


def _of_a_flow(spectrum: Array) -> tuple[Array, float]:
    """With zero for the exponent along the flow; and the size of that one's noise."""
    least = np.abs(spectrum).argmin()
    zero = 2 * MARGIN * np.abs(np.delete(spectrum, least)).min(initial=np.abs(spectrum).max())
    if spectrum[0] > zero and abs(spectrum[least]) < zero:
        spectrum = np.where(np.arange(len(spectrum)) == least, 0, spectrum)
    return spectrum, zero


def _of_a_map(spectrum: Array) -> tuple[Array, float]:
    """With zero for the exponent along an invariant curve; and the size of that one's noise."""
    return np.where(np.abs(spectrum) < NOISE**2, 0, spectrum), NOISE


def _step(model: Model, start: Array) -> float:
    states = simulate(model, start, 500, warn=False).states
    rate = np.median([abs(eigvals(model.jacobian(x))).max() for x in states[::20]])
    return float(f"{STRETCH / rate:.1g}")


def _confirm(model: Model, start: Array, index: int, printed: float, ours: float) -> Evidence:
    """Benettin's estimate must be much nearer to ours than to the printed number."""
    if not (route := route_of(model)).exponents:
        return NO_ROUTE
    length = STEPS if route.iterates else _step(model, start)
    found = route.exponents(independent.right_side(model), start, length)[index]
    gap = float(f"{abs(printed - ours) / 2:.1g}")
    arguments = f"{route.right_side}, {snippets.array(start)}, {length:g}"
    lines = f"found = {route.exponents.__name__}({arguments})\nprint(found)\n"
    lines += f"assert abs(found[{index}] - ({printed:g})) > {gap:g}"
    agrees = abs(found - ours) < 0.7 * gap
    text = (
        f"Benettin's method with {route.stepper} gives {'much the same' if agrees else 'another'}."
    )
    return Evidence(agrees, text, snippets.with_route(model, route.exponents, lines))
