"""Whether a formula or a theorem is false, at equilibria that SciPy finds.

Of the checkers this shares only the reading of a formula and of the paper's abbreviations.
"""

import operator
import re
from functools import cache
from itertools import product

import numpy as np
import sympy as sp
from scipy.optimize import root

from refugia.claims.statements.notation import notation_of

from . import bare

RELATIONS = {"<": operator.lt, "<=": operator.lt, ">": operator.gt, ">=": operator.gt}
MARGIN = 1e-6  # relative gap, within which a comparison counts for neither side
STILL = ("stable", "saddle", "source")


class Undecided(Exception):
    """A case on the border of a condition, or one that lacks what a formula speaks of."""


@cache
def _compiled(ledger, text, free):
    notation = notation_of(ledger).with_free(free)
    formula = notation.expand(notation.parse(text))
    symbols = sorted(formula.free_symbols, key=str)
    return [s.name for s in symbols], sp.lambdify(symbols, formula, "numpy", cse=True)


def value(ledger, text, known, free=()):
    names, function = _compiled(ledger, text, free)
    if not set(names) <= set(known):
        raise Undecided
    with np.errstate(all="ignore"):
        return complex(function(*(np.complex128(known[name]) for name in names)))


def differ(first, second):
    return abs(first - second) > MARGIN * (abs(first) + abs(second)) + 1e-9


def numbers(ledger, model, at=None, rest=None):
    """The parameters, each point that is the only one of its kind, and `rest` as the point `at`."""
    known = dict(model.params)
    for name, coordinates in ledger.tables.get("points", {}).items():
        found = [rest] if name == at else bare.on_face(model, face_of(ledger, name))
        if len(found) == 1:
            known |= zip(coordinates, found[0].state, strict=True)
    return known | (dict(zip(model.variables, rest.state, strict=True)) if rest else {})


def face_of(ledger, name):
    return [i for i, x in enumerate(ledger.tables["points"][name]) if x != "0"]


def holds(ledger, text, known):
    def comparison(chain):
        parts = re.split(r"(<=|>=|!=|<|>|=)", chain)
        sides = [value(ledger, part, known) for part in parts[::2]]
        for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False):
            if sign in ("=", "!="):
                met = differ(left, right) == (sign == "!=")
            elif differ(left, right):
                met = RELATIONS[sign](left.real, right.real)
            else:
                raise Undecided
            if not met:
                return False
        return True

    return any(all(map(comparison, either.split(" and "))) for either in text.split(" or "))


def formula(claim, original, ledger):
    """By construction: it differs from the confirmed formula, where the paper asserts that one."""
    if "degree" in claim or claim.kind == "scaling":
        return "it differs from the confirmed statement, and only one can be right"
    free = (*claim.get("free", ()), "lambda")
    for model, rest in _places(claim, ledger):
        anywhere = [*free, *model.variables]
        known = {name: 0.3 + 0.07 * i for i, name in enumerate(anywhere)}
        known |= numbers(ledger, model, claim.get("at"), rest)
        try:
            old, new = (_printed(c, ledger, known, free) for c in (original, claim))
        except Undecided:
            continue
        if np.isfinite([old, new]).all() and any(map(differ, old, new)):
            return f"it differs from the confirmed formula at {model.values}"


def _printed(claim, ledger, known, free):
    texts = np.ravel(claim["printed"]).tolist()
    found = [value(ledger, text, known, free) for text in texts]
    if claim.get("quantity") == "eigenvalues":  # in any order
        return np.poly(found)
    if claim.get("quantity") == "characteristic polynomial":  # times any factor
        return [found[0] / value(ledger, texts[0], known | {"lambda": 1.7}, free)]
    return found


def _places(claim, ledger):
    moving = claim.get("singular") or claim.get("neutral")
    for model in bare.draws(ledger.model)[:12]:
        if "at" not in claim:
            yield model, None
            continue
        for rest in bare.on_face(model, face_of(ledger, claim["at"])):
            yield from _critical(claim, model, rest, moving) if moving else [(model, rest)]


def _critical(claim, model, rest, name):
    """Move the parameter, and the equilibrium with it, to a zero eigenvalue or imaginary pair."""
    face, index = list(rest.face), model.index(name)

    def unpack(logs):
        state, values = rest.state.copy(), model.values.copy()
        *state[face], values[index] = np.exp(np.clip(logs, -30, 30))
        return state, values

    def residual(logs):
        state, values = unpack(logs)
        rates = bare.field(model, values)
        a = np.poly(bare.jacobian(rates, state)).real
        test = a[-1] if "singular" in claim else a[1] if len(a) == 3 else a[1] * a[2] - a[3]
        return [*(np.array(rates(state))[face] / state[face]), test]

    logs = root(residual, np.log([*rest.state[face], model.values[index]])).x
    state, values = unpack(logs)
    low, high = model.limits[name]
    if np.abs(residual(logs)).max() < 1e-9 and abs(logs).max() < 9 and low < values[index] < high:
        moved = model.with_params({name: values[index]})
        if bare.inside(moved, state):
            yield moved, bare.Rest(state, rest.eigenvalues)


def theorem(claim, ledger, models=None):
    """A counterexample: parameter values that meet the hypothesis, and not the conclusion."""
    for model in models or bare.draws(ledger.model):
        try:
            if "when" in claim:
                model = _at_critical_value(claim, ledger, model)
            if _is_counterexample(claim, ledger, model):
                return f"it fails at {dict(model.params)}"
        except Undecided:
            continue


def _at_critical_value(claim, ledger, model):
    name, formula = claim["when"].split(" = ")
    if name != claim["parameter"]:
        raise Undecided
    wanted, (low, high) = value(ledger, formula, numbers(ledger, model)).real, model.limits[name]
    if not low < wanted < high:
        raise Undecided
    return model.with_params({name: wanted})


def _is_counterexample(claim, ledger, model):
    at, conclusion, every = claim.get("at"), claim["conclusion"], bare.equilibria(model)
    own = bare.on_face(model, face_of(ledger, at)) if at else []
    given = [*claim.get("given", {}).values(), *filter(None, [claim.get("when")])]

    def meets(rest=None, texts=given):
        known = numbers(ledger, model, at if rest else None, rest)
        states = [known] if "throughout" not in claim else _grid(claim, ledger, model, known)
        return all(holds(ledger, text, state) for state in states for text in texts)

    if conclusion == "equilibria":
        counts = {"none": [0], "one": [1], "one or three": [1, 3], "at least one": range(1, 99)}
        return len(own) not in counts.get(claim["count"], [0, 1]) and all(map(meets, own or [None]))
    if conclusion == "persistent":
        return any(e.unstable == 0 and not e.state.all() for e in every) and meets()
    if conclusion == "eventually":  # A sink is where some solutions end.
        sinks = (numbers(ledger, model, None, e) for e in every if e.unstable == 0)
        return meets() and not all(holds(ledger, t, s) for s in sinks for t in claim["then"])
    if conclusion == "no cycles":
        return "without" not in claim and meets() and _oscillates(model)
    if conclusion == "inequalities" and not at:
        return meets() and not meets(None, claim["then"])
    presuming = claim.get("presuming", ())
    for rest in own if "unique" not in presuming or len(own) == 1 else []:
        zero = rest.eigenvalues[abs(rest.eigenvalues.real) < 1e-3]
        fails = {
            **{word: not rest.may_be(word.replace("stable", "sink")) for word in STILL},
            "globally stable": bool(rest.unstable)
            or any(e.unstable == 0 for e in every if e is not rest),
            "transcritical": not len(zero),
            "fold": not len(zero),
            "hopf": not zero.imag.any(),
            "inequalities": conclusion == "inequalities" and not meets(rest, claim["then"]),
        }
        granted = "stable" not in presuming or rest.unstable == 0
        if fails.get(conclusion) and granted and meets(rest):
            return True
    return False


def _grid(claim, ledger, model, known):
    tops = [value(ledger, str(claim["throughout"].get(x, 1)), known).real for x in model.variables]
    for shares in product(np.linspace(1e-4, 1 - 1e-4, 7), repeat=len(tops)):
        yield known | dict(zip(model.variables, np.multiply(shares, tops), strict=True))


def _oscillates(model):
    """Whether a solution from beside an interior source still swings, and as widely, at the end."""
    for rest in (e for e in bare.equilibria(model) if e.state.all() and e.unstable == len(e.state)):
        if (late := bare.tail(model, 0.99 * rest.state)) is not None:
            earlier, later = (np.ptp(half, axis=0).max() for half in np.array_split(late, 2))
            if later > max(0.01, 0.9 * earlier):
                return True
    return False
