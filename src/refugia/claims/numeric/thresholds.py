"""A threshold of equilibria: its second route, and the parameter values that would explain it."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import causes, quantities, snippets
from refugia.claims.numeric.behaviour import equilibria_of
from refugia.claims.numeric.causes import Cause, Fits
from refugia.claims.numeric.evidence import Evidence, RootSearch
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.span import Span
from refugia.claims.printed import Printed, assignments
from refugia.dynamics.points import PointKind
from refugia.model import Model

SCAN = 13  # values at which the second route looks, where a range is said to hold a point


def kind_meant(claim: Claim, model: Model) -> PointKind:
    """Papers often call a map's Neimark-Sacker point a Hopf point."""
    kind = PointKind(claim["bifurcation"])
    return PointKind.TORUS if kind == PointKind.HOPF and route_of(model).iterates else kind


def _unstable(model: Model, spectra: Sequence[np.ndarray]) -> list[int]:
    """For each equilibrium, how many eigenvalues are unstable."""
    return sorted(int((route_of(model).growth(each) > 0).sum()) for each in spectra)


def _is_crossed(claim: Claim, model: Model, before: list[int], after: list[int]) -> bool:
    """Whether two lists of `_unstable` differ as they do across a bifurcation of this kind."""
    kind, gained = kind_meant(claim, model), abs(len(before) - len(after))
    crossing = {PointKind.PERIOD_DOUBLING: 1, PointKind.TORUS: 2}.get(kind)  # multipliers
    if crossing and abs(sum(before) - sum(after)) != crossing:
        return False
    return before != after and gained in route_of(model).gained[kind]


@lru_cache(maxsize=64)
def cause_of(claim: Claim, ledger: Ledger) -> Cause:
    if "value" not in claim or kind_meant(claim, ledger.model) not in route_of(ledger.model).gained:
        return Cause()
    printed, name = Printed(claim["value"]), claim["parameter"]

    def fits(model: Model) -> bool:
        sides = (model.with_params({name: printed.value + s * printed.unit}) for s in (-1, 1))
        before, after = (_unstable(m, [e.eigenvalues for e in equilibria_of(m)]) for m in sides)
        return _is_crossed(claim, model, before, after)

    if printed.digits < causes.FEWEST_DIGITS or causes.fits_with(ledger.model_of(claim), {}, fits):
        return Cause()
    return causes.borrowed_parameters(claim, ledger, fits)


def shared_cause(claim: Claim, ledger: Ledger, holds: Fits) -> Cause:
    """Try the parameter values that explain a number printed for the same figure.

    An outcome has no digits, so that many values would fit it by chance; these are not by chance.
    """
    searches = {"threshold": cause_of, "equilibrium": quantities.cause_of}
    for other in ledger.claims:
        if other.kind in searches and set(other.figures) & set(claim.figures):
            changes = searches[other.kind](other, ledger).changes
            free = not {*claim.params, claim.get("parameter")} & set(changes)
            if changes and free and causes.fits_with(ledger.model_of(claim), changes, holds):
                number = "threshold" if other.kind == "threshold" else "equilibrium"
                text = (
                    f"It holds with {assignments(changes)}, which also gives the printed {number}."
                )
                return Cause(text, changes)
    return Cause()


def confirm(claim: Claim, model: Model, span: Span, value: float | None) -> Evidence:
    """SciPy must see no such crossing around the printed value, and one around ours."""
    name, (low, high) = claim["parameter"], span.frame
    if "value" in claim:
        printed = Printed(claim["value"])
        values = [max(low, printed.value - printed.reach), min(high, printed.value + printed.reach)]
    else:
        values = np.linspace(*span.worded, SCAN).tolist()
    last = len(values) - 1
    values += [] if value is None else [value * 0.999, value * 1.001]
    values = [float(f"{v:.5g}") for v in values]
    models = [model.with_params({name: v}) for v in values]
    search = RootSearch(model, *models)
    counts = [_unstable(m, list(search.found(m).values())) for m in models]
    crossed = [_is_crossed(claim, model, *pair) for pair in pairwise(counts)]
    agrees = not any(crossed[:last]) and (value is None or crossed[-1])
    text = "SciPy's equilibria and eigenvalues show no such change "
    text += f"for {name} from {values[0]:g} to {values[last]:g}"
    text += "." if value is None else f", and show it between {values[2]:g} and {values[3]:g}."
    helper = (
        "def unstable(value):  # for each equilibrium, how many eigenvalues are unstable\n"
        f"    found = equilibria({snippets.name(name)}=value)\n"
        f"    return sorted(sum({snippets.growth(model)} > 0) for eigenvalues in found.values())\n"
    )
    lines = "".join(f"assert unstable({v:g}) == {c}\n" for v, c in zip(values, counts, strict=True))
    text = text if agrees else "SciPy's equilibria and eigenvalues change elsewhere than ours."
    return Evidence(agrees, text, search.snippet(helper, lines))
