"""The exceptions and the warning that refugia raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class RefugiaError(Exception):
    """Base of every error of ours. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """What Jupyter shows: the sentence, without the library's own lines."""
        return [f"{type(self).__name__}: {self}"]


class InputError(RefugiaError, ValueError):
    """An argument that cannot be used."""


class ModelError(InputError):
    """Equations, parameters or a domain that do not make a model."""


class NotApplicableError(InputError):
    """An analysis that does not exist for this model, as the equilibria of a forced one do not."""


class ImmutableError(RefugiaError, TypeError, AttributeError):
    """An attempt to change a model in place."""


class ModelFileError(ModelError):
    """A model file that cannot be read; the message starts with the file and the line."""

    def __init__(
        self, message: str, *, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause, self.path, self.line = message, path, line
        place = [str(path)] if path is not None else []
        if line is not None:
            place.append(f"line {line}")
        super().__init__(f"{', '.join(place)}: {message}" if place else message)


class RefugiaWarning(UserWarning):
    """Something worth knowing about a result that was still computed."""


def warn(message: str, stacklevel: int = 2) -> None:
    """Issue a RefugiaWarning, or hand its text to whoever is `collecting`."""
    if (heard := _heard.get()) is not None:
        heard.append(message)
    else:
        warnings.warn(message, RefugiaWarning, stacklevel=stacklevel + 1)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather our warnings instead of showing them. Unlike `catch_warnings`, safe in a thread."""
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)
