"""One run of a paper's notebook: it draws figures, checks claims and publishes the files."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from string import ascii_lowercase
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from refugia import claims
from refugia.errors import InputError
from refugia.model import finite
from refugia.plots.blocks import Flow, plot_blocks
from refugia.plots.style import assignments, render
from refugia.plots.sweep import plot_sweep
from refugia.settings import Settings
from refugia.study import numbers
from refugia.study.case import Case, sweep_attractors
from refugia.study.drawing import draw, is_spatial, title
from refugia.study.panel import METADATA, Panel, Starts, as_starts
from refugia.study.sheet import Sheet, house_style, preview
from refugia.tables import Table

UNCHECKED = "Claims are checked in a run of all the figures."


class Study:
    """The figures of the paper `key`, under the notebook parameters in `namespace`.

    A notebook passes its `globals()`. Nothing reaches the disk before `publish()`.

    Overrides change the paper's base values. A panel that names a parameter keeps its own value
    of it, so a figure that varies the fear level still varies it when that level is overridden.
    """

    def __init__(self, key: str, namespace: Mapping[str, Any] | None = None) -> None:
        self.settings = Settings.from_notebook(key, namespace or {})
        self.model = self.settings.model
        self._files = self.settings.staging()
        self._starts = as_starts([self.model.start] if self.model.start else [])
        self._t_end = 100.0
        self._view: Sequence[float] | None = None

    def parameters(self) -> Table:
        """The base values of this run, with their meanings."""
        rows = [
            (name, value, self.model.meanings.get(name, ""))
            for name, value in self.model.params.items()
        ]
        changed = numbers.values(self.settings.overrides)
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
            display(self._audit.elsewhere())

    def defaults(
        self, *, starts: Starts, t_end: float, view: Sequence[float] | None = None
    ) -> None:
        """The starts and the time span of every figure that gives none.

        `view` is a state that the frame of each portrait and direction field must include.
        """
        self._starts, self._t_end, self._view = as_starts(starts), t_end, view

    def figure(
        self,
        number: int,
        caption: str,
        *panels: Panel | Iterable[Panel],
        starts: Starts = (),
        t_end: float = 0,
        columns: int = 2,
        letters: str = ascii_lowercase,
    ) -> None:
        """Draw, stage and show a figure, and print its key numbers.

        `letters=""` leaves the panels unlettered, as a single panel always is.
        """
        if not self._wanted(number):
            return
        given = [
            panel for item in panels for panel in ([item] if isinstance(item, Panel) else item)
        ]
        marks = list(letters[: len(given)]) if letters and len(given) > 1 else [""] * len(given)
        if not given or len(marks) < len(given):
            raise InputError(f"Figure {number} needs at least one panel, and a letter for each.")
        starts, t_end = as_starts(starts) or self._starts, t_end or self._t_end
        placed = [
            replace(
                p, figure=number, letter=mark, starts=p.starts or starts, t_end=p.t_end or t_end
            )
            for p, mark in zip(given, marks, strict=True)
        ]
        shared: dict[Case, Case] = {}
        cases = [shared.setdefault(case, case) for case in map(self._case, placed)]
        findings: dict[tuple[str, ...], list[str]] = {}
        with house_style():
            sheet = Sheet(list(map(is_spatial, placed, cases)), columns=columns)
            for panel, case, ax in zip(placed, cases, sheet.axes, strict=True):
                lines = (
                    numbers.values(panel.params) or "base values",
                    *self._draw(panel, case, ax),
                )
                findings.setdefault(lines, []).append(panel.letter)
            titles = [title(panel, placed) for panel in placed]
            named = [{*panel.params, *(panel.swept or ())[:1]} for panel in placed]
            figure = sheet.finish(marks, titles, heading=self._heading(set.intersection(*named)))
            self._show(f"fig{number:02}", caption, figure, placed)
        for (setting, *found), where in findings.items():
            print(f"({', '.join(where)}) " * any(where) + setting, *found, sep="\n    ")
        self._note_kept(set.union(*named))
        self._show_claims(number)

    def blocks(self, number: int, caption: str, *flows: Flow) -> None:
        """A figure that is a block diagram. Its flows must add up to the equations."""
        if not self._wanted(number):
            return
        with house_style():
            sheet = Sheet([False], cell=(2.75 * len(self.model.variables) - 1.05, 3.35))
            plot_blocks(self.model, flows, legend=False, ax=sheet.axes[0])
            self._show(f"fig{number:02}", caption, sheet.finish([""], [""]))
        print(f"The {len(flows)} flows add up to the {len(self.model.variables)} equations.")
        self._show_claims(number)

    def publish(self) -> None:
        """Write every staged file to the output folder: all of them, or none."""
        if self._audit is not None:
            self._files.add("claims.json", self._audit.to_json())
        self._files.publish()

    @cached_property
    def _audit(self) -> "claims.Audit | None":
        """The paper's claims; None in a run of chosen figures, which should be quick."""
        if self.settings.figures is not None:
            return None
        return claims.audit(self.settings.key, overrides=self.settings.overrides)

    def _show_claims(self, figure: int) -> None:
        if self._audit is not None:
            display(self._audit.for_figure(figure))

    def _wanted(self, figure: int | str) -> bool:
        if not self.settings.wants(figure):
            print("Not chosen in this run.")
        return self.settings.wants(figure)

    def _case(self, panel: Panel) -> Case:
        if not panel.starts or finite(panel.t_end, "t_end") <= 0:
            raise InputError(f"Figure {panel.figure} needs starts= and a positive t_end=.")
        starts = as_starts(self.model.as_state(start).tolist() for start in panel.starts)
        return Case(self.model.with_params(panel.params), starts, panel.t_end)

    def _draw(self, panel: Panel, case: Case, ax: Any) -> list[str]:
        """Draw a panel and return its key numbers."""
        if panel.swept:
            reached = sweep_attractors(case, *panel.swept)
            plot_sweep(case.model, panel.swept[0], reached, legend=False, ax=ax)
            return list(numbers.sweep_outcomes(panel.swept[0], reached))
        draw(panel, case, ax, self._view)
        return [*numbers.outcomes(case), *numbers.other_equilibria(case)]

    def _heading(self, named: set[str]) -> str:
        """A line over the figure for the overrides that change it."""
        felt = {name: x for name, x in self.settings.overrides.items() if name not in named}
        return f"base values overridden: {assignments(felt)}" if felt else ""

    def _note_kept(self, named: set[str]) -> None:
        for name, value in self.settings.overrides.items():
            if name in named:
                print(f"The override {name} = {value:g} does not reach a panel that sets {name}.")

    def _show(self, name: str, caption: str, figure: Figure, panels: Sequence[Panel] = ()) -> None:
        """Stage a figure in each format, and show a small copy that carries its panels."""
        dpi = self.settings.dpi
        files = {suffix: render(figure, suffix, dpi=dpi) for suffix in self.settings.formats}
        for suffix, content in files.items():
            self._files.add(f"{name}.{suffix}", content, caption=caption)
        sharp = "png" in files and dpi >= 100
        png, width = preview(files["png"], dpi) if sharp else preview(render(figure, dpi=100), 100)
        data = {"image/png": base64.b64encode(png).decode(), "text/plain": f"{name}: {caption}"}
        records = [panel.to_json() for panel in panels]
        metadata = {"image/png": {"width": width}, METADATA: {"panels": records}}
        display(data, raw=True, metadata=metadata)
