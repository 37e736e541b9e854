"""A panel of a figure, as a notebook states it and as its stored output records it."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from refugia.compendium import folders, papers
from refugia.errors import InputError

Starts = Iterable[Sequence[float]]

SCALES = ("linear", "log", "symlog")
METADATA = "refugia"  # the key, in the metadata of a figure's output, that holds its panels


@dataclasses.dataclass(frozen=True)
class AxisOptions:
    """The scales and the limits that an author asks of a panel's axes."""

    xscale: str = ""
    yscale: str = ""
    xlim: tuple[float, ...] = ()
    ylim: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for axis in "xy":
            scale, limits = getattr(self, f"{axis}scale"), getattr(self, f"{axis}lim")
            if scale not in ("", *SCALES):
                raise InputError(f"{axis}scale must be one of {', '.join(SCALES)}; got {scale!r}.")
            ends = tuple(limits) if isinstance(limits, Iterable) else (limits,)
            sound = len(ends) == 2 and all(isinstance(x, Real) and math.isfinite(x) for x in ends)
            if ends and not (sound and ends[0] < ends[1] and (scale != "log" or ends[0] > 0)):
                sign = ", both above zero" * (scale == "log")
                raise InputError(f"Give {axis}lim as (low, high){sign}; got {limits!r}.")
            object.__setattr__(self, f"{axis}lim", tuple(map(float, ends)))

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> tuple["AxisOptions", dict[str, Any]]:
        """Those among some keyword arguments, and the others."""
        names = [field.name for field in dataclasses.fields(cls)]
        own = cls(**{name: options[name] for name in names if name in options})
        return own, {name: value for name, value in options.items() if name not in names}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Panel:
    """What to draw, at which parameter values, from which starts and for how long."""

    kind: str  # "portrait", "series", "field" or "sweep"
    params: Mapping[str, float]  # those that differ from the paper's base values
    starts: tuple[tuple[float, ...], ...] = ()
    t_end: float = 0.0
    variables: tuple[str, ...] = ()  # none means all
    swept: tuple[str, float, float] | None = None  # a sweep's parameter and its range
    zoom: bool = False
    loose: bool = False
    figure: int = 0
    letter: str = ""
    inset: tuple[tuple[float, ...], ...] = ()  # a pair (low, high) for each axis, to magnify
    edited: bool = False  # whether its values depart from the ledger's
    overlay: tuple[Mapping[str, float], ...] = ()  # the values that differ from curve to curve
    axes: AxisOptions = AxisOptions()
    colors: Any = None

    @property
    def layers(self) -> list["Panel"]:
        """A panel for each of the values that it overlays; or itself."""
        changed = ({**self.params, **values} for values in self.overlay)
        return [dataclasses.replace(self, params=each, overlay=()) for each in changed] or [self]

    def to_json(self) -> dict[str, Any]:
        """What the explorer needs for a preset, which is an overlay's first layer."""
        own = {k: x for k, x in vars(self).items() if k not in ("overlay", "axes", "colors")}
        return own | {"params": dict(self.params)}

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Panel":
        tuples = {
            "starts": as_starts(record["starts"]),
            "variables": tuple(record["variables"]),
            "inset": as_starts(record.get("inset", ())),
            "swept": record["swept"] and tuple(record["swept"]),
        }
        return cls(**{**record, **tuples})


def as_starts(starts: Starts) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, starts))


def _panel(kind: str, given: Mapping[str, Any], **options: Any) -> Panel:
    """From the keyword arguments: the axes' options, colours, values, and lists of values."""
    axes, params = AxisOptions.among(given)
    colors = params.pop("colors") if isinstance(params.get("colors"), Iterable) else None
    lists = {
        p: list(x) for p, x in params.items() if isinstance(x, Iterable) and not isinstance(x, str)
    }
    if lists and (
        kind not in ("portrait", "series") or len({*map(len, lists.values())} - {0}) != 1
    ):
        raise InputError(
            f"{', '.join(lists)}: a portrait or a time series can overlay values, from lists of "
            "one length. Any other panel takes one value of each parameter."
        )
    overlay = tuple(
        dict(zip(lists, case, strict=True)) for case in zip(*lists.values(), strict=True)
    )
    params |= overlay[0] if overlay else {}
    return Panel(kind=kind, params=params, overlay=overlay, axes=axes, colors=colors, **options)


def portrait(
    *variables: str,
    starts: Starts = (),
    t_end: float = 0,
    zoom: bool = False,
    loose: bool = False,
    inset: Starts = (),
    **params: Any,
) -> Panel:
    """A phase portrait, by default of the first two or three variables.

    `starts` and `t_end` are the figure's unless given. `zoom` frames the paths alone, without the
    origin and the other equilibria. With `loose`, a start whose solution ends at a pole is also
    drawn as a solver at loose tolerances carries it across. `inset` magnifies a part of a plane,
    given as a pair (low, high) for each axis.

    A list of values, as in `k=[2, 3, 4]`, overlays a solution for each. `colors` has a colour for
    each of those, or else for each attractor. `xscale`, `yscale`, `xlim` and `ylim` set the axes.
    """
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, "loose": loose}
    options["inset"] = as_starts(inset)
    return _panel("portrait", params, variables=variables, zoom=zoom, **options)


def series(
    *variables: str, starts: Starts = (), t_end: float = 0, loose: bool = False, **params: Any
) -> Panel:
    """Time series of the named variables, by default of all. Options as for `portrait`."""
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, "loose": loose}
    return _panel("series", params, variables=variables, **options)


def field(*, inset: Starts = (), **params: Any) -> Panel:
    """The direction field with its nullclines and equilibria, framed like the portrait."""
    return _panel("field", params, inset=as_starts(inset))


def pair(*, starts: Starts = (), t_end: float = 0, **params: Any) -> list[Panel]:
    """A phase portrait and the time series of the same solutions."""
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, **params}
    return [portrait(**options), series(**options)]


def sweep(parameter: str, low: float, high: float, /, **params: Any) -> Panel:
    """Where the figure's first start ends up, as `parameter` goes from `low` to `high`."""
    return _panel("sweep", params, swept=(parameter, low, high))


def panels(key: str) -> list[Panel]:
    """The panels of a paper's figures, read from the stored outputs of its notebook."""
    papers.load(key)
    path = folders.notebook(key)
    cells = json.loads(path.read_bytes())["cells"] if path.exists() else []
    return [
        Panel.from_json(record)
        for cell in cells
        for output in cell.get("outputs", ())
        for record in output.get("metadata", {}).get(METADATA, {}).get("panels", ())
    ]
