"""The right formula where a printed one differs, in the shortest form that we can find."""

import sympy as sp

from refugia.claims.algebra import elimination
from refugia.claims.algebra.script import shown
from refugia.claims.algebra.values import Values, agree
from refugia.claims.statements.notation import Notation, Partial
from refugia.claims.statements.quantities import Component, Formula

MOST_TERMS = 40  # in a polynomial worth factoring
SHORT = 30  # operations in a formula that needs no shortening


def correction(formula: Formula, part: Component, found: list[Values]) -> str:
    """A clause such as "entry 2 should be ...". `found` are the witnesses of the comparison."""
    notation, lead = formula.notation, f"{part.label or 'it'} should be"
    at = dict(formula.put)
    if formula.point and formula.at_point:
        at |= zip(notation.states, formula.point.coordinates, strict=True)

    def is_right(expression: sp.Expr) -> bool:
        return all(agree(v(expression), v.putting(formula.put)(part.derived)) for v in found)

    if part.derived.is_Symbol and part.derived not in notation.definitions:
        solution = _solution(formula, part, at)
        if solution is None or not is_right(solution):
            return f"{lead} a root of the model's equations, for which we find no formula"
        return f"{lead} {shown(solution)}"
    named = _in_the_papers_terms(formula, part.derived, found)
    explicit = notation.expand(named, lambda symbol: _is_ours(notation, symbol)).xreplace(at)
    if not is_right(explicit):
        named, explicit = part.derived, notation.expand(part.derived).xreplace(at)
    forms = {f"{lead} {shown(explicit)}": explicit}
    if sp.count_ops(explicit) > SHORT:
        if _suffixes(notation, named) and sp.denom(sp.together(named)) != 1:
            return f"{lead} {shown(named)} ({_legend(notation, named)})"
        written = notation.expand(part.printed, lambda s: s not in explicit.free_symbols)
        missing = _tidy(explicit - part.vanishing - written.xreplace(at))
        if is_right(part.printed + missing):
            forms[f"{lead} what is printed plus {shown(missing)}"] = missing
    return min(forms, key=lambda text: sp.count_ops(forms[text]))


def _is_ours(notation: Notation, symbol: sp.Symbol) -> bool:
    return symbol in notation.field or isinstance(notation.definitions.get(symbol), Partial)


def _in_the_papers_terms(formula: Formula, derived: sp.Expr, found: list[Values]) -> sp.Expr:
    """Use an abbreviation of the paper's for the whole, or for a derivative, where one is equal."""
    notation = formula.notation
    if formula.put:
        return derived
    usable = [
        name
        for name in notation.definitions
        if not _is_ours(notation, name)
        and all(s in notation.definitions or s in found[0].known for s in notation.uses([name]))
    ]

    def name_of(expression: sp.Expr) -> sp.Expr | None:
        if agree(found[0](expression), 0):
            return None
        equal = (n for n in usable if all(_equal(values, n, expression) for values in found))
        return next(equal, None)

    ours = [symbol for symbol in derived.free_symbols if _is_ours(notation, symbol)]
    derived = derived.xreplace({s: sp.S.Zero for s in ours if notation.expand(s) == 0})
    return name_of(derived) or derived.xreplace({s: name_of(s) or s for s in ours})


def _equal(values: Values, first: sp.Expr, second: sp.Expr) -> bool:
    try:
        return agree(values(first), values(second))
    except ZeroDivisionError:  # An abbreviation may have a pole at a critical value.
        return False


def _tidy(expression: sp.Expr) -> sp.Expr:
    """Factored, if so much cancels that this is worth while; first with the denominators whole."""
    bases = {p.base for p in expression.atoms(sp.Pow) if p.exp.is_negative and p.base.is_Add}
    hidden = {base: sp.Dummy(f"u{i}") for i, base in enumerate(sorted(bases, key=str))}
    best = expression
    for names in (hidden, {}):
        numerator, denominator = elimination.lowest_terms(expression.xreplace(names))
        if len(sp.Add.make_args(numerator)) <= MOST_TERMS:
            factored = (sp.factor(numerator) / denominator).xreplace(
                {v: k for k, v in names.items()}
            )
            best = min(best, factored, key=sp.count_ops)
        if sp.count_ops(best) <= SHORT:
            break
    return best


def _suffixes(notation: Notation, expression: sp.Expr) -> list[Partial]:
    symbols = [s for s in notation.uses([expression]) if s in expression.free_symbols]
    meanings = (notation.definitions.get(symbol) for symbol in symbols)
    return [meaning for meaning in meanings if isinstance(meaning, Partial)]


def _legend(notation: Notation, expression: sp.Expr) -> str:
    """What the names mean that are ours, not the paper's."""
    functions = dict.fromkeys(partial.function for partial in _suffixes(notation, expression))
    notes = [
        f"{f} is {shown(notation.definitions[f])}" for f in functions if f not in notation.field
    ]
    return ", ".join(
        [*notes, "F is the vector field, J its Jacobian matrix, a suffix a derivative"]
    )


def _solution(formula: Formula, part: Component, at: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """A coordinate or a critical value, from an equation that is linear in it."""
    notation = formula.notation
    if formula.critical and part.derived == formula.critical[0]:
        equations = {0: notation.expand(formula.critical[1])}
    elif formula.point and part.derived in formula.point.symbols:
        equations = elimination.equations_of(notation, formula.point)
    else:
        return part.derived.xreplace(at)
    equations = {place: equation.xreplace(at) for place, equation in equations.items()}
    step = elimination.simplest_solution(equations, [part.derived])
    return step and step[2]
