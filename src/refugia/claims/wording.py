"""A statement in words, from its fields, for an entry that has no `says`."""

from collections.abc import Sequence
from typing import Any

from refugia.claims.claim import Claim
from refugia.claims.result import Result, Verdict
from refugia.dynamics.points import PointKind

_OF_THE_SYSTEM = {
    "non-negative": "solutions stay non-negative",
    "smooth": "solutions meet no pole",
    "bounded": "solutions are bounded",
    "persistent": "the system is persistent",
    "no cycles": "there is no cycle",
}


def _code(texts: Any) -> str:
    texts = list(texts.values()) if isinstance(texts, dict) else texts
    return ", ".join(map(_code, texts)) if isinstance(texts, list) else f"`{texts}`"


def _conclusion(claim: Claim) -> str:
    name, at = claim["conclusion"], claim.get("at")
    if name in ("inequalities", "eventually"):
        return f"{_code(claim['then'])} {'in the long run' if name == 'eventually' else 'holds'}"
    if name in ("equilibria", "positive roots"):
        subject = f"equilibria {at}" if name == "equilibria" else f"{name} of {_code(claim['of'])}"
        return f"the count of {subject} is {claim['count']}"
    if name in (PointKind.TRANSCRITICAL, PointKind.FOLD, PointKind.HOPF):
        return f"{at} has a {name.replace('hopf', 'Hopf')} bifurcation at {_code(claim['when'])}"
    verb = {"saddle": "is a saddle", "source": "is a source", "attracts the region": name}
    return _OF_THE_SYSTEM.get(name) or f"{at} {verb.get(name, f'is {name}')}"


def published(claim: Claim) -> str:
    """A formula or a theorem, as a sentence without its full stop."""
    at = f" at {claim['at']}" if "at" in claim else ""
    if claim.says:
        return claim.says.removesuffix(".")
    if claim.kind == "scaling":
        return "The change of variables gives the dimensionless system"
    if claim.kind == "polynomial":
        subject = f"The equation for {claim['variable']}{at}"
        if "printed" in claim:
            return f"{subject} is {_code(claim['printed'])} = 0"
        return f"{subject} has degree {claim['degree']}"
    if claim.kind == "formula":
        of = f" of {_code(claim['of'])}" if "of" in claim else ""
        return f"The {claim['quantity']}{of}{at}: {_code(claim['printed'])}"
    link = "if and only if" if claim.get("only_if") else "if"
    clauses = [
        _conclusion(claim),
        *[f"{link} {_code(claim.get('given'))}"] * bool(claim.get("given")),
    ]
    if presumed := " and ".join(claim.get("presuming", ())):
        clauses.append(f"(given that it is {presumed})")
    text = " ".join(clauses)
    return text if text.startswith(f"{claim.get('at')} ") else text[0].upper() + text[1:]


def without_meaning(claim: Claim, fields: Sequence[str]) -> Result:
    """No verdict, since one that left a field out would be about another statement."""
    reason = (
        f"In such a statement there is no meaning for {' or '.join(fields)}. "
        "Leave that out, or make it an entry of its own."
    )
    return Result(claim, Verdict.UNTESTABLE, published(claim), "not read", reason)


def _stated(claim: Claim) -> str:
    worded = claim.kind in ("formula", "polynomial", "scaling", "theorem", "condition")
    return published(claim) if worded or claim.says else f"a claim of the kind {claim.kind}"


def only_for_flows(claim: Claim) -> Result:
    """No verdict on a map, by a checker whose rules are those of differential equations."""
    reason = (
        f"The model is a map, and claims of the kind {claim.kind} are checked only for "
        "differential equations, but for proofs about fixed points. State it as eigenvalues, a "
        "census or a threshold."
    )
    return Result(claim, Verdict.UNTESTABLE, _stated(claim), "not checked for a map", reason)


def only_without_delays(claim: Claim, reason: str = "") -> Result:
    """No verdict on a delay equation, by default since the rules are those of ordinary ones."""
    reason = reason or (
        f"The model has a delay, and claims of the kind {claim.kind} are checked only by the rules "
        "of ordinary equations. State it at given values, as a census, an outcome or a threshold."
    )
    return Result(claim, Verdict.UNTESTABLE, _stated(claim), "not checked for a delay", reason)
