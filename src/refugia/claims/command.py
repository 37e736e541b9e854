"""`refugia audit`: the verdicts on papers or on ledger files, written with their report."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from refugia.claims import reporting
from refugia.claims.auditing import Audit, audit
from refugia.claims.reporting import proofs
from refugia.claims.reporting.overview import PAGE
from refugia.claims.verifying import CERTIFICATES
from refugia.compendium import folders, gallery
from refugia.compendium.publishing import Staging, check_ours, check_writable, in_published_set
from refugia.errors import InputError, RefugiaError
from refugia.files import recover, transaction
from refugia.proofs import second_solver

QUERIES = "queries.smt2"
FILES = ("claims.json", CERTIFICATES, proofs.PAGE, QUERIES)


def write_audits(sources: Sequence[str], out: Path) -> None:
    """Check each key or ledger deeply. Everything is read, and refused, before any is checked."""
    audits: dict[str, Audit] = {}
    for found in (audit(source, depth="deep") for source in sources):
        path = found.ledger.path
        if not audits.setdefault(path.stem, found).ledger.path.samefile(path):
            raise InputError(f"Two ledgers are named {path.stem}. Rename one, or audit them apart.")
    _check_folder(out, list(audits))
    stages = []
    for name, found in audits.items():
        stages.append(Staging(out / name, root=out, supersedes=FILES))
        queries = [*dict.fromkeys(q for r in found.results if r.proof for q in r.proof.queries)]
        scripts = {QUERIES: "(reset)\n".join(queries)} if queries else {}
        for file, text in (found.files() | scripts).items():
            stages[-1].add(file, text)
        print(name, found.summary(), *_second_opinion(queries), sep="\n", end="\n\n", flush=True)
    with transaction(out) as write:
        for stage in stages:
            write(stage.changes())
        pages = gallery.report_pages(out, reporting).items()
        write({page: text.encode() for page, text in pages if _is_ours(page)})
    for note in (note for stage in stages for note in stage.notes):
        print(note)
    print(f"Wrote {out / gallery.REPORT}")


def _second_opinion(queries: Sequence[str]) -> Iterator[str]:
    if queries and not second_solver.is_installed():
        yield 'No second solver has seen the proofs. For that, install "refugia[cvc5]".'
    elif queries:
        answers = [*map(second_solver.check, queries)]
        if "sat" in answers:
            raise RefugiaError(
                "cvc5 finds a solution where Z3 finds none, so no verdict stands. Please report "
                f"this, with the query:\n{queries[answers.index('sat')]}"
            )
        yield (
            f"Of the solver's {len(queries)} answer{'s' * (len(queries) > 1)}, cvc5 confirms "
            f"{answers.count('unsat')}, cannot decide {answers.count('unknown')}, and denies none."
        )


def _check_folder(out: Path, names: Sequence[str]) -> None:
    for folder in (out / name for name in names):
        if in_published_set(folder):
            raise InputError(f"{out} holds the papers' figures. Give another output folder.")
        check_writable(folder)
        recover(out)
        check_ours(folder, FILES)
    for page in [out / gallery.REPORT, *(out / name / PAGE for name in names)]:
        if not _is_ours(page):
            raise InputError(
                f"{page} would be overwritten, and refugia did not write it. "
                "Move it, or give another output folder."
            )


def _is_ours(page: Path) -> bool:
    """In `build/audit/` that is any page: format version 1 left its report there unmarked."""
    is_default = page.parent.resolve() == (folders.scratch() / "audit").resolve()
    return is_default or not gallery.is_foreign(page)
