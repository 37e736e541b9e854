"""A Model as a `.ode` file, within the limits of XPPAUT 6.11."""

from collections.abc import Callable, Iterator, Mapping

from refugia.errors import ModelError
from refugia.formats.draft import Draft
from refugia.formats.extras import write_extras
from refugia.formats.naming import Namer, plain
from refugia.formats.ode.events import ALSO, LEAPS, WHEN
from refugia.formats.ode.firing import Firing, firings
from refugia.formats.ode.formulas import in_dialect
from refugia.formats.ode.lines import EXTRAS
from refugia.formats.ode.solver import solver
from refugia.formats.supplied import DEFINITIONS
from refugia.model import Model
from refugia.model.printing import decimal, to_text
from refugia.model.syntax import Node, parse

_NAME_LENGTH = 10
_FORMULA_LENGTH = 400  # a line holds 1,024 characters, but a compiled formula only 255 numbers
_EVENT_LENGTH = 200  # of a condition or a new value, for which XPPAUT has 256 characters
_ASSIGNMENTS = 20  # in one global statement
_ASSIGNMENTS_LENGTH = 700  # what a line has left for them
_FUNCTIONS = 50
_PARAMETERS = 294
_RESERVED = """
    abs acos acosh asin asinh atan atan2 atanh besseli besselj bessely ceil cos cosh del_shft delay
    else end erf erfc exp expm1 flr heav hom_bcs if int ishift lgamma ln log log10 log1p max min mod
    mouse_vx mouse_vy mouse_x mouse_y normal not nxxqq of pi poisson ran set shift sign sin sinh
    sqrt start sum t tan tanh then
"""
_MISSING_FUNCTIONS = {
    "asinh": "asinh(u)=ln(u + sqrt(u^2 + 1))",
    "acosh": "acosh(u)=ln(u + sqrt(u^2 - 1))",
    "atanh": "atanh(u)=ln((1 + u)/(1 - u))/2",
} | {name: f"{name}(u)={formula}" for name, formula in DEFINITIONS.items()}


def to_ode(model: Model) -> str:
    """The text of a `.ode` file. A name that XPPAUT cannot take is changed, and noted there.

    A model that XPPAUT could not run as we do raises a `ModelError` with the reason.
    """
    reserved = [*_RESERVED.split(), *(f"arg{number}" for number in range(1, 21))]
    reserved += list(LEAPS) if model.pulses else []
    draft = Draft(model, Namer(reserved, length=_NAME_LENGTH, ignore_case=True))
    options, step = solver(model)
    if not (model.discrete or model.system.continuous):
        draft.add_layers(step)
    # A fixed quantity would keep its value through the events of a moment; a function does not.
    quantities = _Splitter(draft.namer, _FORMULA_LENGTH, live=False)
    functions = _Splitter(draft.namer, _EVENT_LENGTH, live=True)
    called: set[str] = set()

    def text(tree: Node, splitter: _Splitter) -> str:
        called.update(node.text for node in tree.walk() if node.kind == "call")
        return to_text(splitter.fit(in_dialect(tree, draft.is_positive)))

    events = [
        line
        for firing in firings(draft)
        for line in _globals(firing, lambda tree: text(tree, functions).replace(" ", ""))
    ]
    rates = draft.rates | dict.fromkeys(draft.spares, Node("number", "0"))
    left = "{}(t+1)=" if model.discrete else "d{}/dt="
    statements = [left.format(name) + text(rate, quantities) for name, rate in rates.items()]
    statements += [f"aux {name}={text(f, quantities)}" for name, f in draft.outputs.items()]
    start_of = dict(zip(draft.rates, model.start or (), strict=False))
    lagged = (
        n.args[0]
        for f in (*rates.values(), *draft.outputs.values())
        for n in f.walk()
        if n.kind == "lagged"
    )
    history = {x.text: parse(decimal(start_of.get(x.text, 0))) for x in lagged} | draft.history
    statements += [f"{name}(0)={text(f, functions)}" for name, f in history.items()]
    defined = [line for name, line in _MISSING_FUNCTIONS.items() if name in called]
    defined += [line for name, line in LEAPS.items() if any(f"{{{name}(" in e for e in events)]
    if len(defined := defined + functions.parts) > _FUNCTIONS:
        raise ModelError(
            "The pulses' formulas are too long for XPPAUT. Shorten them, or save the model as SBML."
        )
    given = dict(zip(model.variables, model.start or (), strict=False)) | dict(model.params)
    values = {draft.names[name]: value for name, value in given.items()}
    start = {name: values.pop(name) for name in draft.rates if name in values}
    if (count := len(values) + len(draft.constants)) > _PARAMETERS:
        raise ModelError(
            f"XPPAUT holds {_PARAMETERS} parameters, and this file would need {count}. Put the "
            "values of some into the formulas, or save the model as SBML."
        )
    title = plain(model.name)[:200].replace("\\", "/")  # after ##, so never read as a setting
    sections = [
        [f"## {title}"] if title else [],
        defined,
        [*quantities.parts, *statements, *events, *_listed("number", draft.constants)],
        list(_listed("par", values)),
        list(_listed("init", start | {name: x for name, x in draft.spares.items() if x})),
        [options],
        list(_comments(write_extras(draft))),
        ["done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _globals(firing: Firing, text: Callable[[Node], str]) -> Iterator[str]:
    """Several, if one cannot hold all the assignments."""
    test = firing.test and text(firing.test)
    changes = [f"{name}={text(formula)}" for name, formula in firing.assignments]
    for k, group in enumerate(_groups(changes, _ASSIGNMENTS_LENGTH, _ASSIGNMENTS)):
        condition = f"1 {{{ALSO if k else WHEN}({test})}}" if test else "0 t"
        yield f"global {condition} {{{';'.join(changes[group])}}}"


def _listed(word: str, values: Mapping[str, float]) -> Iterator[str]:
    items = [f"{name}={decimal(value)}" for name, value in values.items()]
    for first in range(0, len(items), 6):
        yield f"{word} {', '.join(items[first : first + 6])}"


def _comments(settings: list[str]) -> Iterator[str]:
    for setting in settings:
        yield f"{EXTRAS} {setting}"
        if "\\" in setting:  # XPPAUT would join the next line to this one
            yield "#"


class _Splitter:
    """Moves parts of a long formula into fixed quantities or `live` functions, defined in turn."""

    def __init__(self, namer: Namer, length: int, *, live: bool) -> None:
        self.namer, self.length, self.live = namer, length, live
        self.parts: list[str] = []

    def fit(self, tree: Node) -> Node:
        if len(to_text(tree)) <= self.length:
            return tree
        args = [self.shortened(arg, min(len(tree.args), 3)) for arg in tree.args]
        if tree.kind not in ("sum", "product"):
            return tree._replace(args=tuple(args))
        while len(to_text(tree._replace(args=tuple(args)))) > self.length:
            groups = _groups(list(map(to_text, args)), self.length, len(args))
            args = [self.named(tree._replace(args=tuple(args[group]))) for group in groups]
        return tree._replace(args=tuple(args))

    def shortened(self, tree: Node, among: int) -> Node:
        """A tree short enough to stand with its fellows."""
        if len(to_text(tree)) <= self.length // among - 10:
            return tree
        if tree.kind in ("negative", "reciprocal"):
            return tree._replace(args=(self.shortened(tree.args[0], among),))
        return self.named(self.fit(tree))

    def named(self, tree: Node) -> Node:
        name = self.namer.fresh(f"part{len(self.parts) + 1}")
        left = f"{name}({self.namer.fresh('none')})" if self.live else name
        self.parts.append(f"{left}={to_text(tree)}")
        return Node("call", name, (Node("number", "0"),)) if self.live else Node("name", name)


def _groups(items: list[str], length: int, count: int) -> Iterator[slice]:
    """Runs of at most `count` items that fit the `length`, with a sign between each two."""
    first = used = 0
    for k, item in enumerate(items):
        if k > first and (used + len(item) + 3 > length or k - first == count):
            yield slice(first, k)
            first, used = k, 0
        used += len(item) + 3
    yield slice(first, None)
