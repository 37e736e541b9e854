"""The grammar of formulas: text in, syntax tree out."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from refugia.errors import ModelError
from refugia.model import limits

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|\S)")

Kind = Literal[
    "number", "name", "time", "call", "sum", "product", "negative", "reciprocal", "power",
    "lagged", "unsupported",
]  # fmt: skip
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")  # these are calls, as are "and" and "or"


class UnsupportedError(ModelError):
    """A well-formed formula that cannot be used."""


class Node(NamedTuple):
    """A syntax tree. `text` holds digits, a name, or the reason that a part is unsupported."""

    kind: Kind
    text: str = ""
    args: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        yield self
        for arg in self.args:
            yield from arg.walk()


def is_name(text: str) -> bool:
    """Whether `text` can name a variable or a parameter. Python's keywords can."""
    return (
        len(text) <= limits.NAME_LENGTH and text.isidentifier() and bool(re.fullmatch(NAME, text))
    )


def quote(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def parse(text: str) -> Node:
    """The syntax tree of a formula."""
    return Parser(text).formula()


def joined(word: str, tests: list[Node]) -> Node:
    return tests[0] if len(tests) == 1 else Node("call", word, tuple(tests))


class Parser:
    """Recursive descent, a method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str | None, str]] = []
        for match in _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-")):
            self.tokens.append((match.lastgroup, match[0]))
            if len(self.tokens) > 4 * limits.EXPRESSION_SIZE:
                raise ModelError(limits.EXPRESSION_TOO_LARGE)
        self.tokens.append(("end", ""))
        self.position = self.depth = 0

    def formula(self) -> Node:
        if len(self.tokens) == 1:
            raise ModelError("the formula is empty.")
        tree = self.disjunction()
        self.expect("")
        return tree

    def disjunction(self) -> Node:
        tests = [self.conjunction()]
        while self.accept("or", "|"):
            tests.append(self.conjunction())
        return joined("or", tests)

    def conjunction(self) -> Node:
        tests = [self.negation()]
        while self.accept("and", "&"):
            tests.append(self.negation())
        return joined("and", tests)

    def negation(self) -> Node:
        """`not x > 1`. Before a bracket it is a function, and before an operator a name."""
        following = self.tokens[min(self.position + 1, len(self.tokens) - 1)][1]
        if following[:1].isalnum() and self.accept("not"):
            return Node("call", "not", (self.comparison(),))
        return self.comparison()

    def comparison(self) -> Node:
        """`a < x < b` is both tests."""
        left, tests = self.sum(), []
        while sign := self.accept(*COMPARISONS):
            tests.append(Node("call", sign, (left, left := self.sum())))
        return joined("and", tests or [left])

    def sum(self, first: Node | None = None) -> Node:
        terms = [first or self.product()]
        while sign := self.accept("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Node("negative", args=(term,)))
        return terms[0] if len(terms) == 1 else Node("sum", args=tuple(terms))

    def product(self, first: Node | None = None) -> Node:
        factors = [first or self.signed()]
        while sign := self.accept("*", "/"):
            factor = self.signed()
            factors.append(factor if sign == "*" else Node("reciprocal", args=(factor,)))
        if len(factors) == 1:
            return factors[0]
        if factors[0].kind == "negative":  # -(a + b)*c keeps its bracket as written
            return Node("negative", args=(Node("product", args=(*factors[0].args, *factors[1:])),))
        return Node("product", args=tuple(factors))

    def signed(self) -> Node:
        return Node("negative", args=(self.power(),)) if self.minus() else self.power()

    def minus(self) -> bool:
        """Take any signs, and tell whether they come to a minus."""
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign == "-"
        return negative

    def power(self) -> Node:
        base = self.atom()
        if not self.accept("^", "**"):
            return base
        with self.nested():
            return Node("power", args=(base, self.signed()))

    def atom(self) -> Node:
        kind, text = self.tokens[self.position]
        if kind == "number":
            self.position += 1
            return Node("number", text)
        if kind == "name":
            if not is_name(text):
                raise ModelError(
                    f"{quote(text)} is not a name: use at most {limits.NAME_LENGTH} letters, "
                    "digits and _, and ^ for a power."
                )
            self.position += 1
            return self.call(text) if self.accept("(") else Node("name", text)
        if not self.accept("("):
            raise self.unexpected("a number, a name or '('")
        with self.nested():
            inner = self.disjunction()
        self.expect(")")
        return inner

    def call(self, name: str) -> Node:
        """Also XPPAUT's `if(test)then(a)else(b)`."""
        args = self.arguments()
        for word in ("then", "else") if name.lower() == "if" and len(args) == 1 else ():
            if self.tokens[self.position][1].lower() != word:
                raise ModelError("syntax error: write if(test, a, b) or if(test)then(a)else(b).")
            self.position += 1
            if not self.accept("("):
                raise self.unexpected("'('")
            args += self.arguments()
        return Node("call", name, args)

    def arguments(self) -> tuple[Node, ...]:
        with self.nested():
            args = [self.disjunction()]
            while self.accept(","):
                args.append(self.disjunction())
        self.expect(")")
        return tuple(args)

    def accept(self, *signs: str) -> str:
        """Take the next token if it is one of these."""
        text = self.tokens[self.position][1]
        if text not in signs:
            return ""
        self.position += 1
        return text

    def expect(self, sign: str) -> None:
        kind, text = self.tokens[self.position]
        if kind in ("number", "name") or text == "(":
            before = quote(self.tokens[self.position - 1][1])
            raise ModelError(
                f"syntax error: no operator between {before} and {quote(text)}. "
                "Write a product with *."
            )
        if text != sign:
            raise self.unexpected(repr(sign) if sign else "an operator")
        self.position += 1

    def unexpected(self, wanted: str) -> ModelError:
        text = self.tokens[self.position][1]
        found = quote(text) if text else "the end of the formula"
        after = f" after {quote(self.tokens[self.position - 1][1])}" if self.position else ""
        return ModelError(f"syntax error: expected {wanted}{after}, but found {found}.")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise ModelError(limits.TOO_DEEP)
        yield
        self.depth -= 1
