"""`rf.equilibria`: the numerical search, and on request its proof."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, overload

from refugia.dynamics import equilibria as numerical
from refugia.dynamics.equilibria import Equilibria
from refugia.errors import InputError
from refugia.model import Interval, Model
from refugia.proofs.enclosing.steady import ProvedEquilibria, proved


@overload
def equilibria(model: Model, *, prove: Literal[False] = False) -> Equilibria: ...
@overload
def equilibria(
    model: Model, *, prove: Literal[True], region: Mapping[str, Interval] | None = None
) -> ProvedEquilibria: ...
def equilibria(
    model: Model, *, prove: bool = False, region: Mapping[str, Interval] | None = None
) -> Equilibria:
    """Every equilibrium in the model's domain: the boundary's first, then the interior's.

    With `prove=True` each is enclosed in ball arithmetic, and every other is excluded: in
    `region`, such as `{"x": (0, 2)}`, or else in the whole domain where that can be done.
    """
    if not prove and region is not None:
        raise InputError("A region is where to prove that the list is whole. Add prove=True.")
    found = numerical.equilibria(model)
    return proved(model, found, region) if prove else found
