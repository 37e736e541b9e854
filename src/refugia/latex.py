"""Names, numbers, text and tables for pdflatex, with no package. Text stays text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

PAGE = 345.0  # points: the width of the text in LaTeX's article
_SMALL = 0.86  # the width of \footnotesize letters, over that of normal ones
_LONGEST_WORD = 24  # characters, after which a line may break anywhere

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau"
    "|upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)
_NAME = re.compile(rf"(?:[A-Za-z]|{_GREEK.pattern})(?:_?\d+)?|(?:{_GREEK.pattern})_\w+")
_REAL = r"(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)"
_NUMBER = re.compile(rf"((?<![\w.-])-?{_REAL}(?:[-+±]{_REAL}i)?(?![\w-]))")
_SIGNS = {"≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "≡": r"\equiv", "±": r"\pm"}
_SIGNS |= {"·": r"\cdot", "→": r"\to", "←": r"\gets", "∞": r"\infty", "∈": r"\in", "µ": r"\mu"}
_SIGNS |= {"∂": r"\partial", "√": r"\surd", "°": r"{}^\circ", "∝": r"\propto", "∑": r"\sum"}
_SIGNS |= {"×": r"\times", "∼": r"\sim", "′": "{}'", "−": "-"}  # noqa: RUF001
_TEXT = (
    {char: "\\" + char for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"}  # noqa: RUF001
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}"}
    | {char: f"${sign}$" for char, sign in _SIGNS.items()}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def symbol_latex(name: str) -> str:
    r"""A name: `w0` is `w_{0}`, and `alpha` is `\alpha`."""

    def word(text: str) -> str:
        if _GREEK.fullmatch(text):
            return "\\" + text
        if (len(text) == 1 and text.isalnum()) or text.isdigit():
            return text
        return r"\mathrm{" + re.sub(r"\W", "?", text).replace("_", r"\_") + "}"

    if twice := re.fullmatch(r"([A-Za-z])([0-9]+)_([0-9]+)", name):
        return f"{twice[1]}_{{{twice[2]},{twice[3]}}}"
    parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))", name)
    return f"{word(parts[1])}_{{{word(parts[2] or parts[3])}}}" if parts else word(name)


def escape_latex(text: str) -> str:
    """Text that LaTeX prints as it stands. A letter that it has not is given by its number."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(char: str) -> str:
    if char in _TEXT or char.isspace() or " " < char < "\x7f":
        return _TEXT.get(char, " " if char.isspace() else char)
    words, parts = unicodedata.name(char, "").split(), unicodedata.normalize("NFKD", char)
    base, marks = parts[0], parts[1:]
    if words[:1] == ["GREEK"] and not marks:
        name = words[-1].lower().replace("lamda", "lambda")
        if _GREEK.fullmatch(name := name.capitalize() if "CAPITAL" in words else name):
            return f"$\\{name}$"
    if (
        {"SUPERSCRIPT", "SUBSCRIPT"} & {*words}
        and not marks
        and (base.isalnum() or base in "+\u2212")
    ):
        return f"${'^' if 'SUPERSCRIPT' in words else '_'}{{{_SIGNS.get(base, base)}}}$"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text)
    return "$" + text.replace("inf", r"\infty").replace("±", r"\pm") + "$"


def _cell(text: str, *, is_name: bool) -> str:
    if text.isascii() and (_NAME.fullmatch(text) or (is_name and text.isidentifier())):
        return f"${symbol_latex(text)}$"
    parts = _NUMBER.split(text)
    for i, part in enumerate(parts):
        if i % 2 and (part == text or re.search("[-ei]", part)):
            parts[i] = _number(part)
        else:
            pieces = re.split(rf"(\S{{{_LONGEST_WORD}}})(?=\S)", part)
            parts[i] = "".join(
                escape_latex(x) + r"\allowbreak{}" * (k % 2) for k, x in enumerate(pieces)
            )
    return "".join(parts)


def _width(text: str) -> float:
    """In points, and never too little."""
    marks = 20 * len(re.findall(r"\de[-+]?\d", text))  # of a power of ten
    wide = (
        9.5 if c in "MWmw%@" else 8 if c.isupper() or c in "-+=<>&#" else 5.3
        for c in text
        if c.isascii()
    )
    return (
        marks
        + sum(wide)
        + sum(12 if "[" not in _character(c) else 48 for c in text if not c.isascii())
    )


def tabular(cells: Sequence[Sequence[str]]) -> str:
    """A table, headers first, that fits the PAGE.

    If need be its type is smaller, its text wraps, and its columns go on beneath, after the first.
    """
    columns = list(zip(*cells, strict=True))
    most = [max(map(_width, column)) for column in columns]
    if sum(most) + 12 * len(most) <= PAGE:
        return _block(columns, ["l"] * len(most))
    most = [_SMALL * width + 6 for width in most]
    words = (re.findall(rf"\S{{1,{_LONGEST_WORD}}}", " ".join(column)) for column in columns)
    least = [_SMALL * max(map(_width, its), default=0) + 6 for its in words]
    least = [min(max(a, min(b, PAGE / 6)), PAGE / 2) for a, b in zip(least, most, strict=True)]
    blocks = []
    for chosen in _groups(least):
        spare, wanted = (
            PAGE - sum(least[i] for i in chosen),
            sum(most[i] - least[i] for i in chosen),
        )
        share = min(1, spare / (wanted or 1))
        widths = (least[i] + share * (most[i] - least[i]) for i in chosen)
        kinds = [
            "l" if w >= most[i] else f"p{{{int(w - 6)}pt}}"
            for i, w in zip(chosen, widths, strict=True)
        ]
        blocks.append(_block([columns[i] for i in chosen], kinds))
    return (
        "{\\footnotesize\\setlength{\\tabcolsep}{3pt}%\n"
        + "\\par\\medskip\\noindent\n".join(blocks)
        + "\\par}\n"
    )


def _groups(widths: Sequence[float]) -> Iterator[list[int]]:
    group = [0]
    for i in range(1, len(widths)):
        if sum(widths[k] for k in group) + widths[i] > PAGE:
            yield group
            group = [0]
        group.append(i)
    yield group


def _block(columns: Sequence[Sequence[str]], kinds: Sequence[str]) -> str:
    set_columns = [
        [
            "\\raggedright " * (kind != "l")
            + _cell(text, is_name=row > 0 and column[0] in ("parameter", "variable"))
            for row, text in enumerate(column)
        ]
        for column, kind in zip(columns, kinds, strict=True)
    ]
    end = r" \\" if {*kinds} <= {"l"} else r" \tabularnewline"
    head, *body = [" & ".join(row) + end for row in zip(*set_columns, strict=True)] or [end]
    opening, rule = r"\begin{tabular}{" + "".join(kinds) + "}", r"\hline"
    return "\n".join([opening, rule, head, rule, *body, rule, r"\end{tabular}%", ""])
