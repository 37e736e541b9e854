"""The rightmost roots of det(z - sum of A[k] exp(-z lag[k])), of which there are endlessly many.

The eigenvalues of a reduction to ODEs on Chebyshev nodes (Breda, Maset and Vermiglio) are guesses.
Newton's method on the true equation measures their error and polishes them, and nodes are added
until the argument principle finds no further root to their right.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from refugia.eigen import Complex, eigvals
from refugia.model.system import Array

# Roots and frequencies are measured in inverse units of the longest lag.
FEWEST_NODES, MOST_NODES = 22, 400  # the most resolve some 200 roots, in a tenth of a second
NODES_PER_RADIAN = 0.65  # beyond 1/2, the interpolant of a wave converges faster than geometrically
HOPELESS = 5  # times the most nodes: a bound on the frequencies is seldom looser than that
RESOLVED = 1e-4  # relative error of a guess that stands for a root; a triple root's is a tenth
DEPTH = 10.0  # so far left of the rightmost root, exp(-z lag) has cost a guess four digits
MOST_SHIFTS = 60  # by that depth; further left exp(-z lag) is no float
BRIEF = 1e-8  # a lag times the fastest rate, below which the ODE's eigenvalues are better guesses
PHASE_STEP = 0.8  # radians between the samples of an argument, at most
MOST_SAMPLES = 200_000  # of an argument
POLISHED = 1e-9  # relative: the error after such a step of Newton's method is its square
_LADDER = 1.01 * 0.7 ** np.arange(30)  # shares of a bound on the frequencies


class Roots(NamedTuple):
    """By falling real part. If `counted`, they are all that lie to the right of the `line`."""

    roots: Complex
    line: float = -np.inf
    counted: bool = True


@dataclass(frozen=True, eq=False)
class Characteristic:
    """That of x' = sum of `matrices[k] @ x(t - lags[k])`. The first lag is zero."""

    matrices: Array
    lags: Array

    def part(self, block: NDArray[np.intp]) -> "Characteristic":
        """That of some variables alone, with the lags that act among them."""
        matrices = self.matrices[:, block[:, None], block]
        acting = matrices.any(axis=(1, 2)) & (self.lags > 0)
        present = matrices[~acting].sum(axis=0, keepdims=True)
        return Characteristic(
            np.vstack([present, matrices[acting]]), np.append(0, self.lags[acting])
        )

    def matrix(self, z: Complex, *, slope: bool = False) -> Complex:
        """Or its derivative. Several equations may be stacked, each with a row of `z`."""
        *stack, n, _ = self.matrices.shape
        lags = self.lags[..., None, :]
        weights = np.exp(-z[..., None] * lags) * (lags if slope else -1)
        flat: NDArray = weights @ self.matrices.reshape(*stack, n * n)
        flat[..., :: n + 1] += 1 if slope else z[..., None]
        return flat.reshape(*z.shape, n, n)

    def newton_step(self, z: Complex) -> Complex:
        """The determinant over its derivative, which is a sum over the rows."""
        matrix, slopes = (self.matrix(z, slope=each)[..., None, :, :] for each in (False, True))
        rows = np.eye((n := matrix.shape[-1]) + 1, n, -1, bool)[:, :, None]
        found = np.linalg.det(np.where(rows, slopes, matrix))
        return np.where(found[..., 0] == 0, 0, found[..., 0] / found[..., 1:].sum(axis=-1))

    def polished(self, z: Complex, step: Complex) -> Complex:
        """From the first step on. Beside a multiple root, as long as the steps shrink."""
        for _ in range(8):
            if not (np.abs(step) > POLISHED * np.abs(z)).any():
                break
            following = self.newton_step(z - step)
            shrinks = np.abs(following) < np.abs(step)
            z, step = np.where(shrinks, z - step, z), np.where(shrinks, following, 0)
        return np.where(z.imag == 0, (z - step).real, z - step)

    def reduction(self, nodes: int, shift: float) -> Array:
        """The ODE for exp(-shift t) x, with the past of each lagged variable at so many nodes."""
        n, longest = self.matrices.shape[1], self.lags.max()
        places, weights, slopes = _chebyshev(nodes)
        basis = weights / (self.lags[:, None] / longest - places + 1e-300)
        basis *= (np.exp(-shift * self.lags) / basis.sum(axis=1))[:, None]
        terms = np.einsum("kij,kl->ijl", self.matrices, basis)
        lagged = np.flatnonzero(self.matrices[1:].any(axis=(0, 1)))
        found = np.zeros((n + nodes * len(lagged),) * 2)
        found[:n, :n] = terms[..., 0] - shift * np.eye(n)
        for k, j in enumerate(lagged):
            past = slice(n + k * nodes, n + (k + 1) * nodes)
            found[:n, past] = terms[:, j, 1:]
            found[past, j], found[past, past] = slopes[1:, 0] / longest, slopes[1:, 1:] / longest
        return found

    def reach(self, line: float) -> float:
        """A frequency beyond which the diagonal dominates, everywhere to the right of a line."""
        own = np.diagonal(self.matrices[0])
        others = np.einsum("k,kij->ij", np.exp(-line * self.lags), np.abs(self.matrices))
        others -= np.diag(np.abs(own))
        if not np.isfinite(others).all():
            return np.inf
        frequencies = np.abs(eigvals(others)).max() * _LADDER + 1e-300
        diagonals = np.hypot(frequencies[:, None], np.maximum(line - own, 0))
        gains = np.abs(eigvals(others / diagonals[..., None])).max(axis=1)
        return float(frequencies[gains < 1].min(initial=frequencies[0]))

    def missed(self, known: Complex, line: float) -> float:
        """How many further roots lie to the right of a line; NaN if they cannot be counted.

        The known ones are divided out. Beyond the reach, the argument's change is known exactly.
        """
        n, longest = self.matrices.shape[1], self.lags.max()
        top = max(self.reach(line), 1.1 * known.imag.max(initial=0), 1 / longest)
        if not (count := 8 + 2 * n * top * longest / PHASE_STEP) < MOST_SAMPLES:
            return np.nan

        def argument(frequencies: Array) -> Array:
            z = line + 1j * frequencies
            return np.angle(np.linalg.det(self.matrix(z))) - np.angle(z[:, None] - known).sum(
                axis=1
            )

        frequencies = np.linspace(0, top, int(count))
        angles = argument(frequencies)
        for _ in range(40):
            turns = (np.diff(angles) + np.pi) % (2 * np.pi) - np.pi
            if not len(wide := np.flatnonzero(np.abs(turns) > PHASE_STEP)):
                break
            halves = (frequencies[wide] + frequencies[wide + 1]) / 2
            frequencies = np.insert(frequencies, wide + 1, halves)
            angles = np.insert(angles, wide + 1, argument(halves))
        last = np.array([line + 1j * top])
        diagonal = last - np.diagonal(self.matrices[0])
        factors = np.append(diagonal, eigvals(self.matrix(last) / diagonal[:, None]))
        change = turns.sum() - np.angle(factors).sum() + np.angle(last - known).sum()
        return np.nan if len(wide) else float(np.round(-change / np.pi))

    def dominant(self) -> Roots | None:
        """The rightmost root alone, if the variables only feed each other; it is then real."""
        gains = self.matrices.copy()
        np.fill_diagonal(gains[0], 0)
        if (gains < 0).any() or not self.lags.any():
            return None

        def excess(z: float) -> float:
            return float(eigvals(-self.matrix(np.array([z + 0j]))[0].real).real.max())

        far = max(
            2 * excess(0), -MOST_SHIFTS * DEPTH / self.lags.max()
        )  # excess falls faster than z
        if not excess(far) * far < 0:
            return None
        return Roots(np.array([brentq(excess, 0, far, xtol=1e-300, disp=False)], complex))

    def rightmost(self, stable: int) -> Roots:
        """The roots that do not decay, and so many `stable` ones unless those lie far left."""
        longest = self.lags.max()
        if longest * np.abs(eigvals(np.abs(self.matrices).sum(axis=0))).max() < BRIEF:
            z = eigvals(self.matrices.sum(axis=0))
            return Roots(_falling(self.polished(z, self.newton_step(z)) if longest else z))
        wanted = FEWEST_NODES + NODES_PER_RADIAN * self.reach(0) * longest
        nodes, shift = int(min(wanted, MOST_NODES / 8)), 0.0
        most = MOST_NODES if wanted < HOPELESS * MOST_NODES else nodes
        while True:
            found, line = self._resolved(nodes, shift, stable)
            if counted := self.missed(found, line) == 0:
                if len(found) or shift * longest < -MOST_SHIFTS * DEPTH:
                    break
                shift = line
            elif nodes == most:
                break
            else:
                nodes = min(2 * nodes, most)
        return Roots(found[found.real > line], line, counted)

    def _resolved(self, nodes: int, shift: float, stable: int) -> tuple[Complex, float]:
        """The roots that a reduction resolves, and a line to the left of those that are wanted."""
        longest = self.lags.max()
        z, floor = shift + eigvals(self.reduction(nodes, shift)), shift - DEPTH / longest
        z = z[(z.imag >= 0) & (z.real > floor)]
        step = self.newton_step(z)
        near = np.abs(step) < RESOLVED * (np.abs(z) + 1 / longest)
        z = self.polished(z[near], step[near])
        z = _falling(np.append(z, z[z.imag != 0].conj()))
        last = np.count_nonzero(z.real >= 0) + stable - 1
        if len(gaps := np.flatnonzero(np.diff(z.real[last:]) < -POLISHED / longest)):
            return z, float(z.real[last + gaps[0] :][:2].mean())
        if len(z) and self.reach(floor) * longest > nodes:
            return z, max(floor, min(z.real[-1], 0) - 1 / longest)
        return z, floor


def _falling(z: Complex) -> Complex:
    return np.sort_complex(z)[::-1]


@cache
def _chebyshev(nodes: int) -> tuple[Array, Array, Array]:
    """Ages from 0 to 1, their barycentric weights, and the matrix that gives the rate in time."""
    places = np.sin(np.linspace(0, np.pi / 2, nodes + 1)) ** 2
    weights = np.resize(np.array([1.0, -1.0]), nodes + 1)
    weights[[0, -1]] /= 2
    slopes = weights / weights[:, None] / (places - places[:, None] + np.eye(nodes + 1))
    return places, weights, slopes - np.diag(slopes.sum(axis=1))
