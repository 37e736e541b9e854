"""`derive`: from the equations alone, the analysis that a paper does by hand, with its proofs."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import sympy as sp

from refugia.claims.claim import Ledger
from refugia.compendium.publishing import Staging, check_ours, check_writable
from refugia.derivation import faces, longrun, results, stability, storing, typeset, wording
from refugia.derivation.delays import DelayDerivation, for_one_lag
from refugia.derivation.results import DerivedEquilibrium, Theorem
from refugia.derivation.thresholds import thresholds
from refugia.derivation.workbook import Workbook
from refugia.errors import InputError, NotApplicableError, RefugiaWarning
from refugia.model import Model
from refugia.model.forcing import TIME
from refugia.model.switches import Remainder, Switch
from refugia.proofs import Proof
from refugia.tables import Listing, Table, Tabular, escape_html

MOST_VARIABLES = 6  # Each of the 2^n faces gets its theorems.
SECTION = "derived.tex"
FILES = (storing.LEDGER, storing.VERDICTS, storing.CERTIFICATES, storing.OPEN, SECTION)


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Tabular):
    """A model's `equilibria` and `theorems`. `open` has what was not proved, each with the reason.

    `proofs` has one for each entry of the ledger, the formulas of the equilibria among them.
    """

    _ledger: Ledger
    proofs: Mapping[str, Proof]
    open: Mapping[str, str]
    files = FILES

    @cached_property
    def theorems(self) -> Listing[Theorem]:
        claims = (claim for claim in self._ledger.claims if claim.kind == "theorem")
        return Listing(results.theorem_of(c, self._ledger, self.proofs[c.id]) for c in claims)

    @cached_property
    def equilibria(self) -> Listing[DerivedEquilibrium]:
        names = wording.point_names(self._ledger)
        return Listing(results.equilibrium_of(self._ledger, name, self.theorems) for name in names)

    @property
    def notation(self) -> dict[str, str]:
        """The abbreviations that the conditions use, such as `R0`, with their formulas."""
        return dict(self._ledger.tables.get("notation", {}))

    def __getitem__(self, id: str) -> Theorem:
        if found := [theorem for theorem in self.theorems if theorem.id == id]:
            return found[0]
        raise InputError(
            f"There is no theorem {id!r}. There are: {', '.join(t.id for t in self.theorems)}."
        )

    def _rows(self) -> list[tuple[str, str]]:
        """Formulas are in backticks. Where and when there are equilibria takes a row for each."""
        ledger, claims = self._ledger, self._ledger.claims
        rows = [(name, wording.summary(name, ledger)) for name in wording.point_names(ledger)]
        rows += [("others", said) for said in [wording.absent(ledger)] if said]
        told = (claim for claim in claims if not wording.is_of_place(claim))
        rows += [(claim.id, wording.sentence(claim, ledger)) for claim in told]
        rows += [("where", text) for text in typeset.abbreviations(ledger).values()]
        return rows + [("open", f"{q}: {why.replace('`', '')}") for q, why in self.open.items()]

    def table(self) -> Table:
        rows = [
            (id, text.replace("`", "").replace("[", "(").replace("]", ")"))
            for id, text in self._rows()
        ]
        return Table(("id", "proved, for all parameters within their limits"), rows)

    def data(self) -> Table:
        """A row for each theorem."""
        rows = [(t.id, t.conclusion, t.at, "; ".join(t.given), t.says) for t in self.theorems]
        return Table(("id", "conclusion", "at", "given", "says"), rows)

    def _repr_html_(self) -> str:
        def set_(id: str, text: str) -> str:
            question, colon, reason = text.partition(": ") if id == "open" else (text, "", "")
            set_ = typeset.set_with(question, self._ledger, escape_html, escape_html)
            return set_ + escape_html(colon + reason)

        rows = ((escape_html(id), set_(id, text)) for id, text in self._rows())
        caption = "<p><b>Proved, for all parameters within their limits</b></p>"
        return f"{caption}\n<table>{typeset.html_rows(rows)}</table>"

    def latex(self) -> str:
        """A section with the theorems and their proofs, for a document that uses amsmath."""
        return typeset.section(self._ledger, self.proofs, self.open)

    def ledger(self) -> str:
        """The same statements as the text of a ledger, which states the model too."""
        return storing.ledger_text(self._ledger)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the section, the ledger and its certificates, for `verify` or `derive(stored=)`."""
        check_folder(folder := Path(folder))
        stage = Staging(folder, supersedes=FILES)
        files = storing.files(self._ledger, self.proofs, self.open) | {SECTION: self.latex()}
        for name, text in files.items():
            stage.add(name, text)
        stage.publish()
        for note in stage.notes:
            warnings.warn(note, RefugiaWarning, stacklevel=2)


def check_folder(folder: Path) -> None:
    """Refuse one that cannot be written, or in which another's files would be replaced."""
    check_writable(folder)
    check_ours(folder, FILES)


def derive(
    model: Model, *, stored: str | PathLike[str] | None = None
) -> Derivation | DelayDerivation:
    """Equilibria, stability, thresholds and the long run, for all parameters within their limits.

    A parameter without `limits` keeps its sign. Every theorem is proved by the kernel and has a
    witness; what is not proved is listed in `open`. The model's values only suggest where to look
    for witnesses. Given a folder that `save` wrote, as `stored`, its certificates are replayed
    through the kernel, and nothing is searched for. A model with one lag gets formulas for its
    critical lags in place of theorems, and nothing stored is needed.
    """
    method = _method(model)
    model = Model(**storing.model_fields(model))  # as the ledger will have it
    if model.system.delays:
        return for_one_lag(model)
    if stored is not None:
        return Derivation(*storing.replayed(model, Path(stored)))
    with np.errstate(all="ignore"):
        method(book := Workbook(model))
    ledger = storing.pruned(replace(book.ledger, model=model), book.proved, book.open)
    return Derivation(ledger, {claim.id: proof for claim, proof in book.proved.items()}, book.open)


def _method(model: Model) -> Callable[[Workbook], object]:
    """The derivation for its kind of equation. A new kind's goes here, in place of its refusal."""
    if not isinstance(model, Model):
        raise InputError("derive needs a Model. For a paper's key or a file, use rf.load.")
    field = sp.Tuple(*model.equations.values())
    features = {
        "switches": field.has(Switch, Remainder),
        "pulses": model.pulses,
        "forcing": field.has(TIME),
    }
    if named := [name for name, has in features.items() if has]:
        raise NotApplicableError(
            f"The model has {wording.listed(named)}, and theorems are derived only for smooth "
            "differential equations and maps without them. Use refugia analyse on the model."
        )
    if len(model.variables) > MOST_VARIABLES:
        raise NotApplicableError(
            f"The model has {len(model.variables)} variables, and theorems are derived for at most "
            f"{MOST_VARIABLES}. Use refugia analyse on the model."
        )
    if taken := [x for x in (*model.variables, *model.params) if re.fullmatch(r"F\d|J\d\d", x)]:
        raise NotApplicableError(
            f"A ledger keeps the name {taken[0]} for an equation or its derivative. Rename it."
        )
    return _of_steady_states if model.discrete else _of_a_flow


def _of_steady_states(book: Workbook) -> list[faces.Site]:
    """All that is derived for a map."""
    if not book.model.nonnegative:
        book.leave("states with a negative coordinate", "only non-negative ones are considered")
    sites = faces.sites(book)
    for site in sites:
        with book.asking(f"the existence of {site.name}"):
            faces.locate(book, site)
        with book.asking(f"the stability of {site.name}"):
            stability.classify(book, site)
    return sites


def _of_a_flow(book: Workbook) -> None:
    sites = _of_steady_states(book)
    for site in sites:
        with book.asking(f"the bifurcations of {site.name}"):
            thresholds(book, site)
    if book.model.nonnegative:
        with book.asking("the long run"):
            longrun.solutions(book, sites)
