"""The papers' models. A paper's file runs when that paper is asked for, and at no other time."""

import ast
import traceback
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from refugia.compendium import folders
from refugia.errors import InputError, ModelFileError, RefugiaError
from refugia.model import Model

PACKAGE = "refugia.papers"  # the papers' files are its modules, so that they can import each other


class Description(NamedTuple):
    """What lists of papers say about one of them."""

    name: str = ""
    citation: str = ""


def keys() -> list[str]:
    """The key of every paper: those of the current compendium first, then the shipped ones."""
    return list(_files())


def own_keys() -> list[str]:
    """The keys of the current compendium alone; outside any, those of the shipped one."""
    return list(folders.model_files(folders.own()))


def load(key: str) -> Model:
    """The model of the paper `key`, at the paper's base values."""
    files = _files()
    if not isinstance(key, str) or key not in files:
        raise InputError(
            f"There is no paper {key!r}. The papers are: {', '.join(files)}. For one of another "
            f"compendium, work in its folder (papermill --cwd FOLDER), or set {folders.VARIABLE} "
            "to that folder."
        )
    return _run(files[key], files[key].read_bytes())


def describe(key: str) -> Description:
    """A paper's name and citation, read from its file without running it.

    Either is empty unless it stands there as plain text, or as the name of such a text.
    """
    try:
        tree = ast.parse(_files()[key].read_bytes())
    except (KeyError, OSError, SyntaxError, ValueError):
        return Description()
    assigned = {
        target.id: statement.value
        for statement in tree.body
        if isinstance(statement, ast.Assign)
        for target in statement.targets
        if isinstance(target, ast.Name)
    }
    texts = {}
    for option in getattr(assigned.get("MODEL"), "keywords", ()):
        value = assigned.get(getattr(option.value, "id", ""), option.value)
        if isinstance(value, ast.Constant) and isinstance(value.value, str):
            texts[option.arg] = value.value
    return Description(*(texts.get(field, "") for field in Description._fields))


def search_path() -> list[str]:
    """The folders in which `import refugia.papers.<key>` looks."""
    tops = dict.fromkeys([folders.own(), folders.shipped()])
    return [str(folder) for top in tops for folder in folders.model_folders(top)]


def _files() -> dict[str, Path]:
    own = folders.model_files(folders.own())
    return own | folders.model_files(folders.shipped()) | own


@lru_cache(maxsize=64)
def _run(path: Path, source: bytes) -> Model:
    """The model that a paper's file defines. An edited file has another `source`, and runs anew."""
    key = path.stem
    import_module(PACKAGE).__path__[:] = search_path()  # type: ignore[index]
    names: dict[str, Any] = {
        "__name__": f"{PACKAGE}.{key}",
        "__package__": PACKAGE,
        "__file__": str(path),
    }
    try:
        exec(compile(source, path, "exec"), names)
    except SyntaxError as error:
        raise ModelFileError(f"{error.msg}.", path=path, line=error.lineno) from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == str(path)), None)
        cause = error if isinstance(error, RefugiaError) else f"{type(error).__name__}: {error}"
        raise ModelFileError(str(cause), path=path, line=line) from error
    model = names.get("MODEL")
    if not isinstance(model, Model) or model.key != key:
        raise ModelFileError(f'It must define MODEL = Model(..., key="{key}").', path=path)
    return model
