"""Eigen-decompositions of general matrices, always in complex numbers.

NumPy before 2.5 returns real arrays if every eigenvalue happens to be real, and from 2.5 on never.
ruff refuses NumPy's own functions elsewhere, so that no result hangs on the version.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complex = NDArray[np.complex128]


def eigvals(matrices: ArrayLike) -> Complex:
    """The eigenvalues of a matrix, or of each in a stack. A real one has no imaginary part."""
    return np.asarray(np.linalg.eigvals(np.asarray(matrices)), complex)  # noqa: TID251


def eig(matrices: ArrayLike) -> tuple[Complex, Complex]:
    """The eigenvalues, and the right eigenvectors as columns."""
    values, vectors = np.linalg.eig(np.asarray(matrices))  # noqa: TID251
    return np.asarray(values, complex), np.asarray(vectors, complex)


def spectra(matrices: ArrayLike) -> Complex:
    """As `eigvals`, but NaN for a matrix that is not finite, as where a root has no derivative."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    values = eigvals(np.where(finite[..., None, None], matrices, 0))
    return np.where(finite[..., None], values, np.nan)
