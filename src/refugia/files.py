"""Changing several files as one: all of them, or none."""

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


def write_whole(changes: Changes) -> None:
    """Make every change, or else none."""
    with transaction() as write:
        write(changes)


@contextmanager
def transaction() -> Iterator[Callable[[Changes], None]]:
    """Yield `write(changes)`. If anything in the block fails, all that it wrote is undone."""
    journal = _Journal()
    with uninterrupted():
        try:
            yield journal.write
        except BaseException as error:
            if stuck := journal.roll_back():
                raise RefugiaError("\n".join([str(error), *stuck])) from error
            raise
        finally:
            journal.close()


class _Journal:
    """What a transaction has done so far, with a copy of each file as it was."""

    def __init__(self) -> None:
        self.originals: dict[Path, Path | None] = {}  # None where there was no file
        self.folders: list[Path] = []  # that we made
        self.temporary: set[Path] = set()

    def write(self, changes: Changes) -> None:
        """Write the files beside their places, and only then rename them."""
        try:
            for path, content in changes.items():
                if path.is_dir():
                    raise RefugiaError(f"Cannot write {path}: it is a folder. Move it away.")
                if content is not None:
                    for folder in [f for f in reversed(path.parents) if not f.is_dir()]:
                        folder.mkdir(exist_ok=True)
                        self.folders.append(folder)
                    self._beside(path, "part").write_bytes(content)
            for path, content in changes.items():
                original = self.originals[path] if path in self.originals else self._copy(path)
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    self._beside(path, "part").replace(path)
                self.originals[path] = original
        except OSError as error:
            remedy = " If another program has it open, close it there."
            raise RefugiaError(
                f"Cannot write {path}: {error.strerror or error}."
                + remedy * isinstance(error, PermissionError)
            ) from None

    def roll_back(self) -> list[str]:
        """Put every file back. Returns a sentence on each one that could not be."""
        stuck = []
        for path, original in self.originals.items():
            try:
                if original:
                    original.replace(path)
                else:
                    path.unlink(missing_ok=True)
            except OSError:
                self.temporary.discard(original)  # type: ignore[arg-type]
                kept = f" Its earlier content is in {original}." if original else ""
                stuck.append(f"{path} was changed, and could not be put back.{kept}")
        self.close()
        for folder in reversed(self.folders):
            with suppress(OSError):
                folder.rmdir()
        return stuck

    def close(self) -> None:
        for path in self.temporary:
            with suppress(OSError):
                path.unlink()

    def _copy(self, path: Path) -> Path | None:
        if not os.path.lexists(path):
            return None
        return Path(shutil.copy2(path, self._beside(path, "old"), follow_symlinks=False))

    def _beside(self, path: Path, suffix: str) -> Path:
        self.temporary.add(temporary := path.with_name(f".{path.name}.{os.getpid()}.{suffix}"))
        return temporary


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
