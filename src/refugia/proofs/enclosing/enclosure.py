"""One equilibrium, enclosed, and what the enclosure of its eigenvalues decides."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

from flint import acb, acb_mat, arb, ctx, fmpq_mat

from refugia.model import Model
from refugia.model.balls import enclosure, precision
from refugia.proofs.enclosing.faces import parameters
from refugia.proofs.enclosing.krawczyk import PRECISION, Balls, ball, ends
from refugia.proofs.rational import Field, Polynomial, to_fmpq
from refugia.tables import Table, Tabular, number

Ends = tuple[Fraction, Fraction]


@dataclass(frozen=True, repr=False, eq=False)
class Enclosure(Tabular):
    """A box from `low` to `high` that is proved to hold an equilibrium.

    `spectrum` has the ends of each eigenvalue's real and imaginary part, and is empty if they
    could not be enclosed. `stable` and `kind` are None where it does not decide them.
    """

    variables: tuple[str, ...]
    low: tuple[Fraction, ...]
    high: tuple[Fraction, ...]
    spectrum: tuple[tuple[Ends, Ends], ...]

    @property
    def exact(self) -> tuple[Fraction, ...] | None:
        """The state, if it is known exactly."""
        return self.low if self.low == self.high else None

    @property
    def balls(self) -> Balls:
        """The box in Arb's balls."""
        return [_hull(pair) for pair in zip(self.low, self.high, strict=True)]

    @property
    def eigenvalues(self) -> list[Any]:
        """Arb's complex balls, largest real part first."""
        return [acb(_hull(real), _hull(imaginary)) for real, imaginary in self.spectrum]

    @property
    def stable(self) -> bool | None:
        signs = {_sign(real) for real, _ in self.spectrum}
        return False if 1 in signs else True if signs == {-1} else None

    @property
    def kind(self) -> str | None:
        signs = {_sign(real) for real, _ in self.spectrum}
        turning = {_sign(imaginary) for _, imaginary in self.spectrum}
        if 0 in signs:
            return "non-hyperbolic"
        if not signs or None in signs or (None in turning and 1 not in turning):
            return None
        if len(signs) == 2:
            return "saddle-focus" if 1 in turning else "saddle"
        return f"{'stable' if -1 in signs else 'unstable'} {'focus' if 1 in turning else 'node'}"

    def table(self) -> Table:
        pairs = list(zip(self.low, self.high, strict=True))
        width = max(high - low for low, high in pairs)
        middle = [float((low + high) / 2) for low, high in pairs]
        row = (*middle, number(float(width), 1) if width else "exact", self.kind or "undecided")
        return Table((*self.variables, "width", "kind"), [row])


def enclosed(model: Model, state: Sequence[Ends]) -> Enclosure:
    """The Enclosure of an equilibrium that is known to lie between these ends."""
    low, high = zip(*state, strict=True)
    roots = _exact_eigenvalues(model, low) if low == high else None
    if roots is None:
        roots = _eigenvalues(model, [_hull(pair) for pair in state])
    spectrum = [(ends(z.real), ends(z.imag)) for z in roots]
    spectrum.sort(key=lambda z: (float(sum(z[0])), float(sum(z[1]))), reverse=True)
    return Enclosure(model.variables, low, high, tuple(spectrum))


def _exact_eigenvalues(model: Model, state: Sequence[Fraction]) -> list[Any] | None:
    """A rational matrix has exact multiplicities, and exact zeros."""
    system, size = model.system, len(state)
    known = parameters(model) | dict(zip(system.states, state, strict=True))
    field = Field(system.jacobian, [], known)
    try:
        entries = [field(entry).constant for entry in system.jacobian]
    except ArithmeticError:
        return []
    numbers = [to_fmpq(entry) for entry in entries if entry is not None]
    if len(numbers) < len(entries):
        return None
    roots, characteristic = [], cast(Polynomial, fmpq_mat(size, size, numbers).charpoly())
    for factor, times in characteristic.factor()[1]:
        # The roots of an even factor are symmetric about the imaginary axis.
        even = not any(factor.coeffs()[1::2])
        own = [root for root, _ in factor.complex_roots()]
        on_axis = [even and _is_alone(-z.conjugate(), z, own) for z in own]
        roots += [acb(0, z.imag) if on else z for z, on in zip(own, on_axis, strict=True)] * times
    return roots


def _eigenvalues(model: Model, state: Balls) -> list[Any]:
    system, size = model.system, len(state)
    slopes = enclosure(tuple(system.jacobian), system.states + system.parameters)
    entries = slopes([*state, *map(ball, parameters(model).values())])
    if not all(entry.is_finite() for entry in entries):
        return []
    roots = acb_mat(size, size, entries).eig(multiple=True, nonstop=True)
    if not all(z.is_finite() for z in roots):
        return []
    return [acb(z.real) if _is_alone(z.conjugate(), z, roots) else z for z in roots]


def _is_alone(mirrored: Any, root: Any, roots: list[Any]) -> bool:
    """Whether a root's mirror image, which is a root too, can only be that root itself."""
    return mirrored.overlaps(root) and sum(mirrored.overlaps(other) for other in roots) == 1


def _sign(pair: Ends) -> int | None:
    low, high = pair
    return 1 if low > 0 else -1 if high < 0 else 0 if low == high else None


def _hull(pair: Ends) -> Any:
    with precision(max(ctx.prec, PRECISION)):
        return arb(ball(pair[0]).union(ball(pair[1])))
