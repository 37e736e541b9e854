"""An SBML document, parsed by libsbml and checked for what ODEs cannot express."""

import re

import libsbml

from refugia.errors import ModelFileError
from refugia.formats.naming import plain
from refugia.formats.sbml.screening import HARMLESS_PACKAGES

_DECLARATION = re.compile(r"(\s*)<\?xml\s[^>]*>")
# libsbml's errors that cannot change the equations, and that simulators pass over.
_HARMLESS = {
    *(*range(10401, 10405), *range(10801, 10806), *range(99401, 99410)),  # annotations, notes, RDF
    *(20202, 21102, 21122, 20203, 21103, 21123),  # lists that are out of order, or empty
    *(10308, 10309, 10311, *range(20401, 20422)),  # SBO terms, metaids and units
}
_HARMLESS_MESSAGE = re.compile(
    r"Attribute '(id|name|metaid|sboTerm|\w+:\w+)' is not part of"
    r"|The L3 package '\w+' cannot be used"  # the elements of any that matters were refused earlier
    r"|The required attribute '(fast|reversible)' is missing"
    r"|The required attribute 'constant' is missing from the <(?!species>)"
    r"|The predefined unit 'Celsius'"
)


def with_utf8_declaration(text: str) -> str:
    """The text is decoded already, whatever it declares. Its lines keep their numbers."""
    found = _DECLARATION.match(text)
    rest = "\n" * found[0].count("\n") + text[found.end() :] if found else text
    return f'<?xml version="1.0" encoding="UTF-8"?>{rest}'


def parse(text: str) -> libsbml.SBMLDocument:
    """The document, which owns its elements and must outlive them."""
    document = libsbml.readSBMLFromString(text)
    if document.getLevel() == 1:
        message = "SBML level 1 is not supported. Convert the model to level 2 or 3."
        raise ModelFileError(message, line=document.getLine())
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(error):
            detail = plain(error.getMessage().strip().split("\n")[-1])[:300]
            cause = error.getShortMessage().rstrip(".")
            detail = "" if detail.startswith("Reference") else f" {detail}"
            raise ModelFileError(f"invalid SBML: {cause}.{detail}", line=error.getLine() or None)
    if document.getModel() is None:
        raise ModelFileError("the SBML has no <model>.", line=document.getLine())
    _refuse_unmodelled(document.getModel())
    return document


def _is_harmless(error: libsbml.SBMLError) -> bool:
    if error.getPackage() in (*HARMLESS_PACKAGES, "comp"):  # of which only ports are left
        return True
    return error.getErrorId() in _HARMLESS or bool(_HARMLESS_MESSAGE.search(error.getMessage()))


def _refuse_unmodelled(model: libsbml.Model) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise refusal(rule, "algebraic equations are not supported.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise refusal(reaction, "fast reactions (algebraic equations) are not supported.")
        if not reaction.isSetKineticLaw():
            raise refusal(reaction, "there is no kinetic law, so the rate is not known.")
    for function in model.getListOfFunctionDefinitions():
        # Before the distrib package, random draws were functions with such an annotation.
        if "sbml.org/annotations/distribution" in function.getAnnotationString():
            raise refusal(function, "noise (a random draw) is not supported.")


def describe(element: libsbml.SBase) -> str:
    """An element for a message, as in `<reaction> 'R1'`."""
    identifier = element.getId()  # of a rule or an initial assignment, what it sets
    return f"<{element.getElementName()}>" + (f" {identifier[:60]!r}" if identifier else "")


def refusal(element: libsbml.SBase, cause: str) -> ModelFileError:
    return ModelFileError(f"in {describe(element)}: {cause}", line=element.getLine())
