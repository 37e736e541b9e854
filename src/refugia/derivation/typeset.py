"""A derivation for a reader: as a section of LaTeX with its proofs, or as a table in a notebook."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.statements.notation import notation_of
from refugia.derivation import wording
from refugia.latex import escape_latex, symbol_latex
from refugia.proofs import Proof
from refugia.proofs.logic import conjuncts, each
from refugia.proofs.reading import latex_text
from refugia.proofs.typesetting import Style

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
WIDE = 200  # characters of LaTeX, about a line's worth
# A manuscript's own environments are used where it has them.
_PREAMBLE = r"""\makeatletter
\@ifundefined{theorem}{\newtheorem{theorem}{Theorem}}{}
\@ifundefined{proof}{\newenvironment{proof}{\par\noindent\emph{Proof.}}{\par\medskip}}{}
\makeatother"""
# The symbols that the kernel's steps have among their words.
_SOTOMAYOR = {
    r"w f\_p": r"$w\,f_p$",
    "w D2f(v, v)": r"$w\,D^2f(v, v)$",
    " w = $": " $w = ",
    " v = $": " $v = ",
}
_NAMING = re.compile(
    r"(?<=population ).+?(?= cannot| dies| invades)|(?<=equilibrium of ).+?(?= alone)"
    r"|(?<=plane of )\S+ and [^\s,]+|(?<=divergence in ).+?(?= has)|(?<=, as )\S+(?= moves)"
)

Escape = Callable[[str], str]
Part = tuple[str, list[Claim]]  # of a theorem: a sentence, and the claims that it tells


@lru_cache(maxsize=16)
def _style(ledger: Ledger) -> Style:
    notation = notation_of(ledger)
    coordinates = frozenset(x for point in notation.points.values() for x in point.symbols)
    return Style(True, {}, notation.states, coordinates)


def math(formula: str, ledger: Ledger) -> str:
    """LaTeX for what stands between a sentence's backticks."""
    notation, style, found = notation_of(ledger), _style(ledger), []
    for k, part in enumerate(re.split(r" *(<=|>=|!=|[<>=]) *", formula)):
        if k % 2:
            found.append(_RELATIONS.get(part, part))
        elif part in notation.points:
            found.append(symbol_latex(part))
        elif rate := re.fullmatch(r"along\((.*), (.*)\)", part):
            found.append(rf"d{symbol_latex(rate[1])}/d{symbol_latex(rate[2])}")
        elif least := re.fullmatch(r"min\((.*)\)", part):
            found.append(rf"\min({', '.join(math(each, ledger) for each in least[1].split(', '))})")
        elif part.startswith("[") and part.endswith("]"):
            found.append(style.math(sp.Matrix([*map(notation.parse, part[1:-1].split(", "))])))
        else:
            found.append(style.math(notation.parse(part)))
    return _breakable(" ".join(found))


def _breakable(latex: str) -> str:
    """With plain brackets unless there is a fraction, as no line breaks within tall ones."""
    return latex if r"\frac" in latex else re.sub(r"\\(?:left|right)([()])", r"\1", latex)


def with_dollars(sentence: str, formula: Escape, escape: Escape, keep: Escape) -> str:
    """With what `formula` makes of each one between dollars. `escape` is for its words, and `keep`
    for those."""
    marked = re.sub(r"`[^`]*`|\b(E\d+)\b", lambda m: f"`{m[1]}`" if m[1] else m[0], sentence)
    parts = enumerate(marked.split("`"))
    return "".join(f"${keep(formula(p))}$" if k % 2 else escape(p) for k, p in parts)


def set_with(sentence: str, ledger: Ledger, escape: Escape, keep: Escape = str) -> str:
    """The same in a ledger's notation."""
    return with_dollars(sentence, lambda formula: math(formula, ledger), escape, keep)


def html_rows(rows: Iterable[tuple[str, str]]) -> str:
    """A table's body, from cells that are HTML already."""
    cells = ("".join(f'<td style="text-align:left">{cell}</td>' for cell in row) for row in rows)
    return f"<tbody>{''.join(f'<tr>{row}</tr>' for row in cells)}</tbody>"


def abbreviations(ledger: Ledger) -> dict[str, str]:
    """Each with its definition, as a sentence has it."""
    return {
        name: f"`{name} = {meaning}`" + ", along the branch of equilibria" * ("along(" in meaning)
        for name, meaning in ledger.tables.get("notation", {}).items()
    }


def _theorems(ledger: Ledger) -> Iterator[tuple[str, list[Part]]]:
    """Each theorem of the section, after the heading above it."""

    def parts(*kinds: str, at: str | None = None) -> list[Part]:
        own = (
            c for c in ledger.claims if c.get("conclusion") in kinds and at in (None, c.get("at"))
        )
        return [(wording.sentence(claim, ledger), [claim]) for claim in own]

    yield "Positivity and boundedness", parts("non-negative", "bounded")
    heading = f"{'Fixed points' if ledger.model.discrete else 'Equilibria'} and their stability"
    for name in wording.point_names(ledger):
        place = [c for c in ledger.claims if c.get("at") == name and wording.is_of_place(c)]
        yield (
            heading,
            [(wording.summary(name, ledger), place), *parts("stable", "saddle", "source", at=name)],
        )
    if empty := [claim for claim in ledger.claims if wording.is_face_empty(claim)]:
        yield heading, [(wording.absent(ledger), empty[:1])]
    yield from (("Bifurcations", [part]) for part in parts("transcritical", "fold", "hopf"))
    distant = parts("no cycles", "eventually", "persistent", "globally stable")
    yield from (("Behaviour in the long run", [part]) for part in distant)


def section(ledger: Ledger, proofs: Mapping[str, Proof], open: Mapping[str, str]) -> str:
    """It needs the package amsmath."""

    def said(sentence: str, keep: Escape = str) -> str:
        return set_with(sentence, ledger, escape_latex, keep)

    lines = [_PREAMBLE, r"\section{Analysis of the model}", r"\begingroup\raggedright"]
    lines.append(_model(ledger, proofs))
    undefined, told = abbreviations(ledger), set[tuple[str | None, str]]()
    for heading, theorems in groupby(_theorems(ledger), key=itemgetter(0)):
        for k, parts in enumerate(parts for _, parts in theorems if parts):
            sentences = [sentence for sentence, _ in parts]
            lines += [rf"\subsection{{{heading}}}"] * (k == 0)
            lines += [r"\begin{theorem}", *_items([*map(said, sentences)])]
            if needed := [said(each, _large) for each in _first_used(sentences, undefined)]:
                lines += [
                    "Here",
                    r"\begin{quote}\raggedright",
                    ";\n\n".join(needed) + ".",
                    r"\end{quote}",
                ]
            steps = ([_steps(c, ledger, proofs[c.id], told) for c in claims] for _, claims in parts)
            texts = [" ".join(dict.fromkeys(each)) or "This only names it." for each in steps]
            lines += [r"\end{theorem}", r"\begin{proof}", *_items(texts), r"\end{proof}"]
    if open:
        lines += [r"\subsection{Questions left open}", r"\begin{itemize}"]
        for question, reason in open.items():
            words = said(question[0].upper() + question[1:]), escape_latex(reason.replace("`", ""))
            lines.append(rf"\item {words[0]}: {words[1]}.")
        lines.append(r"\end{itemize}")
    return "\n".join([*lines, r"\par\endgroup", ""])


def _large(formula: str) -> str:
    return r"\displaystyle " * (len(formula) < WIDE) + formula


def _model(ledger: Ledger, proofs: Mapping[str, Proof]) -> str:
    model = ledger.model
    equations = model.latex().removeprefix("$$").removesuffix("$$")
    words = [f"Consider the {'map' if model.discrete else 'system'}\n\\[{equations}\\]"]
    for statement in [proof.statement for proof in proofs.values()][:1]:
        for opening, formula in (
            ("in the domain", statement.flow.domain),
            ("for all parameters with", each(statement.ranges)),
        ):
            signs = [f"${_style(ledger).math(part)}$" for part in conjuncts(formula)]
            words += [f"{opening} {wording.listed(signs)}"] * bool(signs)
    checked = "Each step of the proofs below has been checked by exact computer algebra."
    return f"{words[0]}\n{', '.join(words[1:])}. {checked}"


def _items(texts: list[str]) -> list[str]:
    if len(texts) == 1:
        return texts
    items = (
        rf"\item[({chr(ord('a') + k) if k < 26 else k + 1})] {text}" for k, text in enumerate(texts)
    )
    return [r"\leavevmode\begin{itemize}", *items, r"\end{itemize}"]


def _first_used(sentences: list[str], undefined: dict[str, str]) -> list[str]:
    """The definitions that the sentences need, which are then struck from the `undefined`."""
    used, found = {*re.findall(r"\w+", " ".join(re.findall("`(.*?)`", " ".join(sentences))))}, []
    for name in reversed([*undefined]):
        if name in used:
            found.append(undefined.pop(name))
            used.update(re.findall(r"\w+", found[-1]))
    return found[::-1]


def _steps(claim: Claim, ledger: Ledger, proof: Proof, told: set[tuple[str | None, str]]) -> str:
    """The kernel's, less those that are `told` above with no hypothesis, of all or of its point."""
    point, style = proof.statement.point, Style(True, {}, proof.statement.flow.states)
    if point and claim.get("conclusion", "inequalities") == "inequalities":
        style = replace(style, coordinates=frozenset(point.coordinates))
        equations = wording.listed(f"${style.math(point.equations[i])}$" for i in point.face)
        return f"Its coordinates satisfy {equations}, and substitution gives the formulas."
    if claim.get("count") == "none" and "given" not in claim:
        return "With just these coordinates positive, the equations contradict each other."
    if claim.get("count") == "none":
        given = set_with(wording.hypothesis(claim), ledger, str)
        return f"The equations contradict each other if {given}."
    *steps, last = (_legible(_with_symbols(step, ledger)) for step in proof.latex_steps())
    at, is_general = claim.get("at"), not any(c in claim for c in ("given", "when"))
    new = [step for step in steps if not {(None, step), (at, step)} & told]
    told.update((at, step) for step in steps if is_general or step.startswith("The Jacobian"))
    new = ["We use what is shown above."] * (len(steps) > len(new)) + new
    return " ".join(dict.fromkeys([*new, last]))


def _with_symbols(step: str, ledger: Ledger) -> str:
    names = (*ledger.model.variables, *ledger.model.params)
    symbols = {latex_text(name): f"${symbol_latex(name)}$" for name in names}
    for words, formula in _SOTOMAYOR.items():
        step = step.replace(words, formula)
    return _NAMING.sub(
        lambda named: re.sub(r"[^\s,]+", lambda m: symbols.get(m[0], m[0]), named[0]), step
    )


def _legible(step: str) -> str:
    """Its words alone, where its formulas would say nothing to a reader."""
    words, _, formulas = step.partition(": ")
    if words.endswith(" is necessary"):
        return "Those give the stated conditions."
    widest = max(map(len, re.findall(r"\\frac\{[^$]*", formulas)), default=0)
    is_dense = (
        formulas.count(" or ") > 1
        or words.startswith("That polynomial")
        or "too long to print" in formulas
        or widest > 1.5 * WIDE
    )
    return f"{words}." if is_dense else "$".join(map(_breakable, step.split("$")))
