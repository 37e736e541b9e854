"""What a paper's ledger says of a figure: its names for the equilibria, and its values."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from refugia.claims import Claim, Ledger
from refugia.claims.statements.notation import notation_of
from refugia.dynamics.equilibria import Equilibrium
from refugia.model import Model
from refugia.plots.style import plain
from refugia.study import numbers
from refugia.study.panel import Panel

AT_A_SETTING = ("outcome", "equilibrium", "census", "eigenvalues")  # kinds that a panel can show


@dataclass(frozen=True)
class Published:
    """The figure `number` as the ledger has it."""

    ledger: Ledger
    number: int

    @property
    def claims(self) -> list[Claim]:
        return [claim for claim in self.ledger.claims if self.number in claim.figures]

    def _values(self, params: Mapping[str, float]) -> dict[str, float]:
        return {**self.ledger.model.params, **params}

    def departures(self, panels: Sequence[Panel]) -> tuple[list[Panel], list[Claim]]:
        """The panels at values that no claim has, and the claims that are left without a panel.

        Either alone is no departure: a ledger need not cover every panel, nor a figure every claim.
        """
        stated = [self._values(claim.params) for claim in self.claims]
        drawn = [self._values(layer.params) for panel in panels for layer in panel.layers]
        new = [p for p in panels if all(self._values(x.params) not in stated for x in p.layers)]
        pairs = zip(self.claims, stated, strict=True)
        left = [claim for claim, values in pairs if values not in drawn]
        if any(claim.kind in AT_A_SETTING for claim in left) and new:
            return new, [claim for claim in left if claim.kind in AT_A_SETTING]
        return [], []

    def labels(self, model: Model, points: Sequence[Equilibrium], *, quote: bool) -> list[str]:
        """The paper's name for each equilibrium; with `quote`, our value of any that it quotes.

        Those that share a name are told apart by a letter.
        """
        names = {
            tuple(x == 0 for x in notation_of(self.ledger).points[name].coordinates): _typeset(name)
            for name in reversed([*self.ledger.tables.get("points", {})])
        }
        labels = [names.get(tuple(point.state == 0), "") for point in points]
        for name in {name for name in labels if name and labels.count(name) > 1}:
            alike = (i for i, label in enumerate(labels) if label == name)
            for i, mark in zip(list(alike), ascii_lowercase, strict=False):
                labels[i] = f"{name[:-1]}^{mark}$" if name.endswith("$") else f"{name}$^{mark}$"
        for i in self._quoted(model, points) if quote else ():
            digits = ", ".join(numbers.rounded(x, 3) for x in points[i].state)
            labels[i] = f"{labels[i]} ({digits})".strip()
        return labels

    def _quoted(self, model: Model, points: Sequence[Equilibrium]) -> set[int]:
        found = set()
        for claim in self.claims:
            if claim.kind == "equilibrium" and self._values(claim.params) == model.params:
                with suppress(ValueError):  # a state that is no list of numbers has its own verdict
                    printed = np.array(claim["state"], dtype=float)
                    states = np.array([point.state for point in points])
                    strangers = ((states == 0) != (printed == 0)).sum(axis=1)
                    gaps = np.nansum(np.abs(states - printed), axis=1)
                    found.add(int(np.lexsort((gaps, strangers))[0]))
        return found


def _typeset(name: str) -> str:
    """`E2` and `Qxz` have subscripts; `AEP` is a word."""
    parts = re.fullmatch(r"([A-Z])_?([0-9a-z]+)", name)
    return f"${parts[1]}_{{{parts[2]}}}$" if parts else plain(name)
