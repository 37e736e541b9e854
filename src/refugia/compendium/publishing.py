"""Output that reaches its folder only when all of it has been made."""

import fnmatch
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from refugia.compendium import folders
from refugia.errors import InputError
from refugia.files import Changes, write_whole

RECORD = ".refugia.json"  # in an output folder: the files that are ours, and how each was made


class Entry(TypedDict):
    caption: str
    overrides: str


class Staging:
    """The files of one run, held in memory until `publish()`.

    `overrides` names the changed parameter values that they were made with. Files of earlier
    runs that match a pattern in `supersedes` go, even if this run no longer makes them. Files that
    refugia did not write are never removed.
    """

    def __init__(
        self, folder: Path, *, overrides: str = "", supersedes: Sequence[str] = ()
    ) -> None:
        self.folder, self.overrides, self.supersedes = folder, overrides, supersedes
        self.files: dict[str, bytes] = {}
        self.captions: dict[str, str] = {}
        self.edits: dict[str, str] = {}

    def add(self, name: str, content: bytes | str, *, caption: str = "", edits: str = "") -> None:
        """Stage a file under a relative name, such as `beyond/basins.png`.

        `edits` are the values at which a figure departs from the paper's.
        """
        self.edits[name] = edits
        self.files[name] = content.encode() if isinstance(content, str) else content
        self.captions[name] = caption

    def adopt(self, source: Path) -> None:
        """Stage all that another run published in `source`."""
        for name, entry in recorded(source).items():
            edits = "" if self.overrides else entry["overrides"]
            self.add(name, (source / name).read_bytes(), caption=entry["caption"], edits=edits)

    def _diverted(self) -> dict[str, str]:
        """Other names for the edited figures that would replace published ones."""
        edited = [name for name, edits in self.edits.items() if edits]
        entries = recorded(self.folder) if edited and in_published_set(self.folder) else {}
        kept = [name for name in edited if name in entries and not entries[name]["overrides"]]
        return {name: "-edited.".join(name.rsplit(".", 1)) for name in kept}

    def notes(self) -> list[str]:
        """What the reader should know of publishing."""
        return [
            f"Kept {self.folder.name}/{name}: the notebook's figure departs from the ledger's "
            f"values ({self.edits[name]}), and goes to {other}."
            for name, other in self._diverted().items()
        ]

    def publish(self) -> None:
        """Put every staged file in place, or else none."""
        write_whole(self.changes())

    def changes(self) -> Changes:
        """What publishing does to the folder."""
        if self.overrides:
            for folder in {(self.folder / name).parent for name in self.files}:
                protect_published(folder)
        entries = recorded(self.folder)
        stale = [name for pattern in self.supersedes for name in fnmatch.filter(entries, pattern)]
        moved = self._diverted()
        stale = [name for name in stale if name not in moved]
        entries = {name: entry for name, entry in entries.items() if name not in stale}
        for name, caption in self.captions.items():
            values = f"{self.overrides} {self.edits[name]}".strip()
            entries[moved.get(name, name)] = Entry(caption=caption, overrides=values)
        files = {moved.get(name, name): content for name, content in self.files.items()}
        record = json.dumps(entries, indent=1, sort_keys=True) + "\n"
        changes = dict.fromkeys(stale) | files | {RECORD: record.encode()}
        return {self.folder / name: content for name, content in changes.items()}


def recorded(folder: Path) -> dict[str, Entry]:
    """The files that earlier runs wrote in `folder` and that are still there."""
    try:
        entries = json.loads((folder / RECORD).read_bytes())
        return {
            name: Entry(caption=str(entry["caption"]), overrides=str(entry["overrides"]))
            for name, entry in entries.items()
            if (folder / name).is_file()
            and (folder / name).parent.resolve().is_relative_to(folder.resolve())
        }
    except (OSError, ValueError, AttributeError, KeyError, TypeError):
        return {}  # without a sound record, nothing there counts as ours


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
