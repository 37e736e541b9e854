"""The parameters of a paper's notebook, checked alike for papermill and the command line."""

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refugia.compendium import folders, papers
from refugia.compendium.publishing import Staging, check_ours, check_writable, protect_published
from refugia.errors import InputError
from refugia.files import recover
from refugia.model import Model

NAMES = ("overrides", "out", "formats", "dpi", "figures")
FORMATS = ("png", "pdf", "svg", "eps", "tiff")
DPI = (20, 1200)
BEYOND = "beyond"  # in a choice of figures: the section "Beyond the paper"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What one run of a paper's notebook draws, and where it goes."""

    key: str
    model: Model  # with the overrides
    overrides: Mapping[str, float]
    out: Path
    formats: tuple[str, ...]
    dpi: int
    figures: frozenset[int | str] | None  # None for all

    @classmethod
    def checked(
        cls,
        key: str,
        *,
        overrides: object = "",
        out: object = "",
        formats: object = "png",
        dpi: object = 150,
        figures: object = "all",
    ) -> "Settings":
        """Settings from text, numbers or lists, as papermill and the command line give them.

        An empty `out` is `build/figures`, or `build/overrides` for a run with overrides.
        """
        model = papers.load(key)
        changes = parse_overrides(overrides, model)
        settings = cls(
            key=key,
            model=model.with_params(changes),
            overrides=changes,
            out=parse_folder(out, folders.scratch() / ("overrides" if changes else "figures")),
            formats=parse_formats(formats),
            dpi=parse_dpi(dpi),
            figures=parse_figures(figures, figure_numbers(key)),
        )
        check_writable(settings.folder)
        recover(settings.out)
        if changes:
            protect_published(settings.folder)
        wanted = filter(settings.wants, figure_numbers(key))
        check_ours(
            settings.folder, [f"fig{n:02}.{end}" for n in wanted for end in settings.suffixes]
        )
        return settings

    @classmethod
    def from_notebook(cls, key: str, namespace: Mapping[str, Any]) -> "Settings":
        """Settings from a notebook's `globals()`."""
        try:
            return cls.checked(key, **notebook_parameters(namespace, NAMES, of_a_model=True))
        except InputError as error:
            if not str(error).startswith("Unknown parameter"):
                raise
            raise InputError(f"{error}\nThe notebook's own are: {', '.join(NAMES)}.") from None

    @property
    def suffixes(self) -> tuple[str, ...]:
        """Those of a figure's files: its pictures, and its source data."""
        return (*self.formats, "csv")

    @property
    def folder(self) -> Path:
        """Where this paper's files go."""
        return self.out / self.key

    def wants(self, figure: int | str) -> bool:
        """Whether to draw the figure of this number, or the section `"beyond"`."""
        return self.figures is None or figure in self.figures

    def staging(self) -> Staging:
        """An empty set of files, bound for `folder`."""
        overrides = format_overrides(self.overrides)
        stems = ("fig??", "fig??-edited", "beyond/*")
        pictures = [f"{stem}.{suffix}" for stem in stems for suffix in self.suffixes]
        supersedes = [*pictures, f"{self.key}.ipynb", "PROOFS.md"] if self.figures is None else []
        return Staging(self.folder, overrides=overrides, supersedes=supersedes, root=self.out)


def notebook_parameters(
    namespace: Mapping[str, Any], names: Sequence[str], *, of_a_model: bool = False
) -> dict[str, Any]:
    """The values of `names` in a notebook.

    Any other name that papermill injected joins the overrides `of_a_model`, or else is refused.
    """
    found = {name: namespace[name] for name in names if name in namespace}
    cells = (cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n"))
    injected = [name for cell in cells for name in re.findall(r"(?m)^([^\s#=]+) = ", cell)]
    others = [name for name in injected if name not in names and not name.startswith("PAPERMILL_")]
    if others and not of_a_model:
        raise InputError(f"Unknown notebook parameter {others[0]!r}. Valid: {', '.join(names)}.")
    for name in others:
        given, value = assignments(found.get("overrides", ""), "name=value"), str(namespace[name])
        if name in given and parse_number(given[name], name) != parse_number(value, name):
            raise InputError(f"{name} is given twice, as {given[name]} and as {value}. Keep one.")
        found["overrides"] = given | {name: value}
    return found


def figure_numbers(key: str) -> list[int]:
    """A paper's figures, from the headings of its notebook; none if it has no notebook yet."""
    path = folders.notebook(key)
    cells = json.loads(path.read_bytes())["cells"] if path.exists() else []
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return sorted({int(n) for n in re.findall(r"^#+ Fig(?:ure|\.) (\d+)", prose, re.MULTILINE)})


def words(given: object) -> list[str]:
    """The items of a list, or of text that separates them by spaces or commas."""
    if isinstance(given, list | tuple | set | frozenset):
        return [word for item in given for word in words(item)]
    text = re.sub(r"\s*([=:])\s*", r"\1", "" if given is None else str(given))
    return re.findall(r"[^\s,;\[\]]+", re.sub("['\"]", "", text))


def assignments(given: object, example: str) -> dict[str, str]:
    """The names and the unread values of `name=value` pairs, or of a mapping."""
    if isinstance(given, Mapping):
        return {str(name): str(value) for name, value in given.items()}
    found: dict[str, str] = {}
    for word in words(given):
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise InputError(f"Cannot read {word!r}. Write it as {example}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, as {found[name]} and as {value}. Keep one.")
    return found


def parse_number(text: str, name: str) -> float:
    """A finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number; got {text!r}.")
    return value


def parse_overrides(given: object, model: Model) -> dict[str, float]:
    """Parameter values that `model` accepts, from text such as `"w0=0.3 w1=2"`."""
    try:
        texts = assignments(given, "name=value")
        values = {name: parse_number(text, name) for name, text in texts.items()}
        model.with_params(values)
    except InputError as error:
        raise InputError(f"{error}\n{valid_values(model)}") from None
    return values


def format_overrides(values: Mapping[str, float]) -> str:
    """Text that `parse_overrides` reads back exactly."""
    return " ".join(f"{name}={value!r}".removesuffix(".0") for name, value in values.items())


def valid_values(model: Model) -> str:
    """A line for each parameter: its value, the values that it may take, and its meaning."""
    rows = []
    for name, value in model.params.items():
        low, high = model.limits.get(name, (-math.inf, math.inf))
        span = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        span = span if name in model.limits else "any number"
        rows.append(f"  {f'{name} = {value:g}':<16} {span:<14} {model.meanings.get(name, '')}")
    heading = f"Valid for {model.key or 'this model'}:" if rows else "The model has no parameters."
    return "\n".join([heading, *map(str.rstrip, rows)])


def parse_folder(given: object, default: Path) -> Path:
    """An absolute path."""
    if isinstance(given, bool) or not isinstance(given, str | os.PathLike | int | None):
        raise InputError(f"out must be the path of a folder; got {given!r}.")
    return default if given in ("", None) else Path(os.path.expanduser(str(given))).absolute()


def parse_formats(given: object) -> tuple[str, ...]:
    """One or more of `FORMATS`."""
    names = (word.lower().lstrip(".") for word in words(given))
    formats = tuple(dict.fromkeys("tiff" if name == "tif" else name for name in names))
    if not formats or not set(formats) <= set(FORMATS):
        raise InputError(f"formats must be one or more of {', '.join(FORMATS)}; got {given!r}.")
    return formats


def parse_dpi(given: object) -> int:
    """A whole number within `DPI`."""
    digits = re.fullmatch(r"\s*([0-9]{1,4})(?:\.0*)?\s*", str(given))
    if not (digits and DPI[0] <= int(digits[1]) <= DPI[1]):
        raise InputError(f"dpi must be a whole number from {DPI[0]} to {DPI[1]}; got {given!r}.")
    return int(digits[1])


def parse_figures(given: object, numbers: Sequence[int]) -> frozenset[int | str] | None:
    """A choice such as `"1,3-5,beyond"` among the figures `numbers`; None for `"all"`."""
    choice = [word.lower() for word in words(given)]
    if choice == ["all"]:
        return None
    chosen: set[int | str] = set()
    for word in choice or [""]:
        span = re.fullmatch(r"(?:fig)?([0-9]{1,3})(?:-([0-9]{1,3}))?", word)
        figures = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if word == BEYOND:
            chosen.add(BEYOND)
        elif figures and (not numbers or set(figures) <= set(numbers)):
            chosen.update(figures)
        else:
            valid = f"numbers from {min(numbers)} to {max(numbers)}" if numbers else "numbers"
            raise InputError(
                f"There is no figure {word!r}. Valid: all, or {valid} and {BEYOND}, "
                f"as in 1,3-5,{BEYOND}."
            )
    return frozenset(chosen)
