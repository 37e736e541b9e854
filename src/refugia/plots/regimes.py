"""Two-parameter diagrams: regions in colour, the curves between them, and special points."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby
from math import ceil
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.kinds.expansion import Criticality
from refugia.dynamics.longrun import attractors
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes import Curve, RegimeMap, Region
from refugia.dynamics.regimes.regions import deepest
from refugia.dynamics.regimes.results import SAMPLED
from refugia.dynamics.simulation import simulate
from refugia.errors import InputError
from refugia.latex import symbol_latex
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import steps
from refugia.plots import style as look
from refugia.plots.diagram import KINDS
from refugia.plots.insets import add_inset, crowds, from_shares, to_shares
from refugia.plots.labels import PointLabels, inset_boxes
from refugia.plots.portrait import plot_portrait
from refugia.plots.series import plot_series
from refugia.plots.style import INK, add_legend, axes, label, plain, style, symbol, tint

# A curve's colour and dashes. Those of equilibria are solid, but for a subcritical Hopf curve.
CURVES: dict[str, tuple[str, tuple[float, ...]]] = {
    PointKind.FOLD: (INK, ()),
    PointKind.TRANSCRITICAL: ("#0B6B4F", ()),
    PointKind.PITCHFORK: ("#0B6B4F", (6, 1.5)),
    PointKind.LINE: ("#0B6B4F", (6, 1.5, 1, 1.5)),
    PointKind.HOPF: ("#B33F00", ()),
    PointKind.HOMOCLINIC: (look.INDIGO, (5, 1.2, 1, 1.2)),
    PointKind.HETEROCLINIC: (look.INDIGO, (5, 1.2, 1, 1.2, 1, 1.2)),
    PointKind.CYCLE_FOLD: ("#882255", (6, 1.5)),
    PointKind.PERIOD_DOUBLING: ("#882255", ()),
    PointKind.TORUS: ("#005A8C", (6, 1.5)),
    PointKind.CYCLE_FOLD_OR_BRANCH: ("#882255", (2.5, 1.5)),
    PointKind.CYCLE_BRANCH: ("#0B6B4F", (2.5, 1.5)),
    PointKind.BORDER: (look.SLATE, (4, 1.2)),
    SAMPLED: ("#555555", (0.8, 1.8)),
}
POINTS = {
    PointKind.BOGDANOV_TAKENS: ("BT", "o"),
    PointKind.CUSP: ("CP", "^"),
    PointKind.GENERALIZED_HOPF: ("GH", "s"),
    PointKind.ZERO_HOPF: ("ZH", "D"),
    PointKind.DOUBLE_HOPF: ("HH", "p"),
    PointKind.SADDLE_NODE_TRANSCRITICAL: ("SNT", "v"),
    PointKind.DOUBLE_ZERO: ("ZZ", "h"),
}
ALONE = {"equilibrium": look.BLUE, "cycle": look.ORANGE, "chaotic attractor": look.PURPLE}
ALONE["torus"] = "#882255"
TOGETHER = {"equilibrium + cycle": look.GREEN, "2 equilibria": look.INDIGO}
# By the places of the variables that are absent, so that one sign has one colour.
WITHOUT = {(1,): look.YELLOW, (1, 2): "#999933", (2,): look.SKY, (0,): "#AA4499"}
SIGNS = {"extinction": "0", "chaotic attractor": "X", "chaotic attractors": "X", "undecided": "?"}
LONG = ("locked cycle", "long cycle")  # of a forced flow, and of a map
SIGNS |= dict.fromkeys(LONG, "L")
NO_ANSWER = ("undecided", "failed", "undefined")

# Lengths are shares of the axes.
ROOMY = 0.022  # half the width of a region that holds its letter
VISIBLE = 0.004  # half the width of one whose colour shows between its borders
WINDOW = 22  # an inset's width, in half-widths of the region that it shows
CROWD = 0.05  # special points this near each other get an inset
MOST_INSETS = 2
MOST_LEADERS = 4  # from letters to their regions, that an inset has room for
PORTRAIT_PATHS, PORTRAITS_IN_A_ROW = 4, 4


@style()
def plot_regimes(
    regimes: RegimeMap,
    *,
    insets: bool = True,
    portraits: bool = False,
    star: bool = True,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The regions, each with its regime's colour and letter, and the curves that part them.

    A curve is thin where it changes no attractor, and one that could not be finished ends in a
    cross. `insets` magnify regions that are too thin to see. `portraits` adds a small phase
    portrait of each regime beneath the axes. `star` marks the model's own values.
    """
    model, ax = regimes.model, axes(ax)
    ax.set(xlim=regimes.x[[0, -1]], ylim=regimes.y[[0, -1]])
    ax.set(xlabel=label(model, regimes.parameters[0]), ylabel=label(model, regimes.parameters[1]))
    ax.spines[:].set_visible(True)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    if model.system.lags:
        ax.set_title("simulated from constant histories", loc="right", size=9)
    _draw(ax, regimes)
    lines, own = [c.values for c in regimes.curves], [model.params[p] for p in regimes.parameters]
    marks = np.array([own, *(point.values for point in regimes.points)])
    shown: set[Region] = set()
    for window in _windows(ax, regimes) if insets else ():
        if inset := add_inset(ax, window, lines, marks):
            _draw(inset, regimes)
            shown |= _annotate(inset, regimes, set())
    _annotate(ax, regimes, shown)
    if star:
        mark_values(ax, marks[0])
    if portraits:
        _add_portraits(ax, regimes)
    if legend:
        add_legend(ax)
    return ax


def mark_values(ax: Axes, values: Array) -> None:
    if (np.abs(to_shares(ax, values[None]) - 0.5) <= 0.5).all():
        star: dict[str, Any] = {"color": INK, "mec": "white", "mew": 0.5, "clip_on": False}
        ax.plot(*values, "*", ms=10, zorder=6, label="values in use", **star)


def letter(regime: str, model: Model) -> str:
    """A regime's sign, the same in every map: E, C, L, T or X for an attractor, 0 for extinction.

    A number before it counts them, one after it a cycle's steps or forcing periods, and a subscript
    names the populations that are absent.
    """
    signs = []
    for part in regime.split(" + "):
        noun, _, absent = part.partition(" without ")
        count, noun = re.findall(r"(\d*) ?(.*)", noun)[0]
        noun, turns = _with_turns(noun)
        names = ",".join(symbol_latex(n) for n in absent.split() if n in model.variables)
        sign = SIGNS.get(noun) or "".join(w[0].upper() for w in noun.split() if w != "of")
        signs.append(count + sign + turns + f"$_{{-{names}}}$" * bool(names))
    return "+".join(signs)


def _with_turns(noun: str) -> tuple[str, str]:
    """Apart from the number of steps or forcing periods that a cycle takes, if it names one."""
    found = re.fullmatch(r"(.*) (?:over|of period) (\d+).*", noun)
    return (found[1], found[2]) if found else (noun, "")


def colours(model: Model, regime: str) -> dict[str, Any]:
    """A regime's fill, the same in every map. A rarer pair of attractors has stripes of both."""
    parts = [part for part in regime.split(" + ") if part not in NO_ANSWER]
    fills = [TOGETHER[key]] if (key := " + ".join(parts)) in TOGETHER else []
    fills = fills or [_colour(model, part) for part in parts]
    fills += [look.GREY] * (len(parts) < len(regime.split(" + ")))
    fills += [INK] * (len(fills) == 1 and key not in TOGETHER and key[:1].isdigit())
    stripes = {"hatch": "////" if fills[1:] else None, "edgecolor": tint(fills[-1], 0.8)}
    return {"facecolor": tint(fills[0], 0.36), **stripes}


def _colour(model: Model, part: str) -> str:
    noun, _, rest = part.lstrip("0123456789 ").partition(" without ")
    if noun == "extinction":
        return look.VERMILION
    if noun in LONG and not rest:
        return "#8C510A"
    noun, turns = _with_turns(noun.replace("tori", "torus"))
    usual = next((c for name, c in ALONE.items() if name[:5] in noun), look.GREY)
    if turns:  # each doubling of a forced cycle goes halfway on to chaos
        for _ in range(int(turns).bit_length() - 1):
            usual = look.mixed(usual, look.PURPLE)
    absent = [i for i, name in enumerate(model.variables) if name in rest.split()]
    if not absent:
        return usual
    own = WITHOUT.get(tuple(absent), "#44AA99")
    return own if usual == look.BLUE else look.mixed(own, usual)


def _draw(ax: Axes, regimes: RegimeMap) -> None:
    for region in regimes.regions:
        outline = shapely.orient_polygons(region.outline)
        rings = (Path(ring.coords, closed=True) for ring in (outline.exterior, *outline.interiors))
        text = f"{letter(region.regime, regimes.model)}: {typeset(region.regime, regimes.model)}"
        fill = colours(regimes.model, region.regime)
        ax.add_artist(PathPatch(Path.make_compound_path(*rings), lw=0, label=text, **fill))
    span = np.array([np.ptp(regimes.x), np.ptp(regimes.y)])
    borders = shapely.union_all(
        [shapely.transform(r.outline.boundary, lambda v: v / span) for r in regimes.regions]
    )
    shapely.prepare(borders)
    for curve in regimes.curves:
        middles = shapely.points((curve.values[1:] + curve.values[:-1]) / 2 / span)
        _draw_curve(ax, regimes.model, curve, shapely.dwithin(borders, middles, 1e-5))
    if not regimes.curves:
        for region in regimes.regions:
            ax.plot(*np.transpose(region.outline.exterior.coords), color=INK, lw=0.4)
    for point in regimes.points:
        short, marker = POINTS[point.kind]
        dot: dict[str, Any] = {"color": INK, "mec": "white", "mew": 0.5, "ms": 5.5, "zorder": 6}
        ax.plot(*point.values, ls="", marker=marker, label=f"{short}: {point.name}", **dot)


def _draw_curve(ax: Axes, model: Model, curve: Curve, bordering: Array) -> None:
    colour, dashes = CURVES[curve.kind]
    name = KINDS[curve.kind][1] if curve.kind in KINDS else "border found by simulation"
    name = steps.point_name(model, curve.kind, name)
    words = np.where(curve.criticality[:-1] == "", curve.criticality[1:], curve.criticality[:-1])
    first = 0
    for (word, border), run in groupby(zip(words, bordering, strict=True)):
        last = first + len(list(run))
        own = (3, 1.5) if word == Criticality.SUBCRITICAL else dashes
        line: dict[str, Any] = {"color": colour, "ls": (0, own) if own else "-", "zorder": 3}
        text, width = f"{word} {name}".strip(), 1.25 if border else 0.5
        ax.plot(*curve.values[first : last + 1].T, lw=width, label=f"_{text}", **line)
        if word or curve.kind != PointKind.HOPF or not words.any():
            ax.plot([], [], lw=1.25, label=text, **line)
        if (
            not border
            and np.ptp(to_shares(ax, curve.values[first : last + 1]), axis=0).max() > ROOMY
        ):
            ax.plot([], [], color=INK, lw=0.5, label="thin: changes no attractor")
        first = last
    for tip in (curve.values[end] for end in curve.loose_ends):
        ax.plot(*tip, "x", color=INK, ms=5, zorder=6, label="curve not finished")


def _visible(ax: Axes, region: Region) -> tuple[Array, float] | None:
    """The place for a region's letter, as shares of the axes, and the room around it."""
    seen = shapely.transform(region.outline, lambda places: to_shares(ax, places))
    seen = shapely.clip_by_rect(shapely.make_valid(seen), 0, 0, 1, 1)
    for box in inset_boxes(ax):
        seen = seen - shapely.box(*box.flat)
    parts = [part for part in shapely.get_parts(seen) if part.area > 0]
    return deepest(max(parts, key=lambda part: part.area)) if parts else None


def _windows(ax: Axes, regimes: RegimeMap) -> Iterator[Array]:
    """Views of points that crowd, and then of regions too thin to see, the largest first."""
    places = np.array([point.values for point in regimes.points]).reshape(-1, 2)
    yield from (window for window, _ in crowds(ax, places, CROWD)[:1])
    thin = [
        (r, found) for r in regimes.regions if (found := _visible(ax, r)) and found[1] < VISIBLE
    ]
    taken: list[Array] = []
    for region, (place, room) in sorted(thin, key=lambda pair: -pair[0].outline.area):
        corners = to_shares(ax, np.reshape(region.outline.bounds, (2, 2)))
        small = np.ptp(corners, axis=0).max() < 3 * WINDOW * room
        centre, half = (
            (corners.mean(axis=0), 0.9 * np.ptp(corners, axis=0))
            if small
            else (place, WINDOW * room / 2)
        )
        window = np.clip([centre - half, centre + half], 0, 1)
        if len(ax.child_axes) < MOST_INSETS and not any(
            ((w[0] < place) & (place < w[1])).all() for w in taken
        ):
            taken.append(window)
            yield from_shares(ax, window)


def _annotate(ax: Axes, regimes: RegimeMap, elsewhere: set[Region]) -> set[Region]:
    """Letter the regions and name the points. Gives the regions that can be seen well."""
    places, texts, lettered = [], [], set()
    small = ax.get_axes_locator() is not None
    for region in regimes.regions:
        if (found := _visible(ax, region)) is None:
            continue
        place, text = from_shares(ax, found[0][None])[0], letter(region.regime, regimes.model)
        length = len(re.sub(r"[$_{}]|\\[a-z]+", "", text))
        room = ROOMY * (1.8 if small else 1)
        ends = from_shares(ax, found[0] + np.outer([-1, 1], [room * (0.3 + 0.4 * length), 0]))
        if found[1] > room and shapely.contains_xy(region.outline, *ends.T).all():
            ax.text(
                place[0],
                place[1],
                text,
                ha="center",
                va="center_baseline",
                size=8.5 if small else 10.5,
                weight="bold",
                zorder=5,
                gid=look.VARIES,  # a strip has many deepest points
            )
            lettered.add(region)
        elif region not in elsewhere and found[1] > VISIBLE / 4:
            places.append(place)
            texts.append(text)
            lettered.add(region)
    if small and steps.in_steps(regimes.model) and len(texts) > MOST_LEADERS:
        places, texts = [], []  # a cascade's strips; the legend has their fills
    pointing = [True] * len(texts)
    for point in regimes.points:
        if (np.abs(to_shares(ax, point.values[None]) - 0.5) <= 0.5).all():
            places.append(point.values)
            texts.append(POINTS[point.kind][0])
            pointing.append(False)
    if texts:
        named = PointLabels(
            ax, np.array(places), texts, [c.values for c in regimes.curves], pointing
        )
        for of_region in named.labels[: sum(pointing)]:
            of_region.set_gid(look.VARIES)
    return lettered


def typeset(regime: str, model: Model) -> str:
    """A regime's name, with the variables that it does without set as symbols."""
    parts = []
    for part in regime.split(" + "):
        noun, without, absent = part.partition(" without ")
        names = [symbol(n) if n in model.variables else plain(n) for n in absent.split()]
        noun = f"some starts {noun}" if noun in NO_ANSWER[:2] else noun
        parts.append(plain(steps.worded(model, noun)) + without + " ".join(names))
    return " + ".join(parts)


@style()
def plot_region(
    regimes: RegimeMap, regime: str, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """A phase portrait, in the first two variables, from deep inside a regime's largest region."""
    region = next((r for r in regimes.regions if r.regime == regime), None)
    if region is None:
        raise InputError(
            f"No region has the regime {regime!r}. The regimes are: {', '.join(regimes.shares)}."
        )
    values = dict(zip(regimes.parameters, region.values.tolist(), strict=True))
    model = regimes.model.with_params(values).without_history()
    found = attractors(model, starts=64)
    firsts = [i for k in range(len(found)) for i in np.flatnonzero(found.labels == k)[:1]]
    chosen = list(dict.fromkeys([*firsts, *range(PORTRAIT_PATHS)]))[
        : max(PORTRAIT_PATHS, len(firsts))
    ]
    span = max(
        [4 * a.period if a.period else 4 / -a.exponent if a.exponent < 0 else 0 for a in found],
        default=0,
    )
    periods = [
        2 * np.pi / abs(e.exponents[0].imag)
        for e in equilibria_if_any(model)
        if e.exponents[0].imag
    ]
    span = min([span or 100.0, *(12 * period for period in periods)])
    span = steps.whole(model, span)
    runs = [simulate(model, found.starts[i], span, warn=False) for i in chosen]
    if len(model.variables) == 1 and not (steps.has_cobweb(model) or model.system.lags):
        return plot_series(runs, legend=legend, ax=ax)
    kinds = [found[k].kind if (k := found.labels[i]) >= 0 else "" for i in chosen]
    common: dict[str, Any] = {
        "equilibria": equilibria_if_any(model),
        "attractors": found,
        "reached": kinds,
    }
    return plot_portrait(runs, model.variables[:2], legend=legend, ax=axes(ax), **common)


def _add_portraits(ax: Axes, regimes: RegimeMap) -> None:
    names = list(dict.fromkeys(region.regime for region in regimes.regions))
    columns = ceil(len(names) / ceil(len(names) / PORTRAITS_IN_A_ROW))
    width = 1 / max(columns, 3)
    for i, name in enumerate(names):
        row, column = divmod(i, columns)
        corner = (column + 0.06) * width, -0.2 - (row + 1) * 1.3 * width
        small = plot_region(
            regimes, name, legend=False, ax=ax.inset_axes((*corner, 0.88 * width, 1.05 * width))
        )
        small.set(
            xlabel="",
            ylabel="",
            xticks=[],
            yticks=[],
            facecolor=tint(colours(regimes.model, name)["facecolor"], 0.5),
        )
        small.set_title(letter(name, regimes.model), pad=2, weight="bold")
