"""The verdict on one claim, with its evidence."""

from dataclasses import dataclass
from typing import Literal, get_args

from refugia.claims.claim import Claim
from refugia.proofs import Proof
from refugia.tables import Table, Tabular
from refugia.words import Word


class Verdict(Word):
    CONFIRMED = "confirmed"
    APPROXIMATE = "approximate"
    CONTRADICTED = "contradicted"
    UNTESTABLE = "untestable"


class Basis(Word):
    PROVED = "proved"
    COMPUTED = "computed"
    SAMPLED = "sampled"


BASES, VERDICTS = tuple(Basis), tuple(Verdict)
Importance = Literal["conclusion", "detail", "slip"]
Applies = Literal["", "never", "not shown"]
IMPORTANCE: tuple[Importance, ...] = get_args(Importance)
HEADERS = ("where", "published", "computed", "verdict", "basis")


@dataclass(frozen=True, repr=False, eq=False)
class Result(Tabular):
    """What checking a claim gave. Every text is plain, and its numbers are rounded.

    - `published`, `computed`: the statement and our finding, each in a short line.
    - `explanation`: a sentence or two more; for `untestable`, the reason.
    - `confirmation`: what an independent route (SciPy, mpmath or exact algebra) gave.
    - `snippet`: a few lines that a doubter can run without this package; they end in an `assert`.
    - `cause`: what does reproduce the printed value, where that was found.
    - `importance`: whether a contradiction changes a `conclusion`, a `detail`, or is a `slip`.
    - `basis`: whether the verdict is `proved`, `computed` in floating point, or rests on a search
      among `sampled` parameter values or starts.
    - `proof`: the kernel's. The basis is `proved` if there is one, and never otherwise.
    - `finding`: for a contradiction, one plain sentence that says what is true.
    - `repair`: the statement as it would be right.
    - `addition`: something that we found besides, which is no error of the authors'.
    - `applies`: of a proved theorem, "never" if it is vacuous, and "not shown" if no parameter
      values were found that meet its hypothesis.
    - `root`: the id of another claim that fails for the same cause, which is then counted once.

    No claim is `contradicted` without a confirmation and a snippet.
    """

    claim: Claim
    verdict: Verdict
    published: str
    computed: str
    explanation: str = ""
    confirmation: str = ""
    snippet: str = ""
    cause: str = ""
    importance: Importance = "detail"
    basis: Basis = Basis.COMPUTED
    finding: str = ""
    repair: str = ""
    addition: str = ""
    root: str = ""
    applies: Applies = ""
    proof: Proof | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.proof, Proof | None):
            raise ValueError(f"{self.claim.id}: a proof must be one that the kernel has made.")
        if self.proof or self.basis == Basis.PROVED:
            object.__setattr__(self, "basis", Basis.PROVED if self.proof else Basis.COMPUTED)
        if self.verdict not in VERDICTS or self.importance not in IMPORTANCE:
            raise ValueError(f"{self.claim.id}: no such verdict or importance.")
        if self.basis not in BASES:
            raise ValueError(f"{self.claim.id}: the basis must be one of {', '.join(BASES)}.")
        object.__setattr__(self, "verdict", Verdict(self.verdict))  # a caller may give the text
        object.__setattr__(self, "basis", Basis(self.basis))
        if self.verdict == Verdict.CONTRADICTED and not (self.confirmation and self.snippet):
            raise ValueError(f"{self.claim.id}: contradicted without a confirmation and a snippet.")
        if self.verdict == Verdict.UNTESTABLE and not self.explanation:
            raise ValueError(f"{self.claim.id}: untestable without a reason.")

    def headline(self) -> str:
        """The claim and the finding, in a line."""
        stated = self.claim.says.rstrip(".") or self.published
        return _plain(f"{self.claim.place}. Published: {stated}. Computed: {self.computed}.")

    def remark(self) -> str:
        """What a reader of the table should also know, or why there is no verdict."""
        if self.verdict == Verdict.UNTESTABLE:
            return _plain(self.explanation)
        besides = self.addition and f"Our addition: {self.addition}"
        finding = "" if self.finding in self.repair else self.finding  # it may be the repair itself
        return _plain(" ".join(filter(None, [finding, self.cause, self.repair, besides])))

    def table(self) -> Table:
        texts = self.claim.place, _plain(self.published), _plain(self.computed)
        stressed = [0] * (self.verdict == Verdict.CONTRADICTED)
        return Table(HEADERS, [(*texts, self.verdict, self.basis)], stressed=stressed)

    def data(self) -> Table:
        return Table(("id", *HEADERS), [(self.claim.id, *self.table().rows[0])])


def _plain(text: str) -> str:
    return text.replace("`", "")
