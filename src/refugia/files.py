"""Changing several files as one: all of them, or none, even if the process is killed."""

import hashlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from refugia.errors import RefugiaError

Changes = Mapping[Path, bytes | None]  # what to write at each path; None removes the file

# Ctrl-C, `kill`, and a closed terminal.
STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
LOCK, JOURNAL = ".refugia.lock", ".refugia.journal"  # in a folder, while a transaction is under way
PATIENCE = 120  # seconds to wait for another transaction; one takes well under a second


def digest(content: bytes) -> str:
    """What tells one content from another. Git may change line ends, so those do not count."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def write_whole(changes: Changes) -> None:
    """Make every change, or else none."""
    with transaction(Path(os.path.commonpath([p.absolute().parent for p in changes]))) as write:
        write(changes)


def recover(folder: Path) -> None:
    """Undo what a killed transaction had done in `folder`, if there was one."""
    if (folder / JOURNAL).exists():
        with transaction(folder):
            pass


@contextmanager
def transaction(folder: Path) -> Iterator[Callable[[Changes], None]]:
    """Yield `write(changes)`, for paths in or beside `folder`, and keep other writers out of it.

    If anything in the block fails, all that it wrote is undone. If the process is killed, the next
    transaction in this folder undoes it. A link is written through, and a file keeps its mode.
    """
    journal = _Journal(folder)
    try:
        with _locked(journal), uninterrupted():
            try:
                if stuck := _Journal.left_in(folder).roll_back():
                    raise RefugiaError("\n".join(stuck))
                yield journal.write
                journal.commit()
            except BaseException as error:
                if journal.written and (stuck := journal.roll_back()):
                    raise RefugiaError("\n".join([str(error), *stuck])) from error
                raise
    finally:
        for made in reversed(journal.folders):
            with suppress(OSError):  # it is not empty
                made.rmdir()


@contextmanager
def _locked(journal: "_Journal") -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(journal.folder / LOCK, timeout=PATIENCE)
    try:
        journal.make(journal.folder)
        lock.acquire()
    except Timeout:
        raise RefugiaError(
            f"Another run has been writing to {journal.folder} for {PATIENCE} s. Stop it first."
        ) from None
    except OSError as error:
        raise _unwritable(journal.folder, error) from None
    try:
        yield
    finally:
        with suppress(OSError):  # whoever waits for a file that is gone takes a new one
            os.unlink(lock.lock_file)
        lock.release()


def _unwritable(path: Path, error: OSError) -> RefugiaError:
    remedy = " If another program has it open, close it there." * isinstance(error, PermissionError)
    return RefugiaError(f"Cannot write {path}: {error.strerror or error}.{remedy}")


def _beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".{target.name}.refugia-{suffix}")


def _digest_at(path: Path) -> str:
    return digest(path.read_bytes()) if path.is_file() else ""


class _Journal:
    """What a transaction is about to do, noted on disk first. Originals wait beside the files."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(os.path.abspath(folder))
        # For each path, the digests of the original and of what we put there. "" is no file.
        self.written: dict[str, list[str]] = {}
        self.done = False
        self.folders: list[Path] = []  # that we made

    @classmethod
    def left_in(cls, folder: Path) -> "_Journal":
        """That of a killed transaction; empty if there is none, or if it cannot be ours."""
        journal = cls(folder)
        with suppress(OSError, ValueError, TypeError, AttributeError):
            done, written = json.loads((folder / JOURNAL).read_bytes())
            within = {
                name: [str(before), *map(str, after)]
                for name, (before, *after) in written.items()
                if journal._path(name).is_relative_to(journal.folder.parent)
            }
            journal.done, journal.written = bool(done), within
        return journal

    def _path(self, name: str) -> Path:
        return Path(os.path.abspath(self.folder / name))

    def _target(self, name: str) -> Path:
        return Path(os.path.realpath(self._path(name)))

    def make(self, folder: Path) -> None:
        for missing in [f for f in reversed([folder, *folder.parents]) if not f.is_dir()]:
            missing.mkdir(exist_ok=True)
            self.folders.append(missing)

    def _note(self) -> None:
        draft = _beside(self.folder / JOURNAL, "part")
        draft.write_text(json.dumps([self.done, self.written]))
        draft.replace(self.folder / JOURNAL)

    def write(self, changes: Changes) -> None:
        """Write the files beside their places, and only then rename them."""
        names, path = {path: os.path.relpath(path, self.folder) for path in changes}, self.folder
        try:
            for path, content in changes.items():
                if path.exists() and not path.is_file():
                    raise RefugiaError(f"Cannot write {path}: it is not a file. Move it away.")
                states = self.written.setdefault(names[path], [_digest_at(path)])
                states.append("" if content is None else digest(content))
            self._note()
            for path, content in changes.items():
                self._prepare(names[path], content)
            for path, content in changes.items():
                target = self._target(names[path])
                if content is None:
                    target.unlink(missing_ok=True)
                else:
                    _beside(target, "part").replace(target)
        except OSError as error:
            raise _unwritable(path, error) from None

    def _prepare(self, name: str, content: bytes | None) -> None:
        target = self._target(name)
        if target.exists() and len(self.written[name]) == 2:  # it is still the original
            self._draft(_beside(target, "old"), target)
            shutil.copy2(target, _beside(target, "old"))
        if content is not None:
            self.make(target.parent)
            self._draft(_beside(target, "part"), target).write_bytes(content)
            if target.exists():
                shutil.copymode(target, _beside(target, "part"))

    @staticmethod
    def _draft(path: Path, target: Path) -> Path:
        """A new, empty file, which is private if it is to take the mode of `target`."""
        path.unlink(missing_ok=True)
        path.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        return path

    def commit(self) -> None:
        if self.written:
            self.done = True
            self._note()
            self.roll_back()  # which now only tidies

    def roll_back(self) -> list[str]:
        """Put back each file that still holds what we wrote. A sentence on each that is stuck."""
        stuck = []
        for name, (before, *after) in self.written.items():
            target = self._target(name)
            original = _beside(target, "old")
            try:
                if not self.done and (now := _digest_at(target)) != before and now in after:
                    original.replace(target) if before else target.unlink()
            except OSError:
                kept = f" Its earlier content is in {original}." * original.exists()
                stuck.append(f"{target} was changed, and could not be put back.{kept}")
            else:
                with suppress(OSError):
                    original.unlink()
            with suppress(OSError):
                _beside(target, "part").unlink()
        for path in (self.folder / JOURNAL, _beside(self.folder / JOURNAL, "part")):
            path.unlink(missing_ok=True)
        return stuck


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Make the signals that stop a command wait until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    handlers = {
        kind: signal.signal(kind, lambda received, frame: pending.append(received))
        for kind in STOPS
    }
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        if pending:
            signal.raise_signal(pending[0])
