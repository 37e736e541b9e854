"""Sorting the roots: isolated or on a continuum, their eigenvalues, and their kinds."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.equilibria.balance import search
from refugia.dynamics.equilibria.continua import Continuum, split
from refugia.dynamics.equilibria.extended import robust_eigenvalues
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.results import Equilibrium
from refugia.dynamics.equilibria.roots import candidates, merge, smallest_singular_values
from refugia.dynamics.equilibria.tolerances import BACKWARD, ROUNDING, SINGULAR
from refugia.dynamics.equilibria.verification import genuine
from refugia.dynamics.kinds import kind_of
from refugia.eigen import eig
from refugia.errors import NotApplicableError
from refugia.model import Model
from refugia.model.system import Array

MAX_SLACK = 1e-5  # relative doubt about a state, at most: that of a triple root
FEW_DIGITS = 1e-2  # a real part with a larger relative error is found again in extended precision
MAX_EXTENDED = 12  # variables, and
MAX_RESCUED = 64  # equilibria, up to which that is affordable
UNDECIDED = (
    "The stability of an equilibrium cannot be decided: its rightmost characteristic roots could "
    "not be counted. Shorten the lag, or slow the fastest rates."
)
CONTINUA = {1: "line of equilibria", 2: "plane of equilibria", 3: "continuum of equilibria"}


def locate(models: Sequence[Model]) -> Iterator[tuple[Array, list[Continuum]]]:
    """The isolated equilibria's states and the continua, of one model at several values."""
    for newton, finds in zip(map(Newton, models), search(models) if models else (), strict=True):
        yield separate(newton, candidates(newton, finds)[0])


def separate(newton: Newton, x: Array) -> tuple[Array, list[Continuum]]:
    """From the search's roots, one state for each isolated equilibrium and each continuum."""
    if (singular := _singular(newton, x)).any():  # where a small residual says the least
        x = np.vstack([x[~singular], genuine(newton, x[singular])])
        singular = _singular(newton, x)
    if not singular.any():
        return merge(newton, x), []
    multiple, continua = split(newton, x[singular])
    return merge(newton, np.vstack([x[~singular], multiple])), continua


def _singular(newton: Newton, x: Array) -> NDArray[np.bool_]:
    singular = smallest_singular_values(newton, x, newton.units(x)) < SINGULAR
    if singular.any():  # or is a coordinate merely tiny, beside terms that cancel?
        singular &= smallest_singular_values(newton, x, np.maximum(abs(x), newton.scale)) < SINGULAR
    return singular


def spectra(newton: Newton, x: Array, isolated: bool) -> NDArray[np.complex128]:
    """Each state's exponents, with every part that rounding could explain set to zero."""
    units, both = newton.units(x), newton.jacobian(x)
    jacobian, doubt = both[:, 0], 10 * ROUNDING * both[:, 1]
    smooth = np.asarray(np.isfinite(jacobian).all(axis=(1, 2)))
    if isolated:
        # The state itself is uncertain, most of all along the Jacobian's weakest direction.
        residual, scaled = newton.linearised(x, np.abs(x))
        _, values, vectors = np.linalg.svd(scaled)
        weakest = np.arange(len(x)), np.count_nonzero(x, axis=1) - 1
        slack = (4 * np.abs(residual).max(axis=1) + ROUNDING) / (values[weakest] + 1e-300)
        moved = x + np.abs(x) * vectors[weakest] * np.minimum(slack, MAX_SLACK)[:, None]
        doubt += np.abs(newton.model.system.rhs_jacobian(moved, newton.model.values) - jacobian)
    similar = units[:, None, :] / units[:, :, None]
    jacobian, doubt = (np.where(np.isfinite(a), a * similar, 0) for a in (jacobian, doubt))
    eigenvalues, right = eig(jacobian)
    left = np.linalg.pinv(right, 1e-17)
    error = np.einsum("sij,sjk,ski->si", np.abs(left), doubt, np.abs(right))
    worst, size = doubt.max(axis=(1, 2), initial=0), np.abs(jacobian).max(axis=(1, 2), initial=0)
    error = np.minimum(error, (worst + np.sqrt(worst * size))[:, None])
    real = np.where(np.abs(eigenvalues.real) <= error, 0, eigenvalues.real)
    imaginary = np.where(np.abs(eigenvalues.imag) <= 2 * error, 0, eigenvalues.imag)
    found = np.where(smooth[:, None], real + 1j * imaginary, np.nan)
    if isolated and x.shape[1] <= MAX_EXTENDED:  # a slow rate can drown beside a very fast one
        drowned = np.abs(real) <= np.maximum(error / FEW_DIGITS, BACKWARD * size[:, None])
        for i in np.flatnonzero(smooth & drowned.any(axis=1))[:MAX_RESCUED]:
            if (robust := robust_eigenvalues(newton.model, x[i])) is not None:
                found[i] = robust
    kind = kind_of(newton.model.system)
    found = kind.exponents(found, error.max(axis=1, keepdims=True, initial=0))
    (roots,) = kind.roots(newton.model.values, x, [np.arange(x.shape[1])], [found], every=True)
    if (np.isnan(roots).any(axis=1) & ~np.isnan(found).any(axis=1)).any():
        raise NotApplicableError(UNDECIDED)
    return roots


def classify(
    model: Model, x: Array, eigenvalues: NDArray[np.complex128], directions: Array
) -> Equilibrium:
    """From its exponents, which it keeps until the list of equilibria is complete.

    Of endlessly many, the rightmost name it: as many as it has variables.
    """
    eigenvalues = eigenvalues[eigenvalues.real != -np.inf]
    order = np.argsort(np.abs(eigenvalues))
    eigenvalues[order[: len(directions)]] = 0
    real = eigenvalues[order[len(directions) :]].real
    leading = np.sort_complex(eigenvalues)[-len(x) :]
    spirals = bool(kind_of(model.system).spectrum(leading).imag.any())
    if len(directions):
        kind = CONTINUA[min(len(directions), 3)]
    elif np.isnan(real).any():
        kind = "non-differentiable"
    elif (real == 0).any():
        kind = "non-hyperbolic"
    elif leading.real.min() < 0 < real.max():
        kind = "saddle-focus" if spirals else "saddle"
    else:
        kind = f"{'stable' if real.max() < 0 else 'unstable'} {'focus' if spirals else 'node'}"
    ordered = np.sort_complex(eigenvalues)[::-1]
    return Equilibrium(model.variables, x, ordered, bool((real < 0).all()), kind, directions)
