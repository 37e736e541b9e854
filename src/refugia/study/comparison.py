"""Publishing a figure that belongs to no one paper."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from refugia.compendium import folders, settings
from refugia.compendium.publishing import Staging, check_writable
from refugia.study.showing import present


def publish_figure(figure: Figure, name: str, caption: str, namespace: Mapping[str, Any]) -> None:
    """Show a figure and write it to `comparison/`, by a notebook's `out`, `formats` and `dpi`."""
    given = settings.notebook_parameters(namespace, ("out", "formats", "dpi"))
    out = settings.parse_folder(given.get("out"), folders.scratch() / "figures")
    check_writable(out / folders.COMPARISON)
    files = Staging(out / folders.COMPARISON, root=out)
    formats = settings.parse_formats(given.get("formats", "png"))
    present(figure, name, caption, files, formats, settings.parse_dpi(given.get("dpi", 150)))
    files.publish()
    print(f"Wrote it to {folders.shown(files.folder)}.", *files.notes, sep="\n")
