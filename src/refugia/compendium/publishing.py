"""Output that reaches its folder only when all of it has been made.

One rule holds throughout: we replace or remove only what the folder's record shows that we wrote.
"""

import fnmatch
import json
import os
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import TypedDict

from refugia.compendium import folders
from refugia.errors import InputError
from refugia.files import Changes, digest, transaction

RECORD = ".refugia.json"  # in an output folder: the files that are ours, and how each was made


class Entry(TypedDict):
    caption: str
    overrides: str
    digest: str  # of the file as we wrote it. Format versions 1 and 2 have none
    drawing: str  # of a figure: the digest of the accepted drawing that it shows, or would be


class Staging:
    """The files of one run, held in memory until `publish()`.

    `overrides` names the changed parameter values that they were made with. Files of earlier
    runs that match a pattern in `supersedes` go, even if this run no longer makes them. `root` is
    the output folder, if `folder` is only a part of it: runs that share it publish in turn.
    """

    def __init__(
        self,
        folder: Path,
        *,
        overrides: str = "",
        supersedes: Sequence[str] = (),
        root: Path | None = None,
    ) -> None:
        self.folder, self.overrides, self.supersedes = folder, overrides, supersedes
        self.root = root or folder
        self.files: dict[str, bytes] = {}
        self.notes: list[str] = []  # what the reader should know of publishing, once it is done
        self._entries: dict[str, Entry] = {}  # whose overrides are the edits alone

    def add(
        self,
        name: str,
        content: bytes | str,
        *,
        caption: str = "",
        edits: str = "",
        drawing: str = "",
    ) -> None:
        """Stage a file under a relative name, such as `beyond/basins.png`.

        `edits` are the values at which a figure departs from the paper's.
        """
        self.files[name] = data = content.encode() if isinstance(content, str) else content
        entry = Entry(caption=caption, overrides=edits, digest=digest(data), drawing=drawing)
        self._entries[name] = entry

    def adopt(self, source: Path) -> None:
        """Stage all that another run published in `source`."""
        for name, entry in recorded(source).items():
            edits = "" if self.overrides else entry["overrides"]
            content, caption = (source / name).read_bytes(), entry["caption"]
            self.add(name, content, caption=caption, edits=edits, drawing=entry["drawing"])

    def publish(self) -> None:
        """Put every staged file in place, or else none."""
        with transaction(self.root) as write:
            write(self.changes())

    def changes(self) -> Changes:
        """What publishing does to the folder as it is now. Call it within the transaction."""
        if self.overrides:
            for folder in {(self.folder / name).parent for name in self.files}:
                protect_published(folder)
        self.notes, entries = [], recorded(self.folder)
        moved = self._diverted(entries)
        files = {moved.get(name, name): content for name, content in self.files.items()}
        check_ours(self.folder, [name for name in files if not self._holds(name, files[name])])
        stale = {name for pattern in self.supersedes for name in fnmatch.filter(entries, pattern)}
        stale -= {*moved, *files}
        changes: dict[str, bytes | None] = {}
        for name in sorted(stale | (entries.keys() & files)):
            was, content = entries.pop(name)["digest"], (self.folder / name).read_bytes()
            touched = was not in ("", digest(content)) and content != files.get(name)
            if touched and name in files:
                changes[copy := self._free_name(name)] = content
                self.notes.append(f"{self.folder.name}/{name} had been changed. It is now {copy}.")
            elif not touched:
                changes[name] = None
        for name, entry in self._entries.items():
            values = f"{self.overrides} {entry['overrides']}".strip()
            entries[moved.get(name, name)] = entry | {"overrides": values}
        lean = {
            name: {k: v for k, v in entry.items() if v or k in ("caption", "overrides")}
            for name, entry in entries.items()
        }
        record = json.dumps(lean, indent=1, sort_keys=True) + "\n"
        changes |= files | {RECORD: record.encode()}
        if (self.folder / RECORD).is_symlink():
            raise _foreign(self.folder / RECORD)
        return {self.folder / name: content for name, content in changes.items()}

    def _holds(self, name: str, content: bytes) -> bool:
        path = self.folder / name
        return path.is_file() and not path.is_symlink() and path.read_bytes() == content

    def _free_name(self, name: str) -> str:
        stem, suffix = os.path.splitext(name)
        names = (f"{stem}-yours{k if k > 1 else ''}{suffix}" for k in count(1))
        return next(other for other in names if not os.path.lexists(self.folder / other))

    def _diverted(self, entries: dict[str, Entry]) -> dict[str, str]:
        """Other names for the edited figures that would replace published ones."""
        moved = {}
        for name, entry in self._entries.items():
            published = name in entries and not entries[name]["overrides"]
            if entry["overrides"] and published and in_published_set(self.folder):
                moved[name] = "-edited.".join(name.rsplit(".", 1))
                self.notes.append(
                    f"Kept {self.folder.name}/{name}: the notebook's figure departs from the "
                    f"ledger's values ({entry['overrides']}), and goes to {moved[name]}."
                )
        return moved


def recorded(folder: Path) -> dict[str, Entry]:
    """The files that earlier runs wrote in `folder` and that are still there. We write no links."""
    try:
        entries = json.loads((folder / RECORD).read_bytes())
        return {
            name: Entry(
                caption=str(entry["caption"]),
                overrides=str(entry["overrides"]),
                digest=str(entry.get("digest", "")),
                drawing=str(entry.get("drawing", "")),
            )
            for name, entry in entries.items()
            if (folder / name).is_file()
            and not (folder / name).is_symlink()
            and (folder / name).parent.resolve().is_relative_to(folder.resolve())
        }
    except (OSError, ValueError, AttributeError, KeyError, TypeError):
        return {}  # without a sound record, nothing there counts as ours


def check_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write under any of these names where something of another's has it."""
    ours = recorded(folder)
    for name in names:
        path = folder / name
        if os.path.lexists(path) and name not in ours and not _is_early_audit(path):
            raise _foreign(path)


def _is_early_audit(path: Path) -> bool:
    """Format version 1 wrote the verdicts of `refugia audit` without a record."""
    audits = (folders.scratch() / "audit").resolve()
    return path.name == "claims.json" and path.resolve().parent.parent == audits


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} would be overwritten, and refugia did not write it. "
        "Move it, or give another output folder."
    )


def in_published_set(folder: Path) -> bool:
    """Whether `folder`, under any of its names, lies in the `figures/` of a compendium."""
    places = [folder.resolve(), *folder.resolve().parents]
    tops = [*filter(folders.is_compendium, places), *filter(None, [folders.current()])]
    return any(_same(place, top / "figures") for top in tops for place in places)


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one == other.resolve()


def protect_published(folder: Path) -> None:
    """Refuse a run with overrides the published set, or a copy of it made outside `build/`."""
    unchanged = any(not entry["overrides"] for entry in recorded(folder).values())
    is_scratch = folder.resolve().is_relative_to(folders.scratch().resolve())
    if in_published_set(folder) or (unchanged and not is_scratch):
        raise InputError(
            f"{folder} is for the figures at the published values, and a run with overrides "
            "never writes there. Give another output folder, such as build/try."
        )


def check_writable(folder: Path) -> None:
    """Refuse, before any work, a folder that cannot be made or written to."""
    nearest = next(place for place in [folder, *folder.parents] if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give another output folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Give another output folder.")
