"""An analysis, step by step. Each step shows its results and adds them to the report."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from refugia.analysis import data, findings, formulas, pictures, solutions
from refugia.analysis.page import Page
from refugia.analysis.request import MOST_MAPPED, MOST_PANELS, NAMES, REPORT, Request
from refugia.compendium import folders
from refugia.compendium.settings import format_overrides, notebook_parameters
from refugia.compendium.watching import ChangeWatch, typed_model
from refugia.derivation import derive
from refugia.dynamics.conservation import reduction
from refugia.dynamics.continuation import Diagram, bifurcations
from refugia.dynamics.equilibria import Equilibrium, equilibria
from refugia.dynamics.longrun import UNDECIDED, Attractors, attractors, basins, orbit_diagram
from refugia.dynamics.longrun.box import draw_starts, search_box
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.regimes import regimes
from refugia.errors import NotApplicableError, RefugiaError, RefugiaWarning
from refugia.plots import figures, lags
from refugia.plots.steps import has_cobweb, in_steps, point_name, worded
from refugia.plots.style import house_style
from refugia.study.case import sweep_attractors
from refugia.study.showing import renderer, show
from refugia.tables import Table, number

MOST_ROWS = 60  # of a table on the page; its files hold them all
PAGE_DPI = 150
DENSER: dict[str, Any] = {"count": 1200}  # a map's orbit diagram, whose steps are cheap
STEPS = ("equations", "jacobian", "equilibria", "attractors", "bifurcations", "regimes", "theorems")
MOST_DERIVED = 4  # variables; with more, the search for theorems takes minutes


class Analysis:
    """The analysis that `namespace`, a notebook's `globals()`, asks for.

    It holds a `model` or a `source`, and any of `overrides`, `vary`, `plane`, `out`, `formats` and
    `dpi`. A step that does not suit the model says why, and the others still run. Nothing reaches
    the disk before `publish()`.
    """

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        parameters = notebook_parameters(namespace, NAMES, of_a_model=True)
        typed = None if parameters.get("source") else typed_model(namespace)
        with _noting() as self._notes_on_reading:
            self.request = Request.checked(typed, **parameters)
        self._watch = ChangeWatch(namespace, [*NAMES, *["model"] * (typed is not None)], "Analysis")
        self.model = self.request.model
        self._files = self.request.staging()
        self._page = Page(self.request.title, self.model.citation)
        self._reduced = reduction(self.model)
        self._equilibria: list[Equilibrium] = []
        self._finished: dict[str, bool] = {}  # for each step that the report is to have
        for other in namespace.values():  # when a cell is run again, one that this replaces
            if isinstance(other, Analysis) and other.request.out == self.request.out:
                self._finished |= dict.fromkeys(other._finished, False)

    def equations(self) -> None:
        """The equations, the parameter values and the domain."""
        with self._section("equations", "Equations"):
            self._formulas("equations", formulas.equations(self.model))
            domain = ["no state is negative"] * self.model.nonnegative + list(self.model.domain)
            self._text(f"Domain: {', '.join(domain) or 'states of either sign'}.")
            for note in self._notes_on_reading:  # a report may be sent on, so it names no folder
                self._text(note.replace(self.request.source, Path(self.request.source).name))
            if period := self.model.period:
                self._finding(f"The forcing repeats with period {number(period)}.")
            self._table("parameters", data.parameters(self.model))
            for remark in (*self._reduced.notes, *self.request.limits()):
                self._finding(remark)
            if self.request.overrides:
                self._page.finding(f"Changed values: {format_overrides(self.request.overrides)}.")

    def jacobian(self) -> None:
        """The exact Jacobian."""
        with self._section("jacobian", "Jacobian"):
            self._formulas("jacobian", formulas.jacobian(self.model))

    def equilibria(self) -> None:
        """Every equilibrium in the domain, with its stability."""
        with self._section("equilibria", worded(self.model, "Equilibria")):
            self._equilibria = found = equilibria(self.model)
            self._table("equilibria", found.table(), data.equilibria(self.model, found))
            self._page.finding(worded(self.model, findings.at_rest(found, self._reduced)))

    def attractors(self) -> None:
        """What the model does in the long run, with solutions that show it."""
        with self._section("attractors", "Attractors"):
            try:
                found = attractors(self.model)
            except NotApplicableError:
                starts = draw_starts(LevelSet.through(self.model), search_box(self.model), 4, 0)
                self._solutions(Attractors([], starts, np.full(len(starts), UNDECIDED, np.int16)))
                raise
            self._table("attractors", found.table(), found.data())
            self._page.finding(findings.long_run(self.model, found))
            self._solutions(found)

    def bifurcations(self) -> None:
        """A diagram for each varied parameter."""
        if not self.request.vary:
            print("No parameter is varied.")
        for name, (low, high) in self.request.vary.items():
            with self._section("bifurcations", f"Bifurcations in {name}"):
                self._diagram(bifurcations(self.model, name, low, high))

    def regimes(self) -> None:
        """The two-parameter diagram, if a plane is given."""
        if not self.request.plane:
            print("No plane of two parameters is given.")
            return
        names = " and ".join(self.request.plane)
        with self._section("regimes", f"Regimes in {names}"):
            found = regimes(self.model, self.request.plane)
            self._figure("regimes", lambda: figures.regimes(found), f"Attractors over {names}.")
            self._figure("regions", lambda: figures.regions(found), "A portrait in each regime.")
            self._table("regimes", found.table(), data.special_points(found))
            self._files.add("tables/regimes-curves.csv", found.data().to_csv())
            self._page.finding(findings.plane(found))

    def theorems(self) -> None:
        """What `derive` proves for all values of the parameters. `complete` asks for it too."""
        with self._section("theorems", "Critical lags" if self.model.system.lags else "Theorems"):
            if len(self.model.variables) > MOST_DERIVED:
                self._text(f"With over {MOST_DERIVED} variables, ask refugia derive for them.")
                return
            try:
                found = derive(self.model)
            except NotApplicableError as error:
                self._text(str(error).removesuffix(" Use refugia analyse on the model."))
                return
            self._files.add("tables/theorems.csv", found.data().to_csv())
            self._files.add("tables/theorems.tex", found.latex())
            if not self.model.system.lags:
                self._files.add("tables/theorems.toml", found.ledger())
            self._page.markup(found.table()._repr_html_())
            self._page.finding(findings.proved(found))
            display(found)

    def publish(self, *, complete: bool = False) -> None:
        """Write the report, the figures and the tables, all or none, and print the findings.

        It first takes any step that was interrupted, or that an analysis which this one replaced
        had taken. With `complete`, or if no step has been taken, it takes all that are missing.
        """
        idle = {"bifurcations": not self.request.vary, "regimes": not self.request.plane}
        idle["theorems"] = not complete and "theorems" not in self._finished
        wanted = STEPS if complete or not self._finished else self._finished
        missing = [s for s in STEPS if s in wanted and not (self._finished.get(s) or idle.get(s))]
        if missing:
            print(f"The report still lacks these steps, which now follow: {', '.join(missing)}.")
        for step in missing:
            getattr(self, step)()
        self._files.add(REPORT, self._page.to_html())
        self._watch()
        self._files.publish()
        for note in self._files.notes:
            print(note)
        print(*self._page.findings(), sep="\n")
        print(f"Wrote {folders.shown(self.request.out / REPORT)}, with its figures and tables.")

    def _solutions(self, found: Attractors) -> None:
        count, reduced = len(self.model.variables), self._reduced
        independent, is_delayed = len(reduced.kept), bool(self.model.system.lags)
        runs = solutions.solutions(self.model, found, planar=independent == 2)
        start = ", ".join(number(x, 4) for x in runs[0].states[0][:MOST_PANELS])
        more = ", ..." * (count > MOST_PANELS)
        caption = f"The solution from ({start}{more}){lags.after([runs[0].model])}."
        caption = f"{caption} {runs[0].message}".strip()
        if self.model.start and tuple(runs[0].states[0]) != self.model.start:
            caption += " The model's own start is at rest."
        self._figure("series", lambda: pictures.series(runs[0]), caption)
        if (
            count - len(reduced.counters) > 1
            or has_cobweb(self.model)
            or lags.has_plane(self.model)
        ):
            caption = f"Phase portrait{' in the first three variables' * (independent > 3)}."
            caption = "Cobweb diagram." if has_cobweb(self.model) else caption
            caption += " With a delay it is a projection, and paths may cross." * is_delayed
            draw = partial(pictures.portrait, runs, self._equilibria, found, reduced)
            self._figure("portrait", draw, caption)
        if (
            1 < independent <= MOST_MAPPED
            and sum(not attractor.dimension for attractor in found) > 1
        ):
            plane = basins(
                self.model, resolution=200 if independent == 2 and not is_delayed else 64
            )
            self._figure("basins", lambda: pictures.basins(plane), "Where each start ends up.")

    def _diagram(self, found: Diagram) -> None:
        stem, name = self.request.stem(found.parameter), found.parameter
        span = f"{name} from {found.low:g} to {found.high:g}"
        if found.branches or found.cycles:
            caption = f"{worded(self.model, 'Equilibria')} and cycles for {span}."
            self._figure(stem, lambda: pictures.diagram(found), caption)
        elif self.model.start:  # as in an outbreak, whose final size is what there is to see
            reached = sweep_attractors(self.model, self.model.start, name, found.low, found.high)
            if any(reached.values()):
                caption = f"Where the model's start ends up, for {span}."
                self._figure(stem, lambda: pictures.sweep(self.model, name, reached), caption)
        is_map = in_steps(self.model)
        if is_map or (found.cascades and (self.model.system.forced or not self.model.pulses)):
            orbits = orbit_diagram(
                self.model, name, found.low, found.high, **DENSER if is_map else {}
            )
            shown = "late values of one orbit" if is_map else "peaks of one solution"
            caption = f"The {shown}, over its largest Lyapunov exponent, for {span}."
            self._figure(f"{stem}-orbits", lambda: pictures.orbits(orbits), caption)
            self._finding(" ".join(orbits.table().notes))
        self._table(stem, data.summary(found), found.data())
        self._files.add(f"tables/{stem}-equilibria.csv", data.branches(found).to_csv())
        self._files.add(f"tables/{stem}-cycles.csv", data.cycles(found).to_csv())
        points = dict.fromkeys(
            f"{point_name(self.model, p.kind, p.kind)} at {number(p.value, 5)}"
            for p in found.main_points
        )
        notes = [note for note in found.table().notes if note not in self._page.findings()]
        listed = ", ".join(points).replace("hopf", "Hopf") or "no bifurcation found"
        self._page.finding(" ".join([f"For {span}: {listed}.", *notes]))

    @contextmanager
    def _section(self, step: str, heading: str) -> Iterator[None]:
        """Collect a step's results, its warnings, and the reason if it cannot be completed."""
        self._watch()
        self._page.section(heading, STEPS.index(step))
        self._finished[step] = False
        with _noting() as notes:
            try:
                yield
            except NotApplicableError as error:
                self._finding(str(error))
            except RefugiaError as error:
                self._text(f"Not completed: {error}")
                self._page.finding(f"{heading}: not completed. {error}")
        for note in notes:
            self._finding(note)
        self._finished[step] = True

    def _finding(self, text: str) -> None:
        """Say something in its place, and once among the findings."""
        self._text(text)
        if not any(text.removeprefix("Note: ") in known for known in self._page.findings()):
            self._page.finding(text)

    def _text(self, text: str) -> None:
        self._page.text(text)
        print(text)

    def _formulas(self, stem: str, found: formulas.Formulas) -> None:
        self._files.add(f"tables/{stem}.csv", found.table().to_csv())
        self._files.add(f"tables/{stem}.tex", found.to_latex())
        self._page.markup(found.to_html())
        display(found)

    def _table(self, stem: str, table: Table, numbers: Table | None = None) -> None:
        """Show a table and stage it as LaTeX; `numbers` is its fuller form for the CSV file."""
        numbers = numbers or table
        self._files.add(f"tables/{stem}.csv", numbers.to_csv())
        self._files.add(f"tables/{stem}.tex", (table if table.headers else numbers).to_latex())
        more = len(table.rows) - MOST_ROWS
        notes = [*[f"{more} more rows are in tables/{stem}.csv."] * (more > 0), *table.notes]
        shown = Table(table.headers, table.rows[:MOST_ROWS], table.title, notes)
        self._page.markup(shown._repr_html_())
        display(shown)

    def _figure(self, stem: str, draw: Callable[[], Figure], caption: str) -> None:
        with house_style():
            figure = draw()
            rendered = renderer(figure)
            png = rendered("png", PAGE_DPI)
            for suffix in self.request.formats:
                content = rendered(suffix, self.request.dpi)
                self._files.add(f"figures/{stem}.{suffix}", content, caption=caption)
        self._page.figure(png, round(110 * figure.get_figwidth()), caption)
        if get_ipython():
            show(png, PAGE_DPI, caption)


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Turn our warnings into notes, which are in the list once the block has ended."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RefugiaWarning)
        yield notes
    notes += dict.fromkeys(
        f"Note: {w.message}" for w in caught if issubclass(w.category, RefugiaWarning)
    )
