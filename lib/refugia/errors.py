"""The exceptions and the warning that refugia raises."""

from os import PathLike


class RefugiaError(Exception):
    """Base of every error of ours. The message names the cause and the remedy."""


class InputError(RefugiaError, ValueError):
    """An argument that cannot be used."""


class ModelError(InputError):
    """Equations, parameters or a domain that do not make a model."""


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
