"""Second routes that are shown as they are run: `snippets.source` prints these very functions.

So each has its signature on one line, and uses only NumPy, SciPy and the others here. A `field`
gives the rates of change at a state, and a `step` a map's next state. With delays, a `field` also
takes `past`, which gives the state a lag ago; without it, the history is constant.
"""

from bisect import bisect
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.integrate import LSODA, solve_ivp
from scipy.linalg import eig, eigvals
from scipy.optimize import root

Field = Callable[..., Any]


def ending(field: Field, names: Sequence[str], start: Any, t_end: float) -> str:
    """How a solution behaves in the last half of a run."""

    def rates(t: float, x: Any) -> Any:  # A root has no value at a rounding error below zero.
        return v if np.isfinite(v := field(x)).all() else field(np.maximum(x, 0))

    with np.errstate(all="ignore"):
        run = solve_ivp(rates, (0, t_end), start, "LSODA", rtol=1e-8, atol=1e-250)
    if not (run.success and np.isfinite(run.y).all()):
        return "unfinished run"
    late = run.y[:, run.t >= run.t[run.t <= t_end / 2].max()]
    gone = [name for name, x in zip(names, late, strict=True) if abs(x).max() < 1e-5]
    what = "oscillation" if np.ptp(late, axis=1).max() > 1e-3 else "equilibrium"
    return f"{what} without {', '.join(gone)}" if gone else what


def jacobian(field: Field, x: Any) -> Any:
    """By the complex step."""
    return np.transpose([np.imag(field(x + 1e-30j * e)) for e in np.eye(len(x))]) / 1e-30


def taylor(field: Field, x: Any, u: Any, v: Any) -> Any:
    """At [j, k], the coefficient of z^j w^k in field(x + z u + w v), by Cauchy's formula."""
    size = np.where(abs(x) > 1e-7, abs(x), abs(x).max() if abs(x).max() > 1e-7 else 1)
    a, b = (0.02 / max(abs(direction / size).max(), 1e-9) for direction in (u, v))
    circle, powers = np.exp(2j * np.pi * np.arange(8) / 8), np.arange(8)
    values = [[field(x + a * z * u + b * w * v) for w in circle] for z in circle]
    return np.fft.fft2(values, axes=(0, 1)) / 64 / np.outer(a**powers, b**powers)[..., None]


def first_lyapunov(field: Field, x: Any) -> float:
    """At a Hopf point: negative if it is supercritical, and positive if it is subcritical."""
    matrix = jacobian(field, x)
    values, left, right = eig(matrix, left=True)
    i = np.argmin(np.where(values.imag > 0, abs(values.real), np.inf))
    p, q, omega = left[:, i], right[:, i], values[i].imag
    c = taylor(field, x, q, q.conj())
    h11 = np.linalg.solve(-matrix, c[1, 1])
    h20 = np.linalg.solve(2j * omega * np.eye(len(x)) - matrix, 2 * c[2, 0])
    cubic = 2 * c[2, 1] + 2 * taylor(field, x, q, h11)[1, 1] + taylor(field, x, q.conj(), h20)[1, 1]
    return float((np.vdot(p, cubic) / np.vdot(p, q)).real / (2 * omega))


def tests(kind: str, field: Field, x: Any) -> list[float]:
    """Two functions that vanish at an equilibrium with this bifurcation of codimension two."""
    values, left, right = eig(jacobian(field, x), left=True)
    a, hopf = np.poly(values).real, np.prod([u + v for u, v in combinations(values, 2)]).real
    if kind == "generalized-hopf":
        return [hopf, first_lyapunov(field, x) if values.imag.any() else np.nan]
    if kind == "double-hopf":
        return [*sorted(values[values.imag > 0].real, key=abs), np.nan, np.nan][:2]
    if kind in ("cusp", "saddle-node-transcritical"):
        p, q = (vectors[:, abs(values).argmin()] for vectors in (left, right))
        return [a[-1], (np.vdot(p, taylor(field, x, q, q)[1, 1]) / np.vdot(p, q) * q.sum()).real]
    return [a[-1], hopf if kind == "zero-hopf" else a[-2]]


def locate(kind: str, family: Field, guess: Any) -> Any:
    """The two parameters of such a point, from a guess of its state and of them. NaN if none."""

    def equations(z: Any) -> list[float]:
        return [*family(z[:-2], *z[-2:]), *tests(kind, lambda x: family(x, *z[-2:]), z[:-2])]

    try:
        with np.errstate(all="ignore"):
            found = root(equations, guess, tol=1e-10)
    except ValueError:  # NaN in a matrix, or a singular one
        return np.full(2, np.nan)
    return found.x[-2:] if abs(found.fun).max() < 1e-8 else np.full(2, np.nan)


def flow(field: Field, x: Any, frame: Any, time: float) -> tuple[Any, Any]:
    """Where a state is carried in this time, and where a frame of tangent vectors is."""

    def rates(t: float, z: Any) -> Any:
        state, vectors = z[: len(x)], z[len(x) :].reshape(frame.shape)
        return np.append(field(state), jacobian(field, state) @ vectors)

    end = solve_ivp(rates, (0, time), np.append(x, frame), "DOP853", rtol=1e-9, atol=1e-12).y[:, -1]
    return end[: len(x)], end[len(x) :].reshape(frame.shape)


def multipliers(field: Field, x: Any, period: float) -> Any:
    """Floquet's, of the cycle through x, without the trivial one. NaN if it does not close."""
    end, monodromy = flow(field, x, np.eye(len(x)), period)
    values = eigvals(monodromy) if np.allclose(end, x, 1e-4, 1e-8) else np.full(len(x), np.nan)
    return np.delete(values, abs(values - 1).argmin())


def exponents(field: Field, x: Any, step: float) -> Any:
    """Lyapunov's, largest first, by Benettin's method: over 300 steps, after 100 to settle."""
    frame, growth = np.eye(len(x)), []
    for _ in range(400):
        x, frame = flow(field, x, frame, step)
        frame, r = np.linalg.qr(frame)
        growth.append(np.log(abs(r.diagonal())))
    return -np.sort(-np.mean(growth[100:], axis=0) / step)


def orbit(step: Field, x: Any, steps: float) -> Any:
    """The start, and the state after each step."""
    states = [np.array(x) + 0.0]
    with np.errstate(all="ignore"):
        for _ in range(round(steps)):
            states.append(np.array(step(states[-1])))
    return np.array(states)


def map_exponents(step: Field, x: Any, steps: float) -> Any:
    """Lyapunov's, largest first, by Benettin's method: a quarter of the steps are to settle."""
    frame, growth = np.eye(len(x)), []
    for state in orbit(step, x, steps):
        frame, r = np.linalg.qr(jacobian(step, state) @ frame)
        growth.append(np.log(abs(r.diagonal()) + 1e-300))
    return -np.sort(-np.mean(growth[len(growth) // 4 :], axis=0))


def settling(step: Field, names: Sequence[str], start: Any, steps: float) -> str:
    """How an orbit behaves in the last half of a run."""
    late = orbit(step, start, steps)[round(steps) // 2 :][::-1]
    if not np.isfinite(late).all():
        return "unfinished run"
    gone = [name for name, x in zip(names, late.T, strict=True) if abs(x).max() < 1e-5]
    periods = 1 + np.flatnonzero(np.isclose(late[1:1000], late[0], 1e-8, 1e-10).all(axis=1))
    if len(periods):
        what = "equilibrium" if periods[0] == 1 else f"{periods[0]}-cycle"
    else:
        what = "chaos" if map_exponents(step, late[0], 4000)[0] > 0.005 else "invariant curve"
    return f"{what} without {', '.join(gone)}" if gone else what


def map_multipliers(step: Field, x: Any, period: float) -> Any:
    """Those of the cycle through x. NaN if it does not close."""
    values = eigvals(jacobian(lambda state: orbit(step, state, period)[-1], x))
    return values if np.allclose(orbit(step, x, period)[-1], x, 1e-4, 1e-8) else values * np.nan


def map_lyapunov(step: Field, x: Any, period: float) -> float:
    """At a period doubling or a Neimark-Sacker point: negative if it is supercritical."""

    def lap(state: Any) -> Any:
        return orbit(step, state, period)[-1]

    matrix, one = jacobian(lap, x), np.eye(len(x))
    values, left, right = eig(matrix, left=True)
    i = abs(abs(values) - 1).argmin()
    p, q, mu = left[:, i], right[:, i], values[i]
    c = taylor(lap, x, q, q.conj())
    h11 = np.linalg.solve(one - matrix, c[1, 1])
    h20 = np.linalg.solve(mu**2 * one - matrix, 2 * c[2, 0])
    cubic = 2 * c[2, 1] + 2 * taylor(lap, x, q, h11)[1, 1] + taylor(lap, x, q.conj(), h20)[1, 1]
    return float((np.vdot(p, cubic) / np.vdot(p, q) / mu).real / 2)


def stacked(field: Field, x: Any) -> tuple[Any, Field]:
    """The lags, 0 first; and the field as a function of the states so long ago, end to end."""
    lags = [0.0]

    def noting(lag: float) -> Any:
        lags.extend([] if lag in lags else [float(lag)])
        return x

    def rates(z: Any) -> Any:
        states = np.reshape(z, (len(lags), len(x)))
        return field(states[0], lambda lag: states[lags.index(lag)])

    field(x, noting)
    return np.array(lags), rates


def characteristic_roots(field: Field, x: Any) -> Any:
    """At an equilibrium, rightmost first: by a Chebyshev series for the past of each mode."""
    (lags, rates), n, series = stacked(field, x), len(x), np.polynomial.chebyshev
    blocks = np.hsplit(jacobian(rates, np.tile(x, len(lags))), len(lags))
    if not np.isfinite(blocks).all():
        return np.full(n, np.nan + 0j)
    if not np.any(blocks[1:]):
        return np.sort_complex(eigvals(blocks[0]))[::-1]
    fastest = abs(eigvals(np.abs(blocks).sum(axis=0))).max()  # bounds unstable roots
    degree = int(min(30 + fastest * lags.max(), 200))
    nodes = np.cos(np.pi * np.arange(degree + 1) / degree)  # the present is at 1
    values = np.kron(series.chebvander(nodes, degree), np.eye(n))
    slopes = series.chebval(nodes, series.chebder(np.eye(degree + 1))).T * 2 / lags.max()
    slopes = np.kron(slopes, np.eye(n))
    slopes[:n] = sum(map(np.kron, series.chebvander(1 - 2 * lags / lags.max(), degree), blocks))
    roots = eigvals(np.linalg.solve(values, slopes))
    return np.sort_complex(roots[abs(roots) * lags.max() < 2 * degree])[::-1]


def lagged_lyapunov(field: Field, x: Any) -> float:
    """At a Hopf point of a delay equation: negative if it is supercritical."""
    (lags, rates), roots = stacked(field, x), characteristic_roots(field, x)
    z = 1j * roots[np.argmin(np.where(roots.imag > 0, abs(roots.real), np.inf))].imag
    rest, one = np.tile(x, len(lags)), np.eye(len(x))
    matrix = jacobian(rates, rest)

    def wave(rate: complex, u: Any) -> Any:
        return np.kron(np.exp(-rate * lags), u)

    def delta(rate: complex) -> Any:
        return rate * one - matrix @ wave(rate, one).T

    left, _, right = np.linalg.svd(delta(z))
    p, v = left[:, -1], right[-1].conj()
    c = taylor(rates, rest, q := wave(z, v), q.conj())
    h11 = wave(0, np.linalg.solve(delta(0), c[1, 1]))
    h20 = wave(2 * z, np.linalg.solve(delta(2 * z), 2 * c[2, 0]))
    cubic = 2 * c[2, 1] + 2 * taylor(rates, rest, q, h11)[1, 1]
    cubic += taylor(rates, rest, q.conj(), h20)[1, 1]
    slope = v + matrix @ (np.repeat(lags, len(x)) * q)
    return float((np.vdot(p, cubic) / np.vdot(p, slope)).real / (2 * z.imag))


def lagged_ending(field: Field, names: Sequence[str], start: Any, t_end: float) -> str:
    """How a solution behaves late in a run from a constant history. No step exceeds a lag."""
    start, times = np.array(start, dtype=float), [0.0]
    pieces, shortest = [lambda t: start], min(stacked(field, start)[0][1:], default=np.inf)

    def earlier(t: float) -> Any:
        return pieces[bisect(times, t, hi=len(times) - 1)](t)

    def rates(t: float, x: Any) -> Any:
        return field(x, lambda lag: earlier(t - lag) if lag else x)

    solver = LSODA(rates, 0, start, t_end, max_step=shortest, rtol=1e-8, atol=1e-250)
    with np.errstate(all="ignore"):
        while solver.status == "running":
            if solver.step() or not np.isfinite(solver.y).all():
                return "unfinished run"
            times.append(solver.t)
            pieces.append(solver.dense_output())
    late = np.transpose([f(t) for t, f in zip(times, pieces, strict=True) if t >= t_end / 2])
    gone = [name for name, x in zip(names, late, strict=True) if abs(x).max() < 1e-5]
    what = "oscillation" if np.ptp(late, axis=1).max() > 1e-3 else "equilibrium"
    return f"{what} without {', '.join(gone)}" if gone else what
