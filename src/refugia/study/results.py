"""A panel that shows a finished result, or a reader's own drawing."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from refugia.errors import InputError
from refugia.study.panel import AxisOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PASTED_DPI = 600  # of a whole figure that stands as one panel among others


@dataclass(frozen=True)
class Plot:
    """`draw` fills the axes. `lines` are the key numbers to print beneath the figure."""

    draw: Callable[["Axes"], object]
    title: str = ""
    spatial: bool = False
    lines: Iterable[str] = ()
    axes: AxisOptions = field(default_factory=AxisOptions)


def plot(
    what: Any, *arguments: Any, title: str = "", spatial: bool = False, **options: Any
) -> Plot:
    """A panel for a diagram, a map of basins or regimes, an orbit diagram or a trajectory.

    `what` may also be a function that draws on the axes that it is given, which are `spatial` if
    it needs three. The other arguments go to that function, or to the result's own, as in
    `plot(diagram, "catch")`. `xscale`, `yscale`, `xlim` and `ylim` set the axes.
    """
    from matplotlib.figure import Figure

    from refugia import plots
    from refugia.dynamics.continuation import Diagram
    from refugia.dynamics.longrun import BasinMap, OrbitDiagram
    from refugia.dynamics.regimes import RegimeMap
    from refugia.dynamics.simulation import Trajectory
    from refugia.study import numbers

    axes, options = AxisOptions.among(options)
    known: dict[type, tuple[Callable[..., object], Callable[[Any], Iterable[str]]]] = {
        Diagram: (plots.plot_diagram, numbers.bifurcation_points),
        BasinMap: (plots.plot_basins, numbers.basins),
        RegimeMap: (plots.plot_regimes, numbers.main_regimes),
        OrbitDiagram: (plots.plot_orbits, lambda found: ()),
        Trajectory: (plots.plot_series, lambda found: ()),
    }
    if type(what) in known:
        function, described = known[type(what)]
        if isinstance(what, Diagram) and axes.xscale:
            options = {"log": False} | options
        draw = partial(function, what, *arguments, **{"legend": False} | options)
        return Plot(lambda ax: draw(ax=ax), title, False, list(described(what)), axes)
    if isinstance(what, Figure):
        return Plot(partial(_paste, what), title)
    if not callable(what):
        raise InputError(
            f"A {type(what).__name__} cannot be a panel. Give portrait(), series() and the like; a "
            "diagram, a map or a trajectory; a matplotlib figure; or a function that draws on axes."
        )
    return Plot(lambda ax: what(ax, *arguments, **options), title, spatial, (), axes)


def _paste(figure: Any, ax: "Axes") -> None:
    from matplotlib.image import imread

    from refugia.plots.style import render

    ax.imshow(imread(io.BytesIO(render(figure, "png", dpi=PASTED_DPI))), interpolation="none")
    ax.set_axis_off()
