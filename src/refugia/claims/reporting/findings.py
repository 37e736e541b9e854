"""What the verdicts on one paper come to: each cause once, and the bottom line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from refugia.claims.result import IMPORTANCE, VERDICTS

Record = Mapping[str, Any]  # an object of claims.json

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

    @cached_property
    def _findings(self) -> list[Finding]:
        groups: dict[str, list[Record]] = {}
        for record in self.having(verdict="contradicted"):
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
        exact, near, _, _ = self.counts()
        total, verb = counted(len(self.records), "statement"), "holds" if exact == 1 else "hold"
        clauses = [f"of {total}, {exact} {verb} as printed"]
        clauses[0] += f" and {near} nearly" * bool(near)
        panels = self.having(kind="outcome")
        figures = _figures(panels)
        if right := figures - _figures(r for r in panels if r["verdict"] in VERDICTS[2:]):
            share = (
                "every figure" if right == figures else f"{len(right)} of {len(figures)} figures"
            )
            clauses.insert(0, f"we see the stated behaviour in {share}")
        if theorems := self.having(kind="theorem"):
            proved = self.having(kind="theorem", verdict="confirmed", basis="proved")
            clauses.append(f"we prove {len(proved)} of {counted(len(theorems), 'theorem')}")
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
        return _sentence(clauses or ["nothing that we could test"])

    def _besides(self) -> str:
        additions = [_clause(addition.partition("; ")[0]) for addition in self.additions()]
        more = len(additions) - MOST_ADDITIONS
        rest = [f"and {more} more"] * (more > 0)
        return _sentence([*additions[:MOST_ADDITIONS], *rest] or ["nothing"])


def _figures(records: Iterable[Record]) -> set[int]:
    return {number for record in records for number in record.get("figures", ())}


def _clause(sentence: str) -> str:
    """A sentence made part of another. A first word such as `E2` or `Theorem` keeps its capital."""
    first = sentence.partition(" ")[0].rstrip(",")
    is_plain = first == "A" or (first.isalpha() and first.istitle() and len(first) > 1)
    keep = not is_plain or first in ("Theorem", "Hopf", "Section")
    return (sentence if keep else sentence[0].lower() + sentence[1:]).rstrip(".")


def _sentence(clauses: Sequence[str]) -> str:
    joined = "; ".join(clauses)
    return f"{joined[0].upper()}{joined[1:]}."
