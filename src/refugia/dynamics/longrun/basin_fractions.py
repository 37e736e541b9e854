"""`attractors`: each attractor once, with its share of the starts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import checks, parallel
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun.attractor import FAILED, UNDECIDED, Attractor, Labels, percent
from refugia.dynamics.longrun.box import MOST_SEARCHED, draw_starts
from refugia.dynamics.longrun.flow import Semiflow
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.longrun.mapper import AttractorMapper, probes
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import Listing, Table, number, plural

STARTS = 1000
MAX_STARTS = 1_000_000

_DIVERGE = "diverge or meet a singularity"
_FAILURES: dict[str, str] = {
    Status.OUTSIDE: "are taken out of the domain by a pulse",
    Status.SLIDING: "come to slide along several borders",
    Status.ZENO: "meet events without end",
}
_NUMBERS = ("no", "a", "two", "three", "four", "five", "six", "seven", "eight", "nine")


class Attractors(Listing[Attractor]):
    """A list of attractors: equilibria first, then cycles, tori and chaos.

    `labels` has an index into the list, or UNDECIDED or FAILED, for each of `starts`.
    `undecided` and `failed` are shares of the starts, and `reasons` say why any were undecided.
    `start_ends_at` is where the model's own start comes to rest, if that is on a continuum.
    """

    def __init__(
        self,
        found: Iterable[Attractor],
        starts: Array,
        labels: Labels,
        reasons: Iterable[str] = (),
        start_ends_at: Array | None = None,
        failures: Iterable[str] = (),
        exhaustible: Iterable[str] = (),
    ) -> None:
        super().__init__(found)
        self._failures = sorted({_FAILURES.get(status, _DIVERGE) for status in failures})
        self._exhaustible = tuple(exhaustible)
        self.starts, self.labels, self.start_ends_at = starts, labels, start_ends_at
        counted = max(1, int(np.count_nonzero(labels >= FAILED)))
        self.undecided = int(np.count_nonzero(labels == UNDECIDED)) / counted
        self.failed = int(np.count_nonzero(labels == FAILED)) / counted
        self.reasons = tuple(reasons) if self.undecided else ()

    def data(self) -> Table:
        """Each attractor's share and extent, then the shares of the starts that reach none."""
        table = super().data()
        headers = table.headers or ("attractor", "share")
        others = {"undecided": self.undecided, "failed": self.failed}
        blanks = [None] * (len(headers) - 2)
        return Table(headers, [*table.rows, *((k, x, *blanks) for k, x in others.items() if x)])

    def by_sort(self) -> dict[tuple[str, str], list[Attractor]]:
        """The attractors, grouped by name and qualifier."""
        groups = defaultdict(list)
        for attractor in self:
            groups[attractor.name, attractor.qualifier].append(attractor)
        return groups

    def summary(self) -> str:
        """The long run in one line: "bistable: an equilibrium and a cycle of period 87"."""
        parts = []
        for (name, qualifier), alike in self.by_sort().items():
            periods = [_rounded(a.period) for a in alike if a.period and not a.dimension]
            count, noun = len(alike), name if len(alike) == 1 else plural(name)
            amount = _NUMBERS[count] if count < len(_NUMBERS) else str(count)
            words = ["an" if noun == "equilibrium" else amount, noun]
            if periods and not qualifier.startswith("of period"):
                words += [f"of period{'s' * (count > 1)}", _listed(periods)]
            words += [qualifier] * bool(qualifier)
            parts.append("extinction" if alike[0].is_extinction else " ".join(words))
        prefix = {0: "no attractor found", 1: "", 2: "bistable: "}.get(len(self), "multistable: ")
        return "; ".join([prefix + _listed(parts), *self._remainder()])

    def _remainder(self) -> list[str]:
        why = f" (those followed {', or '.join(self.reasons)})" if self.reasons else ""
        how = ", or ".join(self._failures or [_DIVERGE])
        remarks = {
            f"{percent(self.undecided)} of the starts are undecided{why}": self.undecided,
            f"{percent(self.failed)} of the starts {how}": self.failed,
        }
        return [remark for remark, share in remarks.items() if share]

    def table(self) -> Table:
        table = super().table()
        notes = [*table.notes, *(f"{remark}." for remark in self._remainder())]
        if names := " or ".join(self._exhaustible):
            notes.append(
                f"As written, the model takes {names} below zero, out of the domain. Here a "
                "population that runs out stays at zero."
            )
        if self and (model := self[0].orbit.model).system.lags:
            besides = " The model's own was tried too." * bool(model.history and model.start)
            notes.append(f"The starts are constant histories; others may lead elsewhere.{besides}")
        if self.start_ends_at is not None:
            pairs = zip(self[0].orbit.model.variables, self.start_ends_at, strict=True)
            ends = (f"{name} = {number(x, 5)}" for name, x in pairs if name not in self[0].counters)
            notes.append(f"The model's start ends at {', '.join(ends)}.")
        return Table(table.headers, table.rows, "" if self else "No attractor found.", notes)


def _rounded(period: float) -> str:
    return f"{period:.0f}" if 10 <= period < 1e5 else number(period, 2)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def attractors(
    model: Model,
    *,
    starts: int | ArrayLike | None = None,
    seed: int = 0,
    patience: int | None = None,
    backend: str | None = None,
) -> Attractors:
    """The model's attractors, and the share of the starts that reaches each.

    `starts` is a number of starts to spread over `search_box(model)`, shifted by `seed`, or the
    starts themselves. The default is 1000, or 200 if the model is stiff, large or delayed.
    A forced model needs a period, and its starts are at t = 0. With a delay, each start stands for
    a constant history, and the model's own history is tried besides.
    Conserved totals are held at those of the model's start, if it has one.
    Every stable equilibrium is listed, with a share of zero if no start reaches it, and so is
    whatever an unstable equilibrium leads to. A population that a harvest takes to zero is extinct,
    even where the equations would go on below zero and fail.

    `patience` is the number of steps for which a start is followed before it counts as undecided:
    60,000 by default, or 15,000 with SciPy. Below 3000 there is no test for chaos.
    """
    return _attractors(model, starts, seed, patience, backend, as_written=False)


def as_written(
    model: Model, *, starts: int | ArrayLike | None = None, patience: int | None = None
) -> Attractors:
    """The same for the equations themselves, in which an overharvested start fails."""
    return _attractors(model, starts, 0, patience, None, as_written=True)


def _attractors(
    model: Model,
    starts: int | ArrayLike | None,
    seed: int,
    patience: int | None,
    backend: str | None,
    *,
    as_written: bool,
) -> Attractors:
    seed, model = checks.count(seed, "seed", least=0), checks.model(model)
    patience = None if patience is None else checks.count(patience, "patience")
    own = None if model.start is None else np.array(model.start)
    if starts is None or np.isscalar(starts):
        count = None if starts is None else checks.count(starts, "starts", most=MAX_STARTS)
        flow = Semiflow.of(model, backend, patience)
        points = draw_starts(flow.level, flow.box, count or _usual_count(flow), seed)
    else:
        points, own = checks.starts(model, starts), own if model.history else None
        checks.count(len(points), "The number of starts", most=MAX_STARTS)
        if not np.isfinite(points).all():
            raise InputError("starts must be finite numbers.")
        flow = Semiflow.of(model, backend, patience, LevelSet.through(model, points)).including(
            points
        )
    other: Semiflow | None = flow
    while other:
        with np.errstate(all="ignore"):
            flow, mapper = other, AttractorMapper(other)
            everything = mapper.flow.begin(np.vstack([points, probes(flow)]))
            if own is not None and model.history:
                everything = np.vstack([everything, mapper.flow.begin(own[None], own=True)])
            with parallel.reporting(len(everything), "Attractors") as report:
                labels = mapper.run(everything, report)[0][: len(points)]
            other = None if as_written else mapper.overdrawn(labels)
    with np.errstate(all="ignore"):
        end = None if own is None or not own.any() else mapper.end_on_continuum(own)
    found, labels = mapper.conclude(labels, len(points))
    return Attractors(found, points, labels, mapper.reasons, end, mapper.failures, flow.exhaustible)


def _usual_count(flow: Semiflow) -> int:
    """Stiff and large runs are dear, and so are those with a free total: no two share a cycle."""
    with np.errstate(all="ignore"):
        dear = flow.level.free or len(flow.box) > MOST_SEARCHED or flow.stiff
        dear |= (flow.kind.events and flow.backend == "scipy") or bool(flow.model.system.lags)
    return STARTS // 5 if dear else STARTS
