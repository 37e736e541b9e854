"""`verify`: each proved verdict again, from the ledger and a certificate, with no search."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from refugia.claims.claim import Claim, Ledger, Meaningless
from refugia.claims.ledger import ledger_of
from refugia.claims.result import Basis, Verdict
from refugia.claims.statements.building import statement_of
from refugia.errors import InputError
from refugia.proofs import Proof, certificates
from refugia.proofs.logic import Unproved
from refugia.tables import Table, Tabular

CERTIFICATES = "certificates.json"
NONE = "there are no certificates beside claims.json; run the audit again to write them"


@dataclass(frozen=True)
class Verification:
    """Whether a verdict's certificate is `valid`, and the `reason`. If it is, with its `proof`."""

    valid: bool
    reason: str
    proof: Proof | None = None


class Verifications(Tabular, Mapping[str, Verification]):
    """One for each proved verdict, by the claim's id."""

    def __init__(self, found: Mapping[str, Verification], certified: bool) -> None:
        self._found, self._certified = found, certified

    def __getitem__(self, id: str) -> Verification:
        return self._found[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    @property
    def valid(self) -> bool:
        """Whether the audit wrote certificates, and all are valid."""
        return self._certified and all(each.valid for each in self.values())

    def table(self) -> Table:
        rows = [(id, "valid" if v.valid else "invalid", v.reason) for id, v in self.items()]
        invalid = [k for k, each in enumerate(self.values()) if not each.valid]
        note = f"{len(rows) - len(invalid)} of {len(rows)} proved verdicts are verified."
        notes = [note if self._certified else f"{NONE.capitalize()}."]
        return Table(("claim", "certificate", "reason"), rows, notes=notes, stressed=invalid)


def verify(ledger: str | PathLike[str], folder: str | PathLike[str]) -> Verifications:
    """Check the certificates that an audit wrote, against a ledger given by its key or its path.

    `folder` is the audit's output folder, or the one within it that holds the `claims.json`.
    """
    read = ledger_of(ledger)
    own = Path(folder) / read.path.stem
    own = own if (own / "claims.json").exists() else Path(folder)
    records = _loaded(own / "claims.json")
    if not isinstance(records, list) or not all(isinstance(r, dict) and "id" in r for r in records):
        raise InputError(
            f"{folder} holds no verdicts on {read.path.stem}. Give the folder that an audit wrote."
        )
    proved = [record for record in records if record.get("basis") == Basis.PROVED]
    stored, found = _loaded(own / CERTIFICATES), dict[str, Verification]()
    for record in proved:
        if (id := str(record["id"])) in found:
            found[id] = Verification(False, "claims.json has two verdicts on it")
        elif not isinstance(stored, dict):
            damaged = (own / CERTIFICATES).exists()
            found[id] = Verification(False, f"{CERTIFICATES} is damaged" if damaged else NONE)
        else:
            found[id] = _verified(read, record, stored.get(id))
    return Verifications(found, (own / CERTIFICATES).exists())


def _loaded(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None


def _verified(ledger: Ledger, record: Mapping[str, Any], certificate: Any) -> Verification:
    if not isinstance(certificate, dict):
        return Verification(False, "it has no certificate")
    if str(record["id"]) not in ledger:
        return Verification(False, "the ledger has no such claim")
    claim, about = ledger[str(record["id"])], certificate.get("about", "")
    if about not in _readings(claim):
        return Verification(
            False, "the certificate is about a reading that the claim does not have"
        )
    try:
        proof = certificates.replay(statement_of(claim, ledger, about), certificate)
    except Meaningless as idle:
        return Verification(False, f"the claim has no meaning for {' or '.join(idle.fields)}")
    except (Unproved, InputError) as error:
        return Verification(False, str(error))
    shown, stated = _shown(claim, proof), (record.get("verdict"), record.get("applies", ""))
    if (
        shown[0] == Verdict.CONFIRMED
        and stated[0] == Verdict.APPROXIMATE
        and "beyond_domain" in claim
    ):
        shown = Verdict.APPROXIMATE, shown[1]  # It is proved within the domain.
    if stated != shown:
        words = " ".join([shown[0], *[f"(applies: {shown[1]})"] * bool(shown[1])])
        return Verification(False, f"it shows the verdict {words}, and claims.json has another")
    return Verification(True, f"{shown[0]}, by {proof.theorem}", proof)


def _readings(claim: Claim) -> list[str]:
    """See `statement_of`."""
    found = {
        "": True,
        "if": claim.get("only_if"),
        "repair": claim.get("repair", {}).get("reading"),
        **dict.fromkeys(
            ["near", "approximate"], claim.kind in ("equilibrium", "eigenvalues", "routh-hurwitz")
        ),
    }
    return [about for about, has in found.items() if has]


def _shown(claim: Claim, proof: Proof) -> tuple[str, str]:
    """The verdict that a proof bears out, and whether the statement applies."""
    about, shows = proof.statement.about, proof.argument.shows
    if shows in ("fails", "converse fails"):
        is_whole = about in ("if", "near") or (not about and "near" not in _readings(claim))
        return (
            Verdict.UNTESTABLE if claim.doubt else Verdict.CONTRADICTED
        ) if is_whole else "nothing", ""
    applies = "never" if shows == "vacuous" else "not shown" * (proof.argument.witness is None)
    if (
        shows == "converse holds"
        or about == "near"
        or (about == "if" and claim["only_if"] != "loose")
    ):
        return "nothing", applies
    return Verdict.APPROXIMATE if about else Verdict.CONFIRMED, applies
