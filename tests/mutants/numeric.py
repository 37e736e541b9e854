"""Whether a claim about numbers, a panel or a range is false, by SciPy on the bare equations.

Each function says how, or returns nothing if it cannot tell.
"""

from decimal import Decimal
from itertools import permutations

import numpy as np

from . import bare


def unit(text):
    return 10.0 ** Decimal(text).as_tuple().exponent if text != "0" else 1e-6


def fits(texts, numbers):
    """Within one unit of the last digit: no reading of a printed number is kinder."""
    return all(abs(float(t) - x) <= 1.001 * unit(t) for t, x in zip(texts, numbers, strict=True))


def nearest(model, state):
    return min(bare.equilibria(model), key=lambda e: np.abs(e.state - np.array(state, float)).max())


def equilibrium(claim, model):
    if not any(fits(claim["state"], e.state) for e in bare.equilibria(model)):
        return f"the nearest equilibrium is {nearest(model, claim['state']).state.round(4)}"


def eigenvalues(claim, model):
    roots = nearest(model, claim["at"]).eigenvalues.real
    if not any(fits(claim["values"], order) for order in permutations(roots)):
        return f"the eigenvalues are {roots.round(4)}"


def routh_hurwitz(claim, model):
    inner = bare.on_face(model, range(len(model.variables)))[-1]
    a = np.poly((nearest(model, claim["at"]) if "at" in claim else inner).eigenvalues).real
    true = a[1] * a[2] - a[3] if claim["quantity"] == "delta" else a[int(claim["quantity"][1:])]
    if not fits([claim["value"]], [true]):
        return f"it is {true:.4g}"


def census(claim, model):
    among = {"all": lambda x: True, "interior": np.all, "origin": lambda x: not x.any()}
    belongs = among.get(claim["among"], lambda x: not x.all())
    found = [e for e in bare.equilibria(model) if belongs(e.state)]
    if len(found) != claim.get("count", len(claim.get("types", ()))):
        return f"there are {len(found)}"
    orders = permutations(claim.get("types", ()))
    if not any(all(map(bare.Rest.may_be, found, order)) for order in orders):
        return f"their numbers of unstable directions are {[e.unstable for e in found]}"


def lacks(model, attractor):
    sort, _, absent = attractor.partition(" without ")
    face = [i for i, x in enumerate(model.variables) if x not in absent.split(", ")]
    if sort in ("cycle", "chaos"):
        return bare.everything_settles(model)
    kind = sort if sort.endswith("sink") else "sink"
    no_sink = not any(e.may_be(kind) for e in bare.on_face(model, face))
    return no_sink and (sort != "persistence" or bare.everything_settles(model))


def outcome(claim, model):
    return next((f"there is no {a}" for a in claim["outcome"] if lacks(model, a)), None)


def span(claim, model):
    """The values that it speaks of, less what the rounding of a printed end might excuse."""
    ends = list(model.ranges.get(claim["parameter"], (0.01, 1)))
    for i, (name, inward) in enumerate((("low", 1), ("high", -1))):
        if float(end := claim.get(name, 0)):
            ends[i] = float(end) + inward * 1.01 * (unit(end) if isinstance(end, str) else 0)
    return ends


def over_a_range(claim, model):
    low, high = span(claim, model)
    for value in np.linspace(low, high, 5)[[2, 0, 4, 1, 3]] if low < high else []:
        moved = model.with_params({claim["parameter"]: value})
        if why := (outcome if "outcome" in claim else census)(claim, moved):
            return f"at {claim['parameter']} = {value:.4g} {why}"


def threshold(claim, model):
    def portrait(value):
        moved = model.with_params({claim["parameter"]: max(value, 1e-9)})
        return {(e.face, e.unstable) for e in bare.equilibria(moved)}

    middle, step = float(claim["value"]), 1.01 * unit(claim["value"])
    if middle + step >= model.limits[claim["parameter"]][1]:
        return None
    changed = portrait(middle - step) ^ portrait(middle + step)
    on_boundary = any(len(face) < len(model.variables) for face, _ in changed)
    if not changed:
        return "no equilibrium changes within one unit of it"
    if on_boundary != (claim["bifurcation"] == "transcritical"):
        return f"the equilibrium that changes there is {'not ' * (not on_boundary)}on the boundary"


def sequence(claim, model):
    name, (low, high) = claim["parameter"], span(claim, model)
    values = list(np.geomspace(max(low, high / 1000), high, 16))
    if "low" not in claim:
        values = [values[0] / 30, values[0] / 5, *values]
    if "high" not in claim:
        values += [x for x in (3 * high, 10 * high, 50 * high) if x < model.limits[name][1]]
    models = (model.with_params({name: value}) for value in values)  # one pass, for all stages
    for stage in claim["stages"]:
        if not any(not any(lacks(moved, a) for a in stage) for moved in models):
            return f"{' and '.join(stage)} does not follow in that order, at {len(values)} values"


def trend(claim, model):
    values = np.linspace(*span(claim, model), 6)
    every = (bare.equilibria(model.with_params({claim["parameter"]: value})) for value in values)
    states = [e.state for found in every for e in found if e.unstable == 0]
    for word, sign in (("rises", 1), ("falls", -1)):
        for name in claim.get(word, ()):
            sizes = [state[model.variables.index(name)] for state in states]
            if sign * (sizes[-1] - sizes[0]) < -1e-6:
                return f"{name} goes from {sizes[0]:.4g} to {sizes[-1]:.4g}"


JUDGES = {
    "equilibrium": equilibrium,
    "eigenvalues": eigenvalues,
    "routh-hurwitz": routh_hurwitz,
    "census": census,
    "outcome": outcome,
    "range": over_a_range,
    "threshold": threshold,
    "sequence": sequence,
    "trend": trend,
}
