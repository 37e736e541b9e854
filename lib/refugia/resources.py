"""Where the notebooks and the ledgers are: in a checkout, or inside an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def is_checkout(folder: Path) -> bool:
    """Whether `folder` is the top of a copy of this project."""
    return (folder / "lib" / "refugia").is_dir() and (folder / "pyproject.toml").is_file()


def checkout() -> Path | None:
    """The top of the checkout that this package runs from, or None if it came from a wheel."""
    top = _PACKAGE.parent.parent
    return top if _PACKAGE.parent.name == "lib" and is_checkout(top) else None


def notebooks() -> Path:
    """The folder of notebooks."""
    return (checkout() or _PACKAGE / "bundled") / "notebooks"


def data() -> Path:
    """The folder of ledgers, which record what each paper published."""
    return (checkout() or _PACKAGE / "bundled") / "data"


def notebook(name: str) -> Path:
    """The notebook of a paper's key, or `explore` or `your_model`."""
    return notebooks() / f"{name}.ipynb"


def ledger(key: str) -> Path:
    """The ledger of a paper."""
    return data() / f"{key}.toml"


def published() -> Path:
    """The published set: `figures/` in the checkout, or else in the current folder."""
    return (checkout() or Path.cwd()) / "figures"


def scratch() -> Path:
    """The place for scratch files: `build/` in the checkout, or else in the current folder."""
    return (checkout() or Path.cwd()) / "build"
