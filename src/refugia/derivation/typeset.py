"""A derivation for a reader: as a section of LaTeX with its proofs, or as a table in a notebook."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.statements.notation import notation_of
from refugia.derivation import wording
from refugia.latex import escape_latex, symbol_latex
from refugia.proofs import Proof
from refugia.proofs.logic import conjuncts, each
from refugia.proofs.typesetting import Style

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_THRESHOLDS = ("transcritical", "fold", "hopf")
# A manuscript's own environments are used where it has them.
_PREAMBLE = r"""\makeatletter
\@ifundefined{theorem}{\newtheorem{theorem}{Theorem}}{}
\@ifundefined{proof}{\newenvironment{proof}{\par\noindent\emph{Proof.}}{\par\medskip}}{}
\makeatother
"""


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
    return " ".join(found)


def set_with(
    sentence: str, ledger: Ledger, escape: Callable[[str], str], keep: Callable[[str], str] = str
) -> str:
    """With its formulas between dollars. `escape` is for its words, and `keep` for those."""
    parts = re.sub(r"`[^`]*`|\b(E\d+)\b", lambda m: f"`{m[1]}`" if m[1] else m[0], sentence).split(
        "`"
    )
    return "".join(
        f"${keep(math(p, ledger))}$" if k % 2 else escape(p) for k, p in enumerate(parts)
    )


def point_names(ledger: Ledger) -> list[str]:
    return [name for name in ledger.tables.get("points", {}) if re.fullmatch(r"E\d+", name)]


def point(name: str, ledger: Ledger) -> str:
    return f"`{name} = [{', '.join(ledger.tables['points'][name])}]`"


def abbreviations(ledger: Ledger) -> dict[str, str]:
    """Each with its definition, as a sentence has it."""
    return {
        name: f"`{name} = {meaning}`" + ", along the branch of equilibria" * ("along(" in meaning)
        for name, meaning in ledger.tables.get("notation", {}).items()
    }


def _parts(ledger: Ledger) -> Iterator[tuple[str, str, list[Claim]]]:
    """Each theorem of the section: the heading above it, its opening, and its claims."""
    claims, noun = ledger.claims, "fixed point" if ledger.model.discrete else "equilibrium"

    def of(*kinds: str) -> list[Claim]:
        return [claim for claim in claims if claim.get("conclusion") in kinds]

    solutions, thresholds = of("non-negative", "bounded"), of(*_THRESHOLDS)
    distant = of("no cycles", "eventually", "persistent", "globally stable")
    yield "Positivity and boundedness", "", solutions
    heading = (
        "Fixed points and their stability"
        if ledger.model.discrete
        else "Equilibria and their stability"
    )
    yield heading, "", [claim for claim in claims if wording.is_face_empty(claim)]
    for name in point_names(ledger):
        own = [c for c in claims if c.get("at") == name and c not in (*thresholds, *distant)]
        signs = (
            f", with {wording.quoted(f'{x} > 0' for x in symbols)}"
            if (symbols := notation_of(ledger).points[name].symbols)
            else ""
        )
        yield heading, f"Let {point(name, ledger)} be any {noun} of that form{signs}.", own
    yield from (("Bifurcations", "", [claim]) for claim in thresholds)
    yield from (("Behaviour in the long run", "", [claim]) for claim in distant)


def section(ledger: Ledger, proofs: Mapping[str, Proof], open: Mapping[str, str]) -> str:
    """It needs the package amsmath."""

    def said(sentence: str) -> str:
        return set_with(sentence, ledger, escape_latex)

    lines, undefined, last = (
        [_PREAMBLE + r"\section{Analysis of the model}"],
        abbreviations(ledger),
        "",
    )
    lines += [r"\begingroup\raggedright", _model(ledger, proofs)]
    for heading, opening, claims in (part for part in _parts(ledger) if part[2]):
        lines += [rf"\subsection{{{heading}}}"] * (heading != last)
        sentences, last = [wording.sentence(claim, ledger) for claim in claims], heading
        lines += [r"\begin{theorem}", said(opening), *_items([*map(said, sentences)])]
        if needed := _first_used(sentences, undefined):
            definitions = ";\\\\\n".join(said(definition) for definition in needed)
            lines.append(rf"Here \begin{{quote}}\raggedright {definitions}.\end{{quote}}")
        told = set[str]()
        steps = [_steps(proofs[claim.id], told) for claim in claims]
        lines += [r"\end{theorem}", r"\begin{proof}", *_items(steps), r"\end{proof}"]
    if open:
        lines += [r"\subsection{Questions left open}", r"\begin{itemize}"]
        lines += [
            rf"\item {said(q[0].upper() + q[1:])}: {escape_latex(why.replace('`', ''))}."
            for q, why in open.items()
        ]
        lines.append(r"\end{itemize}")
    return "\n".join([*filter(None, lines), r"\par\endgroup", ""])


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


def _steps(proof: Proof, told: set[str]) -> str:
    """Without those that an earlier part of the same theorem has `told`, but for the last."""
    *steps, last = proof.latex_steps()
    new = [step for step in steps if step not in told]
    told.update(steps)
    return " ".join([*new, last])
