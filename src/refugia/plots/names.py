"""Names that stand beside their curves, where no other curve could be meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation
from scipy.spatial import KDTree

from refugia.model.system import Array
from refugia.plots.insets import from_shares, inked, to_shares
from refugia.plots.labels import inset_boxes
from refugia.plots.style import SAMPLED, SLATE, plain

# Lengths are shares of the axes.
LETTER = np.array([0.0175, 0.062])  # the width and height of one, in a panel of half a page
ON_CURVE = 0.008  # what is so near a curve is part of it
APART = 0.025  # from any other curve: twice as far as from its own
MARKER = np.array([0.03, 0.04])  # the half-width and half-height that a point keeps free
_GAP = 0.012  # between a name and its curve; about 1.5 points
_SIDES = np.array([(0, 1), (0, -1), (-1, 1), (1, -1), (1, 1), (-1, -1)])  # the best first


def name_curves(
    ax: Axes, named: Sequence[tuple[str, Array]], curves: Sequence[Array], points: Array
) -> list[Array]:
    """Write each name once, or not at all if it has no room. Returns lines that cover the names."""
    boxes = [*inset_boxes(ax), *(np.array([x - MARKER, x + MARKER]) for x in to_shares(ax, points))]
    ink = np.vstack([np.empty((0, 2)), *(inked(ax, curve) for curve in curves)])
    written: dict[str, Array] = {}
    for name, curve in named:
        if name in written or not len(own := inked(ax, curve)):
            continue
        others = ink[KDTree(own).query(ink)[0] > ON_CURVE]
        half = LETTER * [len(name), 1] / 2
        anchors, sides = np.tile(own, (len(_SIDES), 1)), np.repeat(_SIDES, len(own), axis=0)
        centres = anchors + sides * (half + _GAP)
        free = (np.abs(centres - 0.5) + half < 0.5013).all(axis=1)
        free &= _clear(centres, half, own) & _clear(centres, half + APART, others)
        # A name that meets its curve only with a corner is easily taken for another's.
        free &= (sides[:, 0] == 0) | _clear(centres, half + APART * np.array([1, 4]), others)
        for box in boxes:
            free &= (np.abs(centres - box.mean(axis=0)) > half + np.ptp(box, axis=0) / 2).any(
                axis=1
            )
        if not free.any():
            continue
        # Far from the points, whose labels come later; and off the middle, so that there is no tie.
        cost = np.arange(len(free)) // len(own) + np.abs(centres[:, 0] - 0.62)
        cost -= 3 * KDTree(to_shares(ax, points)).query(centres)[0].clip(max=0.35)
        best = int(np.where(free, cost, np.inf).argmin())
        _write(ax, name, anchors[best], sides[best])
        boxes.append(np.array([centres[best] - half, centres[best] + half]))
        zigzag = np.column_stack([[-1, 1, -1, 1, -1, 1], [-1, -1, 0, 0, 1, 1]])
        written[name] = from_shares(ax, centres[best] + half * zigzag)
    return list(written.values())


def _clear(centres: Array, half: Array, ink: Array) -> Any:
    """Which of some boxes hold no ink."""
    return KDTree(ink / half).query(centres / half, p=np.inf)[0] > 1


def _write(ax: Axes, name: str, anchor: Array, side: Array) -> None:
    x, y = from_shares(ax, anchor[None])[0]
    right, up = side * 1.5 / 72
    ax.text(
        x,
        y,
        plain(name),
        transform=ax.transData + ScaledTranslation(right, up, ax.figure.dpi_scale_trans),
        ha=("center", "left", "right")[side[0]],
        va="bottom" if side[1] > 0 else "top",
        color=SLATE,
        style="italic",
        fontsize=8,
        in_layout=False,
        gid=SAMPLED,  # of like places along the curve, rounding may choose the next
    )
