"""At one equilibrium of a model with one lag: where its characteristic roots cross the axis.

A factor P + Q exp(-lambda tau) has a root i omega only if |P| = |Q| there, and the slope of
|P|^2 - |Q|^2 gives the direction of crossing. A further term in exp(-2 lambda tau) is first
eliminated with the conjugate equation. Where the coefficients change with the lag, the formula
for a critical lag is an equation for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial.polynomial import polyroots

from refugia.derivation.results import DerivedEquilibrium
from refugia.derivation.signs import text
from refugia.derivation.workbook import Workbook
from refugia.model import Model
from refugia.tables import Table, Tabular

SAME = 1e-6  # relative: rounding parts a double root by less

Factor = list[sp.Expr]  # the polynomials that multiply 1, exp(-lambda*tau), its square and so on


class AxisCrossing(NamedTuple):
    """A pair of roots is at ±i `frequency` when the lag is `first` + j `spacing`, j = 0, 1, ..."""

    frequency: float
    first: float
    spacing: float
    direction: int  # 1 if it moves to the right as the lag grows, and -1 if to the left


@dataclass(frozen=True, repr=False, eq=False)
class CriticalLags(Tabular):
    """Of one delayed factor, `characteristic`, of the characteristic function at a point.

    The formulas are in the parameters and the point's `coordinates`. A crossing has a positive root
    `omega` of `frequency`, and a `theta` at which both of `angle` vanish: that is omega times the
    lag, times `multiple`. `direction` is positive where the roots cross to the right.
    """

    at: str
    coordinates: tuple[sp.Expr, ...]
    characteristic: sp.Expr
    frequency: sp.Expr
    angle: tuple[sp.Expr, sp.Expr]
    direction: sp.Expr
    omega: sp.Symbol
    theta: sp.Symbol
    multiple: int
    depends_on_lag: bool  # whether the coefficients may
    _on_axis: sp.Tuple

    def table(self) -> Table:
        row = self.at, f"{text(self.characteristic)} = 0", f"{text(self.frequency)} = 0"
        return Table(("at", "characteristic equation", "crossing frequency"), [row])

    def crossings(self, model: Model, state: Sequence[float]) -> list[AxisCrossing]:
        """The formulas at a model's values and its equilibrium, with the coefficients held so.

        If they depend on the lag, these are therefore no critical lags, unless one of them equals
        the model's own. `rf.bifurcations` finds where that is.
        """
        symbols = *map(sp.Symbol, model.params), *self.coordinates
        pairs = zip(symbols, (*model.values, *state), strict=True)
        values = {symbol: sp.Float(float(x)) for symbol, x in pairs if symbol.is_Symbol}
        powers = coefficients(self.frequency.xreplace(values), self.omega)[::2]
        squares = polyroots([*map(float, powers)])
        real = squares[(squares.real > 0) & (abs(squares.imag) <= SAME * squares.real)].real
        found = []
        for omega in {math.sqrt(real[np.isclose(real, x, SAME, 0)].mean()) for x in real}:
            there, rate = values | {self.omega: sp.Float(omega)}, self.multiple * omega
            turns = polyroots([*map(complex, self._on_axis.xreplace(there))])
            for theta in -np.angle(turns[abs(abs(turns) - 1) < SAME]) % math.tau:
                way = np.sign(float(self.direction.xreplace(there | {self.theta: sp.Float(theta)})))
                found.append(AxisCrossing(omega, float(theta / rate), math.tau / rate, int(way)))
        return sorted(found, key=lambda crossing: crossing.first)


def coefficients(e: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Of a polynomial, the lowest first."""
    return sp.Poly(sp.expand(e), x, domain=sp.polys.domains.EXRAW).all_coeffs()[::-1]


class Linearisation:
    """Its formulas use abbreviations, which it collects in `names`."""

    def __init__(self, model: Model, book: Workbook, point: DerivedEquilibrium) -> None:
        self.model, self.book, self.point = model, book, point
        self.names: dict[sp.Symbol, sp.Expr] = {}
        self.root, self.omega, self.theta, self.tau = (
            sp.Symbol(book.fresh(name)) for name in ("lambda", "omega", "theta", "tau")
        )
        self.tau = lag if (lag := model.system.lags[0]).is_Symbol else self.tau

    def _named(self, letters: str, index: str, e: sp.Expr) -> sp.Expr:
        """A name for it, with the first of the letters that is free, unless it is as short."""
        if e.is_Atom or (-e).is_Atom:
            return e
        name = self.book.fresh(self.book.letter(letters) + index, [*map(str, self.names)])
        self.names[symbol := sp.Symbol(name)] = e
        return symbol

    def _with_named(self, letters: str, polynomial: sp.Expr, x: sp.Symbol) -> sp.Expr:
        powers = enumerate(coefficients(polynomial, x))
        return sp.Add(*(self._named(letters, str(k), c) * x**k for k, c in powers))

    def in_full(self, e: sp.Expr) -> sp.Expr:
        for symbol, meaning in reversed(self.names.items()):
            e = e.xreplace({symbol: meaning})
        return e

    def _entry(self, i: int, j: int) -> sp.Expr:
        """Of the Jacobian by the present and then the earlier values, in its shortest form."""
        system, point = self.model.system.opened, self.point
        f, x, by = system.field[i], system.states[i], system.states[j]
        forms = [f.diff(by)]
        if point.coordinates[i] != 0:  # its growth per head is zero
            forms.append(x * sp.Add(*(term / x for term in sp.Add.make_args(f))).diff(by))
        state = point.state if point.equation is None else point.coordinates
        place = dict(zip(system.states, state * 2, strict=True))
        zeros = {sp.Pow(0, sp.Symbol(p)): sp.S.Zero for p, v in self.model.params.items() if v > 0}
        forms = [sp.powsimp(form).xreplace(place).xreplace(zeros) for form in forms]
        finite = [form for form in forms if not form.has(sp.nan, sp.zoo)]
        return min([*map(sp.factor, finite), *finite], key=sp.count_ops, default=sp.nan)

    def factors(self) -> list[Factor]:
        """One for each diagonal block, those without a lag first. None without a Jacobian."""
        n, z, found = len(self.model.variables), sp.Dummy(), []
        entries = sp.Matrix(n, 2 * n, self._entry)
        if entries.has(sp.nan, sp.oo) or any(p.base == 0 for p in entries.atoms(sp.Pow)):
            return []
        for block in (entries[:, :n] + z * entries[:, n:]).strongly_connected_components():
            matrix = self.root * sp.eye(n)
            for letters, shift, weight in (("auAU", 0, 1), ("bvBV", n, z)):
                for i, j in sorted((i, j) for i in block for j in block):
                    entry = self._named(letters, f"{i + 1}{j + 1}", entries[i, j + shift])
                    matrix[i, j] -= weight * entry
            parts = coefficients(matrix.extract(block, block).det("berkowitz"), z)
            named = zip(("pfPF", "qgQG", "shSH"), parts, strict=False)
            found.append([self._with_named(*each, self.root) for each in named] + parts[3:])
        return sorted(found, key=len)

    def critical_lags(self, factor: Factor) -> CriticalLags | None:
        """With the abbreviations. None if it has more than two delayed terms."""
        omega, theta, lag = self.omega, self.theta, self.model.system.lags[0]
        multiple = math.gcd(*(m for m, part in enumerate(factor) if part != 0))
        parts = [part.xreplace({self.root: sp.I * omega}) for part in factor[::multiple]]

        def bar(e: sp.Expr) -> sp.Expr:
            return e.xreplace({omega: -omega, theta: -theta})

        def real(e: sp.Expr) -> sp.Expr:
            return sp.expand(e).xreplace({sp.I: sp.S.Zero})

        def turned(e: sp.Expr, m: int) -> sp.Expr:
            return e * (sp.cos(m * theta) - sp.I * sp.sin(m * theta))

        if len(parts) == 2:
            p, q = parts
            frequency, size = real(p * bar(p) - q * bar(q)), real(q * bar(q))
            cosine, sine = real(-p * bar(q)) / size, real(-sp.I * p * bar(q)) / size
            angle = sp.cos(theta) - cosine, sp.sin(theta) - sine
            direction = sp.expand(frequency.diff(omega) / (2 * omega))
        elif len(parts) == 3:
            p, q, s = parts
            first, second = p * bar(p) - s * bar(s), bar(p) * q - s * bar(q)
            frequency = self._with_named("ewEW", real(first**2 - second * bar(second)), omega)
            whole = turned(p, -1) + q + turned(s, 1)
            angle = real(whole), real(-sp.I * whole)
            slopes = enumerate(part.diff(omega) for part in parts)
            pairs = ((k, m, slope) for k, slope in slopes for m in (1, 2))
            direction = real(sum(turned(-m * d * bar(parts[m]), k - m) for k, m, d in pairs))
        else:
            return None
        used = self.in_full(sp.Tuple(*factor)).free_symbols
        if used & {*self.point.coordinates}:
            used |= sp.Tuple(*self.model.system.field).free_symbols
        delayed = sp.Add(*(part * sp.exp(-m * self.root * lag) for m, part in enumerate(factor)))
        formulas = delayed, frequency, angle, direction, omega, theta
        depends = bool(lag.free_symbols & used)
        point = self.point.name, self.point.coordinates
        return CriticalLags(*point, *formulas, multiple, depends, sp.Tuple(*parts))
