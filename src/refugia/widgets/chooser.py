"""An explorer under a list of the papers."""

from os import PathLike
from typing import Any

import ipywidgets as w

from refugia.compendium import papers
from refugia.widgets.controls import row, styled
from refugia.widgets.explorer import Explorer
from refugia.widgets.scheduling import Frames
from refugia.widgets.view import View, opening_view, published


class Chooser(w.VBox):
    """Each paper's explorer is built when it is first chosen, and keeps its setting after that."""

    def __init__(self, opening: View, *, folder: str | PathLike[str] = "saved") -> None:
        first = opening.base.key if published(opening.base) else "your model"
        names = {key: papers.describe(key).name for key in papers.keys()}  # noqa: SIM118
        names[first] = opening.base.name
        titles = {f"{key}: {name}" if name else key: key for key, name in names.items()}
        self.choice = w.Dropdown(options=list(titles.items()), value=first, description="Paper")
        self.explorer = Explorer(opening, folder=folder)
        self.explorers = {first: self.explorer}
        self._top = styled(row(self.choice), "papers")
        self._folder, self._frames = folder, Frames(self._switch)
        self.choice.observe(lambda _: self._frames.request(), "value")
        super().__init__([self._top, self.explorer])
        styled(self, "chooser")

    def _switch(self) -> None:
        key = self.choice.value
        if key not in self.explorers:
            self.explorers[key] = Explorer(opening_view(papers.load(key)), folder=self._folder)
        self.explorer = self.explorers[key]
        self.children = [self._top, self.explorer]

    def __repr__(self) -> str:
        return repr(self.explorer)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | self.explorer.picture()

    def close(self) -> None:
        for explorer in self.explorers.values():
            explorer.close()
        super().close()
