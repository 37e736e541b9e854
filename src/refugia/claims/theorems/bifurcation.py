"""The conclusion that an equilibrium has a bifurcation of some type at a critical value."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.script import code, joined, listed, rounded, state_text
from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    ConclusionCheck,
    Observation,
    Reproduction,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.dynamics.points import PointKind
from refugia.eigen import eig
from refugia.model.system import Array

ZERO, CLEAR = 1e-10, 1e-7  # A relative size between these two decides nothing.
NOISE = 1e-14

# What may be found at a critical value: in a sentence, and as a test in Python.
FOUND = {
    "hyperbolic": ("is hyperbolic, so it has no bifurcation", "abs(eigenvalues.real).min() > 1e-9"),
    PointKind.HOPF: (
        "has a Hopf bifurcation",
        "any(abs(eigenvalues.real) < 1e-6 * abs(eigenvalues.imag))",
    ),
    PointKind.FOLD: (
        "has a saddle-node bifurcation",
        "singular and abs(push) > 1e-8 and abs(bend) > 1e-8",
    ),
    PointKind.TRANSCRITICAL: (
        "has a transcritical bifurcation",
        "singular and abs(push) < 1e-8 and abs(bend) > 1e-8",
    ),
    "degenerate": ("is singular with no quadratic term", "singular and abs(bend) < 1e-8"),
}


@dataclass(frozen=True)
class _Sum:
    """A sum is zero when its own terms cancel, not when it is small: that depends on the units."""

    value: Array
    terms: Array  # the sum of their sizes
    largest: Array  # what a rounding error in an eigenvector is multiplied by

    @property
    def zero(self) -> NDArray[np.bool_]:
        return np.abs(self.value) <= ZERO * self.terms

    @property
    def clear(self) -> NDArray[np.bool_]:
        return np.abs(self.value) > np.maximum(CLEAR * self.terms, 10 * NOISE * self.largest)


def classify(first: Array, second: Array) -> NDArray[np.str_]:
    """The type of each critical point, by Sotomayor's and Hopf's conditions; empty if in doubt.

    `first` and `second` are the field's derivatives by the states and, last, by the parameter.
    """
    jacobian, push, rows = first[..., :-1], first[..., -1], np.arange(len(first))
    roots, right = eig(jacobian)
    scale = np.abs(roots).max(axis=1) if roots.shape[1] > 1 else np.abs(second).max(axis=(1, 2, 3))
    nearest = np.abs(roots.real).argmin(axis=1)
    root = roots[rows, nearest] / (scale + 1e-300)
    pair = np.abs(root.imag) > CLEAR
    on_axis = (np.abs(roots.real) <= CLEAR * scale[:, None]).sum(axis=1)
    w = np.linalg.pinv(right)[rows, nearest]
    drift = -np.einsum("kij,kj->ki", np.linalg.pinv(jacobian, rcond=ZERO), push)
    v = np.column_stack([right[rows, :, nearest], np.zeros(len(rows))])
    drift = np.column_stack([drift, np.ones(len(rows))])  # of the equilibrium with the parameter
    size = np.einsum("ki,kiab->kab", np.abs(w), np.abs(second)).max(axis=(1, 2))
    size = np.where(pair, np.maximum(size, scale), size)  # All second derivatives may be noise.

    def form(a: Array, b: Array) -> _Sum:
        terms = np.einsum("ki,kiab,ka,kb->kiab", w, second, a, b).real
        return _Sum(terms.sum(axis=(1, 2, 3)), np.abs(terms).sum(axis=(1, 2, 3)), size)

    bend, speed, sway = form(v, v), form(drift, v), form(drift, drift)
    terms = (w * push).real
    largest = np.abs(w).max(axis=1) * np.abs(push).max(axis=1)
    moved = _Sum(terms.sum(axis=1), np.abs(terms).sum(axis=1), largest)
    unmoved = moved.zero | (np.abs(moved.value) < NOISE * largest)
    crossing = speed.value**2 - bend.value * sway.value > (CLEAR * speed.terms) ** 2
    decisions = [  # The first that applies decides.
        (np.abs(root.real) > CLEAR, "hyperbolic"),
        ((np.abs(root.real) > ZERO) | (on_axis > 1 + pair), ""),
        (pair & speed.clear, PointKind.HOPF),
        (~pair & bend.zero, "degenerate"),
        (pair | ~bend.clear, ""),
        (moved.clear, PointKind.FOLD),
        (unmoved & crossing, PointKind.TRANSCRITICAL),
    ]
    return np.select([test for test, _ in decisions], [name for _, name in decisions], "")


@conclusion(PointKind.TRANSCRITICAL, PointKind.FOLD, PointKind.HOPF)
class Bifurcation(ConclusionCheck):
    needs = ("at", "parameter", "when")

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        assert hypothesis.critical is not None
        self.parameter = hypothesis.critical[0]

    def _types(self, values: Values, count: int) -> NDArray[np.str_]:
        """Each variable and the parameter is measured in units of its own value."""
        notation = self.notation
        by = [*notation.states, self.parameter]

        def table(symbols: list[sp.Symbol], *shape: int) -> Array:
            columns = [
                np.asarray(values(symbol), dtype=float) + np.zeros(count) for symbol in symbols
            ]
            return np.column_stack(columns).reshape(count, *shape)

        n, m = len(notation.states), len(by)
        pairs = [sorted([x, y], key=by.index) for x in by for y in by]
        first = table([notation.derivative(f, x) for f in notation.field for x in by], n, m)
        second = table([notation.derivative(f, *p) for f in notation.field for p in pairs], n, m, m)
        units = np.abs(table(by, m))
        units[units == 0] = 1
        first = first * units[:, None] / units[:, :n, None]
        second = second * units[:, None, :, None] * units[:, None, None] / units[:, :n, None, None]
        smooth = np.isfinite(first).all(axis=(1, 2)) & np.isfinite(second).all(axis=(1, 2, 3))
        first[~smooth], second[~smooth] = 0, 0
        return np.where(smooth, classify(first, second), "")

    def screen(self, block: Block, cases: Cases) -> Signs:
        values = cases.bind(self.notation, self.hypothesis.point)
        found, claimed = self._types(values, len(cases)), self.claim["conclusion"]
        return signs(found == claimed, (found != claimed) & (found != ""))

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        (found,), notation = self._types(values, 1), self.notation
        if not found or (found != self.claim["conclusion"]) != (outcome.sign == FAILS):
            return None
        words, test = FOUND[found]
        lines, states = reference.eigenvalue_lines(notation), listed(notation.states)
        if "singular" in test:
            lines += [
                "left, sizes, right = np.linalg.svd(jacobian)",
                f"projected = sp.Matrix({listed(notation.field)}).dot(left[:, -1].tolist())",
                f"push = projected.diff({code(self.parameter)}).subs(at)",
                f"curvature = np.array(sp.hessian(projected, {states}).subs(at), dtype=float)",
                "singular, bend = sizes[-1] < 1e-8, right[-1] @ curvature @ right[-1]",
                'print("Sotomayor\'s quantities:", push, bend)',
            ]
        roots = joined([*map(rounded, reference.eigenvalues(values))])
        return Reproduction(
            f"the equilibrium {state_text(map(values, notation.states))} {words}",
            f"mpmath, taking its own derivatives, finds the same; the eigenvalues are {roots}.",
            [*lines, f"assert {test}"],
            f"there can be an equilibrium at the critical value that {words}",
        )
