"""Parameter sets kept from the deep search, so that the short one need not find them again."""

import tomllib

from refugia.claims.algebra.draws import Block
from refugia.claims.claim import Claim, Ledger
from refugia.errors import InputError


def stored_candidate(claim: Claim, ledger: Ledger) -> Block | None:
    """The one draw that `leads/<ledger's name>` holds for a claim, if any."""
    path = ledger.path.parent / "leads" / ledger.path.name
    if not path.is_file():
        return None
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8")).get(claim.id)
        if not isinstance(values, dict | None):
            raise InputError("Give a table of parameter values.")
        return None if values is None else Block.exactly(ledger.model.with_params(values))
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}, {claim.id}: {error}") from None
