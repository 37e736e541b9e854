"""What does reproduce a printed value: other parameters, or a slip of the pen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.printed import Printed, assignments, verdicts
from refugia.claims.result import Verdict
from refugia.errors import RefugiaError
from refugia.model import Model

# With fewer printed digits than these, some parameter values would fit by chance.
FEWEST_DIGITS = 3  # to choose among the paper's own values
FEWEST_FOR_A_FIT = 8  # to choose among all round values


@dataclass(frozen=True)
class Cause:
    """A sentence, and the changes of parameters that it names. Empty where none was found."""

    text: str = ""
    changes: Mapping[str, float] = field(default_factory=dict)
    slip: bool = False

    def __bool__(self) -> bool:
        return bool(self.text)


Fits = Callable[[Model], bool]


def fits_with(model: Model, changes: Mapping[str, float], fits: Fits) -> bool:
    try:
        return fits(model.with_params(changes))
    except RefugiaError:  # not a valid model
        return False


def borrowed_parameters(claim: Claim, ledger: Ledger, fits: Fits) -> Cause:
    """Try the parameter values of the paper's other figures, the fewest changes first."""
    model, varied = ledger.model_of(claim), claim.get("parameter")
    places: dict[tuple[tuple[str, float], ...], str] = {}
    for other in ledger.claims:
        for values in (other.params, {**ledger.model.params, **other.params}):
            changes = [(p, v) for p, v in values.items() if v != model.params[p] and p != varied]
            if changes and other.figures:
                places.setdefault(tuple(sorted(changes)), other.where)
    for items in sorted(places, key=len):
        if fits_with(model, dict(items), fits):
            text = f"{assignments(dict(items))}, as in {places[items]}, reproduces it."
            return Cause(f"Taking {text}", dict(items))
    return Cause()


def one_parameter(model: Model, state: Sequence[float], fits: Fits) -> Cause:
    """Look for a round value of one parameter that makes `state` an equilibrium."""
    values = np.array([float(f"{n}e{power}") for power in range(-5, 3) for n in range(10, 100)])
    candidates = []
    for index, name in enumerate(model.params):
        trial = np.tile(model.values, (len(values), 1))
        trial[:, index] = values
        with np.errstate(all="ignore"):
            misfit = np.abs(model.system.rhs(state, trial)).max(axis=1)
        best = np.nan_to_num(misfit, nan=np.inf).argmin()
        candidates.append((misfit[best], {name: float(values[best])}))
    for _, changes in sorted(candidates, key=lambda candidate: candidate[0])[:3]:
        if fits_with(model, changes, fits):
            return Cause(
                f"Changing one parameter, to {assignments(changes)}, reproduces it.", changes
            )
    return Cause()


def slip_of_the_pen(printed: Sequence[Printed], computed: Sequence[complex]) -> Cause:
    """Whether just one number is wrong, and only by its sign, its point, or a digit or two."""
    judged = zip(printed, computed, verdicts(printed, computed), strict=True)
    wrong = [(p, value) for p, value, verdict in judged if verdict != Verdict.CONFIRMED]
    if len(wrong) == 1:
        number, value = wrong[0]
        for what, text in _mistypings(number):
            if Printed(text).verdict(value) == Verdict.CONFIRMED:
                return Cause(f"{number} for {text} would be {what}.", slip=True)
    return Cause()


def _mistypings(number: Printed) -> Iterator[tuple[str, str]]:
    text = number.text
    if "e" in text or number.digits < 2:
        return
    yield "a slip of the sign", text[1:] if text.startswith("-") else f"-{text}"
    decimals = len(text.partition(".")[2])
    for shift in (1, -1):
        yield "a misplaced point", f"{number.value * 10**shift:.{max(decimals - shift, 0)}f}"
    places = [i for i, char in enumerate(text) if char.isdigit()]
    for i, j in pairwise(places):
        yield "a swap of two digits", text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :]
    if number.digits >= FEWEST_DIGITS:
        for i in places[:-2]:  # the last two digits could be anything
            for digit in "0123456789":
                yield "a slip in one digit", text[:i] + digit + text[i + 1 :]
