"""`regimes`: which attractors exist over a plane of two parameters."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.integration import checks, choose_backend, parallel
from refugia.dynamics.longrun.attractor import Labels, percent
from refugia.dynamics.longrun.basin_fractions import MAX_STARTS, Attractors, attractors
from refugia.errors import InputError, collecting, warn
from refugia.model import Interval, Model, finite
from refugia.model.system import Array
from refugia.tables import Table, Tabular, plural

MAX_RESOLUTION = 512
OPTIONS = ("resolution", "coarse", "starts", "executor", "backend")


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMap(Tabular):
    """`regimes[labels[j, i]]` names the attractors at the parameter values `x[i]`, `y[j]`.

    `computed` marks the points that were computed. Any other lies inside a patch of one regime.
    """

    model: Model
    parameters: tuple[str, str]
    x: Array
    y: Array
    labels: Labels
    regimes: tuple[str, ...]
    computed: NDArray[np.bool_]

    def table(self) -> Table:
        rows = [(name, percent(np.mean(self.labels == i))) for i, name in enumerate(self.regimes)]
        names = " and ".join(self.parameters)
        return Table(("regime", "share"), rows, f"{len(self.x)} by {len(self.y)} values of {names}")


def regimes(
    model: Model,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    /,
    *,
    resolution: int | tuple[int, int] = 33,
    coarse: int = 9,
    starts: int = 32,
    executor: Executor | None = None,
    backend: str | None = None,
    **named: tuple[float, float],
) -> RegimeMap:
    """Run `attractors` over two ranges, ends included: `regimes(model, r=(0.5, 3), d=(0.1, 1))`.

    The ranges may also come as a dictionary, as they must for a parameter that is named like an
    option. A grid of `coarse` points a side is computed first, and then every point of the full
    grid along the borders between regimes; `coarse=resolution` computes all. Each point has
    `starts` starts, besides those next to its equilibria.
    """
    names, bounds = _ranges(model, ranges, named)
    columns, rows = checks.grid(resolution, MAX_RESOLUTION, least=2)
    coarse = checks.count(coarse, "coarse", least=2)
    starts, executor = checks.count(starts, "starts", most=MAX_STARTS), checks.executor(executor)
    x, y = np.linspace(*bounds[0], columns), np.linspace(*bounds[1], rows)
    work = partial(_regime_at, model, names, starts, choose_backend(backend))
    seen: dict[str, int] = {}
    warnings: list[str] = []
    # How many points the borders will need is not known in advance: suppose three borders.
    expected = min(rows * columns, coarse**2 + 4 * (rows + columns))
    with parallel.reporting(expected, "Regimes") as report:

        def classify(cells: NDArray[np.intp]) -> list[int]:
            found = []
            values = ((float(x[i]), float(y[j])) for j, i in cells)
            with parallel.results(work, values, executor=executor) as done:
                for name, heard in done:
                    warnings.extend(heard)
                    found.append(seen.setdefault(name, len(seen)))
                    report(1)
            return found

        labels, computed = _trace_borders((rows, columns), coarse, classify)
    if warnings:
        more = f" There were {len(warnings) - 1} more warnings." * (len(warnings) > 1)
        warn(warnings[0] + more)
    order = sorted(seen, key=lambda name: (name.count("+"), name))
    renumbered = np.array([order.index(name) for name in seen], dtype=np.int16)[labels]
    return RegimeMap(model, names, x, y, renumbered, tuple(order), computed)


def _trace_borders(
    shape: tuple[int, int], coarse: int, classify: Callable[[NDArray[np.intp]], list[int]]
) -> tuple[Labels, NDArray[np.bool_]]:
    """Label a grid, computing until no two neighbours differ unless both have been computed."""
    from scipy import ndimage

    labels, computed, wanted = np.zeros(shape, np.int16), *np.zeros((2, *shape), dtype=bool)
    lines = [np.unique(np.linspace(0, size - 1, coarse).round().astype(int)) for size in shape]
    wanted[np.ix_(*lines)] = True
    while wanted.any():
        labels[wanted] = classify(np.argwhere(wanted))
        computed |= wanted
        nearest = ndimage.distance_transform_edt(
            ~computed, return_distances=False, return_indices=True
        )
        labels = labels[tuple(nearest)]
        cross = ndimage.generate_binary_structure(2, 1)
        border = ndimage.morphological_gradient(labels, footprint=cross, mode="nearest") > 0
        wanted = border & ~computed
        # Every other point of a border that is still a guess is enough to move it.
        if (sparse := wanted & (np.indices(shape) % 2 == 0).all(axis=0)).any():
            wanted = sparse
    return labels, computed


def _regime_at(
    model: Model, names: tuple[str, str], starts: int, backend: str, values: tuple[float, float]
) -> tuple[str, list[str]]:
    """The regime's name, and the warnings that came with it."""
    try:
        with collecting() as heard:
            here = model.with_params(dict(zip(names, values, strict=True)))
            name = _describe(attractors(here, starts=starts, backend=backend))
        place = " and ".join(f"{p} = {value:g}" for p, value in zip(names, values, strict=True))
        return name, [f"At {place}: {text}" for text in heard[:1]]
    except InputError:  # such as a division by a parameter that is zero here
        return "undefined", []


def _describe(found: Attractors) -> str:
    """Such as "equilibrium without y + cycle"."""
    parts = []
    for (name, qualifier), alike in found.by_sort().items():
        noun = name if len(alike) == 1 else f"{len(alike)} {plural(name)}"
        parts.append("extinction" if alike[0].is_extinction else f"{noun} {qualifier}".strip())
    parts += ["undecided"] * bool(found.undecided) + ["failed"] * bool(found.failed)
    return " + ".join(parts)


def _ranges(
    model: Model, ranges: Any, named: dict[str, Any]
) -> tuple[tuple[str, str], list[Interval]]:
    checks.model(model)
    if not isinstance(ranges, Mapping | None):
        raise InputError('Give the ranges by name, as r=(0.5, 3), or as {"r": (0.5, 3), ...}.')
    given, bounds = {**(ranges or {}), **named}, []
    for name, pair in given.items():
        model.index(name)
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"Give the range of {name} as (low, high); got {pair!r}.")
        low, high = (finite(end, f"Each end of the range of {name}") for end in pair)
        if not low < high:
            raise InputError(f"The range of {name} is empty: {pair!r}. Give low < high.")
        for end in (low, high):
            model.with_params({name: end})  # refuses a value beyond the parameter's limits
        bounds.append((low, high))
    if len(given) != 2:
        clashes = [name for name in OPTIONS if name in model.params]
        hint = (
            f" {clashes[0]} is also an option, so give its range in a dictionary: "
            f'regimes(model, {{"{clashes[0]}": (low, high), ...}}).'
            if clashes
            else f" The parameters are: {', '.join(model.params) or 'none'}."
        )
        raise InputError(f"regimes needs ranges for two parameters; got {len(given)}.{hint}")
    first, second = given
    return (first, second), bounds
