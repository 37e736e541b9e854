"""Putting a verdict on quoted numbers, counts and stabilities to the kernel."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from refugia.claims.claim import Claim, Ledger
from refugia.claims.result import Verdict
from refugia.claims.statements.building import statement_of
from refugia.dynamics.equilibria import Equilibrium
from refugia.proofs import Proof
from refugia.proofs.logic import Unproved
from refugia.proofs.tactics.attempts import attempt
from refugia.proofs.tactics.places import located


def certified(
    claim: Claim, ledger: Ledger, about: str, verdict: str, equilibria: Iterable[Equilibrium]
) -> Proof | None:
    """From enclosures of the equilibria that the verdict rests on."""
    with suppress(Unproved):
        statement = statement_of(claim, ledger, about)
        argument = located(statement, {}, states=[e.state.tolist() for e in equilibria])
        return attempt(
            statement,
            replace(argument, shows="fails" if verdict == Verdict.CONTRADICTED else "holds"),
        )
    return None
