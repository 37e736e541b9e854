"""What to analyse, checked alike for the notebook and the command line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from refugia.compendium import folders, settings
from refugia.compendium.loading import load
from refugia.compendium.publishing import Staging, check_ours, check_writable, in_published_set
from refugia.dynamics.conservation import reduction
from refugia.dynamics.continuation.diagram import MAX_VARIABLES
from refugia.dynamics.equilibria.balance import lists_every_face
from refugia.errors import InputError
from refugia.files import recover
from refugia.model import Interval, Model

NAMES = ("source", "overrides", "vary", "plane", "out", "formats", "dpi")
REPORT, NOTEBOOK = "report.html", "analysis.ipynb"
TABLES = ("equations", "parameters", "jacobian", "equilibria", "attractors")
FIGURES = ("series", "portrait", "basins")
MOST_PANELS = 12  # of a figure, one to a variable
MOST_MAPPED = 30  # variables; with more, the thousands of runs of a basin map take minutes


@dataclass(frozen=True, kw_only=True)
class Request:
    """A model, the parameters to vary, and where the results go."""

    model: Model  # with the overrides
    source: str  # its key or file; empty for a typed model
    overrides: Mapping[str, float]
    vary: Mapping[str, Interval]
    out: Path
    formats: tuple[str, ...]
    dpi: int
    plane: Mapping[str, Interval] = field(default_factory=dict)  # two ranges, or none

    @classmethod
    def checked(
        cls,
        typed: Model | None = None,
        *,
        source: object = "",
        overrides: object = "",
        vary: object = "",
        plane: object = "",
        out: object = "",
        formats: object = "png",
        dpi: object = 150,
    ) -> "Request":
        """A request for the key or file `source`, or else for the model `typed` in a notebook.

        A typed model is varied over its `ranges` unless `vary` names others.
        """
        model = load(str(source)) if source else typed
        if not isinstance(model, Model):
            raise InputError("Give a paper's key or a model file, or type a model = rf.Model(...).")
        changes = settings.parse_overrides(overrides, model)
        request = cls(
            model=model.with_params(changes),
            source=str(source or ""),
            overrides=changes,
            vary=parse_ranges(vary, model) or ({} if source else dict(model.ranges)),
            out=settings.parse_folder(out, folders.scratch() / "analysis"),
            formats=settings.parse_formats(formats),
            dpi=settings.parse_dpi(dpi),
            plane=parse_ranges(plane, model),
        )
        if len(request.plane) not in (0, 2):
            raise InputError(
                f"A plane needs two parameters, as in a=0:1 d=0.1:0.6; got {len(request.plane)}."
            )
        request._check_folder()
        return request

    @property
    def title(self) -> str:
        """The heading of the report."""
        return self.model.name or Path(self.source).name or "Your model"

    def limits(self) -> list[str]:
        """What the model is too large for, to be said before any work."""
        reduced = reduction(self.model).model
        count = len(reduced.variables)
        limits = {
            "the search for equilibria is partial": not lists_every_face(reduced),
            "no bifurcation diagram can be made": bool(self.vary) and count > MAX_VARIABLES,
            "basins are not mapped": count > MOST_MAPPED,
            f"time series show the first {MOST_PANELS} variables": count > MOST_PANELS,
        }
        said = "; ".join(limit for limit, holds in limits.items() if holds)
        return [f"With {count} independent variables, {said}."] if said else []

    def stem(self, parameter: str) -> str:
        """The file name of a diagram. `k` and `K` get different ones, as some disks need."""
        twins = [name for name in self.vary if name.lower() == parameter.lower()]
        return f"bifurcations_{parameter}" + (f"-{twins.index(parameter) + 1}" * (len(twins) > 1))

    def staging(self) -> Staging:
        """An empty set of files, which will replace an earlier analysis in `out`."""
        return Staging(self.out, supersedes=[NOTEBOOK, "figures/*", "tables/*"])

    def _check_folder(self) -> None:
        for folder in (self.out, self.out / "figures", self.out / "tables"):
            if in_published_set(folder):
                raise InputError(f"{folder} holds the papers' figures. Give another output folder.")
            check_writable(folder)
        diagrams = [self.stem(name) for name in self.vary]
        data = [f"{stem}-{part}" for stem in diagrams for part in ("equilibria", "cycles")]
        names = [REPORT, NOTEBOOK, *(f"tables/{stem}.csv" for stem in data)]
        names += [f"tables/{s}.{end}" for s in (*TABLES, *diagrams) for end in ("csv", "tex")]
        names += [f"figures/{s}.{end}" for s in (*FIGURES, *diagrams) for end in self.formats]
        names += [f"tables/theorems.{end}" for end in ("csv", "tex", "toml")]
        if self.plane:
            names += [f"tables/{s}" for s in ("regimes.csv", "regimes.tex", "regimes-curves.csv")]
            names += [f"figures/{s}.{end}" for s in ("regimes", "regions") for end in self.formats]
        recover(self.out)
        check_ours(self.out, names)


def parse_ranges(given: object, model: Model) -> dict[str, Interval]:
    """Ranges that `model` accepts, from text such as `"a=0.1:2 b=1:3"`."""
    ranges = {}
    try:
        for name, text in settings.assignments(given, "name=low:high").items():
            model.index(name)
            ends = text.split(":") if ":" in text else settings.words(text.strip("()"))
            if len(ends) != 2:
                raise InputError(f"Cannot read the range {text!r}. Write it as {name}=low:high.")
            low, high = (settings.parse_number(end, f"Each end of {name}") for end in ends)
            if not low < high:
                raise InputError(f"The range {name}={text} is empty. Give low < high.")
            for value in (low, high):
                model.with_params({name: value})
            ranges[name] = low, high
    except InputError as error:
        raise InputError(f"{error}\n{settings.valid_values(model)}") from None
    return ranges


def format_ranges(ranges: Mapping[str, Interval]) -> str:
    """Text that `parse_ranges` reads back exactly."""
    return " ".join(f"{name}={low!r}:{high!r}" for name, (low, high) in ranges.items())
