"""The published models: one file a paper, named by its key, that defines `MODEL`."""

import importlib
import pkgutil

from refugia.errors import InputError
from refugia.model import Model


def keys() -> list[str]:
    """The key of every paper, found from the files of this folder, in alphabetical order."""
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name for name in names if not name.startswith("_"))


def load(key: str) -> Model:
    """The model of the paper `key`, at the paper's base values."""
    if key not in keys():
        raise InputError(f"There is no paper {key!r}. The papers are: {', '.join(keys())}.")
    model = getattr(importlib.import_module(f"{__name__}.{key}"), "MODEL", None)
    if not isinstance(model, Model) or model.key != key:
        raise InputError(f'refugia/papers/{key}.py must define MODEL = Model(..., key="{key}").')
    return model
