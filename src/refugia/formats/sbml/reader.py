"""The differential equations that an SBML model stands for."""

import math
from collections.abc import Iterable, Mapping, Set

import libsbml
import sympy as sp

from refugia.errors import ModelFileError
from refugia.formats.contents import Contents
from refugia.formats.extras import read_extras
from refugia.formats.naming import plain
from refugia.formats.sbml.document import describe, parse, refusal, with_utf8_declaration
from refugia.formats.sbml.events import pulses
from refugia.formats.sbml.mathml import PI, name, over, product
from refugia.formats.sbml.network import Network, defined
from refugia.formats.sbml.screening import screen
from refugia.model import limits
from refugia.model.forcing import TIME
from refugia.model.lags import Lagged
from refugia.model.scope import Definition, Scope
from refugia.model.switches import Remainder, Switch
from refugia.model.syntax import Node

_TIME = "(time)"  # among identifiers


def read_sbml(text: str) -> Contents:
    text = with_utf8_declaration(text)
    contents = Contents(extras=screen(text))
    document = parse(text)
    model = document.getModel()
    network = Network(model, contents.notes)
    variables = _variables(network)

    at_start = network.stated | network.initial | network.assigned | network.formulas
    start = Scope({PI: sp.pi}, _needed(at_start, network.stated.keys() - network.assigned.keys()))
    definitions = _fixed(network, variables, start) | network.assigned | network.formulas
    params = [key for key in network.stated if key not in definitions and key not in variables]
    rates = {f"{key}'": _rate(network, key) for key in variables}
    symbols = {key: sp.Symbol(key) for key in [*variables, *params]}
    timed = _depending_on(network, [_TIME], network.initial)
    lagging = [symbols[key] for key in symbols if key in variables or key in timed]
    scope = Scope(symbols | {PI: sp.pi}, definitions | rates, lagging=lagging)

    contents.equations = _diluted(network, {key: scope[f"{key}'"] for key in variables}, scope)
    contents.keep_order(scope)
    contents.outputs = {key: scope[key] for key in network.assigned if key not in scope.unsupported}
    contents.pulses = pulses(network, variables, scope, start)
    contents.note_unsupported(scope)
    # A compartment that no formula needs, as in a model of rate rules alone, is no parameter.
    used = contents.formulas().free_symbols
    pulsed = [
        key
        for key in variables
        if isinstance(network.elements[key], libsbml.Parameter)
        and key not in (*network.rates, *start.unsupported)
    ]
    contents.params = {
        key: (key not in network.initial and _infinity(network.elements[key])) or _first(start, key)
        for key in network.stated
        if key in symbols and (key in pulsed or key not in variables)
        if symbols[key] in used or not isinstance(network.elements[key], libsbml.Compartment)
    }
    contents.start = _start(network, variables, start)
    if lagged := {f.args[0].name for f in contents.formulas().atoms(Lagged)}:
        for key in lagged - {*variables}:
            message = "a constant that changes before the start, and has a delay, is not supported."
            raise refusal(network.elements[key], message)
        constants = {key: symbols[key] for key in contents.params if key not in timed}
        contents.history = _history(network, variables, at_start, constants, contents)
    contents.name = plain(model.getName() or model.getId())
    for key in [*variables, *contents.params]:
        if (meaning := plain(network.elements[key].getName())) and meaning != key:
            contents.meanings[key] = meaning
    contents.put_in_infinities({key: network.elements[key].getLine() for key in params})
    contents.amounts = set(variables) & set(network.flows)
    for constraint in model.getListOfConstraints():
        note = f"a {describe(constraint)} does not change the equations; it is left out."
        contents.notes.append((constraint.getLine(), note))
    return contents


def _variables(network: Network) -> list[str]:
    """What changes in time and is not given by a formula: species first, in the file's order."""
    pulsed = {target for event in network.events for target in event.targets}
    changing = _depending_on(network, [*network.rates, *network.flows, *pulsed, _TIME])

    def is_variable(key: str, element: libsbml.SBase) -> bool:
        if key in network.rates or key in network.assigned or key in pulsed:
            return key not in network.assigned
        if not isinstance(element, libsbml.Species):
            return False
        held = element.getBoundaryCondition() or element.getConstant()
        return not held or network.volumes.get(key) in changing

    variables = [key for key, element in network.elements.items() if is_variable(key, element)]
    if not variables:
        raise ModelFileError("the model has no differential equation: no species or rate rule.")
    if len(variables) > limits.VARIABLES:
        raise refusal(network.elements[variables[limits.VARIABLES]], limits.TOO_MANY_VARIABLES)
    return variables


def _depending_on(
    network: Network, sources: Iterable[str], more: Mapping[str, Definition] | None = None
) -> set[str]:
    """The sources, and whatever is given by a formula that needs them."""
    users: dict[str, list[str]] = {}
    for key, definition in {**(more or {}), **network.assigned, **network.formulas}.items():
        for node in definition.body.walk():
            if node.kind in ("name", "call") and node.text not in (definition.arguments or ()):
                users.setdefault(node.text, []).append(key)
            elif node.kind == "time":
                users.setdefault(_TIME, []).append(key)
    found = set(sources)
    pending = list(found)
    while pending:
        new = set(users.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found


def _needed(definitions: Mapping[str, Definition], wanted: Set[str]) -> dict[str, Definition]:
    """The wanted ones, and what they use. Another need have no value, as `a/(a + b)` at zero."""
    found, pending = set(wanted), list(wanted)
    while pending:
        definition = definitions[pending.pop()]
        used = {node.text for node in definition.body.walk()} - {*(definition.arguments or ())}
        pending += (new := (used & definitions.keys()) - found)
        found |= new
    return {key: definition for key, definition in definitions.items() if key in found}


def _fixed(network: Network, variables: list[str], start: Scope) -> dict[str, Definition]:
    """The constants that are not parameters.

    One with an initial assignment follows the parameters that it is worked out from. If it needs
    a variable's initial value, it becomes a parameter with the value that it has then.
    """
    from_state = _depending_on(network, [*variables, _TIME], network.initial)
    fixed = {}
    for key, stated in network.stated.items():
        if key in variables or key in network.assigned:
            continue
        if key in network.initial:
            if key not in from_state:
                fixed[key] = network.initial[key]
        elif _infinity(network.elements[key]):
            continue
        elif key in start.unsupported or isinstance(
            network.elements[key], libsbml.SpeciesReference
        ):
            fixed[key] = stated
    return fixed


def _infinity(element: libsbml.SBase) -> float | None:
    """The value of a parameter that is stated to be infinite."""
    infinite = isinstance(element, libsbml.Parameter) and math.isinf(element.getValue())
    return element.getValue() if infinite else None


def _rate(network: Network, key: str) -> Definition:
    if key in network.rates:
        return network.rates[key]
    flows = network.flows.get(key, [])
    if key in network.volumes:  # term by term, so that a volume in a kinetic law cancels
        flows = [product(flow, over(name(network.volumes[key]))) for flow in flows]
    return defined(network.elements[key], Node("sum", args=tuple(flows)))


def _diluted(network: Network, rates: dict[str, sp.Expr], scope: Scope) -> dict[str, sp.Expr]:
    """The rates, with the change of concentration in a compartment that grows or shrinks."""
    states = {sp.Symbol(key): rate for key, rate in rates.items()} | {TIME: sp.S.One}
    volumes = {
        key: scope[compartment]
        for key, compartment in network.volumes.items()
        if key in rates and key not in network.rates and scope[compartment].has(*states)
    }
    result = dict(rates)
    for key, volume in volumes.items():
        causes = volume.free_symbols & states.keys()
        steps = (s for s in volume.atoms(Switch, Remainder) if s.has(*states))
        if not all(isinstance(step, Switch) and step.kink for step in steps):
            raise refusal(
                network.elements[network.volumes[key]],
                "its size may jump, which is not supported in a rule. Let an event change it.",
            )
        if any(cause.name in volumes for cause in causes - {TIME}):
            raise refusal(
                network.elements[network.volumes[key]],
                "its size depends on a concentration in a changing compartment, which is an "
                "algebraic equation; these are not supported.",
            )
        growth = sp.Add(*(volume.diff(cause) * states[cause] for cause in causes))
        result[key] -= sp.Symbol(key) * growth / volume
    return result


def _history(
    network: Network,
    variables: list[str],
    at_start: Mapping[str, Definition],
    constants: Mapping[str, sp.Expr],
    contents: Contents,
) -> dict[str, sp.Expr]:
    """An initial assignment holds before the start too. One without the time is only a start."""
    given = [key for key in variables if key in network.initial]
    others = {key: each for key, each in at_start.items() if key not in constants}
    scope = Scope({PI: sp.pi, **constants}, _needed(others, set(given)))
    settings = read_extras(contents.extras)
    names, stated = settings.get("names", {}), settings.get("history", ())
    return {
        key: scope[key].replace(
            lambda f: isinstance(f, Switch) and f.args[0] == TIME, lambda f: f.args[1]
        )
        for key in given
        if scope[key].has(TIME) or names.get(key, key) in stated
    }


def _first(start: Scope, key: str) -> float:
    value = start[key].xreplace({TIME: sp.S.Zero})
    return float(value) if value.is_comparable else math.nan


def _start(network: Network, variables: list[str], start: Scope) -> dict[str, float] | None:
    for key in variables:
        if error := start.unsupported.get(key):
            if key in network.initial:
                raise error
            network.notes.append((error.line or 1, f"{error} The model has no start."))
            return None
    return {key: _first(start, key) for key in variables}
