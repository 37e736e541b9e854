"""Normal forms at points of codimension two, in Kuznetsov's notation, with unit eigenvectors."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import factorial
from typing import Any

import numpy as np

from refugia.dynamics.kinds.expansion import Expansion
from refugia.dynamics.points import PointKind

Powers = tuple[int, ...]

SINGULAR = 1e-7  # a resonant system has lost its rank to about the point's own accuracy


def normal_form(kind: PointKind, at: Expansion, frequencies: Sequence[float]) -> dict[str, float]:
    """The coefficients that decide how the point unfolds. Nothing where they do not exist."""
    critical = 1j * frequencies[0] if frequencies else 0.0
    # These two need a solution that is no sum of modes, but grows as a power of the time.
    secular = kind in (PointKind.BOGDANOV_TAKENS, PointKind.GENERALIZED_HOPF)
    if kind not in _FORMS or (secular and not at.finite) or not at.is_smooth(critical, 3):
        return {}
    found = _FORMS[kind](at, *frequencies)
    return {name: float(x) for name, x in found.items() if np.isfinite(x)}


def _bogdanov_takens(at: Expansion) -> dict[str, float]:
    """u' = v, v' = a u^2 + b u v. If ab < 0, the cycles that are born here are stable."""
    q0 = at.eigenvectors(0.0)[0]
    p1 = np.linalg.svd(at.jacobian.T * at.units[:, None])[2][-1]
    q1 = at.solve(q0, rcond=SINGULAR)
    q1 -= (q1 @ q0) * q0
    p1 /= p1 @ q1
    p0 = np.linalg.lstsq(np.vstack([at.jacobian.T, q1]), np.append(p1, 0))[0]
    square = at.form(q0, q0)
    return {"a": p1 @ square / 2, "b": p0 @ square + p1 @ at.form(q0, q1)}


def _cusp(at: Expansion) -> dict[str, float]:
    """u' = c u^3."""
    return {"c": _Reduction(at, [0.0]).coefficient(0, (3,)).real}


def _generalized_hopf(at: Expansion, frequency: float) -> dict[str, float]:
    """w' = iw w + c2 w |w|^4, and l2 is the real part of c2 over the frequency."""
    second = _Reduction(at, [1j * frequency]).coefficient(0, (3, 2)).real / frequency
    return {"frequency": frequency, "second Lyapunov coefficient": second}


def _zero_hopf(at: Expansion, frequency: float) -> dict[str, float]:
    """u' = b u^2 + c |w|^2, w' = iw w + d u w; s is the sign of bc, and theta is Re(d)/b."""
    form = _Reduction(at, [0.0, 1j * frequency]).coefficient
    b, c, d = form(0, (2, 0, 0)).real, form(0, (0, 1, 1)).real, form(1, (1, 1, 0)).real
    b, c, d = (-b, -c, -d) if b < 0 else (b, c, d)  # u is free to change its sign
    c = 0.0 if abs(c) < SINGULAR * b else c  # as when u is an absent population
    return {"frequency": frequency, "b": b, "c": c, "s": np.sign(b * c), "theta": d / (b or np.nan)}


def _double_hopf(at: Expansion, first: float, second: float) -> dict[str, float]:
    """For the amplitudes, r1' = r1 (p11 r1^2 + p12 r2^2) and r2' = r2 (p21 r1^2 + p22 r2^2)."""
    form = _Reduction(at, [1j * first, 1j * second]).coefficient
    p11, p12 = form(0, (2, 1, 0, 0)).real, form(0, (1, 0, 1, 1)).real
    p21, p22 = form(2, (1, 1, 1, 0)).real, form(2, (0, 0, 2, 1)).real
    frequencies = {"frequency 1": first, "frequency 2": second}
    return frequencies | {"p11": p11, "p12": p12, "p21": p21, "p22": p22}


_FORMS: dict[str, Any] = {
    PointKind.BOGDANOV_TAKENS: _bogdanov_takens,
    PointKind.CUSP: _cusp,
    PointKind.GENERALIZED_HOPF: _generalized_hopf,
    PointKind.ZERO_HOPF: _zero_hopf,
    PointKind.DOUBLE_HOPF: _double_hopf,
}


class _Reduction:
    """The centre manifold x = sum h_m z^m and the flow z_j' = sum g_jm z^m on it, term by term.

    Each imaginary eigenvalue brings its conjugate, as the next coordinate.
    """

    def __init__(self, at: Expansion, eigenvalues: Sequence[complex]) -> None:
        self.at = at
        self.modes: list[tuple[complex, Any, Any]] = []
        for rate in eigenvalues:
            q, p = at.eigenvectors(rate)
            self.modes += [(rate, q, p), (-rate, q.conj(), p.conj())] if rate else [(rate, q, p)]
        self._term = cache(self._solve)

    def coefficient(self, coordinate: int, powers: Powers) -> complex:
        return complex(self._term(powers)[1][coordinate])

    def _solve(self, m: Powers) -> tuple[Any, list[complex]]:
        """h_m and each g_jm, from the homological equation."""
        if sum(m) == 1:
            return self.modes[m.index(1)][1], [0j] * len(m)
        side = sum(
            self.at.form(*(self._term(part)[0] for part in parts)) / factorial(len(parts))
            for parts in _compositions(m)
            if len(parts) > 1
        )
        for lower, j in product(_below(m), range(len(m))):
            other = tuple(a - b + (i == j) for i, (a, b) in enumerate(zip(m, lower, strict=True)))
            if 1 < sum(lower) < sum(m) and other[j] > 0:
                side = side - other[j] * self._term(other)[0] * self._term(lower)[1][j]
        shift = sum(k * rate for k, (rate, _, _) in zip(m, self.modes, strict=True))
        size = max(abs(rate) for rate, _, _ in self.modes)
        resonant = [abs(shift - rate) <= SINGULAR * size for rate, _, _ in self.modes]
        flow = [p @ side * hit for (_, _, p), hit in zip(self.modes, resonant, strict=True)]
        side = side - sum(g * q for g, (_, q, _) in zip(flow, self.modes, strict=True))
        h = -self.at.solve(side, shift, SINGULAR if any(resonant) else 1e-14)
        return h - sum(
            p @ h * q * hit for (_, q, p), hit in zip(self.modes, resonant, strict=True)
        ), flow


def _below(m: Powers) -> Iterator[Powers]:
    return product(*(range(k + 1) for k in m))


def _compositions(m: Powers) -> Iterator[tuple[Powers, ...]]:
    """Every way to write m as an ordered sum."""
    if not any(m):
        yield ()
    for first in filter(any, _below(m)):
        rest = tuple(a - b for a, b in zip(m, first, strict=True))
        yield from ((first, *others) for others in _compositions(rest))
