"""What the verdicts on one paper come to: each cause once, and the bottom line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from refugia.claims.printed import listed
from refugia.claims.result import BASES, IMPORTANCE, VERDICTS, Basis, Verdict

Record = Mapping[str, Any]  # an object of claims.json

# How a theorem stands. Each has one of these, and no sentence or tally adds two of them up.
STANDINGS = {
    "proved": "proved",
    "vacuous": "true but vacuous",
    "not shown to apply": "proved but not shown to apply",
    "approximate": "approximate",
    "no counterexample found": "unproved (no counterexample found)",
    "refuted": "refuted",
    "untestable": "untestable",
}
SORTS = ("confirmed: proved", "computed", "no counterexample found", "no witness")
_RANKED = (Verdict.CONFIRMED, Verdict.APPROXIMATE, Verdict.UNTESTABLE, Verdict.CONTRADICTED)
MOST_ADDITIONS = 2  # in the bottom line; the paper's page has them all


def place(record: Record) -> str:
    where = record["where"][:1].upper() + record["where"][1:]
    return ", ".join([where, *(f"{p} = {v:g}" for p, v in record["params"].items())])


def stated(record: Record) -> str:
    """The paper's statement, as a sentence."""
    words = record.get("says", record["published"]).rstrip(".")
    return f"{words}."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def standing(record: Record) -> str:
    """One of `STANDINGS`. Older files have no `applies`, and the oldest no `basis`."""
    if record["verdict"] != Verdict.CONFIRMED:
        return str(record["verdict"]).replace(Verdict.CONTRADICTED, "refuted")
    if record.get("basis") != Basis.PROVED:
        return "no counterexample found"
    if record.get("applies") == "never" or record["computed"].startswith("true but empty"):
        return "vacuous"
    return "not shown to apply" if record.get("applies") else "proved"


def basis(record: Record) -> str:
    return str(
        record.get(
            "basis", Basis.SAMPLED if "theorem" in record.get("category", "") else Basis.COMPUTED
        )
    )


@dataclass(frozen=True)
class Finding:
    """The contradictions that have one cause, the one that the others repeat first."""

    records: Sequence[Record]

    @property
    def head(self) -> Record:
        return self.records[0]

    @property
    def importance(self) -> str:
        return min((r.get("importance", "detail") for r in self.records), key=IMPORTANCE.index)

    @property
    def title(self) -> str:
        """What is true."""
        return self.head.get("finding") or f"{place(self.head)}: {self.head['computed']}."

    @property
    def places(self) -> str:
        return " / ".join(dict.fromkeys(record["where"] for record in self.records))


@dataclass(frozen=True)
class Verdicts:
    """The records of one paper."""

    records: Sequence[Record]

    def having(self, **fields: str) -> list[Record]:
        return [r for r in self.records if all(r.get(f) == value for f, value in fields.items())]

    def counts(self) -> list[int]:
        return [len(self.having(verdict=verdict)) for verdict in VERDICTS]

    def confirmed(self) -> list[int]:
        """How many of the confirmed have each basis; and apart, a proof but no witness."""
        idle = ("vacuous", "not shown to apply")
        bases = [
            "" if standing(r) in idle else basis(r) for r in self.having(verdict=Verdict.CONFIRMED)
        ]
        return [bases.count(name) for name in (*BASES, "")]

    def theorems(self) -> dict[str, int]:
        standings = [standing(record) for record in self.having(kind="theorem")]
        return {name: standings.count(name) for name in STANDINGS}

    def figures(self) -> dict[str, list[int]]:
        """Each figure under the worst verdict on it. A slip of the text leaves a figure right."""
        worst: dict[int, int] = {}
        slips = [record for finding in self.findings("slip") for record in finding.records]
        for record in self.records:
            rank = 1 if record in slips else _RANKED.index(record["verdict"])
            for number in record.get("figures", ()):
                worst[number] = max(worst.get(number, 0), rank)
        return {v: sorted(n for n in worst if _RANKED[worst[n]] == v) for v in _RANKED}

    @cached_property
    def _findings(self) -> list[Finding]:
        groups: dict[str, list[Record]] = {}
        for record in self.having(verdict=Verdict.CONTRADICTED):
            groups.setdefault(record.get("root", record["id"]), []).append(record)
        return [Finding(sorted(group, key=lambda r: "root" in r)) for group in groups.values()]

    def findings(self, importance: str) -> list[Finding]:
        return [finding for finding in self._findings if finding.importance == importance]

    def additions(self) -> dict[str, Record]:
        """Each thing that we found besides, with the first claim that led to it."""
        found: dict[str, Record] = {}
        for record in self.records:
            if record.get("addition"):
                found.setdefault(record["addition"], record)
        return found

    def bottom_line(self) -> dict[str, str]:
        """Three sentences, under their labels."""
        return {
            "What holds.": self._what_holds(),
            "What does not.": self._what_does_not(),
            "What we found besides.": self._besides(),
        }

    def _what_holds(self) -> str:
        (proved, computed, sampled, idle), near = self.confirmed(), self.counts()[1]
        parts = [
            f"{proved} {'is' if proved == 1 else 'are'} proved" * bool(proved),
            f"{computed} {'agrees' if computed == 1 else 'agree'} with computation"
            * bool(computed),
            f"{near} {'holds' if near == 1 else 'hold'} nearly" * bool(near),
        ]
        total = counted(len(self.records), "statement")
        clauses = [f"of {total}, {listed(filter(None, parts)) if any(parts) else 'none is shown'}"]
        clauses += [f"for {sampled} we only found no counterexample"] * bool(sampled)
        clauses += [
            f"{idle} more {'is' if idle == 1 else 'are'} true, but vacuous or not shown to apply"
        ] * bool(idle)
        figures = self.figures()
        right, total_figures = (
            figures[Verdict.CONFIRMED] + figures[Verdict.APPROXIMATE],
            sum(map(len, figures.values())),
        )
        if right:
            share = f"{len(right)} of {total_figures} figures"
            share = "every figure" if len(right) == total_figures else share
            nearly = ", exactly or nearly" * bool(figures[Verdict.APPROXIMATE])
            clauses.insert(0, f"all that is stated of {share} is borne out{nearly}")
        if theorems := {name: count for name, count in self.theorems().items() if count}:
            parts = [f"{n} {'is' if n == 1 else 'are'} {STANDINGS[s]}" for s, n in theorems.items()]
            clauses.append(f"of {counted(sum(theorems.values()), 'theorem')}, {listed(parts)}")
        return _sentence(clauses)

    def _what_does_not(self) -> str:
        main, details, slips = map(self.findings, IMPORTANCE)
        clauses = [
            _clause(f.title) + f" (against {f.head['where']})" * (f.head["where"] not in f.title)
            for f in main
        ]
        small = [counted(len(f), noun) for f, noun in ((details, "detail"), (slips, "slip")) if f]
        if small:
            verb = "changes" if len(details) + len(slips) == 1 else "change"
            clauses.append(f"{' and '.join(small)} {verb} no conclusion")
        if figures := self.figures()[Verdict.CONTRADICTED]:
            numbers = f"Fig{'s' * (len(figures) > 1)}. {listed(map(str, figures))}"
            clauses.append(f"not all that is stated of {numbers} holds")
        return _sentence(clauses or ["nothing that we could test"])

    def _besides(self) -> str:
        additions = [_clause(addition.partition("; ")[0]) for addition in self.additions()]
        more = len(additions) - MOST_ADDITIONS
        rest = [f"and {more} more"] * (more > 0)
        return _sentence([*additions[:MOST_ADDITIONS], *rest] or ["nothing"])


def _clause(sentence: str) -> str:
    """A sentence made part of another. A first word such as `E2` or `Theorem` keeps its capital."""
    first = sentence.partition(" ")[0].rstrip(",")
    is_plain = first == "A" or (first.isalpha() and first.istitle() and len(first) > 1)
    keep = not is_plain or first in ("Theorem", "Hopf", "Section")
    return (sentence if keep else sentence[0].lower() + sentence[1:]).rstrip(".")


def _sentence(clauses: Sequence[str]) -> str:
    joined = "; ".join(clauses)
    return f"{joined[0].upper()}{joined[1:]}."
