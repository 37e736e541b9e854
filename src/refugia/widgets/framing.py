"""The controls of all but the parameters: starts, the time span and the portrait's axes."""

from collections.abc import Callable

import ipywidgets as w

from refugia.plots.steps import in_steps
from refugia.widgets.controls import Gate, button, number_box, row, styled
from refugia.widgets.view import View

FLAT, RATE = "none (2-D)", "its rate of change"  # an axis that shows no quantity
NEXT = "its next value"  # as a map has it


class Framing(w.VBox):
    """Reports the reader's choices as `changed(field=value)`, and typed starts as text."""

    def __init__(self, view: View, changed: Callable[..., None], typed: Callable[[str], None]):
        names, self._states = view.base.quantities, view.base.variables
        self._changed, self._gate = changed, Gate()
        self.start = w.Text(description="Start", continuous_update=False)
        self.start.placeholder = f"type {', '.join(self._states)} and Enter"
        self.clear = button("Clear", lambda: changed(starts=()), "Remove all trajectories")
        self.t_end = number_box(view.t_end, "Steps" if in_steps(view.base) else "Time span")
        self.hint = styled(w.HTML(), "hint")
        extras: list[list[str]] = [[], [RATE] * (len(self._states) == 1), [FLAT]]
        self.axes = [w.Dropdown(options=[*names, *extra]) for extra in extras]
        if extras[1] and in_steps(view.base):
            self.axes[1].options = [*zip(names, names, strict=True), (NEXT, RATE)]
        self.axes[2].layout.display = None if len(names) > 2 else "none"
        self.axes[0].description = "Axes"
        self.turn = w.IntSlider(min=-180, max=180, description="Turn", readout=False)

        self._gate.watch(self.start, typed)
        self._gate.watch(self.t_end, lambda value: changed(t_end=value))
        self._gate.watch(self.turn, lambda value: changed(azimuth=value))
        for place, choice in enumerate(self.axes):
            self._gate.watch(choice, lambda name, place=place: self._chosen(place, name))  # type: ignore[misc]
        paths = row(styled(self.start, "start"), self.clear, styled(self.t_end, "time"), self.hint)
        axes = styled(row(*self.axes, self.turn), "axes")
        axes.layout.display = None if len(names) > min(len(self._states), 2) else "none"
        super().__init__([paths, axes])
        self.show(view)

    def show(self, view: View) -> None:
        """Show a view without reporting a change."""
        with self._gate.shut():
            self.t_end.value, self.turn.value = view.t_end, view.azimuth
        self._show_axes(view.variables)

    def clear_text(self) -> None:
        with self._gate.shut():
            self.start.value = ""

    def _show_axes(self, variables: tuple[str, ...]) -> None:
        self._variables = [*variables, *[RATE] * (len(variables) == 1), FLAT][:3]
        with self._gate.shut():
            for choice, name in zip(self.axes, self._variables, strict=True):
                choice.value = name
        space = len(variables) == 3
        self.turn.layout.display = None if space else "none"
        self.hint.value = f"A click in {'a 2-D' if space else 'the'} portrait adds a start."
        if not set(variables) <= set(self._states):
            self.hint.value = "With an output on an axis, type the starts."

    def _chosen(self, place: int, name: str) -> None:
        """A quantity that another axis has already is swapped with it."""
        names = [self._variables[place] if old == name else old for old in self._variables]
        names[place] = name
        spare = (other for other in self.axes[0].options if other not in names)
        plane = [next(spare) if old in (FLAT, RATE) else old for old in names[:2] if name != RATE]
        space = [last for last in names[2:] if last not in (FLAT, RATE)]
        variables = (*plane, *space) if plane else self._states
        self._show_axes(variables)
        self._changed(variables=variables)
