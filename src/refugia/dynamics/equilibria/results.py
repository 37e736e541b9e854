"""An equilibrium, and the list of a model's equilibria with what is known of its completeness."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from refugia.model import Model, place_of
from refugia.model.system import Array
from refugia.tables import Listing, Table, Tabular, complex_headers, complex_parts, few, number

PRINTED_BEYOND = 2  # roots, where there are more of them than variables


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Tabular):
    """An isolated equilibrium, or one point of a continuum that extends along `directions`.

    `eigenvalues` come largest real part first. `stable` means that all have a negative real
    part; on a continuum, all but the zeros that belong to its directions. A variable that only
    counts is NaN in `state`, and has no eigenvalue. `equilibrium["x"]` is one variable or output.

    A map's `eigenvalues` are its `multipliers`, largest modulus first, and stable within the unit
    circle. A flow's `multipliers` are None.

    With lags, they are the rightmost characteristic roots: all that do not decay, and the next few.
    The `kind` goes by the first of them, as many as there are variables.
    """

    variables: tuple[str, ...]
    state: Array
    eigenvalues: NDArray[np.complex128]
    stable: bool
    kind: str
    directions: Array
    outputs: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    multipliers: NDArray[np.complex128] | None = field(default=None, kw_only=True)

    def __getitem__(self, variable: str) -> float:
        return float(self.observed[place_of(variable, (*self.variables, *self.outputs))])

    def in_model(self, model: Model) -> Equilibrium:
        """With the values of that model's outputs, and its multipliers if it is a map."""
        names = model.quantities[len(self.variables) :]
        outputs = dict(zip(names, model.observe(self.state, names).tolist(), strict=True))
        return replace(
            self, outputs=outputs, multipliers=self.eigenvalues if model.discrete else None
        )

    @property
    def exponents(self) -> NDArray[np.complex128]:
        """The rates at which neighbours leave: the eigenvalues, or the multipliers' logarithms."""
        with np.errstate(divide="ignore"):
            return self.eigenvalues if self.multipliers is None else np.log(self.multipliers)

    @property
    def _noun(self) -> str:
        return "eigenvalue" if self.multipliers is None else "multiplier"

    @property
    def observed(self) -> Array:
        """The state, then the outputs."""
        return np.append(self.state, [*self.outputs.values()]) if self.outputs else self.state

    def data(self) -> Table:
        spectrum = complex_headers(self._noun, len(self.eigenvalues))
        row = (*self.state, self.kind, self.stable, self.dimension)
        headers = (*self.variables, "kind", "stable", "dimension", *spectrum, *self.outputs)
        return Table(headers, [(*row, *complex_parts(self.eigenvalues), *self.outputs.values())])

    @property
    def dimension(self) -> int:
        return len(self.directions)

    @property
    def interior(self) -> bool:
        """Whether every population is present."""
        return bool((self.state != 0).all())

    def table(self) -> Table:
        values = [
            number(z, 4).replace(f"{z.imag:+.4g}i", f"±{z.imag:.4g}i")
            for z in self.eigenvalues[: len(self.state) + PRINTED_BEYOND]
            if not (z.imag < 0 or np.isnan(z))
        ] + ["..."] * (len(self.eigenvalues) > len(self.state))
        state = (None if np.isnan(x) else x for x in (*self.state, *few(self.outputs).values()))
        smooth = not np.isnan(self.eigenvalues).any()
        row = (*state, self.kind, self.stable if smooth else "unknown", ", ".join(values))
        note = "A line or plane is shown by one of its points; stable means attracting there."
        headers = (*self.variables, *few(self.outputs), "kind", "stable", f"{self._noun}s")
        return Table(headers, [row], notes=[note] if self.dimension else [])


class Equilibria(Listing[Equilibrium]):
    """A model's equilibria.

    `complete` is false if the search is known to have been partial. `singular` has a row for each
    state at which the equations are undefined but the field tends to zero, as at the origin of a
    ratio-dependent model; these are not in the list. `applicable` is false if no search could
    be made, as in a forced model.
    """

    def __init__(
        self,
        found: Iterable[Equilibrium] = (),
        *,
        complete: bool = True,
        notes: Iterable[str] = (),
        singular: Array | None = None,
        applicable: bool = True,
    ) -> None:
        super().__init__(found)
        self.complete, self.notes, self.applicable = complete, tuple(notes), applicable
        self.singular = np.empty((0, 0)) if singular is None else singular

    def summary(self) -> str:
        """How many there are, as in "at least 3 equilibria"."""
        if not self:
            return "no equilibria" if self.complete else "no equilibria in a partial search"
        count = "1 equilibrium" if len(self) == 1 else f"{len(self)} equilibria"
        return count if self.complete else f"at least {count}"

    def table(self) -> Table:
        table = super().table()
        plain = (self.complete and self) or not self.applicable
        title = "" if plain else f"{self.summary().capitalize()}."
        return replace(table, title=title, notes=(*table.notes, *self.notes))
