"""How many there are said to be: `2`, "none", "at most three", "one or three"."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from refugia.errors import InputError
from refugia.proofs import statement

_WORDS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_NUMBERS = {"no": 0, "zero": 0, "unique": 1} | {word: n for n, word in enumerate(_WORDS)}


@dataclass(frozen=True)
class StatedCount:
    """One of `numbers`; with a `bound` of "at most" or "at least", there is just one."""

    numbers: tuple[int, ...]
    bound: str = ""

    @classmethod
    def read(cls, given: str | int) -> "StatedCount":
        bound, rest = re.findall(r"^(at most|at least)?(?:exactly)? *(.*)", str(given))[0]
        words = re.split(r", or |, | or ", rest)
        numbers = [int(w) if re.fullmatch("[0-9]{1,4}", w) else _NUMBERS.get(w, -1) for w in words]
        if min(numbers) < 0 or (bound and numbers[1:]):
            raise InputError(
                f'Unknown count {given!r}. Write a number, "none", "at most three", "at least one" '
                'or "one or three".'
            )
        return cls(tuple(numbers), bound)

    def __str__(self) -> str:
        return f"{self.bound} {' or '.join(map(str, self.numbers))}".strip()

    @property
    def exact(self) -> statement.Amount:
        """As the kernel reads it."""
        if self.bound == "at least":
            return statement.Amount(least=self.numbers[0])
        return statement.Amount(tuple(range(self.numbers[0] + 1)) if self.bound else self.numbers)

    def allows(self, count: Any) -> Any:
        """For a count, or for each in an array."""
        if self.bound:
            return count <= self.numbers[0] if "most" in self.bound else count >= self.numbers[0]
        return np.isin(count, self.numbers)
