"""A finished figure as files, and as a small picture in the notebook."""

import base64
import io
import os
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from refugia.plots.style import render
from refugia.progress import UNSEEN

SCREEN_DPI = 100
WIDEST = 900  # pixels of a picture in a notebook


def renderer(figure: Figure) -> Callable[[str, float], bytes]:
    """The figure's file in a format and at a dpi, each drawn only once."""
    return cache(lambda suffix, dpi: render(figure, suffix, dpi=dpi))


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
