"""A grid of panels with their letters and titles, over one legend."""

import re
from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from refugia.errors import InputError
from refugia.plots.style import entries

Size = tuple[float, float]  # width and height, in inches

# The layout is fixed, in inches: it is the same in every format, and needs no trial drawing.
PRINT_WIDTH, PRINT_HEIGHT = 7.2, 9.7  # of a journal's page
COLUMNS = {"single": 3.5, "onehalf": 5.4, "double": PRINT_WIDTH}  # 89, 137 and 183 mm
ONE_PANEL, NARROWEST, LOWEST = 5.0, 2.3, 2.1  # a lone panel's width; and any one's least size
FLAT_MARGINS = (0.62, 0.5, 0.2, 0.34)  # left, bottom, right, top
SPACE_MARGINS = (0.3, 0.26, 0.0, 0.11)
TITLE, SMALLEST_TITLE = 10.5, 7.0  # points
LEGEND_ROW, SPARE_ROW, HEADING = 0.19, 0.162, 0.28


class PanelGrid:
    """Draw on `axes`, then call `finish`. `spatial` says which panels are three-dimensional.

    With a `width` for the whole figure, there are no more columns than have room in it.
    """

    def __init__(
        self,
        spatial: Sequence[bool],
        *,
        columns: int = 2,
        cell: Size | None = None,
        width: float | None = None,
    ) -> None:
        self.columns = min(
            columns, len(spatial), max(1, int(width / NARROWEST)) if width else columns
        )
        usual = ONE_PANEL if self.columns == 1 else max(PRINT_WIDTH / self.columns, NARROWEST)
        wide, rows = width / self.columns if width else usual, ceil(len(spatial) / self.columns)
        high = min(wide * (0.82 if any(spatial) else 0.76), (PRINT_HEIGHT - 0.9) / rows)
        self.cell = cell or (wide, max(high, LOWEST + 0.3 * any(spatial)))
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
        beside = spare and rows > 1 and 0 < SPARE_ROW * len(found) < high - 0.35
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
            if title:  # a long one makes room for the letter, and then gets smaller
                first, length = 0.42 * bool(letter) + 0.03, _measured(title, TITLE)
                size = max(SMALLEST_TITLE, min(TITLE, TITLE * (wide - first - 0.05) / length))
                half = length * size / TITLE / 2
                centre = min(max(centre, first + half), wide - 0.05 - half)
                self.figure.text((x + centre) / width, line, title, ha="center", size=size, gid=own)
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


def inches(width: object) -> float | None:
    """A width given as a journal's column, or with its unit; a bare number is in inches."""
    if width is None or str(width) in COLUMNS:
        return COLUMNS.get(str(width))
    given = re.fullmatch(r"\s*(\d+\.?\d*)\s*(mm|cm|in|pt|)\s*", str(width))
    found = float(given[1]) / {"mm": 25.4, "cm": 2.54, "pt": 72}.get(given[2], 1) if given else 0
    if not NARROWEST <= found <= 2 * PRINT_HEIGHT:
        raise InputError(
            f"width must be one of {', '.join(COLUMNS)}, or a length from 60 to 490 mm such as "
            f'"89 mm" or "3.5 in"; got {width!r}.'
        )
    return found


def _measured(text: str, size: float) -> float:
    """In inches."""
    font, is_math = FontProperties(size=size), is_math_text(text)
    return text_to_path.get_text_width_height_descent(text, font, is_math)[0] / 72


def _length(text: str) -> float:
    """Of an entry in a legend, with its key."""
    return 0.48 + 0.054 * len(re.sub(r"\\[a-z]+|[${}_]", "", text))


def _rank(artist: Artist) -> int:
    """A legend explains lines first, then markers, then shaded areas, and ends with remarks."""
    if str(artist.get_label()).startswith("("):
        return 3
    return int(artist.get_linestyle() == "None") if isinstance(artist, Line2D) else 2
