"""A Model as a `.ode` file, within the limits of XPPAUT 6.11."""

import json
import warnings
from collections.abc import Iterator, Mapping

from refugia.errors import RefugiaWarning
from refugia.formats.extras import write_extras
from refugia.formats.naming import Namer, plain
from refugia.formats.ode import events
from refugia.formats.ode.formulas import in_dialect
from refugia.formats.ode.lines import EXTRAS
from refugia.formats.supplied import DEFINITIONS
from refugia.model import Model
from refugia.model.printing import decimal, renamed, to_text
from refugia.model.syntax import Node

_NAME_LENGTH = 10
_FORMULA_LENGTH = 400  # a line holds 1,024 characters, but a compiled formula only 255 numbers
_PARAMETERS = 290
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
_OPTIONS = "@ total=100, dt=0.05, meth=cvode, tol=1e-10, atol=1e-14, bounds=1e30, maxstor=100000"


def to_ode(model: Model) -> str:
    """The text of a `.ode` file. A name that XPPAUT cannot take is changed, and noted there."""
    if len(model.params) > _PARAMETERS:
        message = f"XPPAUT holds about {_PARAMETERS} parameters, and may not open this file."
        warnings.warn(message, RefugiaWarning, stacklevel=3)
    reserved = [*_RESERVED.split(), *(f"arg{number}" for number in range(1, 21))]
    namer = Namer(reserved, length=_NAME_LENGTH, ignore_case=True)
    names = namer.assign([*model.variables, *model.params])
    outputs = namer.assign(model.outputs)
    formulas = {f"d{names[v]}/dt": renamed(f, names) for v, f in model.trees().items()}
    formulas |= {f"aux {outputs[k]}": renamed(f, names) for k, f in model.trees("outputs").items()}
    scratch: list[str] = []
    early = namer.fresh("early")
    pulses = list(_globals(model, names, scratch, early, namer))
    formulas |= {f"d{name}/dt": Node("number", "0") for name in scratch}
    trees = [
        *formulas.values(),
        *(f for test, sets in pulses for f in (test, *dict(sets).values())),
    ]
    called = {node.text for tree in trees for node in tree.walk()}
    splitter = _Splitter(namer)
    statements = [f"{left}={to_text(splitter.fit(in_dialect(f)))}" for left, f in formulas.items()]
    for condition, sets in pulses:
        changes = ";".join(f"{name}={_compact(formula)}" for name, formula in sets)
        statements.append(f"global 1 {{{_compact(condition)}}} {{{changes}}}")
    if early in called:
        statements.append(f"number {early}={decimal(events.EARLY)}")
        scratch.append(early)
    settings = [f"scratch = {json.dumps(scratch)}"] * bool(scratch)
    start = dict(zip(model.variables, model.start or (), strict=False))
    title = plain(model.name)[:200].replace("\\", "/")  # after ##, so never read as a setting
    sections = [
        [f"## {title}"] if title else [],
        [text for name, text in _MISSING_FUNCTIONS.items() if name in called],
        [*splitter.parts, *statements],
        list(_listed("par", model.params, names)),
        list(_listed("init", start, names)),
        [_OPTIONS],
        list(_comments(settings + write_extras(model, names, outputs))),
        ["done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _globals(
    model: Model, names: Mapping[str, str], scratch: list[str], early: str, namer: Namer
) -> Iterator[tuple[Node, list[tuple[str, Node]]]]:
    if len(model.pulses) > 1 and any(
        p.values_from_trigger or not p.persistent for p in model.pulses
    ):
        message = "XPPAUT runs pulses that fall together one after another, whatever their options."
        warnings.warn(message, RefugiaWarning, stacklevel=4)
    for pulse, (word, test, given) in zip(model.pulses, model.pulse_trees(), strict=True):
        test, sets = renamed(test, names), {names[v]: renamed(f, names) for v, f in given.items()}
        cases = [(events.earlier(each, early), sets) for each in events.conditions(word, test)]
        if pulse.at_start:
            cases.append(events.at_start(test if word == "when" else Node("number", "1"), sets))
        yield from ((condition, events.in_turn(each, scratch, namer)) for condition, each in cases)


def _compact(tree: Node) -> str:
    return to_text(in_dialect(tree)).replace(" ", "")


def _listed(word: str, values: Mapping[str, float], names: Mapping[str, str]) -> Iterator[str]:
    items = [f"{names[name]}={decimal(value)}" for name, value in values.items()]
    for first in range(0, len(items), 6):
        yield f"{word} {', '.join(items[first : first + 6])}"


def _comments(settings: list[str]) -> Iterator[str]:
    for setting in settings:
        yield f"{EXTRAS} {setting}"
        if "\\" in setting:  # XPPAUT would join the next line to this one
            yield "#"


class _Splitter:
    """Moves parts of a long formula into fixed quantities, each defined before its use."""

    def __init__(self, namer: Namer) -> None:
        self.namer = namer
        self.parts: list[str] = []

    def fit(self, tree: Node) -> Node:
        if len(to_text(tree)) <= _FORMULA_LENGTH:
            return tree
        args = [self.shortened(arg) for arg in tree.args]
        if tree.kind not in ("sum", "product"):
            return tree._replace(args=tuple(args))
        while len(to_text(tree._replace(args=tuple(args)))) > _FORMULA_LENGTH:
            args = [self.named(tree._replace(args=group)) for group in _groups(args)]
        return tree._replace(args=tuple(args))

    def shortened(self, tree: Node) -> Node:
        """A tree short enough to stand beside another."""
        if len(to_text(tree)) <= _FORMULA_LENGTH // 2 - 10:
            return tree
        if tree.kind in ("negative", "reciprocal"):
            return tree._replace(args=(self.shortened(tree.args[0]),))
        return self.named(self.fit(tree))

    def named(self, tree: Node) -> Node:
        name = self.namer.fresh(f"part{len(self.parts) + 1}")
        self.parts.append(f"{name}={to_text(tree)}")
        return Node("name", name)


def _groups(args: list[Node]) -> Iterator[tuple[Node, ...]]:
    group: list[Node] = []
    length = 0
    for arg in args:
        more = len(to_text(arg)) + 3
        if group and length + more > _FORMULA_LENGTH:
            yield tuple(group)
            group, length = [], 0
        group.append(arg)
        length += more
    yield tuple(group)
