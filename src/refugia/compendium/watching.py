"""Notices for a reader who changes a notebook's cell, and runs only some of those below it."""

import sys
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from refugia.model import Model


def notice(text: str) -> None:
    """Jupyter shows this in colour, and unlike a warning, each time."""
    print(text, file=sys.stderr, flush=True)


class ChangeWatch:
    """Call it to say which of `names` have changed since the object of class `owner` read them."""

    def __init__(self, namespace: Mapping[str, Any], names: Sequence[str], owner: str) -> None:
        self.namespace, self.owner = namespace, owner
        self.read = {name: copy(namespace[name]) for name in names if name in namespace}

    def __call__(self) -> None:
        now = {name: self.namespace.get(name) for name in self.read}
        # A name that now holds another sort of thing has been reused, and not edited.
        edited = [k for k, x in now.items() if type(x) is type(self.read[k]) and x != self.read[k]]
        if edited:
            notice(
                f"{' and '.join(edited)} changed after {self.owner}(...) was run, so what follows "
                "still has the earlier setting. Run that cell again, or choose Run All."
            )


def typed_model(namespace: Mapping[str, Any]) -> Any:
    """The notebook's `model`, or else its only Model. Others that it holds are pointed out."""
    models = {k: x for k, x in namespace.items() if isinstance(x, Model) and k[0] != "_"}
    if "model" not in models:
        return next(iter(models.values())) if len(models) == 1 else namespace.get("model")
    if others := [name for name, other in models.items() if other != models["model"]]:
        notice(
            f"This analyses `model`, and not {', '.join(others)}. "
            f"For the latter, write model = {others[-1]} first."
        )
    return models["model"]
