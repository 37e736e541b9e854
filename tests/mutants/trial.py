"""Choose a paper's mutants, show each false without the checkers, and then ask the checkers."""

import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from refugia import InputError, claims
from refugia.claims.registry import Context, check, checkers

from . import numeric, symbolic
from .operators import mutations

# Mutants that once stayed confirmed, with the parameter values at which they fail.
KNOWN = {
    "ibrahim2022": [
        ("no-cycles", {"given": {"17": "w1*(1 - y)^2 <= 3*w2*w4"}}, (10, 0.25, 1, 0.1, 0.1)),
        ("theorem-1-bound", {"then": ["x <= 1", "x + y <= 1.5/rho"]}, (0.1, 0.3, 8, 1, 0.1)),
        ("concl-w4", {"stages": [["equilibrium"], ["equilibrium", "cycle"]]}, None),
    ]
}


@dataclass(frozen=True)
class Trial:
    paper: str
    id: str
    kind: str
    sort: str
    change: dict
    why: str  # how it is known to be false
    verdict: str
    basis: str

    @property
    def survived(self):
        return self.verdict == "confirmed"

    def __str__(self):
        return f"{self.paper} {self.id} {self.change}: {self.verdict} ({self.basis}); {self.why}"


def mutant(ledger, claim, change):
    """The claim with the change, and its ledger. Raises InputError if that is malformed."""
    fields = {
        name: value for name, value in {**claim.fields, **change}.items() if value is not None
    }
    changed = replace(claim, fields=fields, doubt="")
    other = replace(ledger, claims=tuple(changed if c is claim else c for c in ledger.claims))
    if validate := checkers()[claim.kind].validate:
        validate(changed, other)
    return changed, other


def why_false(claim, original, ledger):
    if claim.kind in numeric.JUDGES:
        return numeric.JUDGES[claim.kind](claim, ledger.model_of(claim))
    if claim.kind in ("theorem", "condition"):
        return symbolic.theorem(claim, ledger)
    if claim is original:
        return None
    if claim.kind == "changes":
        return "it differs from the confirmed count, and only one can be right"
    return symbolic.formula(claim, original, ledger)


def candidates(ledger, seed, kinds=None):
    """Every mutation, so shuffled that each kind of claim and sort of change takes its turn."""
    groups = defaultdict(list)
    for claim in ledger.claims:
        rng = random.Random(f"{seed} {claim.id}")  # so that a new entry leaves the others' alone
        for sort, change in mutations(claim, rng) if not kinds or claim.kind in kinds else ():
            groups[claim.kind, sort].append((rng.random(), claim, sort, change))
    columns = (sorted(group, key=lambda item: item[0]) for group in groups.values())
    rounds = (sorted(filter(None, row), key=lambda item: item[0]) for row in zip_longest(*columns))
    return [item[1:] for item in chain.from_iterable(rounds)]


def judged(paper, claim, ledger, sort, change, why):
    result = check(claim, Context(ledger))
    return Trial(paper, claim.id, claim.kind, sort, change, why, result.verdict, result.basis)


def known(paper):
    ledger = claims.audit(paper).ledger
    for id, change, values in KNOWN.get(paper, ()):
        claim, other = mutant(ledger, ledger[id], change)
        why = "it reverses a sequence that begins with the one stage and ends with the other"
        if values:
            model = ledger.model.with_params(dict(zip(ledger.model.params, values, strict=True)))
            why = symbolic.theorem(claim, ledger, [model])
        assert why, f"{id} is not shown false at {values}"
        yield judged(paper, claim, other, "bound" if values else "order", change, why)


def trials(paper, count, seed=0, kinds=None):
    """Up to `count` false mutants of confirmed claims, and a tally of those passed over.

    A confirmed claim that SciPy finds false is returned too, as its own mutant.
    """
    audit, found, passed = claims.audit(paper), [], Counter()
    ledger = audit.ledger
    for original, sort, change in candidates(ledger, seed, kinds):
        if len(found) >= count:
            break
        try:
            claim, other = mutant(ledger, original, change)
        except InputError:
            passed["refused as malformed"] += 1
            continue
        if not (why := why_false(claim, original, ledger)):
            passed["not shown false"] += 1
        elif audit[original.id].verdict != "confirmed":
            passed["of a claim that is not confirmed"] += 1
        elif flaw := why_false(original, original, ledger):
            found.append(judged(paper, original, ledger, "none", {}, flaw))
        else:
            found.append(judged(paper, claim, other, sort, change, why))
    return found, passed


def of_paper(paper, count, seed, kinds):
    start = time.process_time()
    found, passed = trials(paper, count, seed, kinds)
    return [*found, *known(paper)], passed, time.process_time() - start
