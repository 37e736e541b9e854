"""Results in, matplotlib axes out. Every `plot_` function takes `ax=` and returns the axes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from refugia.plots.blocks import Flow, plot_blocks
    from refugia.plots.diagram import plot_diagram, plot_periods
    from refugia.plots.field import plot_field
    from refugia.plots.maps import plot_basins
    from refugia.plots.orbits import plot_orbits
    from refugia.plots.portrait import plot_portrait
    from refugia.plots.regimes import plot_regimes, plot_region
    from refugia.plots.series import plot_series
    from refugia.plots.sweep import plot_sweep

__all__ = [
    "Flow",
    "plot_basins",
    "plot_blocks",
    "plot_diagram",
    "plot_field",
    "plot_orbits",
    "plot_periods",
    "plot_portrait",
    "plot_regimes",
    "plot_region",
    "plot_series",
    "plot_sweep",
]

_HOMES = {
    "Flow": "blocks",
    "plot_basins": "maps",
    "plot_periods": "diagram",
    "plot_region": "regimes",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, name.removeprefix("plot_"))
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
