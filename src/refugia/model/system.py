"""The symbolic part of a model, and the NumPy functions made from it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from refugia.errors import NotApplicableError
from refugia.model.cancellation import accurate
from refugia.model.compiling import compiled
from refugia.model.derivatives import derivative
from refugia.model.factors import cofactor
from refugia.model.forcing import TIME
from refugia.model.lags import Delays, Lagged
from refugia.model.pulses import Jump
from refugia.model.removable import removed
from refugia.model.singular import limits, limits_on_face, may_be_singular
from refugia.model.special import Choice, Size, Special
from refugia.model.switches import Remainder, Switch

Array = NDArray[np.float64]
Function = Callable[[ArrayLike, ArrayLike], Array]

FEW_LIMITS = 2  # states; for more, it pays to ask which limits hold on their whole face


@dataclass(frozen=True, repr=False)
class System:
    """Equations without parameter values. Equal systems share everything compiled for them."""

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    field: tuple[sp.Expr, ...]
    constraints: tuple[sp.Expr, ...] = ()  # positive inside the domain
    nonnegative: bool = True
    typed: bool = False  # as a user wrote it, and so with an `accurate` form of its own
    pulses: tuple[Jump, ...] = ()
    guards: tuple[sp.Expr, ...] = ()  # of a piece: a run stops where one of them turns negative
    discrete: bool = False  # a map, whose field is the change in one step
    delays: Delays | None = None  # if there are any, the field is that at a constant history

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.states, self.parameters, self.field, self.constraints, self.nonnegative)
        kind = self.pulses, self.guards, self.discrete, self.delays
        return shared_system, (*parts, self.typed, *kind)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.states, self.parameters, self.field, self.constraints, self.nonnegative))

    def __repr__(self) -> str:
        return f"System({', '.join(map(str, self.states))})"

    @cached_property
    def formulas(self) -> sp.Tuple:
        """All that decides a solution: the field and the pulses."""
        field = self.delays.field if self.delays else self.field
        return sp.Tuple(*field, *(f for j in self.pulses for f in (j.trigger, *j.after)))

    @property
    def lags(self) -> tuple[sp.Expr, ...]:
        """Formulas of the parameters. An ordinary equation has none."""
        return self.delays.lags if self.delays else ()

    def lag_values(self, values: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self._lag_values(np.zeros(len(self.states)), values)

    @cached_property
    def _lag_values(self) -> Function:
        return self.function(self.lags)

    @cached_property
    def pasts(self) -> dict[sp.Expr, sp.Symbol]:
        """A symbol for each state one lag ago: all the states, for each lag in turn."""
        pairs = ((k, lag, x) for k, lag in enumerate(self.lags) for x in self.states)
        return {Lagged(x, lag): sp.Symbol(f"{x.name}(-{k})") for k, lag, x in pairs}

    @cached_property
    def opened(self) -> "System":
        """The field as a function of the states and then their `pasts`. It is for compiling and
        differentiating: the pasts have no equations."""
        if not self.delays:
            return self
        field = tuple(f.xreplace(self.pasts) for f in self.delays.field)
        states = (*self.states, *self.pasts.values())
        return shared_system(states, self.parameters, field, (), self.nonnegative)

    @cached_property
    def forced(self) -> bool:
        """Whether time stands in the formulas, and is no state."""
        return self.timed and TIME not in self.states

    @cached_property
    def timed(self) -> bool:
        return bool(self.formulas.has(TIME))

    @cached_property
    def clocked(self) -> bool:
        """Whether the last state is the time."""
        return bool(self.states[-1] == TIME)

    @cached_property
    def hybrid(self) -> bool:
        """Whether there are switches or pulses."""
        return bool(self.pulses) or self.formulas.has(Switch, Remainder)

    @cached_property
    def continuous(self) -> bool:
        """Whether the form of the equations shows that nothing jumps, neither state nor rate."""
        switches = self.formulas.atoms(Switch, Remainder) if self.hybrid else ()
        return not self.pulses and all(isinstance(s, Switch) and s.kink for s in switches)

    @cached_property
    def suspended(self) -> "System":
        """The autonomous system that has the time as one more state, if this one needs a clock."""
        if self.clocked or not (self.forced or self.discrete):
            return self
        pulses = tuple(jump._replace(after=(*jump.after, TIME)) for jump in self.pulses)
        parts = (*self.states, TIME), self.parameters, (*self.field, sp.S.One), self.constraints
        if delays := self.delays:
            delays = Delays(delays.lags, (*delays.field, sp.S.One), (*delays.history, TIME))
        kind = pulses, (), self.discrete, delays
        return shared_system(*parts, self.nonnegative, self.typed, *kind)

    @cached_property
    def successor(self) -> "System":
        """That whose field is a map's next state. It keeps a clock only if it depends on it."""
        states = self.states[: len(self.states) - (self.clocked and not self.timed)]
        field = tuple(f + x for f, x in zip(self.field, states, strict=False))
        return shared_system(states, self.parameters, field, (), self.nonnegative, True)

    @cached_property
    def accurate(self) -> "System":
        """The same equations in the form to compute with: nothing cancels as a state vanishes."""
        if not self.typed or self.hybrid:
            return self
        field = tuple(accurate(f, frozenset(self.states)) for f in self.field)
        other = replace(self, field=field, typed=False)
        return self if (field, other.per_capita) == (self.field, self.per_capita) else other

    @cached_property
    def cancelled(self) -> tuple[sp.Expr, ...]:
        """The field as typed, but for the zeros that a quotient has above and below the line."""
        return tuple(removed(f, frozenset(self.states)) for f in self.field)

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(self.derivatives(self.field))

    @cached_property
    def per_capita(self) -> tuple[sp.Expr | None, ...]:
        """For each equation the `g` of `x' = x*g`, or None where it has no such form."""
        pairs = zip(self.field, self.states, strict=True)
        return tuple(cofactor(f, x, quotients=not self.typed) for f, x in pairs)

    @cached_property
    def poles(self) -> tuple[sp.Expr, ...]:
        """The denominators that hold a state."""
        bases = {b for f in self.field for b in _denominators(f) if b.has(*self.states)}
        return tuple(sorted(bases, key=sp.default_sort_key))

    @cached_property
    def singular(self) -> bool:
        """Whether the equations or their derivatives may read 0/0 where populations are absent."""
        return self.nonnegative and may_be_singular(self.field, self.states)

    @cached_property
    def rhs(self) -> Function:
        return self.accurate.function(self.accurate.field)

    @cached_property
    def rhs_jacobian(self) -> Function:
        return self.accurate.function(self.accurate.jacobian)

    @cached_property
    def margins(self) -> Function:
        """The constraints' values."""
        return self.function(self.constraints)

    @cached_property
    def guard_values(self) -> Function:
        return self.function(self.guards)

    @cached_property
    def guard_terms(self) -> Function:
        """The size of each guard's terms, to which its rounding is relative."""
        sums = (g.as_independent(*self.states, as_Add=False) for g in self.guards)
        return self.function([Size(c) * Size(*sp.Add.make_args(terms)) for c, terms in sums])

    @cached_property
    def guard_slopes(self) -> Function:
        return self.with_slopes(self.guards)

    def with_slopes(self, expressions: Sequence[sp.Expr]) -> Function:
        """For each expression, its value and then its gradient."""
        return _with_slopes(self, tuple(expressions))

    def derivatives(
        self, expressions: Iterable[sp.Expr], symbols: Sequence[sp.Symbol] | None = None
    ) -> list[list[sp.Expr]]:
        """Exact first derivatives, a row for each expression; by the states unless told."""
        by = self.states if symbols is None else symbols
        if len(by) == 1:  # finding a formula's symbols takes as long as one derivative
            return [[derivative(f, by[0])] for f in expressions]
        rows = ((f, f.free_symbols) for f in expressions)
        return [[derivative(f, x) if x in held else sp.S.Zero for x in by] for f, held in rows]

    def function(self, expressions: Any, shape: Sequence[int] | None = None) -> Function:
        """Compile expressions to `f(states (..., n), values (..., m)) -> (..., *shape)`.

        Where one is undefined because populations are absent, it gives its limit, if it has one.
        """
        entries = [sp.S(e) if isinstance(e, int | float) else e for e in sp.flatten(expressions)]
        if self.forced and any(entry.has(TIME) for entry in entries):
            raise NotApplicableError("This needs equations that do not depend on the time t.")
        result = tuple(getattr(expressions, "shape", [len(entries)]) if shape is None else shape)
        used = [i for i, entry in enumerate(entries) if entry is not sp.S.Zero]
        function = compiled([entries[i] for i in used], self.states, self.parameters)
        places = slice(None) if len(used) == len(entries) else np.array(used, np.intp)

        def evaluate(states: ArrayLike, values: ArrayLike) -> Array:
            x, p = np.asarray(states, dtype=float), np.asarray(values, dtype=float)
            if x.ndim == p.ndim == 1:
                out = np.zeros(len(entries))
                try:  # plain floats are several times quicker, but raise where NumPy's go on
                    out[places] = np.array(function(*x.tolist(), *p.tolist()), float)
                except (ArithmeticError, TypeError):
                    out[places] = function(*x, *p)
                return out.reshape(result)
            batch = x.shape[:-1] if p.ndim == 1 else np.broadcast_shapes(x.shape[:-1], p.shape[:-1])
            out = np.zeros((*batch, len(entries)))
            for i, entry in zip(used, function(*_columns(x), *_columns(p)), strict=True):
                out[..., i] = entry
            return out.reshape(batch + result)

        def carefully(states: ArrayLike, values: ArrayLike) -> Array:
            with np.errstate(all="ignore"):  # of a form that is not chosen, or is mended below
                out = evaluate(states, values)
            if self.singular and np.isnan(out).any():
                self._take_limits(entries, np.asarray(states), np.asarray(values), out)
            return out

        return carefully if self.singular or any(map(_is_special, entries)) else evaluate

    def _take_limits(self, entries: list[sp.Expr], x: Array, values: Array, out: Array) -> None:
        """Replace NaN in `out` by the limit, at those states that have a zero."""
        batch, same = np.broadcast_shapes(x.shape[:-1], values.shape[:-1]), values.ndim == 1
        x, values = (np.broadcast_to(a, (*batch, a.shape[-1])) for a in (x, values))
        flat = out.reshape(*batch, len(entries))
        undefined = np.isnan(flat)
        wanted = undefined.any(axis=-1) & (x == 0).any(axis=-1) & np.isfinite(x).all(axis=-1)
        symbols = self.states + self.parameters
        if same and np.count_nonzero(wanted) > FEW_LIMITS:
            for absent in np.unique(x[wanted] == 0, axis=0):
                rows = wanted & ((x == 0) == absent).all(axis=-1)
                columns = np.flatnonzero(undefined[rows].any(axis=0))
                face = tuple(absent.tolist()), tuple(values[rows][0].tolist())
                found = limits_on_face(tuple(entries[i] for i in columns), symbols, *face)
                for i, limit in (
                    (i, x) for i, x in zip(columns, found, strict=True) if x is not None
                ):
                    flat[rows & undefined[..., i], i], undefined[rows, i] = limit, False
        for at in map(tuple, np.argwhere(wanted & undefined.any(axis=-1))):
            formulas = tuple(entries[i] for i in np.flatnonzero(undefined[at]))
            point = tuple(x[at].tolist()), tuple(values[at].tolist())
            flat[at][undefined[at]] = limits(formulas, symbols, *point)


@lru_cache(maxsize=256)
def _with_slopes(system: System, expressions: tuple[sp.Expr, ...]) -> Function:
    rows = zip(expressions, system.derivatives(expressions), strict=True)
    shape = len(expressions), len(system.states) + 1
    return system.function([[f, *slopes] for f, slopes in rows], shape)


@lru_cache(maxsize=2**14)
def _denominators(f: sp.Expr) -> frozenset[sp.Expr]:
    if isinstance(f, Choice):  # one form may divide by what the other shows to be no pole
        return _denominators(f.args[2]) & _denominators(f.args[3])
    own = [f.base] if f.is_Pow and f.exp.is_negative else []
    return frozenset(own).union(*map(_denominators, f.args))


@lru_cache(maxsize=2**14)
def _is_special(f: sp.Expr) -> bool:
    return isinstance(f, Special) or any(map(_is_special, f.args))


def _columns(array: Array) -> Array:
    return array.T if array.ndim <= 2 else array.transpose(-1, *range(array.ndim - 1))


@lru_cache(maxsize=128)
def shared_system(*parts: Any) -> System:
    """The one System of these parts, so that rebuilt and unpickled models never recompile."""
    return System(*parts)
