"""A delay equation's side of the seams for steady states: their spectra and normal forms."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from refugia.dynamics.kinds.delayed.characteristic import Characteristic, Roots
from refugia.dynamics.kinds.delayed.expansion import LaggedExpansion, stacked
from refugia.dynamics.kinds.expansion import Expansion, NormalForm, Unfolding
from refugia.dynamics.kinds.kind import Block, Kind
from refugia.dynamics.kinds.smooth import hopf
from refugia.eigen import Complex
from refugia.errors import warn
from refugia.model.system import Array, System

MORE_ROOTS = 3  # stable ones, beyond one for each variable
ON_AXIS = 1e-13  # share of its modulus below which a real part is rounding
LEAST_SQUARE = 1e-12  # of a frequency times the lag: a difference quotient keeps ten digits
UNCOUNTED = (
    "A lag is so long beside the model's rates that the rightmost characteristic roots could not "
    "all be counted. Changes in the number of unstable ones may be missed there."
)


class Retarded(Kind):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.dimension, self.rests = np.inf, not system.forced

    def characteristic(self, values: Array, x: Array) -> Characteristic:
        """Those of the equations linearised at each row of `x`, stacked."""
        n, count = x.shape[1], len(self.system.lags)
        slopes = stacked(self.system).rhs_jacobian(np.tile(x, 1 + count), values)[:, :n]
        lags = np.zeros((len(x), 1 + count))
        lags[:, 1:] = self.system.lag_values(values)
        return Characteristic(slopes.reshape(len(x), n, 1 + count, n).swapaxes(1, 2), lags)

    def roots(
        self,
        values: Array,
        x: Array,
        blocks: Sequence[Block],
        exponents: list[Complex],
        every: bool = False,
    ) -> list[Complex]:
        whole = self.characteristic(values, x)
        places = tuple(tuple(block.tolist()) for block in blocks)
        absent = (x == 0) & (self.system.nonnegative and not every)
        rows = [
            _by_blocks(matrices.tobytes(), lags.tobytes(), tuple(gone), places)
            for matrices, lags, gone in zip(
                whole.matrices, whole.lags, absent.tolist(), strict=True
            )
        ]
        return [
            _padded(
                [_settled(row[b], own) for row, own in zip(rows, ordinary, strict=True)], len(block)
            )
            for b, (block, ordinary) in enumerate(zip(blocks, exponents, strict=True))
        ]

    def moved(self, values: Array, x: Array, exponents: Complex, near: Complex) -> Complex:
        return near - self.characteristic(values, x).newton_step(near)

    def remainder(self, values: Array, x: Array, block: Block, square: Array) -> Array:
        whole = self.characteristic(values, x)
        least = LEAST_SQUARE / (np.abs(whole.lags).max() or 1) ** 2
        z = np.sqrt(0j - np.where(np.abs(square) > least, square, least))
        matrices = whole.matrix(np.column_stack([z, -z]))[..., block[:, None], block]
        ahead, behind = np.linalg.det(matrices).T
        return np.column_stack([ahead + behind, (ahead - behind) / z]).real / 2

    def expansion(self, family: Unfolding, x: Array, value: float) -> Expansion:
        return LaggedExpansion(family, x, value)

    def oscillation(self, at: Expansion, frequency: float) -> NormalForm:
        return hopf(at, frequency)


@lru_cache(maxsize=256)
def _groups(links: bytes, n: int) -> tuple[Block, ...]:
    matrix = np.frombuffer(links, bool).reshape(n, n)
    count, labels = connected_components(matrix, connection="strong")
    return tuple(np.flatnonzero(labels == k) for k in range(count))


@lru_cache(maxsize=4096)
def _by_blocks(
    matrices: bytes, lags: bytes, absent: tuple[bool, ...], blocks: tuple[tuple[int, ...], ...]
) -> list[Roots | None]:
    """None for a block in which no lag acts. Remembered, as a curve's samples are asked for often.

    Variables that do not act on each other both ways have equations of their own. That parts the
    roots which they share, and keeps exact those which no lag touches.
    """
    n = len(absent)
    whole = Characteristic(np.frombuffer(matrices).reshape(-1, n, n), np.frombuffer(lags))
    parts: list[list[tuple[Characteristic, bool]]] = [[] for _ in blocks]
    for group in _groups(whole.matrices.any(axis=0).tobytes(), n):
        if meeting := [b for b, block in enumerate(blocks) if set(block) & set(group.tolist())]:
            parts[meeting[0]].append((whole.part(group), all(absent[i] for i in group)))
    return [_merged(own, n) if any(p.lags.any() for p, _ in own) else None for own in parts]


def _merged(parts: list[tuple[Characteristic, bool]], n: int) -> Roots:
    if not all(np.isfinite(part.matrices).all() for part, _ in parts):
        return Roots(np.full(n, np.nan, complex))
    with np.errstate(all="ignore"):
        found = [(absent and p.dominant()) or p.rightmost(n + MORE_ROOTS) for p, absent in parts]
    roots, lines, counted = zip(*found, strict=True)
    z = np.concatenate(roots)
    z = np.where(np.abs(z.real) < ON_AXIS * np.abs(z), 1j * z.imag, z)
    return Roots(np.sort_complex(z[z.real > max(lines)])[::-1], max(lines), all(counted))


def _settled(found: Roots | None, ordinary: Complex) -> Complex:
    """With what the Jacobian's own eigenvalues say. NaN if the stability is not decided."""
    if found is None or np.isnan(ordinary).any():
        return ordinary
    if not found.counted:
        warn(UNCOUNTED)
    if not ((found.counted and len(found.roots)) or (found.roots.real > 0).any()):
        return np.nan * ordinary
    if zeros := np.count_nonzero(ordinary == 0):  # a zero is a root whatever the lags are
        sizes = np.abs(found.roots)
        return np.where(sizes <= np.sort(sizes)[:zeros].max(), 0, found.roots)
    return found.roots


def _padded(rows: list[Complex], least: int) -> Complex:
    found = np.full((len(rows), max([least, *map(len, rows)])), -np.inf, complex)
    for row, roots in zip(found, rows, strict=True):
        row[: len(roots)] = roots
    found[np.isnan(found).any(axis=1)] = np.nan
    return found
