"""Whether one small change turns a printed formula into a right one.

The changes are those of a pen: a sign, one symbol or digit for another, a symbol left out or one
too many, or two entries swapped. All are screened in floating point. The few that pass are only
proposals, and the checker judges each as it judged the printed formula.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, zip_longest
from typing import Any

import numpy as np

from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim, Ledger
from refugia.errors import InputError
from refugia.model.printing import to_text
from refugia.model.syntax import Node, parse

CLOSE = 1e-7  # relative: far above rounding, and far below a coincidence at every witness
LONGEST = 70  # characters of a formula that are shown around the change
MOST_NODES = 3000  # the screen's work grows with their square
MOST_PROPOSALS = 5
_BLANK = Node("name", "?")  # stands for each name and digit in turn
_FUNCTIONS = {"ln": "log", "min": "fmin"}

Fits = Callable[[Values, list[Any]], Any]  # whether these values of the entries are right there
Path = tuple[int, ...]


@dataclass(frozen=True)
class Slip:
    """The entry and its ledger with one change, and that change in words."""

    claim: Claim
    ledger: Ledger
    text: str


def close(first: Any, second: Any) -> Any:
    return np.abs(first - second) <= CLOSE * (np.abs(first) + np.abs(second)) + 1e-13


def entries(printed: Any) -> list[str]:
    """The formulas of `printed`, in order."""
    if isinstance(printed, str):
        return [printed]
    return [
        x
        for part in (printed.values() if isinstance(printed, dict) else printed)
        for x in entries(part)
    ]


def _refilled(printed: Any, texts: Iterator[str]) -> Any:
    if isinstance(printed, dict):
        return {name: next(texts) for name in printed}
    return next(texts) if isinstance(printed, str) else [_refilled(part, texts) for part in printed]


def _places(tree: Node, path: Path = ()) -> Iterator[tuple[Path, Node, Node | None]]:
    """Each part with its path, and the part that holds it."""
    if not path:
        yield path, tree, None
    for index, part in enumerate(tree.args):
        yield (*path, index), part, tree
        yield from _places(part, (*path, index))


def _with(tree: Node, path: Path, new: Node) -> Node:
    if not path:
        return new
    args = list(tree.args)
    args[path[0]] = _with(args[path[0]], path[1:], new)
    return tree._replace(args=tuple(args))


def _changes(part: Node, parent: Node | None) -> Iterator[tuple[int, Node]]:
    """What a part may have been meant for, each with its rank: the likelier slip first."""
    if parent is None or parent.kind in ("sum", "call"):
        term = part.args[0] if part.kind == "negative" else part
        yield 0, term if part.kind == "negative" else Node("negative", "", (part,))
    if part.kind in ("name", "number"):
        yield 1, _BLANK
    if part.kind == "power":
        yield 2, part.args[0]
    if part.kind == "product" or (
        part.kind != "negative" and (not parent or parent.kind != "product")
    ):
        factors = part.args if part.kind == "product" else (part,)
        yield 3, Node("product", "", (_BLANK, *factors))
    if part.kind == "sum":
        for term in (_BLANK, Node("negative", "", (_BLANK,))):
            yield 4, part._replace(args=(*part.args, term))


def _alike(first: str, second: str) -> bool:
    """Whether two names differ in one character."""
    return sum(a != b for a, b in zip_longest(first, second)) == 1


class _Screen:
    def __init__(self, claim: Claim, ledger: Ledger, witnesses: Sequence[Values]) -> None:
        notation, texts = witnesses[0].notation, entries(claim["printed"])
        self.trees: dict[int | str, Node] = dict(enumerate(map(parse, texts)))
        self.count, self.witnesses = len(texts), witnesses
        used = {s.name for s in notation.uses(map(notation.parse, texts))}
        shared = ledger.tables.get("notation", {}) if claim.kind != "scaling" else {}
        self.trees |= {k: parse(x) for k, x in shared.items() if k in used and "along" not in x}
        offered = [
            name
            for name in notation.names
            if name in shared or notation.names[name] not in notation.definitions
        ]
        self.known = [self._numbers(values, {*offered, *used}) for values in witnesses]
        self.blanks = [name for name in offered if all(name in known for known in self.known)]
        self.foreign = shared.keys() - used
        self.blanks += list("123456789")

    @staticmethod
    def _numbers(values: Values, names: set[str]) -> dict[str, Any]:
        found: dict[str, Any] = {"pi": np.pi} | {digit: float(digit) for digit in "123456789"}
        for name in names:
            try:
                found[name] = np.complex128(values(values.notation.names[name]))
            except (KeyError, ZeroDivisionError, TypeError):  # it has no value at this point
                continue
        return found

    def _values(self, trees: Mapping[int | str, Node], known: dict[str, Any]) -> list[Any]:
        named: dict[str, Any] = {}

        def value(tree: Node) -> Any:
            if tree.kind == "name" and tree.text in trees:
                if tree.text not in named:
                    named[tree.text] = value(trees[tree.text])
                return named[tree.text]
            if tree.kind in ("name", "number"):
                return known[tree.text] if tree.kind == "name" else np.complex128(tree.text)
            first, *rest = map(value, tree.args)
            if tree.kind in ("sum", "product", "power"):
                for other in rest:
                    first = {"sum": np.add, "product": np.multiply, "power": np.power}[tree.kind](
                        first, other
                    )
                return first
            if tree.kind in ("negative", "reciprocal"):
                return -first if tree.kind == "negative" else 1 / first
            return getattr(np, _FUNCTIONS.get(tree.text, tree.text))(first, *rest)

        return [value(trees[index]) for index in range(self.count)]

    def passing(self, trees: Mapping[int | str, Node], fits: Fits) -> list[str]:
        """The names and digits with which these formulas are right at every witness."""
        left = np.arange(len(self.blanks))
        for values, known in zip(self.witnesses, self.known, strict=True):
            blank = np.array([known[self.blanks[i]] for i in left], complex)
            with np.errstate(all="ignore"):
                right = fits(values, self._values(trees, known | {"?": blank}))
            if not len(left := left[np.broadcast_to(right, left.shape)]):
                break
        return [self.blanks[i] for i in left]

    def edits(self, fits: Fits) -> Iterator[tuple[int | str, Path, Node]]:
        parts = [(key, *place) for key, tree in self.trees.items() for place in _places(tree)]
        options = [
            (rank, key, path, part, new)
            for key, path, part, parent in parts[:MOST_NODES]
            for rank, new in _changes(part, parent)
        ]
        for _, key, path, old, new in sorted(options, key=lambda option: option[0]):
            found = self.passing(self.trees | {key: _with(self.trees[key], path, new)}, fits)
            blank = next((p for p, part, _ in _places(new) if part is _BLANK), None)
            for text in found[:1] if blank is None else found:
                if blank is not None and text in self.foreign and not _alike(old.text, text):
                    continue  # An abbreviation from elsewhere fits by its value, and is no slip.
                filled = Node("number" if text.isdigit() else "name", text)
                yield key, path, new if blank is None else _with(new, blank, filled)


def _shown(tree: Node, path: Path, new: Node) -> str:
    """The change, within as much of its formula as is short."""
    after = _with(tree, path, new)
    for index in path:
        if len(to_text(tree)) <= LONGEST:
            break
        tree, after = tree.args[index], after.args[index]
    return f"`{to_text(tree)}` should be `{to_text(after)}`"


def _proposals(claim: Claim, ledger: Ledger, found: Sequence[Values], fits: Fits) -> Iterator[Slip]:
    screen, printed = _Screen(claim, ledger, found), claim["printed"]
    texts = entries(printed)
    names = (
        list(printed)
        if isinstance(printed, dict)
        else [f"entry {i + 1}" for i in range(len(texts))]
    )

    def with_texts(changes: Mapping[int, str]) -> Claim:
        new = _refilled(printed, (changes.get(i, text) for i, text in enumerate(texts)))
        return replace(claim, fields={**claim.fields, "printed": new})

    for i, j in combinations(range(len(texts)), 2):
        if screen.passing(screen.trees | {i: screen.trees[j], j: screen.trees[i]}, fits):
            swapped = f"{names[i]} and {names[j]} should change places"
            yield Slip(with_texts({i: texts[j], j: texts[i]}), ledger, swapped)
    for key, path, new in screen.edits(fits):
        tree = screen.trees[key]
        text, change = to_text(_with(tree, path, new)), _shown(tree, path, new)
        if isinstance(key, int):
            yield Slip(
                with_texts({key: text}), ledger, f"in {names[key]}, " * bool(texts[1:]) + change
            )
        else:
            tables = {**ledger.tables, "notation": {**ledger.tables["notation"], key: text}}
            yield Slip(claim, replace(ledger, tables=tables), f"in {key}, {change}")


def find(
    claim: Claim,
    ledger: Ledger,
    witnesses: Sequence[Values],
    fits: Fits,
    is_right: Callable[[Claim, Ledger], bool],
) -> str:
    """The change in words, or nothing. `is_right` is the checker's own judgement."""
    try:
        proposals = zip(
            range(MOST_PROPOSALS), _proposals(claim, ledger, witnesses, fits), strict=False
        )
        for _, slip in proposals:
            try:
                if is_right(slip.claim, slip.ledger):
                    return slip.text
            except InputError:  # as when an abbreviation would be used before it is defined
                continue
    except (KeyError, AttributeError, TypeError):  # a function or a name that the screen lacks
        pass
    return ""
