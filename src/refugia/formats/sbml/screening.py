"""A first pass over the XML, for what must never reach libsbml."""

import re
from xml.parsers import expat

from refugia.errors import ModelFileError
from refugia.formats.extras import Lines
from refugia.model import limits

EXTRAS_NAMESPACE = "urn:refugia:settings"

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
HARMLESS_PACKAGES = ("layout", "render", "groups", "fbc")  # these never change the equations
_HARMLESS_ELEMENTS = ("listOfPorts", "port")
_NAMED = ("compartment", "species", "parameter", "localParameter", "reaction", "functionDefinition")
_PACKAGES = {
    "comp": "submodels and other files",
    "arrays": "arrays",
    "distrib": "noise and distributions",
    "qual": "logical models",
    "spatial": "partial differential equations",
    "multi": "rule-based species",
}


def screen(text: str) -> Lines:
    """Refuse entities, packages, and sizes past the limits. Returns the lines of our annotation."""
    return _XmlScreen().run(text)


class _XmlScreen:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text
        self.open: list[str] = []
        self.formula_size = self.elements = self.names = 0
        self.extras: list[str] = []
        self.extras_line = 0

    def run(self, text: str) -> Lines:
        try:
            self.parser.Parse(text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            message = f"syntax error in the XML: {expat.ErrorString(error.code)}."
            raise ModelFileError(message, line=error.lineno) from None
        lines = enumerate("".join(self.extras).split("\n"), start=self.extras_line)
        return [(number, line.strip()) for number, line in lines if line.strip()]

    def refuse(self, message: str) -> ModelFileError:
        return ModelFileError(message, line=self.parser.CurrentLineNumber)

    def doctype(self, *_: object) -> None:
        raise self.refuse(
            "a DOCTYPE is not allowed, since its entities could read other files. SBML needs none."
        )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        if not self.open and name != "sbml":
            raise self.refuse(f"this is not SBML: the outer element is <{name[:40]}>, not <sbml>.")
        if len(self.open) >= limits.XML_NESTING:
            raise self.refuse(f"the XML is nested too deeply: the limit is {limits.XML_NESTING}.")
        self.elements += 1
        if self.elements > limits.XML_ELEMENTS:
            raise self.refuse(f"too many XML elements: the limit is {limits.XML_ELEMENTS:,}.")
        if len(attributes) > limits.XML_ATTRIBUTES:
            raise self.refuse(f"too many attributes: the limit is {limits.XML_ATTRIBUTES}.")
        if "annotation" not in self.open and "notes" not in self.open:
            self.check_package(namespace, name)
            self.count(name)
        if namespace == EXTRAS_NAMESPACE:
            name, self.extras_line = EXTRAS_NAMESPACE, self.parser.CurrentLineNumber
        self.open.append(name)

    def check_package(self, namespace: str, name: str) -> None:
        package = _PACKAGE.fullmatch(namespace)
        if package and package[1] not in HARMLESS_PACKAGES and name not in _HARMLESS_ELEMENTS:
            what = f" ({_PACKAGES[package[1]]})" if package[1] in _PACKAGES else ""
            raise self.refuse(
                f"the element <{name[:40]}> of the SBML package {package[1][:40]}{what} is not "
                "supported. Export the model as plain SBML."
            )

    def count(self, name: str) -> None:
        if "math" not in self.open:
            self.formula_size = 0
            self.names += name in _NAMED
            if self.names > limits.NAMES:
                raise self.refuse(limits.TOO_MANY_NAMES)
        elif name != "apply":
            self.formula_size += 1
            if self.formula_size > limits.EXPRESSION_SIZE:
                raise self.refuse(limits.EXPRESSION_TOO_LARGE)

    def end(self, tag: str) -> None:
        self.open.pop()

    def text(self, data: str) -> None:
        if self.open and self.open[-1] == EXTRAS_NAMESPACE:
            self.extras.append(data)
