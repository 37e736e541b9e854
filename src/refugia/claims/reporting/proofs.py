"""The page of a paper's proofs."""

from collections.abc import Sequence
from urllib.parse import quote

from refugia.claims.reporting import markdown as md
from refugia.claims.result import Result, Verdict

PAGE = "PROOFS.md"

_OPENING = """\
# Proofs and refutations

These are refugia's proofs of the paper's statements, and not the paper's own. Each was \
accepted by refugia's kernel, and `refugia verify` replays it from \
[its certificate](certificates.json). [The verdicts](README.md) say how we read the text.
"""
_PARTS = {
    "if": 'What is proved is the "if", without the "only if".',
    "repair": "What is proved is another reading of it.",
}


def link(id: str) -> str:
    return f"{PAGE}#{_anchor(id)}"


def _anchor(id: str) -> str:
    return quote(id.lower(), safe="")


def page(results: Sequence[Result]) -> str:
    """The theorems first. All are about one system, which is stated once."""
    parts, is_first = [_OPENING], True
    for result in sorted(results, key=lambda result: result.claim.kind != "theorem"):
        claim, proof = result.claim, result.proof
        parts += [f'## <a id="{_anchor(claim.id)}"></a>{md.text(claim.place)}\n']
        remarks = [f"The paper: {result.published}.", f"Our verdict: {result.verdict}."]
        if proof is None:
            remarks += ["We have no proof.", f"We find: {result.computed}.", result.explanation]
        elif result.verdict == Verdict.APPROXIMATE:
            remarks += [_PARTS.get(proof.statement.about, "It is proved within the domain alone.")]
        parts += [f"{md.text(' '.join(remarks))}\n"]
        if proof is not None:
            parts += [proof.markdown(_text, system=is_first)]
            is_first = False
    return "\n".join(parts)


def _text(words: str) -> str:
    """With the spaces at its ends, beside which formulas stand."""
    inner = md.text(words)
    return " " * words.startswith(" ") + inner + " " * (words.endswith(" ") and bool(inner))
