"""What a paper's notebook is written in: panels, and a Study that draws and publishes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from refugia.study.panel import Panel, field, pair, panels, portrait, series, sweep
from refugia.study.results import plot

if TYPE_CHECKING:
    from refugia.plots.blocks import Flow
    from refugia.study.comparison import publish_figure
    from refugia.study.sampling import effects
    from refugia.study.study import Study

__all__ = [
    "Flow",
    "Panel",
    "Study",
    "effects",
    "field",
    "pair",
    "panels",
    "plot",
    "portrait",
    "publish_figure",
    "series",
    "sweep",
]

# Reading a notebook's panels needs no matplotlib.
_HOMES = {
    "Flow": "refugia.plots.blocks",
    "Study": "refugia.study.study",
    "effects": "refugia.study.sampling",
    "publish_figure": "refugia.study.comparison",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
