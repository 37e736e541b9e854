"""A model: equations, parameter values and a domain."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from refugia.errors import ImmutableError, InputError, ModelError, NotApplicableError
from refugia.latex import symbol_latex
from refugia.model.arithmetic import FUNCTIONS
from refugia.model.declarations import ReadOnly, by_name, declared
from refugia.model.forcing import TIME, find_period, repeats
from refugia.model.foreign import refusal
from refugia.model.lags import Lagged, as_typed, at_rest, delays_of, settled
from refugia.model.parsing import parse_expression
from refugia.model.printing import to_text, to_tree
from refugia.model.pulses import Pulse, jump, listed
from refugia.model.scope import Functions
from refugia.model.steps import as_map
from refugia.model.switches import from_sympy
from refugia.model.syntax import Node, parse
from refugia.model.system import Array, Function, System, shared_system
from refugia.model.typesetting import to_latex
from refugia.tables import number

Formula: TypeAlias = str | float | sp.Expr
Interval = tuple[float, float]


class Model:
    """Differential equations or a map, with parameter values. Immutable.

    `equations` maps each variable to its rate of change; a key may be `"x"`, `"dx/dt"`, `"x'"` or
    a SymPy symbol. `params` maps each parameter to its value. A formula may hold switches, such as
    `min`, `abs` and `if`, and the time `t`. It may hold earlier values, as `x(t - tau)`, where the
    lag is a number or a formula of the parameters. The options:

    - `discrete`: the model is a map. Each formula is then the next value, and `t` counts steps. A
      key such as `"x(t+1)"` implies it.
    - `pulses`: sudden changes, as `{"x >= 0.8": {"x": "x/2"}, "every T": {"y": "y + 1"}}`, or as a
      list of `Pulse`. A parameter that a pulse sets is also a variable, which a start may omit.
    - `history`: `{variable: formula in t}` for t < 0, if there are lags. Any other variable has
      been constant at its start. A start that differs from the history is a jump at t = 0.
    - `period`: that of the forcing, where its formulas do not show it.
    - `domain`: inequalities such as `"y < 1/c"`. States are also non-negative, unless
      `nonnegative=False`.
    - `box`: `{variable: (low, high)}`, where to draw starts; a bound may be a formula in the
      parameters. `start`: initial values.
    - `ranges`: `{parameter: (low, high)}` worth exploring. `limits`: the valid values.
    - `outputs`: named formulas of the state. `meanings`: a few words for any name.
    """

    variables: tuple[str, ...]
    params: Mapping[str, float]
    values: Array  # of the parameters, in order
    equations: Mapping[str, sp.Expr]
    system: System
    domain: tuple[str, ...]
    nonnegative: bool
    discrete: bool
    start: tuple[float, ...] | None
    start_is_stated: bool  # and not taken from the history
    meanings: Mapping[str, str]
    ranges: Mapping[str, Interval]
    limits: Mapping[str, Interval]
    outputs: Mapping[str, sp.Expr]
    pulses: tuple[Pulse, ...]
    history: Mapping[str, sp.Expr]
    stated_period: sp.Expr | None
    name: str
    key: str
    citation: str
    bounds: Mapping[str, tuple[sp.Expr, sp.Expr]]  # the box as stated, in the parameters
    _typed: Mapping[str, Mapping[str, str]]  # the formulas that were given as text

    def __init__(
        self,
        equations: Mapping[Any, Formula],
        params: Mapping[Any, float] | None = None,
        *,
        domain: str | Iterable[str] = (),
        nonnegative: bool = True,
        box: Mapping[str, tuple[Formula, Formula]] | None = None,
        start: Mapping[str, float] | ArrayLike | None = None,
        meanings: Mapping[str, str] | None = None,
        ranges: Mapping[str, Interval] | None = None,
        limits: Mapping[str, Interval] | None = None,
        outputs: Mapping[str, Formula] | None = None,
        pulses: Mapping[Any, Mapping[Any, Formula]] | Iterable[Pulse] = (),
        history: Mapping[Any, Formula] | None = None,
        period: Formula | None = None,
        discrete: bool = False,
        name: str = "",
        key: str = "",
        citation: str = "",
    ) -> None:
        pulses, (equations, discrete) = listed(pulses), as_map(equations, params, discrete)
        if discrete and pulses:
            raise ModelError("A map takes no pulses. Write the change into its formulas, with if.")
        equations, params = declared(equations, {} if params is None else params, _set_by(pulses))
        symbols = {name: sp.Symbol(name) for name in [*equations, *params]}
        constants = {p: sp.Symbol(f"{p}(0)" if p in equations else p) for p in params}
        timed, states = {"t": TIME} | symbols, tuple(symbols[v] for v in equations)
        lagging = partial(_formula, symbols=timed, lagging=() if discrete else states)
        field = {v: lagging(f, place=f"the equation of {v}") for v, f in equations.items()}
        observed = {k: lagging(f, place=f"the output {k}") for k, f in (outputs or {}).items()}
        history, constant = _history(history, equations), {"t": TIME} | constants
        before = {v: _formula(f, constant, f"the history of {v}") for v, f in history.items()}
        if (delays := delays_of(field, list(observed.values()), before)) and pulses:
            raise ModelError(
                "A delay together with pulses is not supported. A chain of stages, each with its "
                "own equation, can stand in for the delay."
            )
        domain = (domain,) if isinstance(domain, str) else tuple(domain)
        system = shared_system(
            states,
            tuple(constants.values()),
            tuple(f - symbols[v] if discrete else at_rest(f) for v, f in field.items()),
            tuple(margin for text in domain for margin in _margins(text, symbols)),
            bool(nonnegative),
            True,
            tuple(jump(p, states, lambda f, *more: _formula(f, timed, *more)) for p in pulses),
            (),
            discrete,
            delays,
        )
        self._set(
            variables=tuple(equations),
            equations=field,
            system=system,
            domain=domain,
            nonnegative=bool(nonnegative),
            discrete=discrete,
            meanings=dict(meanings or {}),
            ranges=_intervals(ranges, params, "ranges"),
            limits=_intervals(limits, params, "limits"),
            outputs=observed,
            history=before,
            _typed={
                part: {k: f for k, f in given.items() if isinstance(f, str)}
                for part, given in [
                    ("equations", equations),
                    ("outputs", outputs or {}),
                    ("history", history),
                ]
            },
            start_is_stated=start is not None,
            pulses=pulses,
            stated_period=None if period is None else _formula(period, constants, "the period"),
            start=None,
            name=name,
            key=key,
            citation=citation,
            bounds={
                v: tuple(_formula(bound, constants, f"the box of {v}") for bound in pair)
                for v, pair in _pairs(box, equations, "box").items()
            },
        )
        self._set_params(params)
        if start is not None:
            state = dict(zip(self.variables, self.as_state(start).tolist(), strict=True))
            self._set(start=tuple(state.values()))
            self._set_params({p: state.get(p, value) for p, value in params.items()})
        if period is not None:
            self.period_formula()

    def _set(self, **fields: Any) -> None:
        for key, value in fields.items():
            self.__dict__[key] = ReadOnly(value) if isinstance(value, dict) else value

    def _set_params(self, params: Mapping[str, float]) -> None:
        checked = {p: finite(value, p) for p, value in params.items()}
        for p, (low, high) in self.limits.items():
            if not low <= checked[p] <= high:
                valid = f"between {low:g} and {high:g}" if high < math.inf else f"at least {low:g}"
                raise ModelError(f"{p} = {checked[p]:g} is not valid: {p} must be {valid}.")
        values = np.array(list(checked.values()), dtype=float)
        values.flags.writeable = False
        for pulse, interval in zip(self.pulses, _intervals_of(self.system)(values), strict=False):
            if not 0 < interval < math.inf and "_unlimited" not in self.__dict__:
                raise ModelError(
                    f"In the pulse {pulse.when!r} the interval is {interval:g}. Make it positive."
                )
        lags = self.system.lags if "_unlimited" not in self.__dict__ else ()
        for lag, length in zip(lags, lags and self.system.lag_values(values), strict=True):
            if not 0 <= length < math.inf:
                raise ModelError(
                    f"The lag {to_text(to_tree(lag))} is {length:g}. A lag must be finite and not "
                    "negative, or the model would look into the future."
                )
        self._set(params=checked, values=values)
        if not self.start_is_stated and len(self.history) == len(self.variables):
            function = _outputs_of(self.system, tuple(self.history[v] for v in self.variables))
            with np.errstate(all="ignore"):
                last = function(np.zeros(len(self.system.opened.states) + 1), values).tolist()
            ends = zip(last, self.variables, strict=True)
            self._set(start=tuple(finite(x, f"At t = 0 the history of {v}") for x, v in ends))
        if self.start is not None:
            self._set(start=tuple(map(checked.get, self.variables, self.start)))

    @property
    def pulsed_params(self) -> tuple[str, ...]:
        """The parameters that pulses set. `params` has their values at the start."""
        return tuple(name for name in self.variables if name in self.params)

    def with_params(self, changes: Mapping[str, float] | None = None, /, **values: float) -> Model:
        """The same equations with other parameter values. Nothing is recompiled."""
        values = {**(changes or {}), **values}
        for name in values:
            self.index(name)
        other = copy.copy(self)
        other._set_params({**self.params, **values})
        return other

    @property
    def closed_edges(self) -> frozenset[sp.Expr]:
        """Those of `system.constraints` that the domain writes with <= or >=."""
        signs = re.findall(r"[<>]=?", " ".join(self.domain))
        pairs = zip(self.system.constraints, signs, strict=False)
        return frozenset(margin for margin, sign in pairs if "=" in sign)

    def unlimited(self) -> Model:
        """The same without `limits`, for a step of continuation that overshoots one."""
        other = copy.copy(self)
        other._set(limits={}, _unlimited=True)
        return other

    def replace(self, **arguments: Any) -> Model:
        """A model with some of the constructor's arguments changed."""
        given, still = self._as_typed(), _set_by(listed(arguments.get("pulses", self.pulses)))
        if self.pulsed_params and self.start is not None:
            given["start"] = dict(zip(self.variables, self.start, strict=True))
        for name in self.pulsed_params:
            variable = name not in still and name in arguments.get("equations", ())
            if variable:
                for part in ("params", "ranges", "limits"):
                    given[part].pop(name, None)
            elif name not in still:
                del given["equations"][name]
            if given["start"] and not variable:
                del given["start"][name]
        if isinstance(equations := arguments.get("equations"), Mapping) and self.history:
            kept = by_name(equations, rates=True)
            given["history"] = {v: f for v, f in given["history"].items() if v in kept}
        return Model(**(given | arguments))

    @cached_property
    def formulas(self) -> Mapping[str, str]:
        """The equations as text, with their terms in the order in which they were typed."""
        return ReadOnly({name: to_text(tree) for name, tree in self.trees().items()})

    def trees(self, part: str = "equations") -> dict[str, Node]:
        """The syntax trees of the "equations", the "outputs" or the "history"."""
        typed, own = self._typed[part], [*self.variables, *self.params]
        return {
            name: _timed(parse(typed[name]), own) if name in typed else to_tree(formula, own)
            for name, formula in getattr(self, part).items()
        }

    def pulse_trees(self) -> list[tuple[str, Node, dict[str, Node]]]:
        """For each pulse: "every" and its interval, or "when" and its test; and its new values."""
        own = [*self.variables, *self.params]

        def tree(given: Any, formula: sp.Expr) -> Node:
            return _timed(parse(given), own) if isinstance(given, str) else to_tree(formula, own)

        return [
            (
                "every" if pulse.interval else "when",
                tree(pulse.interval or pulse.when, its.trigger),
                {v: tree(f, its.after[self.variables.index(v)]) for v, f in pulse.sets.items()},
            )
            for pulse, its in zip(self.pulses, self.system.pulses, strict=True)
        ]

    def with_system(self, system: System) -> Model:
        """For the engine: with one of its pieces for equations, or with time as a variable."""
        other = copy.copy(self)
        other._set(system=system, variables=tuple(x.name for x in system.states), _origin=self)
        if system.clocked and self.start is not None:
            other._set(start=(*self.start, 0.0)[: len(system.states)])
        return other

    def unforced(self, varied: Iterable[str] = ()) -> Model:
        """Without the time and the lags, as far as parameters at zero switch them off and are not
        among the `varied`."""
        varied, system = tuple(varied), self.system
        lags = zip(system.lags, system.lags and system.lag_values(self.values), strict=True)
        none = [lag for lag, x in lags if not x and not lag.has(*map(sp.Symbol, varied))]
        if present := {f: f.args[0] for f in system.pasts if f.args[1] in none}:
            parts = {
                part: self._as_typed()[part]
                | {
                    k: f.xreplace(present)
                    for k, f in getattr(self, part).items()
                    if f.has(*present)
                }
                for part in ("equations", "outputs")
            }
            return self.replace(**parts).unforced(varied)
        if not self.system.forced:
            return self
        zeros = {p: sp.S.Zero for p, x in self._by_symbol(varied).items() if not x}
        if self.system.formulas.xreplace(zeros).has(TIME, sp.nan, sp.zoo):
            return self
        off = {v: f.xreplace(zeros) for v, f in self.equations.items() if f.has(TIME)}
        return self.replace(equations=self._as_typed()["equations"] | off, period=None)

    @property
    def period(self) -> float | None:
        """That of the forcing, as stated or found. None without time, or if it does not repeat."""
        formula = self.period_formula()
        return None if formula is None else float(formula.xreplace(self._by_symbol()))

    def period_formula(self, varied: Iterable[str] = ()) -> sp.Expr | None:
        """The same in the parameters. Those that are `varied` are taken not to be zero."""
        system, stated, values = self.system.opened, self.stated_period, self._by_symbol(varied)
        if stated is not None:
            length = stated.xreplace(values)
            if not length.is_positive or not repeats(
                system.formulas, system.states, values, float(length)
            ):
                raise ModelError(
                    f"The equations do not repeat after the stated period, {length}. Correct it, "
                    "or leave it out."
                )
            return stated if system.forced else None
        off = system.formulas.xreplace({p: sp.S.Zero for p, x in values.items() if not x})
        return find_period(off, system.states, values) if system.forced else None

    def _by_symbol(self, varied: Iterable[str] = ()) -> dict[sp.Symbol, float]:
        pairs = zip(self.system.parameters, self.values.tolist(), strict=True)
        return {p: sp.Float(x or (p.name in varied) / math.e) for p, x in pairs}

    def index(self, parameter: str) -> int:
        """A parameter's place in `values`."""
        if not isinstance(parameter, str) or parameter not in self.params:
            valid = ", ".join(self.params) or "none"
            raise ModelError(f"Unknown parameter {parameter!r}. The parameters are: {valid}.")
        return list(self.params).index(parameter)

    @property
    def box(self) -> dict[str, Interval]:
        """The stated box at these parameter values, less any side that is empty or infinite."""
        function = _box_function(self.system, tuple(self.bounds.values()))
        with np.errstate(all="ignore"):
            sides = function(np.zeros(len(self.variables)), self.values).tolist()
        pairs = zip(self.bounds, sides, strict=True)
        return {v: (low, high) for v, (low, high) in pairs if -math.inf < low < high < math.inf}

    def rhs(self, states: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The rates, or a map's next values, at states (..., n); and at `t` if that matters.

        With lags, they are the rates after a history that was constant at each state.
        """
        if self.system.forced:
            return self._right_side.rhs(at_time(states, t), self.values)[..., :-1]
        return self._right_side.rhs(states, self.values)

    def jacobian(self, states: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The exact Jacobian of those."""
        if self.system.forced:
            return self._right_side.rhs_jacobian(at_time(states, t), self.values)[..., :-1, :-1]
        return self._right_side.rhs_jacobian(states, self.values)

    @property
    def _right_side(self) -> System:
        system = self.system.suspended if self.system.forced else self.system
        return system.successor if self.discrete else system

    def undelayed(self, purpose: str) -> Model:
        """This model; or, if it has lags, an error saying that `purpose` does not serve it."""
        if self.system.delays:
            raise NotApplicableError(f"{purpose} is not available for a model with a delay.")
        return self

    def without_history(self) -> Model:
        """The same model, in which every start has been constant until t = 0."""
        return self.replace(history={}, start=self.start) if self.history else self

    def standing(self, names: Iterable[str]) -> dict[str, sp.Expr]:
        """The equations, but with these variables staying as they are."""
        return {**self.equations, **{v: sp.Symbol(v) * int(self.discrete) for v in names}}

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names that a result can be asked for: the variables, then the outputs."""
        return (*self.variables, *(name for name in self.outputs if name not in self.variables))

    def observe(
        self,
        states: ArrayLike,
        names: Iterable[str] | None = None,
        t: ArrayLike | None = None,
        *,
        values: Array | None = None,
        past: Array | None = None,
    ) -> Array:
        """A column for each name among the `quantities`, by default all, at states (..., n).

        `values` are other ones of the parameters, for all the states or for each. An output with
        a lag needs the states' `past`, in the order of `system.pasts`. Without it, they are taken
        to be at rest; but if they have times `t`, that output is NaN.
        """
        x, every = np.asarray(states, dtype=float), self.quantities
        places = slice(None) if names is None else [place_of(name, every) for name in names]
        if derived := tuple(self.outputs[name] for name in every[len(self.variables) :]):
            function = _outputs_of(self.system, derived)
            if past is None:
                past = np.tile(x if t is None else x * np.nan, len(self.system.lags))
            known = at_time(np.concatenate([x, past], axis=-1), 0.0 if t is None else t)
            with np.errstate(all="ignore"):
                more = function(known, self.values if values is None else values)
            x = np.concatenate([x, more], axis=-1)
        return x[..., places]

    def contains(self, states: ArrayLike) -> NDArray[np.bool_]:
        """Whether each state lies in the domain, its edge included."""
        x = np.asarray(states, dtype=float)
        inside = np.isfinite(x).all(axis=-1)
        if self.nonnegative:
            inside &= (x >= 0).all(axis=-1)
        if self.domain:
            with np.errstate(all="ignore"):
                inside &= (self.system.margins(x, self.values) >= 0).all(axis=-1)
        return inside

    def as_state(self, state: Mapping[str, float] | ArrayLike) -> Array:
        """One finite value for each variable, from a sequence or a mapping."""
        pulsed = {name: self.params[name] for name in self.pulsed_params}
        if isinstance(state, Mapping):
            named = pulsed | {str(name): value for name, value in state.items()}
            items = [named[v] for v in self.variables] if set(named) == {*self.variables} else []
        else:
            items = list(np.atleast_1d(np.asarray(state, dtype=object)))
        names = ", ".join(name for name in self.variables if name not in pulsed)
        if len(items) > 1 and all(np.ndim(item) or isinstance(item, Mapping) for item in items):
            raise ModelError(
                f"These are {len(items)} states, where one is needed. For several starts, write "
                "[rf.simulate(model, start, t_end) for start in starts], or use rf.final_states."
            )
        if pulsed and len(items) + len(pulsed) == len(self.variables):
            items = [pulsed[v] if v in pulsed else items.pop(0) for v in self.variables]
        if len(items) != len(self.variables):
            raise InputError(f"A state needs one number for each of {names}; got {state!r}.")
        return np.array([finite(x, v) for v, x in zip(self.variables, items, strict=True)])

    def _arguments(self) -> dict[str, Any]:
        mappings = ("equations", "params", "meanings", "ranges", "limits", "outputs", "history")
        others = ("domain", "nonnegative", "discrete", "pulses", "name", "key", "citation")
        arguments = {key: dict(getattr(self, key)) for key in mappings} | {"box": dict(self.bounds)}
        arguments |= {key: getattr(self, key) for key in others}
        start = self.start if self.start_is_stated else None
        return arguments | {"period": self.stated_period, "start": start}

    def _as_typed(self) -> dict[str, Any]:
        arguments = self._arguments()
        return arguments | {part: arguments[part] | texts for part, texts in self._typed.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        if origin := self.__dict__.get("_origin"):
            return Model.with_system, (origin.with_params(self.params), self.system)
        return partial(Model, **self._as_typed()), ()

    def __copy__(self) -> Model:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def __setattr__(self, name: str, value: object) -> None:
        raise ImmutableError("A Model is immutable; use with_params() or replace().")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return self.system == other.system and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((self.system, tuple(self.params.values())))

    def __repr__(self) -> str:
        lines = [self.name] if self.name else []
        mark = "(t+1)" if self.discrete else "'"
        lines += [f"{v}{mark} = {f}" for v, f in self.formulas.items() if v not in self.params]
        for word, test, sets in self.pulse_trees():
            changes = ", ".join(f"{v} becomes {to_text(f)}" for v, f in sets.items())
            lines.append(f"{word} {to_text(test)}: {changes}")
        lines += [f"{v} = {to_text(f)} for t < 0" for v, f in self.trees("history").items()]
        if self.params:
            lines.append(", ".join(f"{p} = {number(x)}" for p, x in self.params.items()))
        signs = [f"{', '.join(self.variables)} >= 0"] if self.nonnegative else []
        if signs or self.domain:
            lines.append("where " + ", ".join([*signs, *self.domain]))
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        return self.latex(values=True)

    def latex(self, *, values: bool = False) -> str:
        """The equations as a displayed formula, over the parameters' `values` if asked."""
        trees = [(v, tree) for v, tree in self.trees().items() if v not in self.params]
        left = r"{} &\mapsto " if self.discrete else r"\frac{{d{}}}{{dt}} &= "
        rows = [left.format(symbol_latex(v)) + to_latex(tree) for v, tree in trees]
        for word, test, sets in self.pulse_trees():
            occasion = rf"\quad \mathrm{{{word}}}\ {to_latex(test)}"
            rows += [rf"{symbol_latex(v)} &\to {to_latex(f)}{occasion}" for v, f in sets.items()]
        for v, tree in self.trees("history").items():
            rows.append(rf"{symbol_latex(v)} &= {to_latex(tree)} \quad \mathrm{{for}}\ t < 0")
        given = self.params.items() if values else ()
        items = [f"{symbol_latex(p)} = {to_latex(parse(number(x)))}" for p, x in given]
        rows += ["& " + r",\quad ".join(items[i : i + 6]) for i in range(0, len(items), 6)]
        return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


@lru_cache(maxsize=128)
def _box_function(system: System, bounds: tuple[tuple[sp.Expr, sp.Expr], ...]) -> Function:
    return system.function(bounds, (len(bounds), 2))


@lru_cache(maxsize=128)
def _intervals_of(system: System) -> Callable[[Array], Iterable[float]]:
    """From the parameters' values to the T of each pulse's "every T", or 1 if it has none."""
    if not any(jump.interval for jump in system.pulses):
        return lambda values: ()
    function = system.function([jump.interval or 1 for jump in system.pulses])
    return partial(np.errstate(all="ignore")(function), np.zeros(len(system.states)))


@lru_cache(maxsize=128)
def _outputs_of(system: System, formulas: tuple[sp.Expr, ...]) -> Function:
    """Of a state, its past and the time."""
    states = (*system.opened.states, sp.Dummy() if system.clocked else TIME)
    formulas = tuple(f.xreplace(system.pasts) for f in formulas)
    return System(states, system.parameters, (), nonnegative=False).function(formulas)


def _set_by(pulses: Iterable[Pulse]) -> set[str]:
    return {name for pulse in pulses for name in pulse.sets}


def at_time(states: ArrayLike, t: ArrayLike = 0.0) -> Array:
    """States of a forced model as those of its `suspended` system."""
    x = np.asarray(states, dtype=float)
    return np.concatenate([x, np.broadcast_to(t, x.shape[:-1])[..., None]], axis=-1)


def _timed(tree: Node, own: Sequence[str]) -> Node:
    if tree == Node("name", "t") and "t" not in own:
        return Node("time", "t")
    return as_typed(tree._replace(args=tuple(_timed(arg, own) for arg in tree.args)), own)


def _history(given: Any, variables: Mapping[str, Any]) -> dict[str, Formula]:
    if not isinstance(given, Mapping | None):
        raise ModelError(
            'Give history as a dictionary of formulas in t, such as {"x": "1 + t/10"}.'
        )
    for name in (named := by_name(given or {})):
        if name not in variables:
            raise ModelError(f"Unknown name {name!r} in history; use {', '.join(variables)}.")
    return named


def place_of(variable: str, variables: Sequence[str]) -> int:
    """Where a variable stands in a state."""
    if variable not in variables:
        names = ", ".join(variables)
        raise InputError(f"Unknown variable {variable!r}. The variables are: {names}.")
    return variables.index(variable)


def finite(value: Any, name: str) -> float:
    """`value` as a float, or an error that names it."""
    try:
        textual = isinstance(value, str | bytes | bool) or np.iscomplexobj(value)
        result = math.nan if textual else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise ModelError(f"{name} must be a finite number; got {value!r}.")
    return result


def _formula(
    formula: Formula,
    symbols: Mapping[str, sp.Symbol],
    place: str,
    more: Functions | None = None,
    lagging: Collection[sp.Symbol] = (),
) -> sp.Expr:
    if not isinstance(formula, sp.Basic):
        text = formula if isinstance(formula, str) else repr(finite(formula, place))
        try:
            return parse_expression(text, symbols, smooth=False, more=more, lagging=lagging)
        except ModelError as error:
            raise ModelError(f"In {place}: {error}{refusal(text, symbols)}") from None
    formula = from_sympy(formula)
    if unknown := sorted({s.name for s in formula.free_symbols} - set(symbols)):
        raise ModelError(f"In {place}: unknown name {unknown[0]!r}. Declare it as a parameter.")
    for part in formula.atoms(sp.core.function.Application, sp.Derivative):
        name = type(part).__name__
        known = (*FUNCTIONS, "Switch", "Remainder", *["Lagged"] * bool(lagging))
        if name not in known and name.lower() not in (more or ()):
            raise ModelError(f"In {place}: {name} is not among {', '.join(FUNCTIONS)}.")
    formula = formula.xreplace({s: symbols[s.name] for s in formula.free_symbols - {TIME}})
    return settled(formula, lagging) if formula.has(Lagged) else formula


def _margins(text: str, symbols: Mapping[str, sp.Symbol]) -> list[sp.Expr]:
    """Expressions that are positive where an inequality, or a chain of them, holds."""
    parts = re.split(r"([<>])=?", text) if isinstance(text, str) else []
    if len(parts) < 3:
        raise ModelError(f"The domain {text!r} is not an inequality, such as 'y < 1'.")
    sides = [_formula(part, symbols, f"the domain {text!r}") for part in parts[::2]]
    pairs = zip(pairwise(sides), parts[1::2], strict=True)
    return [right - left if sign == "<" else left - right for (left, right), sign in pairs]


def _pairs(given: Any, names: Mapping[str, Any], option: str) -> Mapping[str, Sequence[Any]]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f"Give {option} as a dictionary of name: (low, high).")
    for name, pair in (given or {}).items():
        if name not in names:
            raise ModelError(f"Unknown name {name!r} in {option}; use {', '.join(names)}.")
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise ModelError(f"Give {name} in {option} as (low, high); got {pair!r}.")
        if all(isinstance(end, int | float) for end in pair) and not pair[0] < pair[1]:
            raise ModelError(f"{name} in {option} is empty: {pair!r}. Give low < high.")
    return given or {}


def _intervals(given: Any, names: Mapping[str, Any], option: str) -> dict[str, Interval]:
    def end(value: float) -> float:
        return value if value in (math.inf, -math.inf) else finite(value, f"A bound in {option}")

    return {p: (end(low), end(high)) for p, (low, high) in _pairs(given, names, option).items()}
