"""A derivation as files: a ledger, with its verdicts and certificates. And back, with no search."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import read_ledger
from refugia.claims.result import Verdict
from refugia.claims.statements.building import statement_of
from refugia.claims.verifying import CERTIFICATES
from refugia.derivation import wording
from refugia.derivation.signs import text
from refugia.errors import InputError
from refugia.model import Model
from refugia.proofs import Proof, certificates
from refugia.proofs.logic import Unproved

LEDGER, VERDICTS, OPEN = "derived.toml", "claims.json", "open.json"


def model_fields(model: Model) -> dict[str, Any]:
    """The model as a ledger states it."""
    options = {"nonnegative": model.nonnegative, "discrete": model.discrete}
    tables = {
        "domain": list(model.domain),
        "equations": dict(model.formulas),
        "params": dict(model.params),
        "limits": {p: list(ends) for p, ends in model.limits.items()},
        "box": {x: [text(end) for end in ends] for x, ends in model.bounds.items()},
    }
    changed = {name: value for name, value in options.items() if value != (name == "nonnegative")}
    return changed | {name: table for name, table in tables.items() if table}


def pruned(ledger: Ledger, claims: Iterable[Claim], mentions: Iterable[str]) -> Ledger:
    """With these claims, and only the abbreviations that they or some other texts use."""
    claims, kept = tuple(claims), {}
    used = {*re.findall(r"\w+", f"{[c.fields for c in claims]} {[*mentions]}")}
    for name, meaning in reversed([*ledger.tables.get("notation", {}).items()]):
        if name in used:
            kept[name] = meaning
            used.update(re.findall(r"\w+", meaning))
    tables = {"points": ledger.tables.get("points", {}), "notation": dict(reversed(kept.items()))}
    return replace(ledger, claims=claims, tables=tables)


def ledger_text(ledger: Ledger) -> str:
    top = model_fields(ledger.model) | {
        name: table for name, table in ledger.tables.items() if table
    }
    blocks = [_table("", {k: v for k, v in top.items() if not isinstance(v, Mapping)})]
    blocks += [_table(f"[{k}]\n", v) for k, v in top.items() if isinstance(v, Mapping)]
    for claim in ledger.claims:
        common = {"id": claim.id, "kind": claim.kind, "where": claim.where}
        says = wording.sentence(claim, ledger).replace("`", "")
        blocks.append(_table("[[claim]]\n", {**common, "says": says, **claim.fields}))
    return "\n".join(filter(None, blocks))


def _table(heading: str, entries: Mapping[str, Any]) -> str:
    return heading + "".join(f"{_pair(name, value)}\n" for name, value in entries.items())


def _pair(name: str, value: Any) -> str:
    key = name if re.fullmatch(r"\w+", name, re.ASCII) else _value(name)
    return f"{key} = {_value(value)}"


def _value(value: Any) -> str:
    """In TOML, which has JSON's text and truth values."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(*pair) for pair in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    is_infinite = isinstance(value, float) and math.isinf(value)
    return str(value) if is_infinite else json.dumps(value, ensure_ascii=False)


def files(ledger: Ledger, proofs: Mapping[str, Proof], open: Mapping[str, str]) -> dict[str, str]:
    """By name. `refugia verify` accepts their folder."""
    verdicts = [
        {"id": c.id, "where": c.where, "kind": c.kind, "params": {}}
        | {"published": wording.sentence(c, ledger), "computed": f"by {proofs[c.id].theorem}"}
        | {"verdict": Verdict.CONFIRMED, "basis": "proved"}
        for c in ledger.claims
    ]
    sealed = (
        f"{json.dumps(id)}:{json.dumps(certificates.certificate(proof), separators=(',', ':'))}"
        for id, proof in proofs.items()
    )
    return {
        LEDGER: ledger_text(ledger),
        VERDICTS: json.dumps(verdicts, indent=1, ensure_ascii=False) + "\n",
        CERTIFICATES: "{\n" + ",\n".join(sealed) + "\n}\n",
        OPEN: json.dumps(dict(open), indent=1, ensure_ascii=False) + "\n",
    }


def replayed(model: Model, folder: Path) -> tuple[Ledger, dict[str, Proof], dict[str, str]]:
    """Each statement is built anew, for this model, and its certificate is put to the kernel."""
    remedy = "Derive it again, and save it there."
    try:
        stored, open = (
            json.loads((folder / n).read_text(encoding="utf-8")) for n in (CERTIFICATES, OPEN)
        )
        stored, open = dict(stored), {str(k): str(v) for k, v in dict(open).items()}
    except (OSError, ValueError, TypeError, RecursionError):
        raise InputError(f"{folder} holds no whole derivation. {remedy}") from None
    ledger, proofs = read_ledger(folder / LEDGER, model=model), {}
    for claim in ledger.claims:
        try:
            if not isinstance(certificate := stored.get(claim.id), dict):
                raise Unproved("it has no certificate")
            proof = proofs[claim.id] = certificates.replay(statement_of(claim, ledger), certificate)
            if proof.argument.shows != "holds" or proof.witness is None:
                raise Unproved("its certificate is no proof with a witness")
        except Unproved as error:
            raise InputError(
                f"In {folder}, {claim.id} is not verified: {error}. {remedy}"
            ) from None
    return ledger, proofs, open
