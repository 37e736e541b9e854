"""`final_states`: many runs at once, keeping only where each ends."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from refugia import errors
from refugia.dynamics.integration import checks, parallel, verification
from refugia.dynamics.integration.backends import choose_backend
from refugia.dynamics.kinds import kind_of
from refugia.model import Model
from refugia.model.system import Array

PIECE = 2048  # starts in a piece of work: enough to hide its cost, few enough to share out


def final_states(
    model: Model,
    starts: ArrayLike,
    t_end: float,
    tol: float = 1e-9,
    workers: int | None = None,
    *,
    executor: Executor | None = None,
    backend: str | None = None,
    warn: bool = True,
) -> Array:
    """The state at `t_end` from each row of `starts`; a row of NaN where the run failed.

    The work goes to `workers` threads (by default one for each core) or to `executor`, with
    identical results. `simulate` tells why a run failed, and explains the other options.
    """
    points = checks.starts(checks.model(model), starts)
    kind = kind_of(model.system)
    t_end, tol = kind.duration(t_end), checks.tolerance(tol)
    workers = parallel.cores() if workers is None else checks.count(workers, "workers")
    executor, backend = checks.executor(executor), choose_backend(backend)

    # The pieces depend on the starts alone, so that the results cannot depend on who computes.
    shared = backend == "heyoka" and not kind.events  # each event costs a piece the same
    size = int(np.clip(len(points) // 64 * 8, 64, PIECE)) if shared else PIECE
    pieces = [slice(first, first + size) for first in range(0, len(points), size)]
    solved, starts = kind.inside(model), kind.lift(points)
    work = partial(kind.advance, model.values, spans=t_end, tol=tol, backend=backend, fresh=True)
    threads = min(workers, len(pieces)) if backend == "heyoka" and pieces else 1
    ends, outside = np.empty(points.shape), 0
    extremes = verification.Extremes()
    with (
        parallel.reporting(len(points), "Integrating") as report,
        parallel.results(
            work, (starts[piece] for piece in pieces), workers=threads, executor=executor
        ) as results,
    ):
        for piece, result in zip(pieces, results, strict=True):
            ends[piece] = result.x[:, : points.shape[1]]
            extremes.add_ends(solved, result)
            if warn:
                strays = points[piece][~model.contains(points[piece])]
                outside += int(np.isfinite(strays).all(axis=1).sum())
            report(len(result.x))
    extremes.check(solved, t_end)
    if outside:
        message = f"{outside} of the starts are outside the domain ({checks.domain(model)})."
        errors.warn(message)
    return ends
