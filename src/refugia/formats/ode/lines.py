"""The lines of a `.ode` file: comments set apart, continued lines joined."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from refugia.errors import ModelFileError
from refugia.formats.contents import Contents
from refugia.formats.decoding import UNREADABLE
from refugia.formats.naming import plain

EXTRAS = "# refugia:"

_EXTRAS = re.compile(r"#\s*refugia\s*:", re.IGNORECASE)
_COMMENT = re.compile(r'[#"]|%(?!\s*\[)')
_INCLUDE = re.compile(r"#include\s+\S", re.IGNORECASE)
_SPACES = re.compile(r"""("(?:[^"\\]|\\.)*"?|'[^']*')|[^\S \t]""")  # unusual ones, outside quotes
_DONE = re.compile(r"(?:d|do|don|done)(?:\s*$|\s+[^\s='(/])", re.IGNORECASE)
# What a word processor or a web page puts in place of a prime, a minus, a star or nothing.
_TYPOGRAPHY = str.maketrans(
    "\u2018\u2019\u2032\u00b4\u2212\u2013\u2010\u2011\u2217",
    "''''----*",
    "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad",
)


class Line(NamedTuple):
    number: int  # of its first line, if it is continued
    code: str
    remark: str  # the comment at its end


def code_lines(text: str, contents: Contents) -> Iterator[Line]:
    """The statements up to `done`. The title, the extras and any notes go to `contents`."""
    lines = enumerate(map(str.strip, text.split("\n")), start=1)
    heading, above = True, ""
    for number, line in lines:
        comment, above = above, ""
        if not line:
            continue
        if _EXTRAS.match(line):
            contents.extras.append(
                (number, _SPACES.sub(_plain_space, line.partition(":")[2].strip()))
            )
        elif _INCLUDE.match(line):
            message = "#include is not supported: no other file is read. Paste its lines here."
            raise ModelFileError(message, line=number)
        elif _COMMENT.match(line):
            above = line
            if heading and re.search(rf"[^\W_]|{UNREADABLE}", line):
                heading, contents.name = False, plain(line[:200].strip('#"%'))
        elif comment.endswith("\\"):
            above = line
            note = "the comment above ends with \\, so this line is part of it, as in XPPAUT."
            contents.notes.append((number, note))
        else:
            if "\\" in comment:
                note = "this line is read, but XPPAUT skips it: the comment above holds a \\."
                contents.notes.append((number, note))
            statement = _joined(number, line, lines)
            if _DONE.match(statement.code):
                return
            if statement.code:
                heading = False
                yield statement


def _plain_space(match: re.Match[str]) -> str:
    return match[1] or " "


def _joined(number: int, line: str, following: Iterator[tuple[int, str]]) -> Line:
    parts = []
    while True:
        code, _, remark = line.translate(_TYPOGRAPHY).partition("#")
        code = code.strip()
        parts.append(code.rstrip("\\"))
        if not code.endswith("\\"):
            break
        line = next(following, (0, ""))[1]
    # A formula may be broken anywhere, even within a name; a list only between its items.
    is_list = re.match(r"@|\w+\s+[^\s='(/]", parts[0])
    return Line(
        number, (" " if is_list else "").join(parts).strip(), plain(remark[:200].strip("#"))
    )
