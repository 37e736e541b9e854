"""XPPAUT `.ode` and SBML files in, `Model` out, and the way back.

Both tools look at a test only now and then, and neither slides along a border. The writers add
what these need, under names that the setting `scratch` lists and that reading removes:

- `every T`: a counter, and the test `t >= (count + 1)*T`.
- A test that holds for an instant: `mod(t, 7) == 0`, `sin(t) >= 1`, `x == c`: a variable that
  keeps it true until the tool has seen it.
- Pulses that fall together: a clock that is 1e-9 fast, so that rounding does not part them. SBML
  gets priorities; XPPAUT a queue, if three or more can set each other off.
- `before(...)`; in XPPAUT also `values_from_trigger`: a variable that takes the value as the pulse
  falls due.
- Sliding: a layer on the border, 1e-5 of its terms wide, in which the rates of both sides are
  mixed. A fixed step needs one only where one side alone pushes, and two steps wide.
- A window or a bump in time, in SBML: a variable `pace`, which a solver can follow only in short
  steps.

What is refused, and the remedy:

- A pulse whose threshold is a border that the run slides along: move one of the two.
- A pulse at an equality that jumps with the state, such as `mod(x, 1) == 0.5`: use `<` or `>`.
- A season under 1e-5 of its period, in SBML; over 1e9 steps for one round of the seasons, in
  XPPAUT: write it as a pulse.
- A population that comes back from below 1e-308: add immigration, or use its logarithm.
- Over 294 parameters, or pulses whose formulas need over 50 functions, in XPPAUT: save it as SBML.
"""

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
