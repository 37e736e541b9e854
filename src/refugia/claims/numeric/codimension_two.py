"""Points at which two conditions meet in a plane of parameters, such as Bogdanov-Takens."""

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import doubter, independent, snippets
from refugia.claims.numeric.behaviour import equilibria_of
from refugia.claims.numeric.evidence import Evidence, contradiction
from refugia.claims.printed import Printed, rounded, worst
from refugia.claims.registry import Context, OneOf, checker
from refugia.claims.result import Result, Verdict
from refugia.dynamics.regimes import SpecialPoint
from refugia.dynamics.regimes.regime_map import special_points
from refugia.dynamics.regimes.results import NAMES
from refugia.errors import InputError
from refugia.model import Interval, Model

ROOM = 3  # the plane reaches this factor to either side of each printed value


def _printed(claim: Claim, ledger: Ledger) -> dict[str, Printed]:
    printed = {name: Printed(text) for name, text in claim["values"].items()}
    if len(printed) != 2 or set(printed) & set(claim.params):
        raise InputError(
            'values names two parameters that params does not: { r = "0.5", d = "2" }.'
        )
    ledger.model.with_params({name: number.value for name, number in printed.items()})
    return printed


def _side(model: Model, name: str, value: float) -> Interval:
    low, high = sorted([value / ROOM, value * ROOM]) if value else (-1, 1)
    floor, ceiling = model.limits.get(name, (-np.inf, np.inf))
    return max(low, floor), min(high, ceiling)


@checker(
    "codimension-two",
    category="ranges",
    required={"bifurcation": OneOf(NAMES), "values": dict},
    validate=_printed,
)
def check_point(claim: Claim, context: Context) -> Result:
    """Compare the printed values with the nearest such point on the bifurcation curves."""
    model, printed = context.ledger.model_of(claim), _printed(claim, context.ledger)
    name, target = f"{NAMES[claim['bifurcation']]} point", [p.value for p in printed.values()]
    published = f"{name} at " + ", ".join(map("{} = {}".format, printed, printed.values()))
    plane = {key: _side(model, key, number.value) for key, number in printed.items()}
    found = [p for p in special_points(model, plane) if p.kind == claim["bifurcation"]]
    sides = np.ptp(list(plane.values()), axis=1)
    ours = min(found, key=lambda p: np.abs((p.values - target) / sides).sum(), default=None)
    if ours is None:
        scope = (f"{key} from {low:.3g} to {high:.3g}" for key, (low, high) in plane.items())
        computed = f"no {name} for {' and '.join(scope)}"
    else:
        pairs = list(zip(printed, printed.values(), ours.values, strict=True))
        computed = ", ".join(f"{k} = {rounded(x, max(4, p.digits + 1))}" for k, p, x in pairs)
        if (verdict := worst(p.as_threshold(x) for _, p, x in pairs)) != Verdict.CONTRADICTED:
            return Result(claim, verdict, published, computed)
    return contradiction(
        claim,
        published,
        computed,
        _confirm(claim["bifurcation"], model, printed, ours),
        importance="conclusion" if ours is None else "detail",
        finding=f"There is {computed}." if ours is None else f"The {name} is at {computed}.",
    )


def _confirm(
    kind: str, model: Model, printed: dict[str, Printed], ours: SpecialPoint | None
) -> Evidence:
    """SciPy solves the defining equations: from each equilibrium there, and from our point."""
    target, reach = np.array([(p.value, p.reach) for p in printed.values()]).T
    there = model.with_params(dict(zip(printed, target, strict=True)))
    guesses = [[*e.state, *target] for e in equilibria_of(there)]
    guesses += [[*ours.state, *ours.values]] if ours else []
    guesses = [[float(f"{x:.5g}") for x in guess] for guess in guesses]
    found = [doubter.locate(kind, independent.family(there, *printed), g) for g in guesses]
    agrees = bool(found) and not any(all(abs(values - target) <= reach) for values in found)
    agrees &= ours is None or np.allclose(found[-1], ours.values, rtol=1e-3)
    first, second = map(snippets.name, printed)
    lines = (
        f"family = lambda x, p, q: rates(x, {first}=p, {second}=q)\nguesses = {guesses}\n"
        f"found = [locate({kind!r}, family, guess) for guess in guesses]\nprint(found)\n"
        f"printed, reach = {snippets.literal(target)}, {snippets.literal(reach)}\n"
        "assert not any(all(abs(values - printed) <= reach) for values in found)"
    )
    text = "SciPy's root finder, on the point's defining equations, "
    text += "finds none at the printed values" + ", and finds ours" * bool(ours) + "."
    text = text if agrees else "SciPy's root finder does not agree on where such points lie."
    return Evidence(agrees, text, snippets.with_route(there, doubter.locate, lines))
