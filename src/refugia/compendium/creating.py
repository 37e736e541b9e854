"""`refugia new`: a working model, ledger and notebook to edit."""

import os
import re
from importlib.resources import files
from pathlib import Path

from refugia.compendium import folders
from refugia.errors import InputError
from refugia.files import write_whole

# The templates, and where each goes.
PLACES = {"model.py": "lib", "ledger.toml": "data", "notebook.ipynb": "notebooks"}

# Names that commands give a meaning of their own, and those that Windows allows no file.
RESERVED = re.compile(
    r"all|comparison|delay|explore|your_model|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE
)


def add_paper(key: str, folder: Path) -> list[Path]:
    """Add a paper to the compendium that `folder` lies in, or start one there; list its files."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", key) or RESERVED.fullmatch(key):
        raise InputError(
            f"{key!r} cannot be a paper's key. Give an author and a year, such as smith2026: "
            "letters, digits and _, a letter first."
        )
    top = folders.enclosing(folder) or folder
    for other, path in (folders.model_files(folders.shipped()) | folders.model_files(top)).items():
        if other.lower() == key.lower():  # on macOS and Windows they would be one file
            raise InputError(f"There is a paper {other!r} already, in {path}. Give another key.")
    new = {}
    for name, place in PLACES.items():
        path = top / place / f"{key}{Path(name).suffix}"
        if os.path.lexists(path):
            raise InputError(f"{path} exists. Give another key, or move that file away.")
        template = files(__package__) / "template" / f"{name}.in"
        new[path] = template.read_bytes().replace(b"KEY", key.encode())
    write_whole(new)
    return list(new)
