"""A figure as it was drawn, and how it differs from the drawing that was accepted for it.

A drawing is plain data, so that it can be stored beside the notebooks and read in a diff. Places
are shares of a panel's axes, and so is every tolerance.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from refugia.compendium import folders
from refugia.files import digest
from refugia.model.system import Array

HANDOVER = (
    "REFUGIA_DRAWINGS"  # names a folder in which a notebook leaves its drawings for a command
)

STEPS = 1000  # to an axis, in a stored place
# Two back ends sample one curve at different places, and each draws straight between its samples.
CURVE = 0.01
MARK = 0.003  # a mark has no such error, and only that of the stored digits
LIMIT = 0.005  # of an axis's end, which is often a sampled peak
BEYOND = 0.01  # outside the axes, up to which a point still counts as seen


@dataclass
class Axis:
    """`span` is its `limits` on its own scale, on which places are even."""

    label: str
    scale: str
    limits: list[float]
    span: list[float]


@dataclass
class Shape:
    """All that a panel has of one name and style.

    `places` is text: a point's coordinates in `STEPS`, with "," between points and "|" between the
    pieces of a curve. `within` is how far it may move, and None where its place is meant to vary.
    """

    name: str
    style: str
    joined: bool
    within: float | None
    places: str


@dataclass
class DrawnPanel:
    """`framed` is False where its limits are meant to vary."""

    name: str
    facts: dict[str, str]
    axes: list[Axis] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    framed: bool = True


Drawing = list[DrawnPanel]  # the figure itself first, with its caption and its legend


def as_text(drawing: Drawing) -> str:
    """JSON with a line for each fact, axis and shape, so that a diff points at what changed."""

    def lines(items: list[str], brackets: str) -> str:
        return brackets[0] + ",".join(f"\n  {item}" for item in items) + brackets[1]

    def compact(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    panels = []
    for panel in drawing:
        facts = lines([f"{compact(k)}: {compact(v)}" for k, v in panel.facts.items()], "{}")
        axes, shapes = (
            lines([compact(asdict(part)) for part in parts], "[]")  # type: ignore[attr-defined]
            for parts in (panel.axes, panel.shapes)
        )
        head = f'"name": {compact(panel.name)}, "framed": {compact(panel.framed)}'
        panels.append(f'{{{head},\n "facts": {facts},\n "axes": {axes},\n "shapes": {shapes}}}')
    return "[\n" + ",\n".join(panels) + "\n]\n"


def from_text(text: str) -> Drawing:
    return [
        DrawnPanel(
            **panel
            | {"axes": [Axis(**axis) for axis in panel["axes"]]}
            | {"shapes": [Shape(**shape) for shape in panel["shapes"]]}
        )
        for panel in json.loads(text)
    ]


def written(pieces: list[Array]) -> str:
    """Shares of the axes, as a shape's `places`."""
    rows = (np.rint(STEPS * np.clip(piece, -9, 9)).astype(int).tolist() for piece in pieces)
    return "|".join(",".join(" ".join(map(str, row)) for row in piece) for piece in rows)


def _pieces(shape: Shape) -> list[Array]:
    texts = filter(None, shape.places.split("|"))
    return [np.array([row.split() for row in text.split(",")], float) / STEPS for text in texts]


def _ink(shape: Shape, span: Array, frame: Array) -> Array:
    """Points all along a shape, closer than any tolerance, as shares of another frame."""
    found, count = [], span.shape[1]
    for piece in _pieces(shape):
        place = span[0] + piece[:, :count] * (span[1] - span[0])  # an arrow's direction follows
        piece[:, :count] = (place - frame[0]) / (frame[1] - frame[0])
        if shape.joined and len(piece) > 1:
            along = np.append(0, np.linalg.norm(np.diff(piece, axis=0), axis=1).cumsum())
            even = np.union1d(along, np.arange(0, along[-1], CURVE / 4))
            piece = np.column_stack([np.interp(even, along, column) for column in piece.T])
        found.append(piece)
    return np.vstack(found) if found else np.empty((0, count))


def _farthest(points: Array, others: Array, window: Array) -> tuple[float, Array]:
    """How far a point in the window can be from all the others, and its place."""
    places = points[:, : window.shape[1]]
    seen = ((window[0] - BEYOND <= places) & (places <= window[1] + BEYOND)).all(axis=1)
    if not seen.any():
        return 0.0, window[0]
    gaps = cKDTree(others).query(points[seen])[0] if len(others) else np.full(seen.sum(), np.inf)
    return float(gaps.max()), places[seen][gaps.argmax()]


def _shape_changes(old: DrawnPanel, new: DrawnPanel) -> Iterator[str]:
    before, after = ({(s.name, s.style): s for s in panel.shapes} for panel in (old, new))
    gone, come = [k for k in before if k not in after], [k for k in after if k not in before]
    for name, style in gone:
        if twin := next((key for key in come if key[0] == name), None):
            come.remove(twin)
            yield f"{name} is {twin[1]}, and was {style}"
        else:
            yield f"{name} ({style}) is gone"
    yield from (f"{name} ({style}) is new" for name, style in come)
    # Shapes are compared in a frame that holds both panels, as far as both show them.
    spans = np.array([[axis.span for axis in p.axes] for p in (old, new)]).reshape(2, -1, 2)
    low, high = np.sort(spans, axis=2).transpose(2, 0, 1)
    frame = np.array([low.min(axis=0), high.max(axis=0)])
    window = (np.array([low.max(axis=0), high.min(axis=0)]) - frame[0]) / (frame[1] - frame[0])
    for key, was in before.items():
        if key in after and was.within and (also := after[key].within):
            within = max(was.within, also)
            a, b = _ink(was, spans[0].T, frame), _ink(after[key], spans[1].T, frame)
            lost, gained = _farthest(a, b, window), _farthest(b, a, window)
            gap, place = max(lost, gained, key=lambda found: found[0])
            if gap > within:
                how = "has moved" if min(lost[0], gained[0]) > within else ""
                how = how or ("has lost a part" if gap == lost[0] else "has a new part")
                far = f", by {gap:.1%} of the axes" * (gap < np.inf)
                near = ", ".join(f"{share:.0%}" for share in place)
                yield f"{was.name} {how}{far}, at ({near}) along them"


def _panel_changes(old: DrawnPanel, new: DrawnPanel) -> Iterator[str]:
    for fact in dict.fromkeys([*old.facts, *new.facts]):
        if (now := new.facts.get(fact, "none")) != (was := old.facts.get(fact, "none")):
            yield f"{fact}: now {now}; was {was}"
    if len(old.axes) != len(new.axes):
        yield f"it has {len(new.axes)} axes, and had {len(old.axes)}"
        return
    for letter, a, b in zip("xyz", old.axes, new.axes, strict=False):
        if a.label != b.label:
            yield f"the {letter} axis is labelled {b.label!r}, and was {a.label!r}"
        if a.scale != b.scale:
            yield f"the {letter} axis is {b.scale}, and was {a.scale}"
            return  # places on the two scales cannot be compared
        if old.framed and np.abs(np.subtract(a.span, b.span)).max() > LIMIT * np.ptp(a.span):
            now, was = (" to ".join(f"{x:.4g}" for x in axis.limits) for axis in (b, a))
            yield f"the {letter} axis runs from {now}, and ran from {was}"
    yield from _shape_changes(old, new)


def differences(old: Drawing, new: Drawing) -> list[str]:
    """A line for each way in which a reader could tell the two apart."""
    found = []
    for a, b in zip_longest(old, new):
        if a is None or b is None:
            found.append(f"{b.name} is new" if a is None else f"{a.name} is gone")
        else:
            found += [f"{b.name} was {a.name}"] * (a.name != b.name)
            found += [f"{a.name}: {change}" for change in _panel_changes(a, b)]
    return found


def folder_of(key: str) -> Path:
    """Where the accepted drawings of a paper, or of a notebook of our own, lie."""
    top = folders.own() if key in (folders.COMPARISON, folders.DELAY) else folders.home(key)
    return top / "notebooks" / "drawn" / key


def handed_over(folder: Path) -> dict[Path, tuple[bytes, str]]:
    """What a notebook left in `folder`: by its accepted place, each drawing and its report."""
    found = {}
    for path in sorted(folder.glob("*/**/*.json")):
        key, *name = path.relative_to(folder).parts
        report = path.with_suffix(".txt").read_text(encoding="utf-8")
        found[folder_of(key).joinpath(*name)] = path.read_bytes(), report
    return found


def accepted_in(folder: Path) -> Iterator[Path]:
    """The files of a folder that are drawings, and so ours to remove."""
    for path in sorted(folder.rglob("*.json")):
        with suppress(ValueError, TypeError, KeyError):
            if from_text(path.read_text(encoding="utf-8")):
                yield path


def judged(key: str, name: str, drawing: Drawing) -> tuple[str, str]:
    """The digest that a figure's record gets, and a report if it is not as it was accepted.

    A notebook that has never been refreshed has nothing to differ from. Under `refugia figures`
    and `refresh`, the drawing and the report are handed over to that command.
    """
    path, text = folder_of(key) / f"{name}.json", as_text(drawing)
    changes = ["it is new"] * folder_of(key).is_dir()
    if path.is_file():
        accepted = path.read_text(encoding="utf-8")
        try:
            changes = differences(from_text(accepted), from_text(text))
        except (ValueError, TypeError, KeyError):
            changes = ["the accepted drawing is damaged"]
        text = text if changes else accepted
    report = "\n    ".join([f"{key}/{name} differs from its accepted drawing:", *changes])
    report = report if changes else ""
    if HANDOVER in os.environ:
        left = Path(os.environ[HANDOVER], key, f"{name}.json")
        left.parent.mkdir(parents=True, exist_ok=True)
        left.write_text(text, encoding="utf-8", newline="\n")
        left.with_suffix(".txt").write_text(report, encoding="utf-8")
    return digest(text.encode()), report
