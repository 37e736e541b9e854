"""Output that reaches its folder only when all of it has been made."""

import fnmatch
import json
import os
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict

from refugia import resources
from refugia.errors import InputError, RefugiaError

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

    def add(self, name: str, content: bytes | str, *, caption: str = "") -> None:
        """Stage a file under a relative name, such as `beyond/basins.png`."""
        self.files[name] = content.encode() if isinstance(content, str) else content
        self.captions[name] = caption

    def adopt(self, source: Path) -> None:
        """Stage all that another run published in `source`."""
        for name, entry in recorded(source).items():
            self.add(name, (source / name).read_bytes(), caption=entry["caption"])

    def publish(self) -> None:
        """Put every staged file in place, or else none."""
        publish(self)

    def _changes(self) -> dict[Path, bytes | None]:
        """What to write at each path; None removes the file."""
        if self.overrides:
            for folder in {(self.folder / name).parent for name in self.files}:
                protect_published(folder)
        entries = recorded(self.folder)
        stale = [name for pattern in self.supersedes for name in fnmatch.filter(entries, pattern)]
        entries = {name: entry for name, entry in entries.items() if name not in stale}
        for name, caption in self.captions.items():
            entries[name] = Entry(caption=caption, overrides=self.overrides)
        record = json.dumps(entries, indent=1, sort_keys=True) + "\n"
        changes = dict.fromkeys(stale) | self.files | {RECORD: record.encode()}
        return {self.folder / name: content for name, content in changes.items()}


def publish(*runs: Staging) -> None:
    """Publish several runs as one."""
    write_whole({path: content for run in runs for path, content in run._changes().items()})


def write_whole(changes: Mapping[Path, bytes | None]) -> None:
    """Write files beside their places, then rename them all at once. None removes a file."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in changes.items():
            if path.is_dir():
                raise RefugiaError(f"Cannot write {path}: it is a folder. Move it away.")
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.part")
                drafts[path].write_bytes(content)
        with uninterrupted():
            for path in changes:
                if path in drafts:
                    drafts[path].replace(path)
                else:
                    path.unlink(missing_ok=True)
    except OSError as error:
        raise RefugiaError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        for draft in filter(os.path.exists, drafts.values()):
            draft.unlink()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Make Ctrl-C and `kill` wait until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    handlers = {
        kind: signal.signal(kind, lambda received, frame: pending.append(received))
        for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        if pending:
            signal.raise_signal(pending[0])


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
    """Whether `folder`, under any of its names, lies in the `figures/` of a checkout."""
    places = [folder.resolve(), *folder.resolve().parents]
    tops = [top for top in [*places, resources.checkout()] if top and resources.is_checkout(top)]
    return any(_same(place, top / "figures") for top in tops for place in places)


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one == other.resolve()


def protect_published(folder: Path) -> None:
    """Refuse a run with overrides the published set, or a copy of it made outside `build/`."""
    unchanged = any(not entry["overrides"] for entry in recorded(folder).values())
    is_scratch = folder.resolve().is_relative_to(resources.scratch().resolve())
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
