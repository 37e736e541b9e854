"""Numbers as a paper prints them, the rule that compares them, and how we print our own."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from refugia.claims.result import VERDICTS, Verdict
from refugia.errors import InputError
from refugia.tables import number

MARGIN = 0.05  # relative: about what can be read off a plot, and so the reach of `approximate`
TIE = 1e-6  # of a unit in the last digit: keeps a value on a border from hanging on its last bits
ZERO = 1e-12  # what a computed number may be, where the paper prints a bare 0


@dataclass(frozen=True)
class Printed:
    """A number with its digits: `Printed("0.30")` is 0.3, to a unit of 0.01."""

    text: str

    def __post_init__(self) -> None:
        if not (isinstance(self.text, str) and re.fullmatch(_NUMBER, self.text)):
            raise InputError(
                f'Give a number in quotes, with its digits as printed ("0.30"); got {self.text!r}.'
            )

    def __str__(self) -> str:
        return self.text

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def unit(self) -> float:
        """What may have been cut off: just under a unit of the last digit. A bare 0 is exact."""
        exponent = int(Decimal(self.text).as_tuple().exponent)
        return ZERO if self.text == "0" else 10.0**exponent * (1 - TIE)

    @property
    def digits(self) -> int:
        """How many significant digits are printed."""
        return len(Decimal(self.text).as_tuple().digits) if self.value else 0

    @property
    def reach(self) -> float:
        """How far a value may lie and still be `approximate`."""
        return max(self.unit, MARGIN * (1 + TIE) * abs(self.value))

    def verdict(self, computed: complex, scale: float = 0.0) -> Verdict:
        """Confirmed if this is `computed` rounded or cut off, and within `MARGIN` of it.

        Among numbers that are printed together, the margin is that of the largest, `scale`.
        """
        is_cut = abs(computed) >= abs(self.value) and computed.real * self.value >= 0
        return self._verdict(computed, self.unit if is_cut else self.unit * (0.5 + 2 * TIE), scale)

    def as_threshold(self, computed: float) -> Verdict:
        """Thresholds are found by stepping the last digit, so either neighbour will do."""
        return self._verdict(computed, self.unit)

    def _verdict(self, computed: complex, allowed: float, scale: float = 0.0) -> Verdict:
        error, margin = abs(computed - self.value), MARGIN * (1 + TIE) * max(abs(computed), scale)
        if error <= min(allowed, max(margin, ZERO)):
            return Verdict.CONFIRMED
        return Verdict.APPROXIMATE if error <= self.reach else Verdict.CONTRADICTED


_SIZE = r"[0-9]{1,15}(?:\.[0-9]{1,15})?(?:e-?[0-9]{1,2})?"
_NUMBER = f"-?{_SIZE}"
_COMPLEX = rf"({_NUMBER}(?=[-+±]))?([-+±]?)(?:({_SIZE})?[ij]|[ij]({_SIZE}))"


def complex_parts(text: object) -> list[tuple[Printed, Printed | None]]:
    """The real and imaginary parts of `-0.2+0.43i`; of both numbers, if it has `±`."""
    plain = "".join(text.replace("\N{MINUS SIGN}", "-").split()) if isinstance(text, str) else ""
    if not (match := re.fullmatch(_COMPLEX, plain.replace("+-", "±").replace("+/-", "±"))):
        return [(Printed(plain or text), None)]  # type: ignore[arg-type]
    signs, size = {"±": ["", "-"], "-": ["-"]}.get(match[2], [""]), match[3] or match[4] or "1"
    return [(Printed(match[1] or "0"), Printed(sign + size)) for sign in signs]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a statement with several parts."""
    return max(verdicts, key=VERDICTS.index, default=Verdict.CONFIRMED)


def compare(printed: Sequence[Printed], computed: Iterable[complex]) -> Verdict:
    """The verdict on several numbers that are printed together."""
    return worst(verdicts(printed, computed))


def verdicts(printed: Sequence[Printed], computed: Iterable[complex]) -> list[Verdict]:
    scale = max(abs(p.value) for p in printed)
    return [p.verdict(value, scale) for p, value in zip(printed, computed, strict=True)]


def rounded(value: complex, digits: int = 4) -> str:
    """A computed number. Rounding twice keeps a tie, such as 0.13125, the same on every machine."""
    value = complex(value)
    parts = (float(f"{part:.{digits + 4}g}") for part in (value.real, value.imag))
    return number(complex(*parts), digits)


def point(values: Iterable[complex | Printed | str], digits: int = 4) -> str:
    """`(0.71, 0.93)`, or a single number without brackets."""
    texts = [str(v) if isinstance(v, Printed | str) else rounded(v, digits) for v in values]
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def assignments(params: Mapping[str, float]) -> str:
    """`r = 0.6, a = 2`."""
    return ", ".join(f"{name} = {number(value)}" for name, value in params.items())


def listed(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
