"""One run of a paper's notebook: it draws figures, checks claims and publishes the files."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from string import ascii_lowercase
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from refugia import claims
from refugia.claims.result import VERDICTS
from refugia.compendium import folders
from refugia.compendium.settings import BEYOND, NAMES, Settings, figure_numbers, format_overrides
from refugia.compendium.watching import ChangeWatch, notice
from refugia.dynamics import longrun
from refugia.dynamics.continuation import bifurcations
from refugia.dynamics.equilibria import equilibria
from refugia.dynamics.regimes import regimes
from refugia.errors import InputError
from refugia.model import Interval, Model
from refugia.plots import figures
from refugia.plots.blocks import Flow, plot_blocks
from refugia.plots.layout import inches
from refugia.plots.maps import plot_basins
from refugia.plots.style import assignments, house_style
from refugia.study import numbers
from refugia.study.drawing import draw_figure
from refugia.study.panel import METADATA, Panel, Starts, as_starts
from refugia.study.published import Published
from refugia.study.results import Plot, plot
from refugia.study.showing import judge_plain_figures, present
from refugia.tables import Table, Tabular

MOST_UNFOLDED = 3  # verdicts: more would push a figure and the next one's text a screen apart
UNCHECKED = "Claims are checked in a run of all the figures."
CHANGED = (
    "This is not the published figure. The verdicts below are on the paper's own values, starts "
    "and times, and say nothing of this picture."
)


class Study:
    """The figures of the paper `key`, under the notebook parameters in `namespace`.

    A notebook passes its `globals()`. Nothing reaches the disk before `publish()`.

    Overrides change the paper's base values. A panel that names a parameter keeps its own value
    of it, so a figure that varies the fear level still varies it when that level is overridden.
    """

    def __init__(self, key: str, namespace: Mapping[str, Any] | None = None) -> None:
        self.settings = Settings.from_notebook(key, namespace or {})
        self.model = self.settings.model
        self._namespace, self._watch = namespace or {}, ChangeWatch(namespace or {}, NAMES, "Study")
        if self.settings.overrides:
            equilibria(self.model)  # refuses, before any work, values that divide by zero
        self._files = self.settings.staging()
        if not self.settings.overrides:
            judge_plain_figures(key)
        self._starts = as_starts([self.model.start] if self.model.start else [])
        self._t_end = 100.0
        self._width: float | None = None
        self._asked: set[int | str] = set()
        self._view: Sequence[float] | None = None

    def parameters(self) -> Table:
        """The base values of this run, with their meanings."""
        meanings, changed = self.model.meanings, numbers.values(self.settings.overrides)
        rows = [(name, x, meanings.get(name, "")) for name, x in self.model.params.items()]
        notes = [f"Overridden: {changed}. The text describes the paper's values."] * bool(changed)
        return Table(("parameter", "value", "meaning"), rows, notes=notes)

    def findings(self) -> None:
        """Show the tally of verdicts on the paper's claims, and the main findings."""
        if self._audit is None:
            print(UNCHECKED)
        else:
            display(self._audit.summary())

    def other_claims(self) -> None:
        """Show the verdicts that belong to no figure: those on formulas and theorems, mostly."""
        if self._audit is None:
            print(UNCHECKED)
        else:
            display(_folded(self._audit.elsewhere()))

    def derived(self) -> None:
        """Show the paper's conditions beside those that `derive` finds from the equations alone.

        What `refugia derive KEY --out notebooks/derived/KEY` has stored is replayed, not sought.
        """
        from refugia.derivation import Derivation, derive
        from refugia.derivation.comparing import side_by_side

        if self._audit is None:
            print(UNCHECKED)
            return
        stored = folders.notebook(self.settings.key).with_name("derived") / self.settings.key
        found = derive(self._audit.ledger.model, stored=stored if stored.is_dir() else None)
        display(side_by_side(self._audit, found) if isinstance(found, Derivation) else found)

    def defaults(
        self,
        *,
        starts: Starts = (),
        t_end: float = 0,
        view: Sequence[float] = (),
        width: str | float | None = None,
    ) -> None:
        """The starts, the time span and the width of every figure that gives none.

        `view` is a state that the frame of each portrait and direction field must include.
        """
        self._starts, self._t_end = as_starts(starts) or self._starts, t_end or self._t_end
        self._width = inches(width)
        self._view = self.model.as_state(view).tolist() if len(view) else None

    def figure(
        self,
        number: int,
        caption: str,
        *panels: Any,
        starts: Starts = (),
        t_end: float = 0,
        columns: int = 2,
        letters: str = ascii_lowercase,
        width: str | float | None = None,
    ) -> None:
        """Draw and show a figure, with its key numbers and the verdicts on its claims.

        A panel is a `portrait()`, a `series()` or the like; or anything that `plot()` takes, such
        as a diagram or a map. A matplotlib figure that is given alone is published as it is.
        `letters=""` leaves the panels unlettered, as a single panel always is. `width` is
        "single", "onehalf" or "double", or a length such as "89 mm".
        """
        size = inches(width) or self._width
        if not self._wanted(number):
            return
        items = [p for item in panels for p in (item if _is_several(item) else [item])]
        if len(items) == 1 and isinstance(own := getattr(items[0], "figure", None), Figure):
            if size:
                own.set_size_inches(size, size * own.get_figheight() / own.get_figwidth())
            self._show(f"fig{number:02}", caption, own, [])
            self._show_claims(number)
            return
        given = [item if isinstance(item, Panel | Plot) else plot(item) for item in items]
        marks = letters[: len(given)] if letters and len(given) > 1 else [""] * len(given)
        if not given or len(marks) < len(given):
            raise InputError(f"Figure {number} needs at least one panel, and a letter for each.")
        starts, span = as_starts(starts) or self._starts, t_end or self._t_end
        given = [
            replace(p, figure=number, letter=mark, starts=p.starts or starts, t_end=p.t_end or span)
            if isinstance(p, Panel)
            else p
            for p, mark in zip(given, marks, strict=True)
        ]
        placed = [p for p in given if isinstance(p, Panel)]
        named = [{*panel.params, *(panel.swept or ())[:1]} for panel in placed] or [set()]
        published = Published(self._ledger, number) if self._ledger else None
        edited, unshown = published.departures(placed) if published else ([], [])
        placed = [replace(panel, edited=panel in edited) for panel in placed]
        heading = self._heading(set.intersection(*named))
        if edited:
            heading = ";  ".join(filter(None, ["not the paper's values", heading]))
            notice(_departure(edited, unshown))
        with house_style():
            grid = {"columns": columns, "width": size}
            figure, lines = draw_figure(
                self.model, given, marks, grid, self._view, heading, published
            )
            changed = self._show(
                f"fig{number:02}", caption, figure, lines, set.union(*named), placed
            )
        if changed and not edited and published and published.claims:
            notice(CHANGED)
        self._show_claims(number, unshown)

    def blocks(self, number: int, caption: str, *flows: Flow) -> None:
        """A figure that is a block diagram. Its flows must add up to the equations."""
        if not self._wanted(number):
            return
        count = len(self.model.variables)
        with house_style():
            draw = partial(plot_blocks, self.model, flows)
            figure = figures.single(draw, size=(2.75 * count - 1.05, 3.35))
            line = f"The {len(flows)} flows add up to the {count} equations."
            self._show(f"fig{number:02}", caption, figure, [line])
        self._show_claims(number)

    def diagrams(self, *parameters: str, **given: float | Interval) -> None:
        """A bifurcation diagram for each parameter, over its range in the model's file.

        A parameter given as (low, high) is followed over that range; a number sets its value.
        """
        if not self._wanted(BEYOND):
            return
        ranges, params = _split(given)
        model = self.model.with_params(params)
        for name in dict.fromkeys([*parameters, *ranges]):
            model.index(name)
            if name not in ranges and name not in model.ranges:
                raise InputError(f"{name} has no range to follow. Add it to the model's ranges.")
            found = bifurcations(model, name, *(ranges.get(name) or model.ranges[name]))
            named, lines = {name, *params}, numbers.bifurcation_points(found)
            heading = ";  ".join(filter(None, [assignments(params), self._heading(named)]))
            caption = f"Bifurcations in {self._described(name)}{_at(params)}."
            with house_style():
                figure = figures.diagram(found, model.variables, 2, heading=heading)
                self._show(_file(f"bifurcations_{name}", params), caption, figure, lines, named)

    def basins(self, *axes: str, **params: float) -> None:
        """A map of the attractor that each start reaches, in the plane of two variables."""
        if not self._wanted(BEYOND):
            return
        model, title = self.model.with_params(params), assignments(params) or "basins of attraction"
        found = longrun.basins(model, axes=axes or None)
        lines = numbers.basins(found)
        with house_style():
            draw = partial(plot_basins, found)
            figure = figures.single(draw, title=title, heading=self._heading(params))
            caption = f"Basins of attraction{_at(params)}."
            self._show(_file("basins", params), caption, figure, lines, params)

    def regimes(self, *, portraits: bool = False, **given: float | Interval) -> None:
        """The two-parameter diagram of those given as (low, high); others may be set to numbers.

        `portraits` adds a figure with a phase portrait of each regime.
        """
        if not self._wanted(BEYOND):
            return
        ranges, params = _split(given)
        model, name = self.model.with_params(params), "_".join(["regimes", *ranges])
        found = regimes(model, ranges)
        with house_style():
            lines, heading = numbers.main_regimes(found), self._heading(given)
            figure = figures.regimes(found, title=assignments(params), heading=heading)
            caption = f"Attractors over {' and '.join(map(self._described, ranges))}{_at(params)}."
            self._show(_file(name, params), caption, figure, lines, given)
            if portraits:
                caption = f"A phase portrait in each regime of {' and '.join(ranges)}{_at(params)}."
                figure = figures.regions(found, heading)
                self._show(_file(f"{name}_portraits", params), caption, figure, [])

    def publish(self) -> None:
        """Write every staged file to the output folder: all of them, or none."""
        self._watch()
        for number in filter(self.settings.wants, figure_numbers(self.settings.key)):
            if number not in self._asked:
                notice(
                    f"Figure {number} has a heading, and is not published. Hand it over, even if "
                    f'it is your own matplotlib figure: study.figure({number}, "caption", figure).'
                )
        if self._audit is not None:
            for name, text in self._audit.files().items():
                self._files.add(name, text)
        self._files.publish()
        count, folder = len(self._files.files), folders.shown(self._files.folder)
        print(f"Wrote {count} file{'s' * (count != 1)} to {folder}.", *self._files.notes, sep="\n")

    @cached_property
    def _ledger(self) -> claims.Ledger | None:
        path = folders.ledger(self.settings.key)
        return claims.read_ledger(path) if path.is_file() else None

    @cached_property
    def _audit(self) -> claims.Audit | None:
        """The paper's claims; None in a run of chosen figures, which should be quick."""
        if self.settings.figures is not None:
            return None
        ledger = self._ledger or claims.audit(self.settings.key).ledger  # which says what is amiss
        return claims.Audit(ledger, overrides=self.settings.overrides)

    def _wanted(self, figure: int | str) -> bool:
        self._watch()
        self._asked.add(figure)
        if isinstance(other := self._namespace.get("model"), Model) and other != self.model:
            notice(
                "`model` has been changed, but a Study draws the paper's model. For other values, "
                'set overrides = "name=value" in the first cell and choose Run All.'
            )
        if not self.settings.wants(figure):
            print("Not chosen in this run.")
        return self.settings.wants(figure)

    def _described(self, name: str) -> str:
        meaning = self.model.meanings.get(name)
        return f"{name} ({meaning})" if meaning else name

    def _heading(self, named: Collection[str]) -> str:
        """A line over a figure for the overrides that change it."""
        felt = {name: x for name, x in self.settings.overrides.items() if name not in named}
        return f"changed base values: {assignments(felt)}" if felt else ""

    def _show(
        self,
        name: str,
        caption: str,
        figure: Figure,
        lines: Iterable[str],
        named: Collection[str] = (),
        panels: Sequence[Panel] = (),
    ) -> bool:
        """Stage a figure. Show a small copy that records its panels, then print `lines`.

        Tells whether it differs from the figure that was accepted.
        """
        edits = " ".join(dict.fromkeys(format_overrides(p.params) for p in panels if p.edited))
        records = {METADATA: {"panels": [panel.to_json() for panel in panels]}}
        formats, dpi = self.settings.formats, self.settings.dpi
        changed = present(
            figure, name, caption, self._files, formats, dpi, edits=edits, metadata=records
        )
        kept = [
            f"The override {p} = {value:g} does not reach a panel that sets {p} itself."
            for p, value in self.settings.overrides.items()
            if p in named
        ]
        print("\n".join([*lines, *kept]), flush=True)
        return changed

    def _show_claims(self, figure: int, without: Collection[claims.Claim] = ()) -> None:
        if self._audit is not None:
            display(_folded(self._audit.for_figure(figure, without=without)))


def _folded(table: Table) -> Table:
    """A long table of verdicts, behind a line that counts them."""
    if len(table.rows) <= MOST_UNFOLDED:
        return table
    verdicts = [row[table.headers.index("verdict")] for row in table.rows]
    counts = [f"{verdicts.count(name)} {name}" for name in VERDICTS if name in verdicts]
    return replace(table, fold=f"{len(verdicts)} claims: {', '.join(counts)}")


def _is_several(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | Tabular)


def _departure(edited: Sequence[Panel], unshown: Sequence[claims.Claim]) -> str:
    drawn = "; ".join(dict.fromkeys(numbers.values(p.params) or "base values" for p in edited))
    stated = "; ".join(dict.fromkeys(numbers.values(c.params) or "base values" for c in unshown))
    return (
        f"This is not the published figure: it has {drawn}, where the ledger has {stated}. "
        "The verdicts on those values are left out below."
    )


def _split(given: Mapping[str, Any]) -> tuple[dict[str, Interval], dict[str, float]]:
    """The parameters given as ranges, and those given as values."""
    ranges = {name: pair for name, pair in given.items() if isinstance(pair, tuple)}
    return ranges, {name: value for name, value in given.items() if name not in ranges}


def _at(params: Mapping[str, float]) -> str:
    return f" at {numbers.values(params)}" if params else ""


def _file(stem: str, params: Mapping[str, float]) -> str:
    return "_".join([f"{BEYOND}/{stem}", *(f"{name}-{value:g}" for name, value in params.items())])
