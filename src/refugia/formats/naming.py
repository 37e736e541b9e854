"""Names that another tool accepts."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count


class Namer:
    """Hands out distinct ASCII names, each as near to the wanted one as the rules allow."""

    def __init__(self, reserved: Iterable[str], *, length: int, ignore_case: bool) -> None:
        self._length = length
        self._key = str.lower if ignore_case else str
        self._taken = set(map(self._key, reserved))

    def assign(self, wanted: Iterable[str]) -> dict[str, str]:
        """A name for each. Those that need no change choose first."""
        wanted = list(wanted)
        kept = {
            name: self.fresh(name)
            for name in wanted
            if self._spelled(name) == name and self._key(name) not in self._taken
        }
        return {name: kept.get(name) or self.fresh(name) for name in wanted}

    def fresh(self, wanted: str) -> str:
        name = stem = self._spelled(wanted)
        suffixes = (f"_{number}" for number in count(2))
        while self._key(name) in self._taken:
            suffix = next(suffixes)
            name = stem[: self._length - len(suffix)] + suffix
        self._taken.add(self._key(name))
        return name

    def _spelled(self, name: str) -> str:
        letters = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
        return (letters if re.match("[A-Za-z_]", letters) else f"v{letters}")[: self._length]


def _in_ascii(character: str) -> str:
    if character.isascii():
        return character if character.isalnum() else "_"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not greek:
        return ""
    word = greek[2].lower().replace("lamda", "lambda")
    return word if greek[1] == "SMALL" else word.capitalize()


def plain(text: str) -> str:
    """Text on one line, without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
