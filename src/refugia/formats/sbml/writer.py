"""A Model as SBML level 3: a species and a rate rule for each variable.

The XML is written directly, because libsbml would round every number to 15 digits.
"""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from refugia.errors import ModelError
from refugia.formats.draft import Draft, Event, filled
from refugia.formats.extras import write_extras
from refugia.formats.naming import Namer, plain
from refugia.formats.sbml.screening import EXTRAS_NAMESPACE
from refugia.formats.seasons import seasons
from refugia.formats.supplied import DEFINITIONS
from refugia.model import Model, limits
from refugia.model.printing import decimal
from refugia.model.syntax import Node, parse

_SBML = "http://www.sbml.org/sbml/level3/version1/core"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_RESERVED = ("time", "pi", "erf", "erfc", *DEFINITIONS)
_TAGS = {"sqrt": "root", "log": "ln", "log10": "log", "ceil": "ceiling"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_TESTS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_LOGIC = ("and", "or", "not")
_PIECEWISE = {  # what level 3 version 1 has only as a piecewise, of the arguments a, b and c
    "if": "piecewise(b, a, c)",
    "min": "piecewise(a, a < b, b)",
    "max": "piecewise(b, a < b, a)",
    "heav": "piecewise(1, a >= 0, 0)",
    "sign": "piecewise(-1, a < 0, 1, a > 0, 0)",
    "mod": "a - b*floor(a/b)",
}
# SBML has no error function. This is the midpoint rule, at step 1/2, for its integral over a
# Gaussian, with the term for the integrand's poles; it is within 1e-15 for every real u.
_ERF_TERMS = (f"{math.exp(-a * a)!r}/({a * a} + u^2)" for a in (k / 2 + 0.25 for k in range(13)))
_ERF = f"tanh(2*pi*u) - u*exp(-u^2)*({' + '.join(_ERF_TERMS)})/pi"
_MISSING_FUNCTIONS = {"erf": _ERF, "erfc": f"1 - ({_ERF})"} | DEFINITIONS
_MOST_WAVES = 1e5  # of the pace in one round of the seasons; each costs a solver tens of steps


def to_sbml(model: Model) -> str:
    """The text of an SBML file. A name that SBML cannot take is changed, and noted there.

    A model that a simulator could not run as we do raises a `ModelError` with the reason.
    """
    if model.discrete:
        raise ModelError("SBML has no maps, only differential equations. Save it as a .ode file.")
    namer = Namer(_RESERVED, length=limits.NAME_LENGTH, ignore_case=False)
    draft = Draft(model, namer)
    if not model.system.continuous:
        draft.add_layers()
    names, events = draft.names, list(_events(draft))
    rates = {names[v]: draft.rates[names[v]] for v in model.variables if v not in model.params}
    if seasons(model).sudden:
        rates[draft.spare("pace")] = _pace(model)
    rules = [("rateRule", name, tree) for name, tree in rates.items()]
    rules += [("assignmentRule", name, tree) for name, tree in draft.outputs.items()]

    def identity(name: str) -> dict[str, str]:
        meaning = plain(model.meanings.get(name, ""))
        return {"id": names[name]} | ({"name": meaning} if meaning else {})

    root = Element("sbml", xmlns=_SBML, level="3", version="1")
    body = SubElement(root, "model", id=namer.fresh(model.key or "refugia_model"))
    if title := plain(model.name):
        body.set("name", title)
    settings = SubElement(SubElement(body, "annotation"), "settings", xmlns=EXTRAS_NAMESPACE)
    lines = write_extras(draft)
    settings.text = "".join(f"\n        {line}" for line in lines) + "\n      "

    history = dict(draft.history)
    for variable, x in zip(model.variables, model.start or (), strict=False):
        if variable in model.history and model.start_is_stated:
            history[names[variable]] = filled("if(t < 0, h, x)", h=history[names[variable]], x=x)
    trees = [
        *history.values(),
        *(f for _, _, f in rules),
        *(f for e in events for f in (e.test, *e.sets.values())),
    ]
    called = {node.text for tree in trees for node in tree.walk() if node.kind == "call"}
    functions = [_function(name) for name in _MISSING_FUNCTIONS if name in called]
    habitat = Element("compartment", id=namer.fresh("habitat"), spatialDimensions="3", size="1")
    habitat.set("constant", "true")
    species = [
        Element(
            "species",
            identity(variable),
            compartment=habitat.attrib["id"],
            initialConcentration=decimal(model.start[index] if model.start else 0),
            hasOnlySubstanceUnits="false",
            boundaryCondition="false",
            constant="false",
        )
        for index, variable in enumerate(model.variables)
        if variable not in model.params
    ]
    parameters = [
        _parameter(identity(name), value, constant=name not in model.variables)
        for name, value in model.params.items()
    ]
    parameters += [_parameter({"id": k}, x, constant=True) for k, x in draft.constants.items()]
    parameters += [_parameter({"id": k}, x, constant=False) for k, x in draft.spares.items()]
    parameters += [Element("parameter", id=name, constant="false") for name in draft.outputs]
    lists = {
        "listOfFunctionDefinitions": functions,
        "listOfCompartments": [habitat],
        "listOfSpecies": species,
        "listOfParameters": parameters,
        "listOfInitialAssignments": [
            _with_math("initialAssignment", _mathml(f), symbol=v) for v, f in history.items()
        ],
        "listOfRules": [_with_math(tag, _mathml(tree), variable=v) for tag, v, tree in rules],
        "listOfEvents": [
            _event(event, namer.fresh("pulse"), len(events) - k if len(events) > 1 else None)
            for k, event in enumerate(events)
        ],
    }
    body.extend(_element(tag, *children) for tag, children in lists.items() if children)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _events(draft: Draft) -> Iterator[Event]:
    """In the order in which those of one moment must happen."""
    if sum(any(node.kind == "time" for node in e.test.walk()) for e in draft.events) > 1:
        draft.hasten()
    pairs = list(map(draft.noted, draft.events))
    yield from (Event(event.test, notes, event.at_start) for notes, event in pairs if notes)
    yield from (event for _, event in pairs)
    yield from draft.chores


def _pace(model: Model) -> Node:
    """A rate that a solver can follow only with steps shorter than the model's seasons.

    SBML has no word for a largest step.
    """
    forcing = seasons(model)
    once = {(s.length, s.moment) for s in forcing.spells if not s.recurs}
    terms = [filled("1/sqrt(w^2 + (t - c)^2)", w=w, c=c) for w, c in sorted(once)]
    if lengths := [spell.length for spell in forcing.spells if spell.recurs]:
        if forcing.span / min(lengths) > _MOST_WAVES:
            raise ModelError(
                f"A simulator of SBML would step over a change that lasts {min(lengths):.1g} in "
                f"every {forcing.span:.3g}. Write so brief a change as a pulse."
            )
        terms.append(filled("w*cos(w*t)", w=float(f"{2 / min(lengths):.2g}")))
    return Node("sum", args=tuple(terms)) if len(terms) > 1 else terms[0]


def _parameter(identity: dict[str, str], value: float, *, constant: bool) -> Element:
    return Element("parameter", identity, value=decimal(value), constant=str(constant).lower())


def _event(event: Event, key: str, priority: int | None) -> Element:
    """Without priorities, a simulator may take the events of one moment in any order."""
    options = {"initialValue": not event.at_start, "persistent": event.persistent}
    flags = {name: str(value).lower() for name, value in options.items()}
    element = _element("event", _with_math("trigger", _test(event.test), **flags))
    if priority is not None:
        element.append(_with_math("priority", _number(str(priority))))
    sets = (_with_math("eventAssignment", _mathml(f), variable=v) for v, f in event.sets.items())
    element.append(_element("listOfEventAssignments", *sets))
    element.attrib = {"id": key, "useValuesFromTriggerTime": str(event.values_from_trigger).lower()}
    return element


def _test(tree: Node) -> Element:
    """SBML keeps truth values and numbers apart."""
    if tree.kind == "call" and tree.text in _LOGIC:
        return _element("apply", Element(tree.text), *map(_test, tree.args))
    if tree.kind == "call" and tree.text in _TESTS:
        return _apply(_TESTS[tree.text], *tree.args)
    return _apply("neq", tree, Node("number", "0"))


def _function(name: str) -> Element:
    argument = _element("bvar", _mathml(Node("name", "u")))
    definition = _element("lambda", argument, _mathml(parse(_MISSING_FUNCTIONS[name])))
    return _with_math("functionDefinition", definition, id=name)


def _with_math(tag: str, formula: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    SubElement(element, "math", xmlns=_MATHML).append(formula)
    return element


def _element(tag: str, *children: Element, text: str | None = None) -> Element:
    element = Element(tag)
    element.extend(children)
    element.text = text
    return element


def _symbol(name: str) -> Element:
    symbol = _element("csymbol", text=name)
    symbol.attrib = {"encoding": "text", "definitionURL": _SYMBOLS + name}
    return symbol


def _apply(operator: str, *trees: Node) -> Element:
    return _element("apply", Element(operator), *map(_mathml, trees))


def _mathml(tree: Node) -> Element:
    match tree.kind:
        case "number":
            return _number(tree.text)
        case "name":
            return Element("pi") if tree.text == "pi" else _element("ci", text=tree.text)
        case "time":
            return _symbol("time")
        case "lagged":
            return _element("apply", _symbol("delay"), *map(_mathml, tree.args))
        case "sum":
            return _apply("plus", *tree.args)
        case "negative":
            return _apply("minus", *tree.args)
        case "power":
            return _apply("power", *tree.args)
        case "product":
            *rest, last = tree.args
            if not rest:
                return _mathml(last)
            if last.kind == "reciprocal":
                return _apply("divide", tree._replace(args=tuple(rest)), *last.args)
            return _apply("times", *tree.args)
        case "reciprocal":
            return _apply("divide", Node("number", "1"), *tree.args)
    if tree.text in (*_TESTS, *_LOGIC):
        return _mathml(filled("piecewise(1, a, 0)", a=tree))
    if tree.text in ("min", "max") and len(tree.args) != 2:
        half = len(tree.args) // 2
        halves = (tree._replace(args=part) for part in (tree.args[:half], tree.args[half:]))
        return _mathml(tree._replace(args=tuple(halves)) if half else tree.args[0])
    if tree.text in _PIECEWISE:
        return _mathml(filled(_PIECEWISE[tree.text], **dict(zip("abc", tree.args, strict=False))))
    if tree.text == "piecewise":
        pairs = zip(tree.args[:-1:2], tree.args[1::2], strict=True)
        pieces = (_element("piece", _mathml(value), _test(test)) for value, test in pairs)
        return _element("piecewise", *pieces, _element("otherwise", _mathml(tree.args[-1])))
    if tree.text in _MISSING_FUNCTIONS:
        return _element("apply", _element("ci", text=tree.text), *map(_mathml, tree.args))
    return _apply(_TAGS.get(tree.text, tree.text), *tree.args)


def _number(digits: str) -> Element:
    mantissa, _, exponent = digits.partition("e")
    element = _element("cn", text=mantissa)
    if exponent:
        element.set("type", "e-notation")
        SubElement(element, "sep").tail = str(int(exponent))
    return element
