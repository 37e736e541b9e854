"""Naming the regions between the curves, and finding the borders that no curve explains."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from refugia.dynamics.regimes import regions
from refugia.dynamics.regimes.bifurcation_set import BifurcationSet
from refugia.dynamics.regimes.sampling import UNDECIDED, RegimeSample, Sampler
from refugia.dynamics.regimes.shot_curves import ShotCurves
from refugia.model.system import Array

CurveSet = BifurcationSet | ShotCurves

# Lengths are shares of the plane's sides.
BESIDE_CURVE = 2e-3  # so near a curve, runs settle too slowly to speak against their region
SLIVER = 1e-4  # a region this thin in which runs stay undecided is not worth that name
MORE_SLICES = 3  # lines through disagreeing samples, tried before a border is sampled
# Times the finest spacing: how near two samples come, if none, one or both are tangled.
# Among tangled ones there are endlessly many borders, and each sample is dear.
SPACINGS = (1, 2.5, 5)
NEIGHBOURS = 3  # of another regime, whose attractors a sample tries as starts


class Labelling:
    """Samples are added until those in each region agree. `grown` gets them after each round."""

    def __init__(
        self,
        found: CurveSet | None,
        sample: Sampler,
        samples: list[RegimeSample],
        finest: float,
        grown: Callable[[list[RegimeSample]], None],
    ) -> None:
        self._grown = grown
        self._found, self._sample, self._finest = found, sample, finest
        self.samples, self.borders = list(samples), list[Array]()
        self._retried: set[RegimeSample] = set()
        for remaining in reversed(range(MORE_SLICES + 1)):
            cells = self._cells()
            disputed = [cell for cell in cells if self._is_disputed(cell)]
            if not (disputed and found and remaining and self._slice(found, disputed)):
                break
        for cell in disputed:
            self._refine(cell)
        cells = self._cells() if self.borders else cells
        self.regions = regions.merged(cells, [self._name(cell) for cell in cells])

    def _cells(self) -> list[shapely.Polygon]:
        """Each with a sample inside, unless it is too thin."""
        tracks = self._found.tracks if self._found else []
        cells = regions.cells([track.shares for track in tracks] + self.borders)
        empty = (regions.deepest(cell) for cell in cells if not self._within(cell))
        places = [place for place, depth in empty if depth > regions.THINNEST]
        self.samples += self._sample(np.array(places))
        return cells

    def _within(self, cell: shapely.Polygon) -> list[RegimeSample]:
        """The samples that speak for a cell: those well inside it, or else its deepest point."""
        places = np.array([sample.share for sample in self.samples]).reshape(-1, 2)
        inside = np.flatnonzero(shapely.contains_xy(cell, *places.T))
        if not len(inside):
            return []
        depths = shapely.distance(cell.boundary, shapely.points(places[inside]))
        least = BESIDE_CURVE if depths.max() >= BESIDE_CURVE else regions.deepest(cell)[1] / 2
        return [self.samples[i] for i in inside[depths >= least]]

    def _name(self, cell: shapely.Polygon) -> str:
        votes = Counter(sample.regime for sample in self._within(cell))
        name = votes.most_common(1)[0][0] if votes else ""
        return "" if UNDECIDED in name and regions.deepest(cell)[1] < SLIVER else name

    def _is_disputed(self, cell: shapely.Polygon) -> bool:
        """Whether its samples disagree, even when each has tried the others' attractors."""
        while pairs := [
            (s, others) for s, others in self._frontier(cell) if s not in self._retried
        ]:
            doubted, others = map(list, zip(*pairs, strict=True))
            for old, new in zip(doubted, self._sample.again(doubted, others), strict=True):
                self.samples[self.samples.index(old)] = new
                self._retried.add(new)
        return len({sample.regime for sample in self._within(cell)}) > 1

    def _frontier(self, cell: shapely.Polygon) -> Iterator[tuple[RegimeSample, list[RegimeSample]]]:
        """The samples that lack an attractor of a neighbour, each with such neighbours."""
        samples = self._within(cell)
        richer: dict[RegimeSample, list[RegimeSample]] = {}
        for pair in _differing(samples):
            for a, b in (pair, pair[::-1]):
                if len(b.states) > len(a.states) and len(a.starts) and not a.tangled:
                    richer.setdefault(a, []).append(b)
        yield from ((sample, others[:NEIGHBOURS]) for sample, others in richer.items())

    def _slice(self, found: CurveSet, disputed: list[shapely.Polygon]) -> bool:
        """Look for a curve between two samples that disagree, in the largest such cell.

        No curve parts two tangled ones.
        """
        for cell in sorted(disputed, key=lambda cell: -cell.area):
            differing = _differing(self._within(cell))
            if pairs := [(a, b) for a, b in differing if not (a.tangled and b.tangled)]:
                break
        else:
            return False
        a, b = min(pairs, key=lambda pair: float(np.linalg.norm(pair[0].share - pair[1].share)))
        axis = int(np.abs(a.share - b.share).argmax())
        # Not exactly through the samples, whose values may be round and so special.
        return found.slice(axis, found.plane.place((a.share + b.share) / 2 + BESIDE_CURVE / 7))

    def _are_apart(self, a: RegimeSample, b: RegimeSample) -> bool:
        least = self._finest * SPACINGS[sum([a.tangled, b.tangled])]
        return bool(np.abs(a.share - b.share).max() > least)

    def _refine(self, cell: shapely.Polygon) -> None:
        """Sample halfway between neighbours that disagree, and draw the border between them."""
        tried: set[tuple[float, ...]] = set()
        while True:
            pairs = (pair for pair in _differing(self._within(cell)) if self._are_apart(*pair))
            halves = {tuple((a.share + b.share) / 2) for a, b in pairs}
            places = [p for p in sorted(halves - tried) if shapely.contains_xy(cell, *p)]
            if not (places := _thinned(places, self._finest / 2)):
                break
            tried.update(places)
            self.samples += self._sample(np.array(places))
            self._is_disputed(cell)
            self._grown(self.samples)
        samples = self._within(cell)
        shares, names = np.array([s.share for s in samples]), [s.regime for s in samples]
        if len(set(names)) > 1:
            self.borders += regions.borders(cell, shares, names, self._finest)


def _differing(samples: list[RegimeSample]) -> list[tuple[RegimeSample, RegimeSample]]:
    """The pairs of neighbours that disagree."""
    if len({sample.regime for sample in samples}) < 2:
        return []
    places = np.array([sample.share for sample in samples])
    try:
        corners = Delaunay(places).simplices
        sides = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    except QhullError:  # they lie on one line
        order = np.lexsort(places.T)
        sides = np.column_stack([order[:-1], order[1:]])
    return [(samples[i], samples[j]) for i, j in sides if samples[i].regime != samples[j].regime]


def _thinned(places: list[tuple[float, ...]], spacing: float) -> list[tuple[float, ...]]:
    kept: list[tuple[float, ...]] = []
    for place in places:
        if not kept or np.abs(np.subtract(kept, place)).max(axis=1).min() >= spacing:
            kept.append(place)
    return kept
