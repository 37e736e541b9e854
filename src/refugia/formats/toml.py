"""TOML, refused at once where it nests so deeply that reading it would take minutes."""

import re
import tomllib
from typing import Any

from refugia.errors import ModelFileError
from refugia.model import limits

# Text in quotes, a comment, a word, or any other one character. No pattern goes back over its text.
TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^']|'(?!\'\'))*+(?:'{3,5})?'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+|[\w-]++|[^ \t]""",
    re.DOTALL,
)

Place = tuple[str | int, ...]  # the keys and positions that lead to a value


def parse_toml(text: str) -> dict[str, Any]:
    """The document. An error has the line, if that is known."""
    dots = depth = 0
    for token in TOKEN.finditer(text):
        first = token[0][0]
        depth += (first in "[{") - (first in "]}")
        dots = 0 if first in "\n=,[]{}" else dots + (first == ".")
        if max(dots + 1, depth) > limits.TOML_NESTING:
            raise ModelFileError(
                f"a key or value is nested too deeply: the limit is {limits.TOML_NESTING} levels.",
                line=text.count("\n", 0, token.start()) + 1,
            )
    try:
        return tomllib.loads(text)
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        cause = re.sub(r" \(at line \d+, column \d+\)", "", str(error))
        raise ModelFileError(
            f"this is not valid TOML: {cause}.", line=line and int(line[1])
        ) from None


def key_lines(text: str) -> dict[Place, int]:
    """The line of each table and key of a valid document. tomllib keeps no lines."""
    lines, counts = dict[Place, int](), dict[Place, int]()  # the last: of each array of tables
    table: Place = ()
    words, line, first, depth = list[str](), 1, 1, 0
    for token in [*(found[0] for found in TOKEN.finditer(text)), "\n"]:
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        line += token.count("\n")
        if token != "\n" or depth:
            words += [token] * (token[0] != "#")
            continue
        if words:
            head = words[: words.index("=")] if words[0] != "[" else words
            place = () if words[0] == "[" else table
            for key in (word.strip("\"'") for word in head if word not in ("[", "]", ".")):
                place = (*place, counts[place], key) if place in counts else (*place, key)
                lines.setdefault(place, first)
            if words[:2] == ["[", "["]:
                counts[place] = counts.get(place, -1) + 1
                lines[place := (*place, counts[place])] = first
            table = place if words[0] == "[" else table
        words, first = [], line
    return lines
