"""Eigenvalues along a curve of equilibria, and which of their signs can be trusted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.continuation.face import Face
from refugia.dynamics.continuation.family import Family
from refugia.eigen import eigvals
from refugia.model.system import Array

Spectra = NDArray[np.complex128]

# LAPACK's error is a share of the largest eigenvalue. Beyond this ratio to the smallest, that
WIDE_SPREAD = 1e7  # one would keep fewer than nine digits.
STATE_ERROR = 1e-10  # share of its modulus by which the corrector's error may move an eigenvalue
NUDGE, NUDGES = 3e-14, 3  # relative: a hundred times rounding, and often enough not to cancel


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


def _by_blocks(face: Face, jacobians: Array) -> Spectra:
    if len(face.free) in (0, face.family.n):
        return exponents(face.family, jacobians)
    blocks = face.free, np.flatnonzero(face.absent)
    return np.hstack([exponents(face.family, jacobians[:, b[:, None], b]) for b in blocks])


def spectra(face: Face, points: Array) -> Spectra:
    """Exponents within the face, then across it, each group by falling real part."""
    return _by_blocks(face, face.family.jacobian(face.state(points), points[:, -1]))


def signed_spectra(face: Face, points: Array) -> tuple[Spectra, Array]:
    """The spectra, and the signs of their real parts: 0 where rounding decides.

    Each eigenvalue's own doubt is measured, by nudging the state, the parameters and the
    Jacobian's entries. A slow rate then keeps its sign beside one that is 1e20 times faster.
    """
    family, random = face.family, np.random.default_rng(0)

    def nudged(array: Array, floor: Array | float = 0.0) -> Array:
        change = NUDGE * random.uniform(-1, 1, (NUDGES, *array.shape))
        return array + change * (np.abs(array) + floor)

    found, x = spectra(face, points), face.state(points)
    x = nudged(x, 0.0 if family.model.nonnegative else family.scale * ~face.absent)
    jacobians = family.system.rhs_jacobian(x, nudged(family.values(points[:, -1])))
    jacobians *= 1 + NUDGE * random.uniform(-1, 1, jacobians.shape)
    moved = _by_blocks(face, jacobians.reshape(-1, family.n, family.n)).reshape(x.shape)
    doubt = np.nan_to_num(np.abs(moved.real - found.real)).max(axis=0) + STATE_ERROR * np.abs(found)
    return found, np.where(np.abs(found.real) > doubt, np.sign(found.real), 0)
