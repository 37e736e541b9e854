"""Eigenvalues along a curve of equilibria, and which of their signs can be trusted."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.continuation.face import Face
from refugia.dynamics.continuation.family import Family, Value
from refugia.dynamics.kinds.kind import Block
from refugia.eigen import eigvals
from refugia.model.system import Array

Spectra = NDArray[np.complex128]

# LAPACK's error is a share of the largest eigenvalue. Beyond this ratio to the smallest, that
WIDE_SPREAD = 1e7  # one would keep fewer than nine digits.
STATE_ERROR = 1e-10  # share of its modulus by which the corrector's error may move an eigenvalue
NUDGE, NUDGES = 3e-14, 3  # relative: a hundred times rounding, and often enough not to cancel


class Column(NamedTuple):
    """One exponent along a curve: its group among the `spectra`, and its rank there."""

    group: int
    rank: int

    def at(self, face: Face, points: Array) -> Spectra:
        return ranked(spectra(face, points)[self.group], self.rank)


def _exact(matrix: Array) -> list[complex]:
    """The roots of the exact characteristic polynomial, each to its own last bits."""
    from flint import fmpq, fmpq_mat

    rows = [[fmpq(*entry.as_integer_ratio()) for entry in row] for row in matrix.tolist()]
    roots: Any = fmpq_mat(rows).charpoly().complex_roots()  # pairs, whatever the stubs say
    return [complex(root) for root, multiplicity in roots for _ in range(multiplicity)]


def eigenvalues(matrices: Array) -> Spectra:
    """Of each matrix, by falling real part. NaN for a matrix that is not finite."""
    if matrices.shape[1] < 2:
        entries = matrices.reshape(matrices.shape[:2]) + 0j
        return np.where(np.isfinite(entries), entries, np.nan)
    smooth = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    found = eigvals(np.where(smooth[:, None, None], matrices, 0))
    if found.shape[1] > 2:  # for two, LAPACK has a formula that keeps both accurate
        sizes = np.abs(found)
        for i in np.flatnonzero(sizes.max(axis=1) > WIDE_SPREAD * sizes.min(axis=1)):
            found[i] = _exact(matrices[i])
    return np.where(smooth[:, None], np.sort_complex(found)[:, ::-1], np.nan)


def exponents(family: Family, jacobians: Array) -> Spectra:
    """Those of the equilibria that have these Jacobians, by falling real part."""
    return np.sort_complex(family.kind.exponents(eigenvalues(jacobians)))[:, ::-1]


def roots(family: Family, x: Array, value: Value) -> Spectra:
    """All the exponents of one equilibrium, or the rightmost of endlessly many."""
    ordinary, block = exponents(family, family.jacobian(x, value)[None]), np.arange(family.n)
    found = family.kind.roots(family.values(value), x[None], [block], [ordinary])[0][0]
    return found[found.real != -np.inf]


def _blocks(face: Face) -> list[Block]:
    return [block for block in (face.free, np.flatnonzero(face.absent)) if len(block)]


def _by_blocks(face: Face, jacobians: Array) -> list[Spectra]:
    if len(blocks := _blocks(face)) == 1:
        return [exponents(face.family, jacobians)]
    return [exponents(face.family, jacobians[:, b[:, None], b]) for b in blocks]


def spectra(face: Face, points: Array) -> list[Spectra]:
    """Exponents within the face, then across it, each group by falling real part."""
    family, x, values = face.family, face.state(points), face.family.values(points[:, -1])
    ordinary = _by_blocks(face, family.system.rhs_jacobian(x, values))
    return family.kind.roots(values, x, _blocks(face), ordinary)


def ranked(found: Spectra, rank: int) -> Spectra:
    """From each row. If it lies too far left to be there, the last stands in, which decays too."""
    if rank < found.shape[1] and -np.inf not in found[:, rank].real.tolist():
        return found[:, rank]
    return np.array([row[row.real != -np.inf][: rank + 1][-1] for row in found])


def signed_spectra(face: Face, points: Array) -> tuple[Spectra, Array, list[Column]]:
    """The spectra side by side, the signs of their real parts, and what each column holds.

    A sign is 0 where rounding decides. Each eigenvalue's own doubt is measured, by nudging the
    state, the parameters and the Jacobian's entries. A slow rate then keeps its sign beside one
    that is 1e20 times faster.
    """
    family, random = face.family, np.random.default_rng(0)

    def nudged(array: Array, floor: Array | float = 0.0) -> Array:
        change = NUDGE * random.uniform(-1, 1, (NUDGES, *array.shape))
        return (array + change * (np.abs(array) + floor)).reshape(-1, array.shape[-1])

    found = np.hstack(groups := spectra(face, points))
    x = nudged(face.state(points), 0.0 if family.model.nonnegative else family.scale * ~face.absent)
    jacobians = family.system.rhs_jacobian(x, values := nudged(family.values(points[:, -1])))
    jacobians *= 1 + NUDGE * random.uniform(-1, 1, jacobians.shape)
    ordinary, near = np.hstack(_by_blocks(face, jacobians)), np.tile(found, (NUDGES, 1))
    moved = family.kind.moved(values, x, ordinary, near).reshape(NUDGES, *found.shape)
    doubt = np.nan_to_num(np.abs(moved.real - found.real)).max(axis=0) + STATE_ERROR * np.abs(found)
    signs = np.where((np.abs(found.real) > doubt) | np.isinf(found), np.sign(found.real), 0)
    columns = [Column(b, rank) for b, group in enumerate(groups) for rank in range(group.shape[1])]
    return found, signs, columns
