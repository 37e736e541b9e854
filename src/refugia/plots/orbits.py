"""The orbit diagram, over the largest Lyapunov exponent."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from refugia.dynamics.longrun import OrbitDiagram
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.errors import InputError
from refugia.plots import lags
from refugia.plots.steps import in_steps
from refugia.plots.style import ATTRACTORS, GREY, INK, add_legend, axes, label, style

LOWER, GAP = 0.26, 0.05  # shares of the height: the exponent's panel, and the room above it


@style()
def plot_orbits(
    orbits: OrbitDiagram,
    variable: str | None = None,
    *,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A variable's peaks (by default the last one's) against the parameter, over the exponent.

    One line of dots is a rest or a simple cycle, a few are a doubled cycle, and a smear is chaos.
    `ax` only holds the two panels, which are its `child_axes`.
    """
    model, variable = orbits.model, _checked(orbits, variable or list(orbits.peaks)[-1])
    ax = axes(ax)
    ax.set(xticks=[], yticks=[], frame_on=False)
    lower = ax.inset_axes((0, 0, 1, LOWER))
    upper = ax.inset_axes((0, LOWER + GAP, 1, 1 - LOWER - GAP), sharex=lower)
    draw_peaks(upper, orbits, variable)
    if history := lags.after([model]):
        upper.set_title(f"one solution{history}", loc="right", size=9)
    upper.tick_params(labelbottom=False)
    values, exponents = orbits.values, orbits.exponents
    lower.axhline(0, color=GREY, lw=0.5)
    lower.plot(values, exponents, color=INK, lw=0.7)
    chaotic = np.array([any(a <= v <= b for a, b in orbits.chaotic) for v in values])
    lower.fill_between(
        values, exponents, where=chaotic.tolist(), color=ATTRACTORS[AttractorKind.CHAOTIC], lw=0
    )
    if chaotic.any():
        ax.fill(
            [],
            [],
            color=ATTRACTORS[AttractorKind.CHAOTIC],
            lw=0,
            label="chaos: neighbours separate",
        )
        lower.set_ylim(np.nanmax(exponents) * np.array([-0.7, 1.15]))
    lower.set(xlim=covered(orbits), xlabel=label(model, orbits.parameter))
    lower.set_ylabel("exponent" if in_steps(model) else "largest\nexponent")
    if legend:
        add_legend(ax)
    return ax


def covered(orbits: OrbitDiagram) -> tuple[float, float]:
    """The parameter's range. Each value stands in the middle of its share."""
    half = (orbits.values[1] - orbits.values[0]) / 2
    return orbits.values[0] - half, orbits.values[-1] + half


def draw_peaks(ax: Axes, orbits: OrbitDiagram, variable: str) -> None:
    """The upper panel."""
    model, name = orbits.model, label(orbits.model, _checked(orbits, variable))
    is_every_step = in_steps(model) and not model.system.forced
    dots: dict[str, Any] = {"ls": "", "marker": ".", "mew": 0, "color": INK, "rasterized": True}
    ax.plot(*orbits.peaks[variable].T, ms=0.9 if is_every_step else 1.3, **dots)
    sampled = f"{name}, once a period" if orbits.stroboscopic else f"peaks of {name}"
    ax.set_ylabel(name if is_every_step else sampled)


def _checked(orbits: OrbitDiagram, variable: str) -> str:
    if variable not in orbits.peaks:
        raise InputError(f"Unknown variable {variable!r}. Draw one of: {', '.join(orbits.peaks)}.")
    return variable
