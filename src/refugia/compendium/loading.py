"""A model from a paper's key or from a file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from refugia.compendium import papers
from refugia.errors import ModelError
from refugia.model import Model


def load(source: str | PathLike[str]) -> Model:
    """The model of a paper, by its key, or of an XPPAUT `.ode` or SBML file, by its path."""
    keys = papers.keys()
    if isinstance(source, str) and source in keys:
        return papers.load(source)
    if not isinstance(source, str | PathLike) or not (Path(source).suffix or Path(source).exists()):
        raise ModelError(
            f"{source!r} is neither a paper's key nor a model file. "
            f"Give one of {', '.join(keys)}, or the path of a .ode or SBML file."
        )
    from refugia import formats

    return formats.read(source)
