"""A proof as a paper would give it: premises, witness, steps, and the theorem that concludes."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from refugia.proofs.argument import Argument
from refugia.proofs.references import THEOREMS
from refugia.proofs.statement import Pairs, Statement
from refugia.proofs.telling import Math, Sentence, Teller
from refugia.proofs.typesetting import Style

WIDE = 110  # characters of LaTeX, beyond which a formula gets a line of its own
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


@dataclass(frozen=True)
class Between:
    """The one solution of a witness's equations that lies between two fractions."""

    low: Fraction
    high: Fraction

    def __float__(self) -> float:
        return float((self.low + self.high) / 2)

    def __str__(self) -> str:
        return f"{float(self):.6g}..."


def latex_text(text: str) -> str:
    """Text that stays text. What stands between backticks is set as code."""
    escaped = re.sub(r"[\\^~<>|{}$&#_%]", lambda c: _ESCAPES.get(c[0], f"\\{c[0]}"), text)
    return re.sub(r"`([^`]*)`", r"\\texttt{\1}", escaped)


class Readable:
    """What a reader can ask of a `Proof`."""

    statement: Statement
    argument: Argument
    method: str
    answers: tuple[str, ...]
    queries: tuple[str, ...]  # each question that the solver decided, as an SMT-LIB script
    notes: tuple[tuple[str, tuple[Any, ...]], ...]
    names: Pairs

    @property
    def theorem(self) -> str:
        """The classical result that concludes it."""
        return THEOREMS[self.method][0]

    @property
    def witness(self) -> dict[str, Fraction | Between] | None:
        """Exact values at which every premise holds; None if it is not shown that there are any."""
        if self.argument.witness is None:
            return None
        fixed = ((s, x, x) for s, x in self.statement.values)
        ends = (
            (s.name, Fraction(a.p, a.q), Fraction(b.p, b.q))
            for s, a, b in (*fixed, *self.argument.witness)
        )
        return {name: a if a == b else Between(a, b) for name, a, b in ends if name.isidentifier()}

    @property
    def premises(self) -> tuple[str, ...]:
        return self._plain([self._teller.system, *self._teller.premises])

    @property
    def conclusion(self) -> str:
        return self._plain([self._teller.conclusion])[0]

    @property
    def steps(self) -> tuple[str, ...]:
        return self._plain(self._teller.steps)

    @cached_property
    def _teller(self) -> Teller:
        return Teller(
            self.statement, self.argument, self.method, self.notes, self.names, len(self.queries)
        )

    def _style(self, *, latex: bool) -> Style:
        statement = self.statement
        points = filter(None, [statement.point, *(c.every for c in statement.conditions)])
        coordinates = frozenset(x for point in points for x in point.coordinates)
        return Style(latex, dict(self.names), statement.flow.states, coordinates)

    def _plain(self, sentences: Iterable[Sentence]) -> tuple[str, ...]:
        math = self._style(latex=False).math
        return tuple(
            "".join(math(p.item) if isinstance(p, Math) else p for p in s) for s in sentences
        )

    def _set(self, sentence: Sentence, text: Callable[[str], str], wide: str = "${}$") -> str:
        math, pieces = self._style(latex=True).math, []
        for piece in sentence:
            if not isinstance(piece, Math):
                pieces.append(text(piece))
            else:
                formula = math(piece.item)
                pieces.append((wide if len(formula) > WIDE else "${}$").format(formula))
        return "".join(pieces)

    def latex(self) -> str:
        """The statement and its proof, for a document that uses amsmath."""

        def line(sentence: Sentence) -> str:
            text = self._set(sentence, latex_text, r"\[ {} \]")
            return re.sub(r" \\\]([.,:;])", r" \1 \\]", text)

        lines = []
        for title, sentences, is_list in self._teller.sections(system=True):
            lines.append(rf"\paragraph{{{title}}}" + (r"\leavevmode" if is_list else ""))
            items = (rf"\item{{}} {line(s)}" for s in sentences)
            lines += (
                [r"\begin{enumerate}", *items, r"\end{enumerate}"]
                if is_list
                else map(line, sentences)
            )
        return "\n".join(lines) + "\n"

    def latex_steps(self) -> list[str]:
        """The steps alone, with their formulas in the line."""
        return [self._set(sentence, latex_text) for sentence in self._teller.steps]

    def markdown(self, text: Callable[[str], str], *, system: bool = True) -> str:
        """The same with its formulas between dollars. `text` escapes the rest."""
        blocks = []
        for title, sentences, is_list in self._teller.sections(system=system):
            lines = [self._set(sentence, text) for sentence in sentences]
            numbered = "\n\n" + "\n".join(f"{k}. {line}" for k, line in enumerate(lines, 1))
            blocks.append(f"**{title}**{numbered if is_list else ' ' + ' '.join(lines)}\n")
        return "\n".join(blocks)

    def __repr__(self) -> str:
        blocks = []
        for title, sentences, is_list in self._teller.sections(system=True):
            lines = self._plain(sentences)
            blocks += [title, *(f"  {f'{k}. ' * is_list}{line}" for k, line in enumerate(lines, 1))]
        return "\n".join(blocks)
