"""XPPAUT `.ode` and SBML files in, `Model` out, and the way back."""

from __future__ import annotations

import warnings
from os import PathLike
from pathlib import Path

from refugia.errors import InputError, ModelFileError, RefugiaWarning
from refugia.files import write_whole
from refugia.formats.contents import Contents, to_model
from refugia.formats.decoding import UNREADABLE, read_text
from refugia.formats.ode.reader import read_ode
from refugia.formats.ode.writer import to_ode
from refugia.formats.sbml.writer import to_sbml
from refugia.model import Model
from refugia.model.scope import DefinitionError

__all__ = ["read", "to_ode", "to_sbml", "write"]

_WRITERS = {".ode": to_ode, ".xml": to_sbml, ".sbml": to_sbml}
_NOTES_SHOWN = 10


def read(path: str | PathLike[str]) -> Model:
    """The model in an XPPAUT `.ode` file or an SBML file. No other file is opened.

    What cannot be modelled raises a `ModelFileError` with its line. What has no effect on the
    equations and cannot be kept, such as a boundary condition, is named in a warning.
    """
    try:
        text = read_text(Path(path))
        contents = _contents(text, Path(path).suffix.lower())
        model = to_model(contents)
    except ModelFileError as error:
        raise ModelFileError(error.cause, path=path, line=error.line) from None
    except DefinitionError as error:
        raise ModelFileError(str(error), path=path, line=error.line) from None
    if UNREADABLE in "".join([model.name, *model.meanings.values()]):
        line = text.count("\n", 0, text.find(UNREADABLE)) + 1
        note = "some letters of a comment are in an unknown code page. Save the file as UTF-8."
        contents.notes.append((line, note))
    if contents.notes:
        notes = [f"{path}, line {line}: {note}" for line, note in sorted(contents.notes)]
        if len(notes) > _NOTES_SHOWN:
            notes[_NOTES_SHOWN:] = [f"... and {len(notes) - _NOTES_SHOWN} more."]
        warnings.warn("\n".join(notes), RefugiaWarning, stacklevel=3)
    return model


def _contents(text: str, suffix: str) -> Contents:
    if suffix in (".xml", ".sbml") or text.lstrip().startswith("<"):
        try:
            from refugia.formats.sbml.reader import read_sbml
        except ModuleNotFoundError as error:
            if error.name != "libsbml":
                raise
            raise ModelFileError(
                "reading SBML needs python-libsbml (the extra 'sbml'): pip install python-libsbml"
            ) from None
        return read_sbml(text)
    return read_ode(text, discrete=suffix == ".dif")


def write(model: Model, path: str | PathLike[str]) -> None:
    """Write a model for XPPAUT (`.ode`) or as SBML (`.xml` or `.sbml`), by the file's suffix."""
    if not isinstance(model, Model) or not isinstance(path, str | PathLike):
        raise InputError('Give a model and then a path, as in save(model, "model.ode").')
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell a format from {path}: end it with {', '.join(_WRITERS)}.")
    write_whole({Path(path): writer(model).encode()})
