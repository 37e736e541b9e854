"""Theorems about models with one parameter p that matters, through q = p - a.

Each conclusion holds on a set of q that is worked out by hand below. Every threshold, and every
bound in a hypothesis, is a multiple of 1/4. So the multiples of 1/8 decide each statement.
"""

import operator
from dataclasses import dataclass, field
from fractions import Fraction

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# A positive factor of the whole field changes no orbit, and no eigenvalue's side.
CLOCKS = ["1", "r", "r", "r/(1 + x)", "1/(r + x)", "sqrt(1 + x)", "r*exp(-x)"]
LINE, PLANE = {"O": ["0"], "E": ["xs"]}, {"X": ["xa", "0"], "Y": ["0", "yb"], "E": ["xs", "ys"]}
SPACE = {"X": ["xa", "0", "0"], "XY": ["xb", "yb", "0"], "E": ["xs", "ys", "zs"]}


@dataclass
class Family:
    """`holds(q)` is None where the statement's equilibrium does not exist."""

    equations: dict
    entry: dict
    holds: object
    thresholds: tuple = (0,)
    limits: tuple = (-2, 3)
    domain: list = field(default_factory=list)
    reversible: bool = False  # whether `only_if` may be added


def always(q):
    return True


def never(q):
    return False


def logistic(rng):
    """x' = x (q - x) rests at 0, and at q."""
    top, edge = Fraction(rng.randint(1, 6), 4), rng.choice(["", "<", "<="])
    equations, bound = {"x": "x*(q - x)"}, {"bounds": ["x <= 3"]}

    def exists(q):
        return q > 0 and (not edge or RELATIONS[edge](q, top))

    def at_e(holds):
        return lambda q: holds(q) if exists(q) else None

    def local(entry, holds, **more):
        domain = [f"x {edge} {top}"] * bool(edge)
        return Family(equations, entry, holds, (0, top), domain=domain, **more)

    volterra = bound | {"lyapunov": "x - xs*log(x)"}
    return [
        local({"conclusion": "stable", "at": "O"}, lambda q: q < 0, reversible=True),
        local({"conclusion": "source", "at": "O"}, lambda q: q > 0, reversible=True),
        local({"conclusion": "stable", "at": "E"}, at_e(always)),
        local({"conclusion": "source", "at": "E"}, at_e(never)),
        local({"conclusion": "equilibria", "at": "E", "count": "none"}, lambda q: not exists(q)),
        local({"conclusion": "equilibria", "at": "E", "count": "one"}, exists),
        local(
            {"conclusion": "inequalities", "at": "E", "then": [f"xs < {top}"]},
            at_e(lambda q: q < top),
        ),
        Family(equations, {"conclusion": "non-negative"}, always),
        Family(equations, {"conclusion": "bounded", "proof": bound}, always),
        Family(
            equations,
            {
                "conclusion": "eventually",
                "then": [f"x <= {top}"],
                "proof": {"bounds": [f"x <= {top}"]},
            },
            lambda q: q <= top,
            (top,),
        ),
        Family(
            equations,
            {"conclusion": "persistent", "proof": bound | {"weights": ["1"]}},
            lambda q: q > 0,
        ),
        Family(
            equations,
            {"conclusion": "globally stable", "at": "O", "proof": bound | {"lyapunov": "x"}},
            lambda q: q <= 0,
        ),
        Family(
            equations,
            {"conclusion": "globally stable", "at": "E", "proof": volterra},
            lambda q: q > 0 or None,
        ),
    ]


def allee(rng):
    """x' = x (x - q)(1 - x). For q > 0 small populations die out; at q = 1 no state is stable."""
    equations, stable = {"x": "x*(x - q)*(1 - x)"}, {"at": "E", "presuming": ["stable"]}
    proof = {"bounds": ["x <= 3"], "lyapunov": "x - xs*log(x)"}
    counts = {
        "one": (1,),
        "two": (2,),
        "at most one": (1,),
        "at least one": (1, 2),
        "at most two": (1, 2),
    }
    count = rng.choice([*counts])

    def alone(q):
        return None if q == 1 else q <= 0

    return [
        Family(
            equations,
            {"conclusion": "equilibria", "at": "E", "count": count},
            lambda q: (1 if q <= 0 or q == 1 else 2) in counts[count],
            (0, 1),
        ),
        Family(equations, {"conclusion": "globally stable", **stable, "proof": proof}, alone),
        Family(
            equations, {"conclusion": "attracts the region", **stable, "region": "x < xs"}, alone
        ),
        Family(
            equations,
            {"conclusion": "persistent", "proof": {"bounds": ["x <= 3"], "weights": ["1"]}},
            lambda q: q <= 0,
        ),
    ]


def parabola(rng):
    """x' = q - (x - 1)^2 rests at 1 + sqrt(q) and 1 - sqrt(q). At 0 its rate is q - 1."""
    equations, count = {"x": "q - (x - 1)^2"}, rng.choice([0, 1, 2])

    def found(q):
        return 0 if q < 0 else 2 if 0 < q < 1 else 1

    return [
        Family(
            equations,
            {"conclusion": "equilibria", "at": "E", "count": count},
            lambda q: found(q) == count,
            (0, 1),
        ),
        Family(equations, {"conclusion": "non-negative"}, lambda q: q >= 1, (1,)),
        Family(
            equations,
            {"conclusion": "stable", "at": "E"},
            lambda q: None if q < 0 else q >= 1,
            (0, 1),
        ),
    ]


def competition(rng):
    """x' = x (1 - x - q y), y' = y (1 - y - x/2). They coexist just for q < 1; else x dies out."""
    equations = {"x": "x*(1 - x - q*y)", "y": "y*(1 - y - x/2)"}
    square = {"bounds": ["x <= 1", "y <= 1"]}
    plane = square | {"dulac": "1/(x*y)", "lyapunov": "-log(x) - log(y)"}

    def family(entry, holds, **more):
        return Family(equations, entry, holds, (1,), (0, 3), **more)

    return [
        family({"conclusion": "stable", "at": "Y"}, lambda q: q > 1, reversible=True),
        family({"conclusion": "saddle", "at": "Y"}, lambda q: q < 1, reversible=True),
        family({"conclusion": "saddle", "at": "X"}, always),
        family({"conclusion": "saddle", "at": "E"}, lambda q: False if q < 1 else None),
        family({"conclusion": "equilibria", "at": "E", "count": "one"}, lambda q: q < 1),
        family(
            {"conclusion": "persistent", "proof": square | {"weights": ["1", "1"]}}, lambda q: q < 1
        ),
        family(
            {"conclusion": "globally stable", "at": "E", "presuming": ["unique"], "proof": plane},
            lambda q: q < 1 or None,
        ),
        family({"conclusion": "globally stable", "at": "X", "proof": plane}, never),
    ]


def enrichment(rng):
    """x' = x ((1 + x)(3 + q - x) - y), y' = y (x - 1). Its trace at x = 1 is q, and for q > 0 a
    cycle surrounds that. With Dulac's function y/x the divergence is y (q - 2 (x - 1)^2/x)."""
    equations = {"x": "x*((1 + x)*(3 + q - x) - y)", "y": "y*(x - 1)"}

    def family(entry, holds, **more):
        return Family(equations, entry, holds, (0,), (-1, 1), **more)

    return [
        family({"conclusion": "no cycles", "proof": {"dulac": "y/(x*(CLOCK))"}}, lambda q: q <= 0),
        family({"conclusion": "stable", "at": "E"}, lambda q: q < 0, reversible=True),
        family({"conclusion": "source", "at": "E"}, lambda q: q > 0, reversible=True),
    ]


def escapes(rng):
    """x' = x (1 + q x) is bounded just for q < 0. y' = q - y reaches the pole y = 2 if q > 2."""
    growing = {"conclusion": "bounded", "proof": {"bounds": ["x <= -1/q"]}}
    pole = {"x": "(3 - x)/(2 - y) + 1/(2 - y)^2", "y": "q - y"}
    return [
        Family({"x": "x*(1 + q*x)"}, growing, lambda q: q < 0),
        Family(pole, {"conclusion": "smooth"}, lambda q: q <= 2, (1, 2), (0, 3), ["y < 2"]),
    ]


def algebra(rng):
    """Of q alone. An inequality is not true where a side has no value."""
    equations, quarter = {"x": "x*(1 - x)"}, Fraction(1, 4)

    def then(text, holds, *thresholds, **more):
        return Family(
            equations, {"conclusion": "inequalities", "then": [text], **more}, holds, thresholds
        )

    def roots(text, count, holds, threshold):
        entry = {"conclusion": "positive roots", "of": text, "variable": "x", "count": count}
        return Family(equations, entry, holds, (threshold,))

    return [
        then("x*(1 - x) <= q", lambda q: q >= quarter, quarter, throughout={"x": "1"}),
        then("x*(1 - x) < q", lambda q: q > quarter, quarter, throughout={"x": "1"}),
        then("1/q < 1", lambda q: q < 0 or q > 1, 0, 1),
        then("sqrt(q + 3) < 2", lambda q: q < 1, 1),
        then("exp(q) > 1", lambda q: q > 0, 0),
        then("min(q, 1) >= 1/2", lambda q: q >= 0.5, 0.5),
        then("q != 1", lambda q: q != 1, 1),
        roots("(x - q)*(x + 1)*(x^2 + 1)", "at least one", lambda q: q > 0, 0),
        roots("x^2 + x - q", "one", lambda q: q > 0, 0),
        roots("x^2 - q*x + 1/4", "none", lambda q: q < 1, 0),
    ]


FAMILIES = (logistic, allee, parabola, competition, enrichment, escapes, algebra)

# The equations, the point, the value of q, and the bifurcation that is there.
CRITICAL = [
    ({"x": "x*(q - x)"}, "O", 0, "transcritical"),
    ({"x": "x*(q - x)"}, "O", 0.5, None),
    ({"x": "x*(q - x^2)"}, "O", 0, None),  # a pitchfork
    ({"x": "q - (x - 1)^2"}, "E", 0, "fold"),
    ({"x": "q - (x - 1)^2"}, "E", 0.25, None),
    ({"x": "x*(1 - x - q*y)", "y": "y*(1 - y - x/2)"}, "Y", 1, "transcritical"),
    ({"x": "x*(3 + q - x - y)", "y": "y*(x - 3)"}, "X", 0, "transcritical"),  # which moves with q
    ({"x": "x*((1 + x)*(3 + q - x) - y)", "y": "y*(x - 1)"}, "E", 0, "hopf"),
    ({"x": "x*((1 + x)*(3 + q - x) - y)", "y": "y*(x - 1)"}, "E", 0.5, None),
    ({"x": "x*((1 + x)*(3 - q^2 - x) - y)", "y": "y*(x - 1)"}, "E", 0, None),  # it only touches
]


def _ledger(rng, family, clock, a):
    equations = {x: f"({clock})*({f})" for x, f in family.equations.items()}
    low, high = family.limits
    return {
        "equations": {x: _in_p(f, a) for x, f in equations.items()},
        "params": {
            "p": float(a + low + (high - low) * Fraction(rng.randrange(1, 20, 2), 20)),
            "r": 1.5,
        },
        "limits": {"p": [float(a + low), float(a + high)]},
        "domain": family.domain,
        "points": (LINE, PLANE, SPACE)[len(equations) - 1],
        "notation": {"q": f"p - ({a})"},
    }


def _in_p(text, a):
    return text.replace("sqrt", "S").replace("q", f"(p - ({a}))").replace("S", "sqrt")


def theorem(rng, families=FAMILIES):
    """A ledger with one claim, and whether that is true."""
    family = rng.choice([each for make in families for each in make(rng)])
    a, clock, entry = Fraction(rng.randint(-4, 4), 4), rng.choice(CLOCKS), dict(family.entry)
    if "proof" in entry and clock not in ("1", "r"):  # which would move a pole, or need other hints
        clock = rng.choice([clock, "r", "1"]) if entry["conclusion"] != "bounded" else "r"
    clock = "r" if entry["conclusion"] == "smooth" else clock
    if "dulac" in entry.get("proof", {}):
        entry["proof"] = entry["proof"] | {"dulac": entry["proof"]["dulac"].replace("CLOCK", clock)}
    ledger, (low, high) = _ledger(rng, family, clock, a), family.limits
    values = [Fraction(k, 8) for k in range(8 * low + 1, 8 * high)]
    bounds = [
        (
            rng.choice([*RELATIONS]),
            Fraction(rng.choice(family.thresholds)) + Fraction(rng.choice([-1, 0, 0, 1]), 4),
        )
        for _ in range(rng.choice([1, 1, 1, 2]))  # Two may exclude each other, or meet in a point.
    ]
    entry["given"] = [f"p {relation} {a + bound}" for relation, bound in bounds]
    entry["given"] += [entry.pop("region")] if "region" in entry else []
    if rng.random() < 0.1:
        values = [rng.choice(values[1::2])]
        entry["params"] = {"p": float(a + values[0])}
    cases = [(all(RELATIONS[r](q, b) for r, b in bounds), family.holds(q)) for q in values]
    truth = all(holds for met, holds in cases if met and holds is not None)
    if family.reversible and rng.random() < 0.4:
        entry["only_if"], truth = True, truth and all(met for met, holds in cases if holds)
    return ledger | {"claim": [{"kind": "theorem", **entry}]}, truth


def bifurcation(rng):
    equations, point, q, found = rng.choice(CRITICAL)
    a, claimed = Fraction(rng.randint(1, 6), 4), rng.choice(["transcritical", "fold", "hopf"])
    ledger = _ledger(rng, Family(equations, {}, None, limits=(0, 2)), rng.choice(CLOCKS), a)
    ledger["limits"]["p"][0] -= 0.25
    entry = {"conclusion": claimed, "at": point, "parameter": "p", "when": f"p = {a + Fraction(q)}"}
    return ledger | {"claim": [{"kind": "theorem", **entry}]}, claimed == found
