"""The sentences with which a report opens."""

from collections import Counter

from refugia.derivation import DelayDerivation, Derivation
from refugia.dynamics.conservation import Reduction
from refugia.dynamics.equilibria import Equilibria
from refugia.dynamics.equilibria.classify import CONTINUA
from refugia.dynamics.longrun import Attractors
from refugia.dynamics.regimes import RegimeMap
from refugia.model import Model
from refugia.plots.steps import worded
from refugia.tables import number, plural


def at_rest(found: Equilibria, reduced: Reduction) -> str:
    """Such as "3 isolated equilibria, 1 of them stable; a line of equilibria".

    Each total that is held takes a dimension from every set of equilibria.
    """
    held = len(reduced.totals) if reduced.held else 0
    isolated = [point for point in found if point.dimension <= held]
    stable = sum(point.stable for point in isolated)
    parts = [f"{len(isolated)} isolated equilibria, {stable or 'none'} of them stable"]
    if len(isolated) < 2:
        kinds = (("stable" if p.stable else "not stable") if held else p.kind for p in isolated)
        parts = [f"one isolated equilibrium, {kind}" for kind in kinds]
    continua = Counter(CONTINUA[min(p.dimension - held, 3)] for p in found if p.dimension > held)
    parts += [f"{n} {plural(kind)}" if n > 1 else f"a {kind}" for kind, n in continua.items()]
    text = "; ".join(parts) or "no equilibrium found"
    if not found.complete:
        text = f"{'at least ' * bool(parts)}{text} (the search was partial)"
    return f"At rest{', with the totals held' * bool(held)}: {text}."


def plane(found: RegimeMap) -> str:
    """The regimes of a two-parameter diagram, the largest first, and its special points."""
    shares = {name: share for name, share in found.shares.items() if share}
    names = sorted(shares, key=shares.__getitem__, reverse=True)
    first = f"Over {' and '.join(found.parameters)}: {'; '.join(names)}."
    return " ".join(
        [first, *(f"{note[0].upper()}{note[1:].rstrip('.')}." for note in found.table().notes)]
    )


def long_run(model: Model, found: Attractors) -> str:
    """The attractors, and where on a continuum the model's own start ends."""
    text = f"In the long run: {worded(model, found.summary())}."
    if found.start_ends_at is None:
        return text
    pairs = zip(model.variables, found.start_ends_at, strict=True)
    ends = (f"{name} = {number(x, 5)}" for name, x in pairs if name not in found[0].counters)
    return f"{text} The model's start ends at {', '.join(ends)}."


def proved(found: Derivation | DelayDerivation) -> str:
    """How many theorems there are, and where their proofs stand."""
    if isinstance(found, DelayDerivation):
        return "Formulas for the critical lags, derived but not proved, are in tables/theorems.tex."
    return (
        f"Theorems proved for all values of the parameters: {len(found.theorems)}. Questions left "
        f"open: {len(found.open)}. The proofs are in tables/theorems.tex."
    )
