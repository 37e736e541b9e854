"""Where a compendium is, and where its files are.

A compendium is a folder with `lib/<key>.py`, `data/<key>.toml` and `notebooks/<key>.ipynb` for
each paper. The one that ships with the engine is its checkout, or a copy inside the wheel.
"""

import os
from pathlib import Path

VARIABLE = "REFUGIA_COMPENDIUM"  # names the compendium, for work that starts outside its folder
COMPARISON = "comparison"  # the notebook across a compendium's papers, and its figures' folder
DELAY = "delay"  # our own notebook on a delay, which publishes no figure

_PACKAGE = Path(__file__).resolve().parents[1]


def checkout() -> Path | None:
    """The top of the checkout that this package runs from, or None if it came from a wheel."""
    top = _PACKAGE.parents[1]
    return top if _PACKAGE.parent.name == "src" and (top / "pyproject.toml").is_file() else None


def shipped() -> Path:
    """The compendium that comes with the engine."""
    return checkout() or _PACKAGE / "bundled"


def current() -> Path | None:
    """The compendium that the working folder lies in, or else the engine's checkout."""
    if named := os.environ.get(VARIABLE):
        return Path(named).absolute()
    return enclosing(Path.cwd()) or checkout()


def enclosing(folder: Path) -> Path | None:
    """The nearest compendium at or above `folder`."""
    return next(filter(is_compendium, [folder, *folder.parents]), None)


def is_compendium(folder: Path) -> bool:
    """Whether `folder` holds a model and a ledger of the same key."""
    return any(os.path.isfile(folder / "data" / f"{key}.toml") for key in model_files(folder))


def model_folders(top: Path) -> list[Path]:
    """Where a compendium's models lie: in `lib/`, or where format version 1 kept them."""
    inside_the_package = [_PACKAGE / "papers"] if top == shipped() else []
    return [top / "lib", top / "lib" / "refugia" / "papers", *inside_the_package]


def model_files(top: Path) -> dict[str, Path]:
    """The model file of each paper in one compendium, by key, in alphabetical order."""
    found: dict[str, Path] = {}
    for folder in filter(os.path.isdir, model_folders(top)):
        for path in folder.glob("[!_.]*.py"):
            found.setdefault(path.stem, path)
    return dict(sorted(found.items()))


def own() -> Path:
    """The compendium whose papers a command works on unless it is given others."""
    return current() or shipped()


def home(key: str) -> Path:
    """The compendium of a paper: the current one if it has that key, or else the shipped one."""
    return top if key in model_files(top := own()) else shipped()


def notebook(name: str) -> Path:
    """The notebook of a paper's key, or `explore` or `your_model`."""
    return home(name) / "notebooks" / f"{name}.ipynb"


def ledger(key: str) -> Path:
    """The ledger of a paper."""
    return home(key) / "data" / f"{key}.toml"


def published() -> Path:
    """The published set: `figures/` in the current compendium, or else in the working folder."""
    return (current() or Path.cwd()) / "figures"


def shown(path: Path) -> str:
    """A path for a message: from the working folder or the compendium's top, if it lies within."""
    tops = filter(path.is_relative_to, [Path.cwd(), published().parent])
    return next((path.relative_to(top).as_posix() for top in tops), str(path))


def scratch() -> Path:
    """The place for scratch files: `build/`, beside the published set."""
    return published().with_name("build")
