"""Equilibria as results: the state, the exact Jacobian's eigenvalues, and the kind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.equilibria.balance import lists_every_face
from refugia.dynamics.equilibria.continua import Continuum, split
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.roots import (
    candidates,
    merge,
    periodic_window,
    smallest_singular_values,
)
from refugia.dynamics.equilibria.terms import terms_of
from refugia.dynamics.equilibria.tolerances import ROUNDING, SINGULAR
from refugia.errors import ModelError, warn
from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import Listing, Table, Tabular, number

MAX_SLACK = 1e-5  # relative doubt about a state, at most: that of a triple root
_CONTINUA = {1: "line of equilibria", 2: "plane of equilibria"}


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Tabular):
    """An isolated equilibrium, or one point of a continuum that extends along `directions`.

    `eigenvalues` come largest real part first. `stable` means that all have a negative real
    part; on a continuum, all but the zeros that belong to its directions.
    """

    variables: tuple[str, ...]
    state: Array
    eigenvalues: NDArray[np.complex128]
    stable: bool
    kind: str
    directions: Array

    @property
    def dimension(self) -> int:
        return len(self.directions)

    @property
    def interior(self) -> bool:
        """Whether every population is present."""
        return bool((self.state != 0).all())

    def table(self) -> Table:
        values = [
            number(z, 4).replace(f"{z.imag:+.4g}i", f"±{z.imag:.4g}i")
            for z in self.eigenvalues
            if not z.imag < 0
        ]
        row = (*self.state, self.kind, self.stable, ", ".join(values))
        note = "A line or plane is shown by one of its points; stable means attracting there."
        headers = (*self.variables, "kind", "stable", "eigenvalues")
        return Table(headers, [row], notes=[note] if self.dimension else [])


def equilibria(model: Model) -> Listing[Equilibrium]:
    """Every equilibrium in the model's domain: the boundary's first, then the interior's."""
    _warn_of_limits(model)
    newton = Newton(model)
    with np.errstate(all="ignore"):
        isolated, continua = locate(newton)
        none = np.empty((0, len(model.variables)))
        spectra = zip(isolated, _spectra(newton, isolated, True), strict=True)
        found = [_classify(model, x, spectrum, none) for x, spectrum in spectra]
        found += [_classify(model, x, _spectra(newton, x[None], False)[0], d) for x, d in continua]
    found.sort(key=lambda e: (np.count_nonzero(e.state), *(float(f"{x:.9g}") for x in e.state)))
    return Listing(found)


def locate(newton: Newton) -> tuple[Array, list[Continuum]]:
    """The isolated equilibria's states, and the continua."""
    x = candidates(newton)
    singular = smallest_singular_values(newton, x, newton.units(x)) < SINGULAR
    if singular.any():  # or is a coordinate merely tiny, beside terms that cancel?
        singular &= smallest_singular_values(newton, x, np.maximum(abs(x), newton.scale)) < SINGULAR
    if not singular.any():
        return merge(newton, x), []
    multiple, continua = split(newton, x[singular])
    return merge(newton, np.vstack([x[~singular], multiple])), continua


def _warn_of_limits(model: Model) -> None:
    if not isinstance(model, Model):
        raise ModelError(f"Expected a Model, got {model!r}. Make one with rf.load or rf.Model.")
    terms = terms_of(model.system)
    with np.errstate(all="ignore"):
        defined = np.isfinite(terms.coefficients(np.ones(len(model.variables)), model.values))
    if not defined.all():
        name = model.variables[terms.equation[~defined][0]]
        raise ModelError(
            f"The equation of {name} is undefined at these parameter values (a division by zero, "
            "or the root or logarithm of a negative number). Choose other values."
        )
    limits = []
    if not lists_every_face(model):
        limits.append(f"With {len(model.variables)} variables, the search may miss equilibria.")
    if not terms.positive.all() and (window := periodic_window(model)):
        spans = ", ".join(f"{a:g} <= {model.variables[i]} <= {b:g}" for i, (a, b) in window.items())
        limits.append(
            f"Equilibria may repeat without end; those with {spans} are listed (set box)."
        )
    for limit in limits:
        warn(limit, stacklevel=3)


def _spectra(newton: Newton, x: Array, isolated: bool) -> NDArray[np.complex128]:
    """Each state's eigenvalues, with every part that rounding could explain set to zero."""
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
        doubt += np.abs(newton.model.jacobian(moved) - jacobian)
    similar = units[:, None, :] / units[:, :, None]
    jacobian, doubt = (np.where(np.isfinite(a), a * similar, 0) for a in (jacobian, doubt))
    eigenvalues, right = np.linalg.eig(jacobian)
    left = np.linalg.pinv(right, 1e-17)
    error = np.einsum("sij,sjk,ski->si", np.abs(left), doubt, np.abs(right))
    worst, size = doubt.max(axis=(1, 2), initial=0), np.abs(jacobian).max(axis=(1, 2), initial=0)
    error = np.minimum(error, (worst + np.sqrt(worst * size))[:, None])
    real = np.where(np.abs(eigenvalues.real) <= error, 0, eigenvalues.real)
    imaginary = np.where(np.abs(eigenvalues.imag) <= 2 * error, 0, eigenvalues.imag)
    return np.where(smooth[:, None], real + 1j * imaginary, np.nan)


def _classify(
    model: Model, x: Array, eigenvalues: NDArray[np.complex128], directions: Array
) -> Equilibrium:
    order = np.argsort(np.abs(eigenvalues))
    eigenvalues[order[: len(directions)]] = 0
    real = eigenvalues[order[len(directions) :]].real
    spirals = bool(eigenvalues.imag.any())
    if len(directions):
        kind = _CONTINUA.get(len(directions), "continuum of equilibria")
    elif np.isnan(real).any():
        kind = "non-differentiable"
    elif (real == 0).any():
        kind = "non-hyperbolic"
    elif real.min() < 0 < real.max():
        kind = "saddle-focus" if spirals else "saddle"
    else:
        kind = f"{'stable' if real[0] < 0 else 'unstable'} {'focus' if spirals else 'node'}"
    ordered = np.sort_complex(eigenvalues)[::-1]
    return Equilibrium(model.variables, x, ordered, bool((real < 0).all()), kind, directions)
