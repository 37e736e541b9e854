"""`refugia audit`: the verdicts on papers or on ledger files, written with their report."""

from collections.abc import Sequence
from pathlib import Path

from refugia.claims import reporting
from refugia.claims.auditing import Audit, audit
from refugia.claims.reporting.overview import PAGE
from refugia.compendium import folders, gallery
from refugia.compendium.publishing import Staging, check_ours, check_writable, in_published_set
from refugia.errors import InputError
from refugia.files import recover, transaction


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
        stages.append(Staging(out / name, root=out))
        stages[-1].add("claims.json", found.to_json())
        print(name, found.summary(), sep="\n", end="\n\n", flush=True)
    with transaction(out) as write:
        for stage in stages:
            write(stage.changes())
        pages = gallery.report_pages(out, reporting).items()
        write({page: text.encode() for page, text in pages if _is_ours(page)})
    for note in (note for stage in stages for note in stage.notes):
        print(note)
    print(f"Wrote {out / gallery.REPORT}")


def _check_folder(out: Path, names: Sequence[str]) -> None:
    for folder in (out / name for name in names):
        if in_published_set(folder):
            raise InputError(f"{out} holds the papers' figures. Give another output folder.")
        check_writable(folder)
        recover(out)
        check_ours(folder, ["claims.json"])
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
