"""A grid of panels with their letters and titles, over one legend."""

import re
from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from refugia.plots.style import entries

Size = tuple[float, float]  # width and height, in inches

# The layout is fixed, in inches: it is the same in every format, and needs no trial drawing.
WIDTHS = {1: 5.0, 2: 3.6, 3: 3.0, 4: 2.6}  # of a panel, by the number of columns
FLAT_MARGINS = (0.62, 0.5, 0.2, 0.34)  # left, bottom, right, top
SPACE_MARGINS = (0.3, 0.26, 0.0, 0.11)
LEGEND_ROW, SPARE_ROW, HEADING = 0.19, 0.162, 0.28


class PanelGrid:
    """Draw on `axes`, then call `finish`. `spatial` says which panels are three-dimensional."""

    def __init__(
        self, spatial: Sequence[bool], *, columns: int = 2, cell: Size | None = None
    ) -> None:
        self.columns = min(columns, len(spatial))
        width = WIDTHS.get(self.columns, 2.6)
        self.cell = cell or (width, max(2.3, width * (0.82 if any(spatial) else 0.76)))
        self.figure = Figure()
        self.axes: list[Axes] = [
            self.figure.add_axes((0, 0, 1, 1), projection="3d" if three else None, facecolor="none")
            for three in spatial
        ]

    def finish(self, letters: Sequence[str], titles: Sequence[str], *, heading: str = "") -> Figure:
        """Place the panels, and gather their legends into one: in a spare cell, or else below."""
        wide, high = self.cell
        rows = ceil(len(self.axes) / self.columns)
        width = self.columns * wide
        found, spare = self._entries(), rows * self.columns - len(self.axes)
        beside = spare and rows > 1 and 0 < SPARE_ROW * len(found) < high
        beside = beside and max(map(_length, found)) < spare * wide - 0.3
        foot = 0.05 if beside else self._legend(found, width)
        height = rows * high + foot + HEADING * bool(heading)
        self.figure.set_size_inches(width, height)
        if beside:
            middle = (1 - spare * wide / 2 / width, (foot + high / 2) / height)
            place: dict[str, Any] = {"loc": "center", "bbox_to_anchor": middle, "labelspacing": 0.3}
            self.figure.legend(list(found.values()), list(found), **place)
        if heading:
            self.figure.text(0.5, 1 - 0.08 / height, heading, ha="center", va="top", size=10.5)
        for index, (ax, letter, title) in enumerate(zip(self.axes, letters, titles, strict=True)):
            row, column = divmod(index, self.columns)
            missing = spare if row == rows - 1 and not beside else 0
            x, y = (column + missing / 2) * wide, foot + (rows - 1 - row) * high
            left, bottom, right, top = SPACE_MARGINS if ax.name == "3d" else FLAT_MARGINS
            if not ax.axison and ax.name != "3d":
                left = bottom = right = top = 0.05
            across, up = (wide - left - right) / width, (high - bottom - top) / height
            ax.set_position(((x + left) / width, (y + bottom) / height, across, up))
            line, own = (y + high - 0.23) / height, f"panel-{index + 1}"
            centre = wide / 2 if ax.name == "3d" else (wide + left - right) / 2
            if title:
                self.figure.text((x + centre) / width, line, title, ha="center", size=10.5, gid=own)
            if letter:
                self.figure.text(
                    (x + 0.1) / width, line, f"({letter})", weight="bold", size=11, gid=own
                )
        return self.figure

    def _entries(self) -> dict[str, Artist]:
        portraits_first = sorted(self.axes, key=lambda ax: ax.get_xlabel().startswith("time"))
        insets: list[Any] = [part for ax in self.axes for part in ax.child_axes]
        found = entries([*portraits_first, *insets])
        return dict(sorted(found.items(), key=lambda entry: _rank(entry[1])))

    def _legend(self, found: dict[str, Artist], width: float) -> float:
        """Add the legend in as few rows as fit, and return its height."""
        if not found:
            return 0.0
        lengths = [_length(text) for text in found]
        for rows in range(1, len(found) + 1):
            count = ceil(len(found) / rows)
            sizes = [len(found) // count + (i < len(found) % count) for i in range(count)]
            remaining = iter(lengths)
            if sum(max(next(remaining) for _ in range(size)) for size in sizes) <= width:
                break
        self.figure.legend(list(found.values()), list(found), loc="lower center", ncols=count)
        return 0.14 + LEGEND_ROW * rows


def _length(text: str) -> float:
    """Of an entry in a legend, with its key."""
    return 0.48 + 0.054 * len(re.sub(r"\\[a-z]+|[${}_]", "", text))


def _rank(artist: Artist) -> int:
    """A legend explains lines first, then markers, then shaded areas, and ends with remarks."""
    if str(artist.get_label()).startswith("("):
        return 3
    return int(artist.get_linestyle() == "None") if isinstance(artist, Line2D) else 2
