"""What a printed formula is a formula of, derived from the model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from refugia.claims.claim import Claim, Faults, Ledger
from refugia.claims.registry import Subtable
from refugia.claims.schema import faults
from refugia.claims.statements.notation import NamedPoint, Notation, notation_of
from refugia.errors import InputError
from refugia.model import Model
from refugia.proofs.kernel import spectra
from refugia.proofs.kernel.spectra import determinant

LAMBDA = sp.Symbol("lambda")
LAST_ROW = "the remaining entry of its product with the matrix, said to be 0,"
SPECTRAL = ("characteristic polynomial", "eigenvalues")
Critical = tuple[sp.Symbol, sp.Expr]  # a parameter, and what vanishes at its critical value


@dataclass(frozen=True)
class Component:
    """One component of a formula, as printed and as derived."""

    label: str
    printed: sp.Expr
    derived: sp.Expr
    vanishing: sp.Expr = (
        sp.S.Zero
    )  # zero by the equilibrium's equations, and may simplify `derived`


@dataclass(frozen=True, eq=False)
class Formula:
    """A ledger entry, parsed."""

    notation: Notation
    parts: list[Component]
    point: NamedPoint | None  # whose coordinates it uses
    at_point: bool  # whether the state is that point, or any state
    critical: Critical | None
    put: dict[sp.Symbol, sp.Expr]


Quantity = Callable[[Claim, Notation], list[Component]]
QUANTITIES: dict[str, Quantity] = {}


def _quantity(name: str) -> Callable[[Quantity], Quantity]:
    return lambda function: QUANTITIES.setdefault(name, function)


def hurwitz(matrix: sp.Matrix) -> sp.Expr:
    """The Hurwitz determinant of order n - 1, which vanishes where two eigenvalues sum to zero."""
    return spectra.hurwitz(spectra.characteristic(matrix), matrix.rows - 1)


def _formulas(notation: Notation, texts: Any, count: int | None = None) -> list[sp.Expr]:
    texts = texts if isinstance(texts, list) else [texts]
    if count is not None and len(texts) != count:
        raise InputError(f"Expected {count} formula(s) here; got {len(texts)}.")
    return [notation.parse(text) for text in texts]


def _needed(claim: Claim, name: str) -> Any:
    if name not in claim:
        raise InputError(f"The quantity {claim['quantity']!r} needs the field {name!r}.")
    return claim[name]


def _by(claim: Claim, notation: Notation, among: tuple[sp.Symbol, ...]) -> list[sp.Symbol]:
    names = claim.get("by", notation.model.variables)
    return [notation.symbol(name, among, "name") for name in names]


def _paired(claim: Claim, notation: Notation, derived: list[sp.Expr]) -> list[Component]:
    printed = _formulas(notation, claim["printed"], len(derived))
    labels = [f"entry {i + 1}" for i in range(len(derived))] if len(derived) > 1 else [""]
    return [Component(*part) for part in zip(labels, printed, derived, strict=True)]


@_quantity("value")
def _value(claim: Claim, notation: Notation) -> list[Component]:
    return _paired(claim, notation, _formulas(notation, _needed(claim, "of")))


@_quantity("equilibrium")
def _equilibrium(claim: Claim, notation: Notation) -> list[Component]:
    coordinates = notation.point(_needed(claim, "at")).coordinates
    printed = _formulas(notation, claim["printed"], len(coordinates))
    return [Component(*p) for p in zip(notation.model.variables, printed, coordinates, strict=True)]


@_quantity("critical value")
def _critical_value(claim: Claim, notation: Notation) -> list[Component]:
    name = claim.get("singular") or _needed(claim, "neutral" if "neutral" in claim else "singular")
    return _paired(claim, notation, [notation.symbol(name, notation.parameters, "parameter")])


@_quantity("jacobian")
def _jacobian(claim: Claim, notation: Notation) -> list[Component]:
    functions = _formulas(notation, claim["of"]) if "of" in claim else notation.field
    by, rows = _by(claim, notation, notation.states + notation.parameters), claim["printed"]
    if not isinstance(rows, list) or len(rows) != len(functions):
        raise InputError(f"printed must list {len(functions)} rows.")
    return [
        Component(f"entry ({i + 1}, {j + 1})", printed, notation.derivative(function, by[j]))
        for i, function in enumerate(functions)
        for j, printed in enumerate(_formulas(notation, rows[i], len(by)))
    ]


def _characteristic(claim: Claim, notation: Notation) -> sp.Expr:
    """det(lambda*I - J), in factors where the matrix is block triangular."""
    at = dict(zip(notation.states, notation.point(_needed(claim, "at")).coordinates, strict=True))
    matrix = notation.jacobian.applyfunc(lambda e: e if notation.expand(e).xreplace(at) else 0)
    shifted = LAMBDA * sp.eye(matrix.rows) - matrix
    parts = matrix.strongly_connected_components()
    return sp.Mul(*(shifted.extract(part, part).det(method="laplace") for part in parts))


@_quantity("characteristic polynomial")
def _characteristic_polynomial(claim: Claim, notation: Notation) -> list[Component]:
    (printed,) = _formulas(notation, claim["printed"], 1)
    polynomial = printed.as_poly(LAMBDA)
    if polynomial is None or polynomial.is_zero:
        raise InputError("printed must be a polynomial in lambda.")
    return [Component("", printed / polynomial.LC(), _characteristic(claim, notation))]


@_quantity("eigenvalues")
def _eigenvalues(claim: Claim, notation: Notation) -> list[Component]:
    roots = _formulas(notation, claim["printed"], len(notation.states))
    printed = sp.Mul(*(LAMBDA - root for root in roots))
    return [Component("the polynomial with these roots", printed, _characteristic(claim, notation))]


@_quantity("hurwitz determinant")
def _hurwitz(claim: Claim, notation: Notation) -> list[Component]:
    return _paired(claim, notation, [hurwitz(_sparse(notation))])


def _sparse(notation: Notation) -> sp.Matrix:
    return notation.jacobian.applyfunc(lambda entry: entry if notation.expand(entry) else 0)


def _null_vector(claim: Claim, notation: Notation, matrix: sp.Matrix) -> list[Component]:
    """Scaled like the printed vector, by Cramer's rule on the other rows. The last must agree."""
    printed = _formulas(notation, claim["printed"], matrix.rows)
    if 1 not in printed:
        raise InputError("Scale a null vector so that one entry is 1.")
    unit = printed.index(1)
    rest = [i for i in range(matrix.rows) if i != unit]
    minor = matrix.extract(rest, rest)
    others = list(-minor.adjugate() * matrix.extract(rest, [unit]) / minor.det())
    vector = [*others[:unit], sp.S.One, *others[unit:]]
    parts = _paired(claim, notation, vector)
    if "singular" in claim:
        return parts
    return [*parts, Component(LAST_ROW, sp.S.Zero, matrix[unit, :].dot(vector))]


@_quantity("right null vector")
def _right_null_vector(claim: Claim, notation: Notation) -> list[Component]:
    return _null_vector(claim, notation, _sparse(notation))


@_quantity("left null vector")
def _left_null_vector(claim: Claim, notation: Notation) -> list[Component]:
    return _null_vector(claim, notation, _sparse(notation).T)


@_quantity("second derivative")
def _second_derivative(claim: Claim, notation: Notation) -> list[Component]:
    x, n = notation.states, len(notation.states)
    v = _formulas(notation, _needed(claim, "right"), n)
    pairs = [(i, j) for i in range(n) for j in range(i, n)]
    derived = [
        sp.Add(
            *((1 + (i < j)) * notation.derivative(f, x[i], x[j]) * v[i] * v[j] for i, j in pairs)
        )
        for f in notation.field
    ]
    if "left" in claim:
        derived = [sp.Matrix(_formulas(notation, claim["left"], n)).dot(derived)]
    return _paired(claim, notation, derived)


@_quantity("rate")
def _rate(claim: Claim, notation: Notation) -> list[Component]:
    """The derivative along solutions. Growth per head keeps that of log(x) finite at x = 0."""
    function = notation.expand(_formulas(notation, _needed(claim, "of"), 1)[0])
    system, point = notation.model.system, notation.point_in([function])
    there = dict(zip(system.states, point.coordinates, strict=True)) if point else {}
    derived = vanishing = sp.S.Zero
    for x, f, per_head in zip(system.states, notation.field, system.per_capita, strict=True):
        slope = function.diff(x)
        derived += slope * x * per_head if "at" in claim and per_head else slope * f
        if there.get(x) and slope.has(1 / x) and per_head:
            vanishing += slope * x * per_head.xreplace(there)
        elif there:
            vanishing += slope * notation.expand(f).xreplace(there)
    return [Component("", _formulas(notation, claim["printed"], 1)[0], derived, vanishing)]


@_quantity("divergence")
def _divergence(claim: Claim, notation: Notation) -> list[Component]:
    (weight,) = _formulas(notation, _needed(claim, "of"), 1)
    field = dict(zip(notation.states, notation.field, strict=True))
    terms = (
        notation.derivative(weight * field[x], x) for x in _by(claim, notation, notation.states)
    )
    return _paired(claim, notation, [sp.Add(*terms)])


def formula(claim: Claim, ledger: Ledger) -> Formula:
    spectral = claim["quantity"] in SPECTRAL
    shared = notation_of(ledger)
    notation = shared.with_free([*claim.get("free", []), *[LAMBDA.name] * spectral])
    parts = QUANTITIES[claim["quantity"]](claim, notation)
    used = notation.point_in(side for part in parts for side in (part.printed, part.derived))
    point = notation.point(claim["at"]) if "at" in claim else used
    if used not in (None, point):
        raise InputError(f"The formula uses the coordinates of another point than {claim['at']}.")
    critical = None
    if name := claim.get("singular") or claim.get("neutral"):
        if "at" not in claim:
            raise InputError("A critical value needs the field 'at'.")
        test = determinant(shared.jacobian) if "singular" in claim else hurwitz(shared.jacobian)
        critical = notation.symbol(name, notation.parameters, "parameter"), test
    put = notation.substitutions(claim.get("put", {}))
    return Formula(notation, parts, point, "at" in claim, critical, put)


@dataclass(frozen=True)
class Equation:
    """An entry of the kind `polynomial`, parsed."""

    notation: Notation
    point: NamedPoint
    variable: sp.Symbol
    printed: sp.Expr | None


def equation(claim: Claim, ledger: Ledger) -> Equation:
    notation = notation_of(ledger)
    point = notation.point(claim["at"])
    present = [notation.states[i] for i in point.face]
    own = dict(zip(point.symbols, present, strict=True))  # a paper may use either name
    variable = notation.symbol(claim["variable"], [*present, *own], "variable")
    variable = own.get(variable, variable)
    if ("printed" in claim) == ("degree" in claim):
        raise InputError("Give either printed or degree.")
    if "degree" in claim:
        return Equation(notation, point, variable, None)
    printed = notation.parse(claim["printed"])
    if notation.point_in([printed]) not in (None, point):
        raise InputError(f"The formula uses the coordinates of another point than {claim['at']}.")
    printed = notation.expand(printed, lambda s: bool(own.keys() & {*notation.uses([s])})).xreplace(
        own
    )
    return Equation(notation, point, variable, printed)


@dataclass(frozen=True)
class Scaling:
    """An entry of that kind, parsed. `rates` are those of the new variables, by the chain rule."""

    original: Notation
    printed: dict[sp.Symbol, sp.Expr]
    rates: list[sp.Expr]


def scaling(claim: Claim, ledger: Ledger) -> Scaling:
    model = ledger.model
    if not all(isinstance(name, str) for name in claim["constants"]):
        raise InputError("constants must list names in quotes.")
    names = Subtable(dict.fromkeys([*model.variables, *model.params], str), {})
    if found := faults(claim["printed"], names, "name"):
        raise Faults({("printed", *place): cause for place, cause in found.items()})
    original = Notation(Model(claim["original"], dict.fromkeys(claim["constants"], 1)))
    printed = {sp.Symbol(name): original.parse(text) for name, text in claim["printed"].items()}
    clock, field = original.parse(claim["time"]), sp.Matrix(original.field)
    slopes = [
        [original.derivative(printed[x], y) for y in original.states] for x in model.system.states
    ]
    return Scaling(original, printed, list(sp.Matrix(slopes) * field / clock))
