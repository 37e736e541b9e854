"""The API reference, as Markdown, from the docstrings of all that the packages offer."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

PACKAGES = {
    "refugia": "Models and analyses",
    "refugia.dynamics.continuation": "The parts of a diagram",
    "refugia.dynamics.regimes": "The parts of a two-parameter diagram",
    "refugia.dynamics.equilibria": "Lists of equilibria",
    "refugia.dynamics.longrun": "The long run",
    "refugia.plots": "Plots",
    "refugia.formats": "Files",
    "refugia.formats.ode": "XPPAUT files",
    "refugia.formats.sbml": "SBML files",
    "refugia.claims": "Claims",
    "refugia.claims.numeric": "How numbers, panels and ranges are judged",
    "refugia.claims.algebra": "How formulas are judged",
    "refugia.claims.theorems": "How theorems are judged",
    "refugia.proofs": "Proofs",
    "refugia.study": "A paper's notebook",
    "refugia.analysis": "The report on any model",
    "refugia.widgets": "The explorer",
}


def markdown() -> str:
    """Each package's own account, then each of its functions and classes that is not yet told."""
    parts, seen = [], set()
    for package, title in PACKAGES.items():
        module = import_module(package)
        parts += [f"## {title}", _text(module)]
        for name in sorted(getattr(module, "__all__", ()), key=str.lower):
            if callable(thing := getattr(module, name)) and id(thing) not in seen:
                seen.add(id(thing))
                parts += [f"### {name}", *_entry(f"{package}.{name}", thing)]
    return "\n\n" + "\n\n".join(filter(None, parts)) + "\n"


def _entry(path: str, thing: Any) -> Iterator[str]:
    made_by_users = not inspect.isclass(thing) or (
        "__init__" in vars(thing)
        and not dataclasses.is_dataclass(thing)
        and not issubclass(thing, list)
    )
    yield f"```python\n{_call(path, thing) if made_by_users else path}\n```"
    yield _text(thing)
    if dataclasses.is_dataclass(thing):
        names = (field.name for field in dataclasses.fields(thing) if field.name[0] != "_")
        yield "Fields: " + ", ".join(f"`{name}`" for name in names) + "."
    if inspect.isclass(thing):
        yield "\n".join(_members(thing))


def _members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        function = inspect.isfunction(member)
        if name[0] != "_" and (function or hasattr(member, "__get__")) and (text := _text(member)):
            label = _call(name, member).replace("\n", "") if function else name
            yield f"- `{re.sub(r' +', ' ', label)}`: " + text.replace("\n", "\n  ")


def _call(path: str, thing: Any) -> str:
    """The signature without its annotations, on several lines if it is long."""
    signature = inspect.signature(thing)
    plain = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    inner = str(inspect.Signature(plain))[1:-1]
    return f"{path}({inner})" if len(path + inner) < 70 else f"{path}(\n    {inner}\n)"


def _text(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "")
