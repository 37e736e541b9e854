"""A panel of a figure, as a notebook states it and as its stored output records it."""

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from refugia.compendium import folders, papers

Starts = Iterable[Sequence[float]]

METADATA = "refugia"  # the key, in the metadata of a figure's output, that holds its panels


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

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self), params=dict(self.params))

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


def portrait(
    *variables: str,
    starts: Starts = (),
    t_end: float = 0,
    zoom: bool = False,
    loose: bool = False,
    inset: Starts = (),
    **params: float,
) -> Panel:
    """A phase portrait, by default of the first two or three variables.

    `starts` and `t_end` are the figure's unless given. `zoom` frames the paths alone, without the
    origin and the other equilibria. With `loose`, a start whose solution ends at a pole is also
    drawn as a solver at loose tolerances carries it across. `inset` magnifies a part of a plane,
    given as a pair (low, high) for each axis.
    """
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, "loose": loose}
    options["inset"] = as_starts(inset)
    return Panel(kind="portrait", params=params, variables=variables, zoom=zoom, **options)


def series(
    *variables: str, starts: Starts = (), t_end: float = 0, loose: bool = False, **params: float
) -> Panel:
    """Time series of the named variables, by default of all. Options as for `portrait`."""
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, "loose": loose}
    return Panel(kind="series", params=params, variables=variables, **options)


def field(*, inset: Starts = (), **params: float) -> Panel:
    """The direction field with its nullclines and equilibria, framed like the portrait."""
    return Panel(kind="field", params=params, inset=as_starts(inset))


def pair(*, starts: Starts = (), t_end: float = 0, **params: float) -> list[Panel]:
    """A phase portrait and the time series of the same solutions."""
    options: dict[str, Any] = {"starts": as_starts(starts), "t_end": t_end, **params}
    return [portrait(**options), series(**options)]


def sweep(parameter: str, low: float, high: float, /, **params: float) -> Panel:
    """Where the figure's first start ends up, as `parameter` goes from `low` to `high`."""
    return Panel(kind="sweep", params=params, swept=(parameter, low, high))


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
