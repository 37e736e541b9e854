"""A formula simplified by what is known of signs: a sum of positive terms is positive."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property

from flint import fmpz_mpoly

from refugia.proofs.kernel.polynomials import (
    Factor,
    Junction,
    Literal,
    Product,
    Ring,
    Tree,
    literal,
)
from refugia.proofs.logic import ANY_SIGN, RELATIONS, Signs

POSITIVE, ZERO, NOT_ZERO, NOT_NEGATIVE = (RELATIONS[r] for r in (">", "=", "!=", ">="))
TRUE, FALSE = Junction(True, ()), Junction(False, ())


class SignCase:
    """Some formulas taken together, as the signs `known` of single polynomials and the `rest`."""

    def __init__(
        self, ring: Ring, parts: Iterable[Tree], known: Mapping[Factor, Signs] | None = None
    ) -> None:
        self.ring, self.known, self.rest = ring, dict(known or {}), list[Tree]()
        self._products: dict[frozenset[tuple[Factor, int]], Signs] = {}
        self._shown: dict[Factor, Signs] = {}
        self.successors: dict[str, list[SignCase]] = {}  # by move, so that none is made twice
        self.impossible, before, pending = False, None, list(parts)
        while not self.impossible and before != self.known:
            before, self.rest = dict(self.known), []
            for part in pending:
                self._add(self._simplified(part))
            self.impossible |= not all(map(self.signs, self.known))
            pending = self.rest
        # The hypotheses that do not follow from the signs of the variables.
        self.open = {f: s for f, s in self.known.items() if f.size > 1 and not self.shown(f) <= s}

    def _add(self, tree: Tree) -> None:
        if isinstance(tree, Junction):
            if tree.every:
                for part in tree.parts:
                    self._add(part)
            else:
                self.impossible |= not tree.parts
                self.rest.append(tree)
        elif len(tree.factors) == 1:
            ((factor, power),) = tree.factors
            self._narrow(factor, frozenset(s for s in ANY_SIGN if s**power in tree.signs))
        else:
            for factor, _ in tree.factors:
                self._narrow(factor, ANY_SIGN if 0 in tree.signs else NOT_ZERO)
            key = frozenset(tree.factors)
            self._products[key] = self._products.get(key, ANY_SIGN) & tree.signs
            self.impossible |= not self._products[key]
            self.rest.append(tree)

    def _narrow(self, factor: Factor, signs: Signs) -> None:
        if not (before := self.known.get(factor, ANY_SIGN)) <= signs:
            self.known[factor] = before & signs
            if factor.size == 1:
                self._shown.clear()

    def range(self, variable: int) -> Signs:
        return self.known.get(self.ring.variables[variable], ANY_SIGN)

    def shown(self, factor: Factor) -> Signs:
        """The signs that a polynomial's coefficients leave possible."""
        if not factor.one_signed or factor.size == 1:
            return ANY_SIGN
        if factor not in self._shown:
            vanishing = {i for i in factor.degrees if 0 in self.range(i)}
            if any(-1 in self.range(i) for i in factor.degrees):
                self._shown[factor] = ANY_SIGN
            elif vanishing and all(term & vanishing for term in factor.supports):
                self._shown[factor] = NOT_NEGATIVE
            else:
                self._shown[factor] = POSITIVE
        return self._shown[factor]

    def signs(self, factor: Factor) -> Signs:
        return self.shown(factor) & self.known.get(factor, ANY_SIGN)

    def _possible(self, factored: Product) -> Signs:
        found = frozenset([factored[0]])
        for factor, power in factored[1]:
            found = _times(found, self.signs(factor), power)
        return found

    def evident(self, polynomial: fmpz_mpoly) -> Signs:
        """The signs that its factors leave possible."""
        return self._possible(self.ring.factored(polynomial))

    def _simplified(self, tree: Tree) -> Tree:
        if isinstance(tree, Junction):
            parts: dict[Tree, None] = {}
            for part in map(self._simplified, tree.parts):
                if isinstance(part, Junction) and part.every == tree.every:
                    parts.update(dict.fromkeys(part.parts))
                elif isinstance(part, Junction) and not part.parts:
                    return part
                else:
                    parts[part] = None
            return next(iter(parts)) if len(parts) == 1 else Junction(tree.every, tuple(parts))
        possible = self._possible((1, tree.factors))
        if not possible & tree.signs:
            return FALSE
        if possible <= tree.signs:
            return TRUE
        sign, left = 1, []
        for factor, power in tree.factors:
            signs = _times(POSITIVE, self.signs(factor), power)
            if len(signs) == 1:
                sign *= min(signs)
            elif 0 in signs or (1 in tree.signs) != (-1 in tree.signs):
                left.append((factor, power))
        return (
            tree if len(left) == len(tree.factors) else literal([(sign, tuple(left))], tree.signs)
        )

    @property
    def kept(self) -> dict[Factor, Signs]:
        """What is known, without what follows from the signs of the variables."""
        return {f: s for f, s in self.known.items() if f.size == 1 and s != ANY_SIGN} | self.open

    @cached_property
    def factors(self) -> list[Factor]:
        """Those that a move can name, by their places here."""
        return list(dict.fromkeys([*self.known, *(f for t in self.rest for f in factors_of(t))]))


@cache
def _times(first: Signs, second: Signs, power: int) -> Signs:
    return frozenset(a * b**power for a in first for b in second)


def factors_of(tree: Tree) -> Iterator[Factor]:
    if isinstance(tree, Literal):
        yield from (factor for factor, _ in tree.factors)
    else:
        for part in tree.parts:
            yield from factors_of(part)
