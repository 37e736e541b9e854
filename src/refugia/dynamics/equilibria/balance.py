"""The global search: Newton's method on log(gains) - log(losses), in the states' logarithms.

In these coordinates a polynomial is nearly linear far from its roots, so the iteration arrives
from many decades away, and the units of the populations do not matter. Each face of the domain
(a set of absent populations) and each orthant is searched by itself.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.equilibria.terms import Terms, terms_of
from refugia.model import Model
from refugia.model.system import Array

MAX_FACES = 4096  # all the faces of 12 non-negative variables, or of 7 signed ones
SAMPLED_FACES = 256  # searched where there are more than that
MAX_STARTS = 20_000  # in all, up to six variables; fewer beyond, where each costs more
STARTS_PER_ROOT = 24  # that Bezout's bound allows a face
STARTS_PER_FACE = 1500  # at most
LARGE = 20  # variables, beyond which a search is thinned to cost no more than it does there
FEWEST = 12  # starts or faces, however large the model
TOGETHER = 5000  # starts of several models; more no longer save any of NumPy's overhead
MAX_STEPS = 60
PATIENCE = 9  # steps before a start has to show that it is converging
CONTRACTION = 0.36  # of the squared residual in a step: a root of any multiplicity does better
SOLVED = 1e-24  # the squared residual at which only rounding is left
STALLED = 1e-10  # squared residual and step at which the polish on the true equations takes over
LONGEST = 4.0  # step, in e-folds
SPREADS = np.array([0.7, 2.0, 2.0, 5.0])  # of the starts around the typical scale, in e-folds


def lists_every_face(model: Model) -> bool:
    return (2 if model.nonnegative else 3) ** len(model.variables) <= MAX_FACES


def affordable(count: int, n: int) -> int:
    """So many starts, or fewer in a large model, where the work on each grows as n^3."""
    return max(FEWEST, round(count * min(1, LARGE / n) ** 3))


def typical_scale(model: Model) -> Array:
    """The size of each state at which the terms of each equation are most alike in size."""
    terms = terms_of(model.system)
    coefficients = _coefficients(terms, model)
    factors, exponents = _power_laws(terms, model)
    used = coefficients != 0
    logs = np.log(np.abs(coefficients[used])) + terms.powers[used, terms.n :] @ factors
    fit = _scale_fit(terms, used.tobytes(), exponents.tobytes())
    return np.exp(np.clip(fit @ logs, -200, 200))


def _power_laws(terms: Terms, model: Model) -> tuple[Array, Array]:
    """For atoms such as sqrt(m*x), which carry units: the log of the factor, and the exponents."""
    if not terms.vanishes.any():
        return np.zeros(len(terms.vanishes)), np.zeros(terms.vanishes.shape)
    x = np.outer([1.0, 2.0], np.ones(terms.n))
    with np.errstate(all="ignore"):
        atoms = terms.atoms(x, model.values)
        first, second = atoms[..., 1:] * x[:, None] / atoms[..., :1]
        law = terms.vanishes.any(axis=1) & np.isclose(first, second, rtol=1e-9).all(axis=1)
        return np.where(law, np.log(np.abs(atoms[0, :, 0])), 0), np.where(
            law[:, None], first, 0
        ).round(9)


def _coefficients(terms: Terms, model: Model) -> Array:
    with np.errstate(all="ignore"):
        found = terms.coefficients(np.zeros(len(model.variables)), model.values)
    return np.where(np.isfinite(found), found, 0.0)


@lru_cache(maxsize=256)
def _scale_fit(terms: Terms, used: bytes, exponents: bytes) -> Array:
    rows, n = np.frombuffer(used, bool), terms.n
    same = terms.equation[rows, None] == terms.equation[rows]
    centring = np.eye(len(same)) - same / same.sum(axis=1, keepdims=True)
    of_atoms = terms.powers[rows, n:] @ np.frombuffer(exponents).reshape(-1, n)
    return -np.linalg.pinv(centring @ (terms.powers[rows, :n] + of_atoms), rcond=1e-9) @ centring


def _alive(terms: Terms, used: NDArray[np.bool_], absent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Face by term: which terms are not identically zero there."""
    n = absent.shape[1]
    needs = (terms.powers[:, :n] > 0) | ((terms.powers[:, n:] > 0) @ terms.vanishes)
    return used & ~(absent @ needs.T)


def _faces(terms: Terms, used: NDArray[np.bool_], signs: tuple[int, ...]) -> Array:
    """Sign patterns of the states: all of them, or a sample of invariant ones if too many."""
    n = terms.n
    if len(signs) ** n <= MAX_FACES:
        return np.array(list(product(signs, repeat=n)), float)
    random = np.random.default_rng(0)
    count = affordable(SAMPLED_FACES, n)
    absent = random.random((count, n)) < np.linspace(0, 1, count)[:, None]
    for _ in range(n):
        absent &= ~(_alive(terms, used, absent) @ (terms.equation[:, None] == np.arange(n)))
    return np.unique(np.where(absent, 0.0, random.choice(signs[1:], absent.shape)), axis=0)


@lru_cache(maxsize=256)
def _plan(terms: Terms, pattern: bytes, nonnegative: bool) -> tuple[Array, Array, Array]:
    """For each start: the states' signs, the terms' signs, and its offset from the scale."""
    sign, n = np.frombuffer(pattern), terms.n
    faces = _faces(terms, sign != 0, (0, 1) if nonnegative else (0, 1, -1))
    signs = (
        _alive(terms, sign != 0, faces == 0) * sign * (-1) ** ((faces < 0) @ terms.powers[:, :n].T)
    )
    member = terms.equation[:, None] == np.arange(n)
    unsure = ((signs != 0) & (terms.powers[:, n:] @ ~terms.positive > 0)) @ member
    possible = ((((signs > 0) @ member) == ((signs < 0) @ member)) | unsure).all(axis=1)
    faces, signs = faces[possible], signs[possible]

    # The number of starts follows Bezout's bound on the number of roots.
    counts = np.zeros(len(faces))
    for k, (face, alive) in enumerate(zip(faces, signs != 0, strict=True)):
        blocks = [terms.powers[alive & column] for column in member.T if (alive & column).any()]
        degrees = [(block - block.min(axis=0)).sum(axis=1).max() for block in blocks]
        roots = float(np.prod(np.maximum(degrees, 1))) * (2 if len(terms.positive) else 1)
        free = int(np.count_nonzero(face))
        counts[k] = min(STARTS_PER_ROOT * roots, 32 * free**2, STARTS_PER_FACE) if free else 1
    share = min(1.0, MAX_STARTS / max(1, n / 6) ** 2 / max(counts.sum(), 1))
    repeats = np.ceil(counts * share).astype(int)
    offsets = np.random.default_rng(0).standard_normal((repeats.sum(), n))
    offsets *= np.resize(SPREADS, len(offsets))[:, None]
    return faces.repeat(repeats, axis=0), signs.repeat(repeats, axis=0), offsets


class _Balance:
    """log(gains) - log(losses) of each equation, and its derivatives by the log-states."""

    def __init__(self, terms: Terms, values: Array, coefficients: Array) -> None:
        """`values` and `coefficients` have a row for each model."""
        self.terms, self.values, self.n = terms, values, terms.n
        self.weights = np.log(np.abs(coefficients) + (coefficients == 0))
        self.member = (terms.equation[:, None] == np.arange(self.n)).astype(float)
        # One product with `spread` sums the terms' weighted powers equation by equation.
        spread = self.member[:, :, None] * terms.powers[:, None, :]
        self.spread = spread.reshape(len(spread), -1)
        self.has_atoms, self.signed_atoms = len(terms.positive) > 0, not terms.positive.all()

    def __call__(self, owner: NDArray, u: Array, faces: Array, signs: Array) -> tuple[Array, Array]:
        terms, n = self.terms, self.n
        logs = u @ terms.powers[:, :n].T + self.weights[owner]
        if self.has_atoms:
            x = faces * np.exp(u)
            atoms = terms.atoms(x, self.values[owner] if len(self.values) > 1 else self.values[0])
            value = np.copysign(
                np.fmin(np.fmax(np.abs(atoms[..., 0]), 1e-100), 1e100), atoms[..., 0]
            )
            logs += np.log(np.abs(value)) @ terms.powers[:, n:].T
            slopes = atoms[..., 1:] * x[:, None, :] / value[..., None]
            slopes[~np.isfinite(slopes)] = 0
            if self.signed_atoms:
                signs = signs * (-1) ** ((value < 0) @ terms.powers[:, n:].T)
        sizes = np.exp(np.minimum(logs, 600)) * signs
        up = np.maximum(sizes, 0)
        down = up - sizes
        gains, losses = up @ self.member + 1e-150, down @ self.member + 1e-150
        jacobian = (up @ self.spread).reshape(len(u), n, -1) / gains[..., None]
        jacobian -= (down @ self.spread).reshape(len(u), n, -1) / losses[..., None]
        if self.has_atoms:
            jacobian = jacobian[..., :n] + jacobian[..., n:] @ slopes
        return np.log(gains / losses), jacobian


class Finds(NamedTuple):
    balanced: Array  # the states at which gains and losses balance, repeats included
    stalled: Array  # those at which they nearly do, but the iteration stalled
    starts: Array


def search(models: Sequence[Model]) -> Iterator[Finds]:
    """For each of some models that differ in their values alone. Small ones go together."""
    terms, nonnegative = terms_of(models[0].system), models[0].nonnegative
    coefficients = np.array([_coefficients(terms, model) for model in models])
    plans = [_plan(terms, np.sign(row).tobytes(), nonnegative) for row in coefficients]
    if len(models) > 1 and sum(len(plan[0]) for plan in plans) > TOGETHER:
        for model in models:
            yield from search([model])
        return
    owner = np.repeat(np.arange(len(models)), [len(plan[0]) for plan in plans])
    faces, signs, offsets = map(np.concatenate, zip(*plans, strict=True))
    u = np.log([typical_scale(model) for model in models])[owner] + offsets
    x = starts = faces * np.exp(u)
    balanced, stalled = np.ones(len(u), bool), np.zeros(len(u), bool)
    if coefficients.size and len(u):
        balance = _Balance(terms, np.array([model.values for model in models]), coefficients)
        u, balanced, stalled = _iterate(balance, owner, u, faces, signs)
        x = faces * np.exp(u)
    for own in owner == np.arange(len(models))[:, None]:
        yield Finds(x[own & balanced], x[own & stalled], starts[own])


def _iterate(
    balance: _Balance, owner: NDArray, u: Array, faces: Array, signs: Array
) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """Where each start ends, whether it is balanced there, and whether it has stalled."""
    n, rows, ends = balance.n, np.arange(len(u)), u.copy()
    ones, last = np.ones(n), np.full(len(u), np.inf)
    balanced, stalled = np.zeros((2, len(u)), bool)
    for step in range(MAX_STEPS):
        residual, jacobian = balance(owner[rows], u, faces, signs)
        error = (residual * residual) @ ones  # squared, as is `length`
        transposed = jacobian.transpose(0, 2, 1).copy()
        normal = transposed @ jacobian
        diagonal = normal.reshape(len(u), -1)[:, :: n + 1]
        diagonal += (1e-14 * (diagonal @ ones) + 1e-4 * np.minimum(error, 1) + 1e-30)[:, None]
        change = np.linalg.solve(normal, transposed @ residual[..., None])[..., 0]
        length = (change * change) @ ones
        u = u - change * np.minimum(1, LONGEST / np.sqrt(length))[:, None]
        going = (error > SOLVED) & (error + 100 * length > STALLED)
        slow = (error >= CONTRACTION * last) & (step >= PATIENCE)
        last = error
        if len(kept := np.flatnonzero(going & ~slow)) < len(rows):
            ends[rows], balanced[rows] = u, ~going & (error < 1)
            stalled[rows] = going & slow & (error < STALLED)
            if not len(kept):
                break
            u, faces, signs, last = (a.take(kept, axis=0) for a in (u, faces, signs, error))
            rows = rows[kept]
    return ends, balanced, stalled
