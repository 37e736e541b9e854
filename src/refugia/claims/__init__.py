"""Published statement in, verdict out. `docs/claims.md` states the rules."""

from refugia.claims.auditing import Audit, audit
from refugia.claims.claim import Claim, Ledger, LedgerError
from refugia.claims.ledger import read_ledger
from refugia.claims.registry import Context, check, checker
from refugia.claims.reporting import pages, report, tally
from refugia.claims.result import Result
from refugia.claims.verifying import verify

__all__ = [
    "Audit",
    "Claim",
    "Context",
    "Ledger",
    "LedgerError",
    "Result",
    "audit",
    "check",
    "checker",
    "pages",
    "read_ledger",
    "report",
    "tally",
    "verify",
]
