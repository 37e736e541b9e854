"""The smaller model that remains without conserved totals and without variables that only count.

A total, such as S + I + R, is held at its value in one state, and one of its variables is
eliminated. A *counter*, such as the cases so far, is a variable that nothing depends on, not even
its own rate, and that no total ties to the others.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat
from numpy.typing import ArrayLike

from refugia.dynamics.totals import Row, exact_totals, fraction, totals
from refugia.model import Model, Pulse
from refugia.model.forcing import TIME
from refugia.model.printing import to_text, to_tree
from refugia.model.system import Array, System

__all__ = ["Reduction", "counters", "fix_totals", "reduction", "totals"]

Varied = str | Iterable[str] | None

EMPTY = 1e-14  # of its total: an eliminated variable this small is what rounding left of zero
OVERDRAWN = 1e-11  # of its total: how far below zero a solver may take an eliminated variable


@dataclass(frozen=True, eq=False)
class Reduction:
    """A model in fewer variables. The full state is `offset + matrix @ state`."""

    model: Model
    kept: tuple[int, ...]  # the places of its variables among the full model's
    offset: Array  # NaN for a counter
    matrix: Array
    totals: Array  # rows over the full model's variables
    description: str = ""  # of the totals that are held, as in "A + B = 1000"
    counters: tuple[str, ...] = ()

    @property
    def held(self) -> bool:
        """Whether the totals are gone from `model`. Without a start they cannot be."""
        return bool(self.description) or not len(self.totals)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [f"Conserved totals are held at the start's: {self.description}."]
        names, one = ", ".join(self.counters), len(self.counters) == 1
        verbs = ("counts", "it", "it is") if one else ("count", "them", "they are")
        aside = "{} only {}: the other variables do not depend on {}, so {} set aside."
        return (*notes[: bool(self.description)], *[aside.format(names, *verbs)][: bool(names)])

    def restrict(self, states: ArrayLike) -> Array:
        return np.asarray(states, dtype=float)[..., list(self.kept)]

    def lift(self, states: ArrayLike) -> Array:
        """Full states. A counter is NaN there: it has no long-run value."""
        x = np.asarray(states, dtype=float)
        full = self.offset + x @ self.matrix.T
        size = np.abs(self.offset) + np.abs(x) @ np.abs(self.matrix.T)
        full = np.where(np.abs(full) < EMPTY * size, 0.0, full)
        full[..., list(self.kept)] = x
        return full


def reduction(model: Model, varied: Varied = (), state: ArrayLike | None = None) -> Reduction:
    """Set counters aside, and hold the totals at their values in `state`, or else in the start.

    It is valid for all values of the `varied` parameters. With nothing to remove, or nothing that
    would remain, its `model` is the one given.
    """
    varied = (varied,) if isinstance(varied, str) else tuple(varied or ())
    aside = counters(model, varied)
    places = [model.variables.index(name) for name in aside]
    rows = _free_of(exact_totals(model, varied), places)
    state = model.start if state is None else state
    return _reduce(model, rows, None if state is None else np.asarray(state, float), places)


def fix_totals(model: Model, conserved: Array, state: Array) -> Reduction:
    """Hold these totals alone at their values in `state`."""
    rows = [list(map(fraction, row)) for row in conserved.tolist()]
    exact = {tuple(map(float, row)): row for row in exact_totals(model)}
    return _reduce(model, [exact.get(tuple(map(float, r)), r) for r in rows], state, [])


def counters(model: Model, varied: Varied = ()) -> tuple[str, ...]:
    """The variables that only count. Never all of them."""
    names = (varied,) if isinstance(varied, str) else tuple(varied or ())
    changing = (*names, *model.pulsed_params)
    off = frozenset(p for p, value in model.params.items() if value == 0 and p not in changing)
    if not (idle := _idle(model.system, off)):
        return ()
    rows = exact_totals(model, names)
    others = {i: [j for j in idle if j != i] for i in idle}
    free = [i for i in idle if not any(row[i] for row in _free_of(rows, others[i]))]
    return tuple(model.variables[i] for i in free) if len(idle) < len(model.variables) else ()


@lru_cache(maxsize=256)
def _idle(system: System, off: frozenset[str]) -> list[int]:
    """The variables that act on nothing but other such variables, and on none in a circle."""
    zeros = {sp.Symbol(name): sp.S.Zero for name in off}
    rates = system.formulas[: len(system.states)]  # with their lagged values
    needs = {i: f.xreplace(zeros).free_symbols for i, f in enumerate(rates)}
    for jump in system.pulses:
        for i, (x, f) in enumerate(zip(system.states, jump.after, strict=True)):
            needs[i] = needs[i] | (f - x).free_symbols
    bounded = sp.Tuple(*system.constraints, *(jump.trigger for jump in system.pulses)).free_symbols
    while True:
        needed = bounded.union(*needs.values())
        if not (idle := [i for i in needs if system.states[i] not in needed]):
            return [i for i in range(len(system.states)) if i not in needs]
        needs = {i: symbols for i, symbols in needs.items() if i not in idle}


def _echelon(rows: list[Row], first: Sequence[int]) -> dict[int, Row]:
    """Each pivot with its row of the reduced echelon form; pivots are taken from `first` first."""
    order = list(dict.fromkeys([*first, *range(len(rows[0]))]))
    reduced, rank = fmpq_mat([[row[j] for j in order] for row in rows]).rref()
    found = [dict(zip(order, row, strict=True)) for row in reduced.tolist()[:rank]]
    return {next(j for j in order if r[j]): [r[j] for j in sorted(order)] for r in found}


def _free_of(rows: list[Row], places: Sequence[int]) -> list[Row]:
    """A basis of the totals that hold none of these variables; the given rows where they serve."""
    chosen = [row for row in rows if not any(row[j] for j in places)]
    if len(chosen) < len(rows):
        for pivot, row in _echelon(rows, places).items():
            if pivot not in places and fmpq_mat([*chosen, row]).rref()[1] > len(chosen):
                chosen.append(row)
    return chosen


def _reduce(model: Model, rows: list[Row], state: Array | None, aside: list[int]) -> Reduction:
    n, states = len(model.variables), model.system.states
    offset, matrix = np.zeros(n), np.eye(n)
    offset[aside] = np.nan
    formulas: dict[sp.Symbol, sp.Expr] = {}
    margins, sums = [], []
    solved = {} if state is None or not rows else _solved(model, rows, state)
    if state is not None and solved and len(solved) + len(aside) < n:
        exact = list(map(fraction, state.tolist()))
        for i, row in solved.items():
            total = sum((c * x for c, x in zip(row, exact, strict=True)), fmpq(0))
            offset[i], matrix[i] = float(total), [-float(c) for c in row]
            formulas[states[i]] = states[i] + _number(total) - _linear(row, states)
            if model.nonnegative and (total < 0 or (np.delete(matrix[i], i) < 0).any()):
                slack = OVERDRAWN * (np.abs(matrix[i]) @ np.abs(state) or 1)
                margins.append(formulas[states[i]] + sp.Rational(f"{slack:g}"))
        sums = [
            f"{_shown(row, model)} = {np.array(row, float) @ np.nan_to_num(state):.10g}"
            for row in rows
        ]
    kept = tuple(i for i in range(n) if i not in aside and states[i] not in formulas)
    smaller = model
    if len(kept) < n:
        start = None if state is None else tuple(state[list(kept)].tolist())
        smaller = _smaller(model, kept, formulas, margins, start)
    conserved = np.array(rows, dtype=float).reshape(-1, n)
    names = tuple(model.variables[i] for i in aside)
    return Reduction(smaller, kept, offset, matrix[:, kept], conserved, ", ".join(sums), names)


def _solved(model: Model, rows: list[Row], state: Array) -> dict[int, Row]:
    """For each variable that is eliminated, the total that gives it.

    First go those that act on nothing. Next come those that are fed, so that the faces where a
    population is absent stay; and the largest, for which a subtraction loses the fewest digits.
    """
    n, system = len(state), model.system
    if model.nonnegative:  # an empty total stays empty in every part
        empty = (
            r
            for r in rows
            if min(r) >= 0 and not any(c and x for c, x in zip(r, state, strict=True))
        )
        places = {i for row in empty for i, c in enumerate(row) if c}
        rows = rows + [[fmpq(int(i == j)) for j in range(n)] for i in places]
    acting = sp.Tuple(*system.field).free_symbols
    weights = np.abs(np.array(rows, dtype=float)).max(axis=0) * np.abs(state)
    per_capita = system.accurate.per_capita
    ranks = [
        (system.states[i] in acting, per_capita[i] is not None, -weights[i], -i) for i in range(n)
    ]
    return _echelon(rows, sorted(range(n), key=ranks.__getitem__))


def _smaller(
    model: Model,
    kept: tuple[int, ...],
    formulas: dict[sp.Symbol, sp.Expr],
    margins: list[sp.Expr],
    start: tuple[float, ...] | None,
) -> Model:
    names = [model.variables[i] for i in kept]
    known = {*(model.system.states[i] for i in kept), *model.system.parameters}
    stated = [margin.xreplace(formulas) for margin in model.system.constraints]
    outputs = {name: f.xreplace(formulas) for name, f in model.outputs.items()}
    return model.replace(
        equations={name: model.equations[name].xreplace(formulas) for name in names},
        domain=[f"{to_text(to_tree(m))} > 0" for m in (*stated, *margins) if m.free_symbols],
        box={name: side for name, side in model.bounds.items() if name in names},
        outputs={name: f for name, f in outputs.items() if f.free_symbols <= {*known, TIME}},
        pulses=pulses_on(model, names, formulas),
        start=start,
    )


def pulses_on(
    model: Model, names: Sequence[str], formulas: Mapping[sp.Symbol, sp.Expr]
) -> list[Pulse]:
    """The pulses as far as they set these variables, with `formulas` for some others."""
    found = []
    for pulse, jump in zip(model.pulses, model.system.pulses, strict=True):
        after = dict(zip(model.variables, jump.after, strict=True))
        if sets := {v: after[v].xreplace(formulas) for v in pulse.sets if v in names}:
            found.append(replace(pulse, when=jump.trigger.xreplace(formulas), sets=sets))
    return found


def _number(value: fmpq) -> sp.Expr:
    return sp.Rational(int(value.p), int(value.q))


def _linear(row: Row, states: Sequence[sp.Symbol]) -> sp.Expr:
    return sp.Add(*(_number(c) * x for c, x in zip(row, states, strict=True)))


def _shown(row: Row, model: Model) -> str:
    terms = [(float(c), name) for name, c in sorted(zip(model.variables, row, strict=True)) if c]
    text = " ".join(
        f"{'-' if c < 0 else '+'} {f'{abs(c):g}*' * (abs(c) != 1)}{x}" for c, x in terms
    )
    return text.removeprefix("+ ")
