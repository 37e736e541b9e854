"""A finished figure as files, as a small picture in the notebook, and as a regression test."""

import base64
import io
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from refugia.compendium import drawings
from refugia.compendium.publishing import Staging
from refugia.compendium.watching import notice
from refugia.errors import RefugiaError
from refugia.plots.legibility import watching
from refugia.plots.reading import Reading
from refugia.plots.style import render
from refugia.progress import UNSEEN

SCREEN_DPI = 100
MOST_REUSED = 300  # dpi: a larger picture is slower to shrink than to draw again
MOST_FAULTS = 5
WIDEST = 900  # pixels of a picture in a notebook


def renderer(figure: Figure) -> Callable[[str, float], bytes]:
    """The figure's file in a format and at a dpi, each drawn only once."""
    return cache(lambda suffix, dpi: render(figure, suffix, dpi=dpi))


def present(
    figure: Figure,
    name: str,
    caption: str,
    files: Staging,
    formats: Sequence[str],
    dpi: int,
    *,
    edits: str = "",
    metadata: Mapping[str, Any] | None = None,
) -> bool:
    """Stage a figure with its source data, and show it. Tells whether a reader has changed it."""
    reused = "png" in formats and SCREEN_DPI <= dpi <= MOST_REUSED
    rendered, screen = renderer(figure), dpi if reused else SCREEN_DPI
    if UNSEEN not in os.environ:
        with watching(figure) as faults:
            rendered("png", screen)
        for fault in faults[:MOST_FAULTS] if not files.overrides else ():
            notice(f"In {name}, {fault}")
    contents: dict[str, bytes | str] = {suffix: rendered(suffix, dpi) for suffix in formats}
    reading, drawing, changed = Reading(figure), "", False
    if not files.overrides:
        drawing, changed = _judged(files.folder.name, name, reading.drawing(caption))
    if (data := reading.source_data()).rows:
        contents["csv"] = data.to_csv()
    for suffix, content in contents.items():
        files.add(f"{name}.{suffix}", content, caption=caption, edits=edits, drawing=drawing)
    if UNSEEN not in os.environ:
        show(rendered("png", screen), screen, f"{name}: {caption}", metadata)
    return changed


def _judged(key: str, name: str, drawing: drawings.Drawing) -> tuple[str, bool]:
    """The drawing's digest, and whether to tell a reader that it is not as it was accepted.

    Under nbval that fails its cell, and the commands report it themselves.
    """
    digest, report = drawings.judged(key, name, drawing)
    if report and _under_nbval() and (shell := get_ipython()):
        error = RefugiaError(f"{report}\nIf that is intended, accept it: refugia refresh {key}")
        shell.showtraceback((RefugiaError, error, None))  # the cell goes on to its other figures
    accepted = (drawings.folder_of(key) / f"{name}.json").is_file()
    return digest, bool(report) and accepted and drawings.HANDOVER not in os.environ


def _under_nbval() -> bool:
    return ".ipynb::" in os.environ.get("PYTEST_CURRENT_TEST", "")


def judge_plain_figures(key: str) -> None:
    """Under nbval and `refugia refresh`, judge the figures of plain matplotlib as well."""
    numbers = count(1)

    def judge(figure: Figure) -> dict[str, str]:
        _judged(key, f"by-hand-{next(numbers)}", Reading(figure).drawing())
        return {}

    wanted = _under_nbval() or (drawings.HANDOVER in os.environ and UNSEEN not in os.environ)
    if wanted and (shell := get_ipython()) and shell.display_formatter:
        # `%matplotlib inline` resets every other formatter of figures.
        shell.display_formatter.mimebundle_formatter.for_type(Figure, judge)


def show(png: bytes, dpi: float, text: str, metadata: Mapping[str, Any] | None = None) -> None:
    """Display a copy of a picture, in few colours so that a stored notebook stays small."""
    if UNSEEN in os.environ:
        return
    image = Image.open(io.BytesIO(png)).convert("RGB")
    scale = min(SCREEN_DPI / dpi, WIDEST / image.width)
    size = (round(image.width * scale), round(image.height * scale))
    small = image.resize(size, Image.Resampling.HAMMING).quantize(128, Image.Quantize.MAXCOVERAGE)
    buffer = io.BytesIO()
    small.save(buffer, "png")
    data = {"image/png": base64.b64encode(buffer.getvalue()).decode(), "text/plain": text}
    display(data, raw=True, metadata={"image/png": {"width": small.width}, **(metadata or {})})
