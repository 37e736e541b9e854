"""Slider-to-picture time in a real kernel, beside `interact` with `solve_ivp` and a new figure.

Both sides draw the same starts, time span, equilibria, field and nullclines on the same number of
pixels. The clock runs from setting the slider until the last picture has been handed to the
kernel's socket; ours includes its wait for further moves. The peer runs LSODA, the faster of
SciPy's solvers here, at our tolerance, and is given the equilibria and the limits for free.
"""

import ast
import asyncio
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row

# The paper, the parameter that is dragged, and how far.
CASES = [("ibrahim2022", "w0", (0.1, 0.4)), ("abdulsada2025", "m", (0.2, 0.8))]
TARGET = 16  # milliseconds: one frame of a screen
MOVES = 30
SPEED_UP = 5


def usual_interact(view, name, scenes):
    """The slider of an `interact` that draws the explorer's view, and the values it has drawn."""
    import matplotlib.pyplot as plt
    import sympy as sp
    from ipywidgets import FloatSlider, interact
    from scipy.integrate import solve_ivp

    from refugia.plots.style import label, style
    from refugia.widgets import canvas, drawing
    from refugia.widgets.scene import SOLVER

    system, count = view.base.system, len(view.variables)
    labels = [label(view.base, variable) for variable in view.variables]
    field = sp.lambdify([system.states, system.parameters], list(system.field))
    options = {"method": "LSODA", "rtol": SOLVER["tol"], "atol": SOLVER["tol"]}
    size = (drawing.PORTRAIT_WIDTH + drawing.SIDE_WIDTH, drawing.HEIGHT)
    slider, drawn = FloatSlider(view.params[name], min=0, max=100), []

    def draw(value):
        scene = scenes[value]
        values, limits = scene.model.values.tolist(), scene.limits
        figure = plt.figure(figsize=size, dpi=canvas.DPI)
        grid = figure.add_gridspec(count, 2)
        ax = figure.add_subplot(grid[:, 0], projection="3d" if count == 3 else None)
        series = [figure.add_subplot(grid[i, 1], title=text) for i, text in enumerate(labels)]
        if count == 2:
            coarse, fine = (np.meshgrid(*np.linspace(*limits.T, n).T) for n in (15, 150))
            flow = np.array(field(coarse, values))
            ax.quiver(*coarse, *flow / (np.hypot(*flow) + 1e-300), color="grey")
            for rate, colour in zip(field(fine, values), ["green", "red"], strict=True):
                ax.contour(*fine, rate, [0], colors=colour)
        for start in view.starts:
            path = solve_ivp(lambda t, x: field(x, values), (0, view.t_end), start, **options)
            ax.plot(*path.y)
            for panel, states in zip(series, path.y, strict=True):
                panel.plot(path.t, states)
        for point in scene.equilibria:
            ax.plot(*point.state[:, None], "ko", mfc="k" if point.stable else "w", label=point.kind)
        for letter, text, side in zip("xyz", labels, limits, strict=False):
            ax.set(**{f"{letter}label": text, f"{letter}lim": side})
        ax.legend(loc="upper right")
        plt.show()
        drawn.append(value)

    interact(style()(draw), value=slider)
    return slider, drawn


async def measure(key, name, span):
    """In seconds: our median, slowest and median processor time, and the peer's median."""
    import refugia as rf

    explorer = rf.explore(key)
    shown = asyncio.Event()
    explorer.series.image.observe(lambda _: shown.set(), "value")
    scenes = {explorer.view.params[name]: explorer.scene}
    ours, working, peer = [], [], []
    values = np.linspace(*span, MOVES + 1)[1:].round(2).tolist()
    for value in values:
        shown.clear()
        began, worked = time.perf_counter(), time.thread_time()
        explorer.parameters[name].slider.value = value
        await asyncio.wait_for(shown.wait(), 60)
        ours.append(time.perf_counter() - began)
        working.append(time.thread_time() - worked)
        assert explorer.scene.model.params[name] == value
        scenes[value] = explorer.scene
    explorer.close()  # so that its search for attractors does not slow the peer
    slider, drawn = usual_interact(explorer.opening, name, scenes)
    for value in values:
        began = time.perf_counter()
        slider.value = value
        peer.append(time.perf_counter() - began)
        assert drawn[-1] == value  # interact swallows exceptions
    return statistics.median(ours), max(ours), statistics.median(working), statistics.median(peer)


def in_kernel(client, *case):
    code = (
        f"import runpy, sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
        f"times = await runpy.run_path({__file__!r})['measure']{case!r}"
    )
    options = {"user_expressions": {"times": "times"}, "output_hook": lambda message: None}
    reply = client.execute_interactive(code, timeout=600, **options)["content"]
    if reply["status"] != "ok":
        raise RuntimeError("\n".join(reply["traceback"]))
    return ast.literal_eval(reply["user_expressions"]["times"]["data"]["text/plain"])


def rows() -> Iterator[Row]:
    from jupyter_client.manager import run_kernel

    live = {"JPY_SESSION_NAME": "bench", "REFUGIA_BATCH": "0", "MPLBACKEND": "inline"}
    with run_kernel(env=os.environ | live) as client:
        for key, name, span in CASES:
            ours, slowest, working, peer = in_kernel(client, key, name, span)
            yield Row(
                f"slider to picture, `{key}`, median of {MOVES} moves of `{name}`",
                f"{1000 * ours:.0f} ms "
                f"(slowest {1000 * slowest:.0f}; processor {1000 * working:.0f})",
                f"`interact` {1000 * peer:.0f} ms",
                f"{peer / ours:.1f} times faster",
                f"{TARGET} ms; {SPEED_UP} times faster",
                1000 * ours <= TARGET and peer >= SPEED_UP * ours,
            )
