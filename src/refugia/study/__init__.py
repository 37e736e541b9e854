"""What a paper's notebook is written in: panels, and a Study that draws and publishes them.

A panel takes parameter values by name, and is drawn at the base values of the others.

What each panel shows:

- `portrait(*variables)`: paths in the plane or in space, coloured by the attractor that they
  reach; `zoom=True` frames the paths alone, and `inset=[(x0, x1), (y0, y1)]` magnifies a part.
- `series(*variables)`: the variables against time.
- `pair()`: a portrait and its time series.
- `field()`: the direction field, nullclines and equilibria of a model with two variables.
- `sweep(parameter, low, high)`: where the first start ends up, along a range.
- A diagram, a map of basins or regimes, an orbit diagram, a trajectory: that result;
  `plot(diagram, "catch", title=...)` gives it the options of its `plot_` function.
- A function of `ax`, or a matplotlib figure: your own drawing. A figure that stands alone is
  published as it is, and one among others as a picture.

A panel's options:

- `k=[2, 3, 4]`: an overlay, in a portrait or a time series: a curve for each value.
- `xscale`, `yscale`, `xlim`, `ylim`: the axes. Time is linear unless you ask.
- `colors`: a colour for each layer of an overlay, or for each attractor in turn, or by kind as in
  `{"cycle": "red"}`.

Panels of one kind in a figure share each axis, unless that would leave one under half filled.
Equilibria get the names in the ledger's `[points]`, and their coordinates where a claim quotes
them.

Portraits and time series take `starts=` and `t_end=`. Without them they use the figure's, and
failing that those of `study.defaults`. With `loose=True` they also show how RK45 at MATLAB's
default tolerances carries a solution across a pole.

What a study does:

- `study.figure(number, caption, *panels, columns=2, letters="abc…", width=)`: draws `figNN`,
  prints its key numbers and shows the verdicts on its claims; the caption goes to the gallery.
  `width` is `"single"` (89 mm), `"onehalf"`, `"double"` (183 mm) or a length such as `"120 mm"`,
  and can be set for all by `study.defaults`.
- `study.blocks(number, caption, *flows)`: draws a block diagram from
  `Flow(meaning, source, target, rate)`; refuses flows that do not add up to the equations.
- `study.diagrams(*parameters)`, `study.basins()`, `study.regimes(p=(low, high), q=(low, high))`:
  draw into `beyond/`; each also takes parameter values by name.
- `study.parameters()`, `study.findings()`, `study.other_claims()`: show the base values, the tally
  with the bottom line, and the claims that belong to no figure.
- `study.publish()`: writes the figures, `claims.json` and the proofs, all or none, and says where;
  nothing is written before it. It names any heading whose figure it was not given.

Across papers, `refugia.study.effects(model, parameter, ladder)` counts the seeded parameter sets
in which a parameter steadies or unsettles coexistence, as in the comparison. It uses the quick
search for equilibria that screens theorems, which can miss one.

An override changes a base value. A panel that sets the same parameter keeps its own value, and its
cell says so. A run of chosen figures checks no claims, and leaves every other file as it was.

If a panel has values that no claim of its figure has, while such a claim has no panel, the figure
is taken to be edited. The cell says so, those verdicts are left out, and the explorer's preset is
marked. If the panel is right, add its claim to the ledger. Any other change from the accepted
figure, such as of a start, gets a notice that the verdicts are on the paper's own values.
"""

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
