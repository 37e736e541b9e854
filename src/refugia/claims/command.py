"""`refugia audit`: the verdicts on papers or on ledger files, written with their report."""

from collections.abc import Sequence
from pathlib import Path

from refugia.claims import reporting
from refugia.claims.auditing import Audit, audit
from refugia.compendium import folders, gallery
from refugia.compendium.publishing import Staging, check_writable, in_published_set
from refugia.errors import InputError
from refugia.files import transaction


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
        stages.append(Staging(out / name))
        stages[-1].add("claims.json", found.to_json())
        print(name, found.summary(), sep="\n", end="\n\n", flush=True)
    with transaction() as write:
        for stage in stages:
            write(stage.changes())
        write({out / gallery.REPORT: f"{gallery.MARK}\n{reporting.report(out)}".encode()})
    print(f"Wrote {out / gallery.REPORT}")


def _check_folder(out: Path, names: Sequence[str]) -> None:
    for folder in (out / name for name in names):
        if in_published_set(folder):
            raise InputError(f"{out} holds the papers' figures. Give another output folder.")
        check_writable(folder)
    is_scratch = out.resolve().is_relative_to(folders.scratch().resolve())
    if gallery.is_foreign(out / gallery.REPORT) and not is_scratch:
        raise InputError(
            f"{out / gallery.REPORT} would be overwritten, and refugia did not write it. "
            "Move it, or give another output folder."
        )
