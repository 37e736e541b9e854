"""What a reader found in a file, and the Model made from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp

from refugia.errors import ModelError, ModelFileError
from refugia.formats.extras import Lines, read_extras
from refugia.formats.infinite import at_infinity
from refugia.formats.populations import holds_populations
from refugia.formats.scratch import by_calendar, restored
from refugia.model import Model, Pulse
from refugia.model.forcing import TIME
from refugia.model.lags import Lagged
from refugia.model.parsing import parse_expression
from refugia.model.printing import renamed as renamed_tree
from refugia.model.printing import to_text
from refugia.model.scope import Scope
from refugia.model.syntax import Node

T = TypeVar("T")


@dataclass
class Contents:
    """The parts of a model, under the names that the file uses."""

    equations: dict[str, sp.Expr] = field(default_factory=dict)
    trees: dict[str, Node] = field(default_factory=dict)  # the equations, as the file writes them
    params: dict[str, float] = field(default_factory=dict)
    start: dict[str, float] | None = None
    outputs: dict[str, sp.Expr] = field(default_factory=dict)
    history: dict[str, sp.Expr] = field(default_factory=dict)
    pulses: list[Pulse] = field(default_factory=list)  # with SymPy's expressions for formulas
    meanings: dict[str, str] = field(default_factory=dict)
    name: str = ""
    discrete: bool = False
    amounts: set[str] = field(default_factory=set)  # variables that the file calls species
    extras: Lines = field(default_factory=list)
    notes: Lines = field(default_factory=list)  # on what was left out

    def formulas(self) -> sp.Tuple:
        pulsed = (f for pulse in self.pulses for f in (pulse.when, *pulse.sets.values()))
        return sp.Tuple(*self.equations.values(), *self.outputs.values(), *pulsed)

    def substitute(self, change: Callable[[sp.Expr], sp.Expr]) -> None:
        self.equations = {name: change(f) for name, f in self.equations.items()}
        self.outputs = {name: change(f) for name, f in self.outputs.items()}
        self.history = {name: change(f) for name, f in self.history.items()}
        self._in_pulses(change)

    def _in_pulses(self, change: Callable[[sp.Expr], sp.Expr]) -> None:
        self.pulses = [
            replace(p, when=change(p.when), sets={v: change(f) for v, f in p.sets.items()})
            for p in self.pulses
        ]

    def keep_order(self, scope: Scope) -> None:
        """Take the equations' trees from a scope in which the rate of `x` is named `x'`."""
        trees = scope.trees()
        self.trees = {name: trees[f"{name}'"] for name in self.equations if f"{name}'" in trees}

    def note_unsupported(self, scope: Scope) -> None:
        """Name the definitions that were left out. The equations are known not to need them."""
        for error in dict.fromkeys(scope.unsupported.values()):
            cause = str(error).split(". ")[0].removesuffix(".")
            self.notes.append((error.line or 1, f"{cause}. No equation uses this; it is left out."))

    def put_in_infinities(self, lines: Mapping[str, int]) -> None:
        """A Model's parameters are finite, so an infinite one goes into the formulas."""
        infinite = [name for name, value in self.params.items() if math.isinf(value)]
        for formulas in (self.equations, self.outputs) if infinite else ():
            for name, formula in list(formulas.items()):
                try:
                    formulas[name] = at_infinity(formula, self.params)
                except ModelError as error:
                    line = next(lines[p] for p in infinite if formula.has(sp.Symbol(p)))
                    if formulas is self.equations:
                        raise ModelFileError(str(error), line=line) from None
                    self.notes.append((line, f"the output {name} is not finite; it is left out."))
                    del formulas[name]
        try:
            self._in_pulses(lambda formula: at_infinity(formula, self.params))
        except ModelError as error:
            raise ModelFileError(str(error), line=lines[infinite[0]]) from None
        for name in infinite:
            del self.params[name]
            self.meanings.pop(name, None)
            note = f"{name} is infinite: it is put into the equations, and is no parameter."
            self.notes.append((lines[name], note))


def _as_written(formula: sp.Expr, tree: Node, symbols: Mapping[str, sp.Expr]) -> sp.Expr | str:
    """The file's own text, unless something was put into the formula since, such as a dilution."""
    with suppress(ModelError):
        text, states = to_text(tree), [f.args[0] for f in formula.atoms(Lagged)]
        if parse_expression(text, {"t": TIME, **symbols}, smooth=False, lagging=states) == formula:
            return text
    return formula


def _in_order(parts: Mapping[str, T], order: Sequence[str]) -> dict[str, T]:
    return {name: parts[name] for name in [*order, *parts] if name in parts}


def to_model(contents: Contents) -> Model:
    """The model, with the names, the domain and the rest that the file's extras state."""
    if contents.pulses and contents.formulas().has(Lagged):
        raise ModelFileError("a delay together with events is not supported.")
    extras = read_extras(contents.extras)
    extras.setdefault("name", contents.name)
    line = contents.extras[0][0] if contents.extras else None
    names = extras.pop("names", {})
    scratch = extras.pop("scratch", ())
    earlier, guards = extras.pop("earlier", ()), extras.pop("guards", ())
    contents.pulses = list(restored(contents.pulses, scratch, earlier, guards))
    symbols = {sp.Symbol(written): sp.Symbol(name) for written, name in names.items()}
    symbols |= dict.fromkeys(map(sp.Symbol, scratch), sp.S.Zero)
    contents.substitute(lambda formula: formula.xreplace(symbols))

    def renamed(parts: Mapping[str, T], names: Mapping[str, str] = names) -> dict[str, T]:
        parts = {name: part for name, part in parts.items() if name not in scratch}
        result = {names.get(name, name): part for name, part in parts.items()}
        if len(result) < len(parts):
            raise ModelError("two things are given one name.")
        return result

    try:
        start, listed = renamed(contents.start or {}), extras.pop("params", ())
        equations = _in_order(renamed(contents.equations), extras.pop("variables", ()))
        params = {name: start[name] for name in listed if name in start} | renamed(contents.params)
        stated, kept = extras.pop("start", True), extras.pop("history", ())
        given = stated or any(x for v, x in start.items() if v not in params)
        history = {  # one that stays at the start follows that, unless the settings list it
            v: f
            for v, f in renamed(contents.history).items()
            if v in kept or not (f.is_number and float(f) == start.get(v))
        }
        own = {name: sp.Symbol(name) for name in [*equations, *params]}
        for name, tree in renamed(contents.trees).items():
            equations[name] = _as_written(equations[name], renamed_tree(tree, names), own)
        model = Model(
            equations,
            _in_order(params, listed),
            discrete=contents.discrete,
            start=start if start and given else None,
            history=history,
            outputs=renamed(contents.outputs, extras.pop("outputs", {})),
            pulses=[by_calendar(replace(p, sets=renamed(p.sets))) for p in contents.pulses],
            meanings=renamed(contents.meanings) | extras.pop("meanings", {}),
            **extras,
        )
    except ModelError as error:
        where = "in the settings for refugia: " if contents.extras else ""
        raise ModelFileError(f"{where}{error}", line=line) from None
    if history and not stated and (own_start := model.replace(start=None)).start == model.start:
        model = own_start
    if "nonnegative" in extras or holds_populations(model, contents.amounts):
        return model
    return model.replace(nonnegative=False)
