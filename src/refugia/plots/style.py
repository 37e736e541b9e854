"""One look for every figure: the palette, the type, labels, and files that never vary."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib as mpl
import matplotlib.style
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex, to_rgb
from matplotlib.figure import Figure
from PIL import Image

from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.errors import InputError
from refugia.latex import symbol_latex
from refugia.model import Model, place_of

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INDIGO = "#332288"  # from Tol's palette, made for the same readers
SLATE = "#4A5A68"  # of equilibria at which a population is absent
INK, GREY, PALE = "#1A1A1A", "#8C8C8C", "#EDEDED"

PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW)
VARIABLES = (GREEN, VERMILION, INDIGO, SKY, PURPLE, ORANGE)  # prey first
# A path has the colour of the attractor that it reaches, and a time series that of its variable.
ATTRACTORS: dict[str, str] = {
    AttractorKind.EQUILIBRIUM: BLUE,
    AttractorKind.CYCLE: ORANGE,
    AttractorKind.TORUS: GREEN,
    AttractorKind.CHAOTIC: PURPLE,
}

Colours = Sequence[Any] | Mapping[str, Any] | None  # for each attractor in turn, or by kind

RC: dict[Any, Any] = {
    # Both fonts ship with matplotlib, so a figure does not depend on those of the machine.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 10.5,
    "axes.titlepad": 5,
    "axes.labelsize": 10,
    "axes.labelpad": 4,
    "axes.labelcolor": INK,
    "axes.edgecolor": INK,
    "axes.facecolor": "white",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.prop_cycle": cycler(color=PALETTE),
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": "#DDDDDD",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.4,
    "figure.facecolor": "white",
    "savefig.bbox": None,
    "hatch.linewidth": 0.7,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "refugia",
}

# What an artist's `gid` may tell the test of a figure, in `reading.py`.
LAYOUT = "layout"  # it only leads the eye, and stands wherever there is room
VARIES = "varies"  # its place, or the limits of these axes, may differ between machines
SAMPLED = "sampled"  # it shows some of many like curves, and rounding may choose others

OURS = "refugia"  # labels the axes whose figure has room for a legend beside them

_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def style() -> Iterator[None]:
    """Our look, as a context or a decorator.

    Unlike `rc_context` it restores only what it set, so a back end may start inside it.
    """
    saved = {name: mpl.rcParams[name] for name in RC}
    mpl.rcParams.update(RC)
    try:
        yield
    finally:
        mpl.rcParams.update(saved)


@contextmanager
def house_style() -> Iterator[None]:
    """Our style and nothing else, whatever the reader's matplotlibrc says."""
    with mpl.style.context("default"), style():
        yield


def variable_colour(index: int) -> str:
    """The colour of a model's variable, in its time series and its nullcline alike."""
    return VARIABLES[index % len(VARIABLES)]


def attractor_colours(kinds: Sequence[str], chosen: Colours = None) -> list[Any]:
    """One for each attractor: its kind's the first time, and then another. Or else as `chosen`."""
    if chosen is not None and not isinstance(chosen, Mapping):
        if (
            isinstance(chosen, str)
            or len(chosen) < len(kinds)
            or not all(map(is_color_like, chosen))
        ):
            raise InputError(
                f"colors needs a colour for each of {len(kinds)} attractors; got {chosen!r}."
            )
        return list(chosen[: len(kinds)])
    if unknown := set(chosen or ()) - set(ATTRACTORS):
        raise InputError(
            f"Unknown kind {unknown.pop()!r} in colors. Valid: {', '.join(ATTRACTORS)}."
        )
    usual = {**ATTRACTORS, **(chosen or {})}
    first = [usual[kind] if kind not in kinds[:i] else None for i, kind in enumerate(kinds)]
    spare = cycle([c for c in (PURPLE, GREEN, VERMILION, SKY, INDIGO, YELLOW) if c not in first])
    return [colour or next(spare) for colour in first]


def tint(colour: Any, depth: float) -> tuple[float, ...]:
    """A colour, this much of the way from white."""
    return tuple(1 - depth * (1 - part) for part in to_rgb(colour))


def mixed(first: str, second: str) -> str:
    r, g, b = ((a + b) / 2 for a, b in zip(to_rgb(first), to_rgb(second), strict=True))
    return to_hex((r, g, b))


def plain(text: str) -> str:
    """Text that matplotlib prints as it stands, and never reads as mathematics."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """A variable or a parameter, typeset. An output may have any words for a name."""
    return f"${symbol_latex(name)}$" if name.isidentifier() else plain(name)


def label(model: Model, name: str) -> str:
    """An axis label: the meaning of a name, where the model gives a short one, then its symbol."""
    meaning = " ".join(model.meanings.get(name, "").split()).lstrip("_")
    return f"{plain(meaning)} {symbol(name)}" if 0 < len(meaning) <= 40 else symbol(name)


def assignments(params: Mapping[str, float]) -> str:
    """Parameter values for a title."""
    return ",  ".join(f"${symbol_latex(name)} = ${value:g}" for name, value in params.items())


def columns(model: Model, variables: Sequence[str]) -> list[int]:
    """Where each name stands in a state that has the model's outputs after its variables."""
    return [place_of(name, model.quantities) for name in variables]


def axes(ax: Axes | None = None, *, three: bool = False) -> Axes:
    """`ax` if given, else the axes of a new pyplot figure, which a notebook shows by itself."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    with style():
        figure = plt.figure(figsize=(6.4, 4.4 if three else 3.8), layout="constrained")
        return figure.add_subplot(projection="3d" if three else None, label=OURS)


def entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """What some axes have to explain, as label: artist, each label once."""
    found: dict[str, Any] = {}
    for ax in panels:
        for artist, text in zip(*ax.get_legend_handles_labels(), strict=True):
            found.setdefault(text, artist)
    return found


@style()
def add_legend(ax: Axes) -> None:
    """A legend beside our own axes, where it covers no data, and inside the reader's."""
    place: dict[str, Any] = {"loc": "best", "fontsize": 8, "frameon": True, "edgecolor": "none"}
    if ax.get_label() == OURS:
        place = {
            "loc": "upper left",
            "bbox_to_anchor": (1.12, 0.9) if ax.name == "3d" else (1.01, 1),
        }
    if found := entries([ax]):
        ax.legend(list(found.values()), list(found), **place)


@style()
def render(figure: Figure, format: str = "png", *, dpi: float = 150) -> bytes:
    """The figure as a PNG, PDF, SVG, EPS or TIFF file, always with the same bytes."""
    buffer = io.BytesIO()
    if format != "tiff":
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_UNDATED.get(format))
        dated = rb"%%CreationDate: .*\n"
        return (
            re.sub(dated, b"", buffer.getvalue(), count=1) if format == "eps" else buffer.getvalue()
        )
    figure.savefig(buffer, format="rgba", dpi=dpi)
    width = int(figure.get_figwidth() * dpi + 1e-8)
    size = width, buffer.tell() // (4 * width)
    image = Image.frombuffer("RGBA", size, buffer.getvalue()).convert("RGB")  # as journals ask
    image.save(packed := io.BytesIO(), "tiff", compression="tiff_lzw", dpi=(dpi, dpi))
    return packed.getvalue()
