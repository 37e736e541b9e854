"""Formulas and numbers of x' = x (r - a x - b y), y' = y (c x - d), worked out by hand.

It rests at (r/a, 0), and at (d/c, (r - a d/c)/b). A false one has one entry doubled and shifted.
"""

import cmath


def _ledger(rng):
    a, b, c = (rng.randint(1, 4) for _ in range(3))
    ledger = {
        "equations": {"x": f"x*(r - {a}*x - {b}*y)", "y": f"y*({c}*x - d)"},
        "params": {"r": rng.randint(30, 60) / 10, "d": rng.randint(2, 7) / 10},
        "points": {"X": ["xa", "0"], "E": ["xs", "ys"]},
    }
    return ledger, a, b, c


def _spoilt(rng, printed):
    if isinstance(printed, str):
        return f"2*({printed}) + d/7"
    place = rng.choice([k for k, entry in enumerate(printed) if entry != "1"])
    return [_spoilt(rng, entry) if k == place else entry for k, entry in enumerate(printed)]


def formula(rng):
    (ledger, a, b, c), truth = _ledger(rng), rng.random() < 0.5
    trace, determinant = f"(-{a}*xs)", f"({b * c}*xs*ys)"
    spread, singular = f"sqrt({trace}^2 - 4*{determinant})", {"at": "X", "singular": "d"}
    quantity, printed, more = rng.choice(
        [
            ("value", f"{c}*x - d", {"of": "F2/y"}),
            ("value", f"r*x - {a}*x^2", {"of": "F1", "put": {"y": "0"}}),
            ("value", f"-{a}/{c}", {"of": "along(J11 + J22, d)", "at": "E"}),
            ("value", f"1/{c}", {"of": "along(xs, d)", "at": "E"}),
            ("equilibrium", [f"d/{c}", f"(r - {a}*d/{c})/{b}"], {"at": "E"}),
            ("equilibrium", [f"sqrt(r^2)/{a}", "0"], {"at": "X"}),
            ("jacobian", [[f"r - 2*{a}*x - {b}*y", f"-{b}*x"], [f"{c}*y", f"{c}*x - d"]], {}),
            ("jacobian", [[trace, f"-{b}*d/{c}"], [f"{c}*ys", "0"]], {"at": "E"}),
            (
                "characteristic polynomial",
                f"lambda^2 - {trace}*lambda + {determinant}",
                {"at": "E"},
            ),
            ("eigenvalues", ["-r", f"{c}*r/{a} - d"], {"at": "X"}),
            ("eigenvalues", [f"({trace} + {spread})/2", f"({trace} - {spread})/2"], {"at": "E"}),
            ("hurwitz determinant", f"{a}*d/{c}", {"at": "E"}),
            ("critical value", f"{c}*r/{a}", singular),
            ("right null vector", [f"-{b}/{a}", "1"], singular),
            ("left null vector", ["0", "1"], singular),
            (
                "second derivative",
                [f"-2*{a}*u^2 - 2*{b}*u*v", f"2*{c}*u*v"],
                {"free": ["u", "v"], "right": ["u", "v"]},
            ),
            ("rate", f"-{a * c}*(x - xs)^2", {"of": f"{c}*(x - xs*log(x)) + {b}*(y - ys*log(y))"}),
            ("divergence", f"-{a}/y", {"of": "1/(x*y)"}),
        ]
    )
    entry = {"kind": "formula", "quantity": quantity, **more}
    return ledger | {
        "claim": [entry | {"printed": printed if truth else _spoilt(rng, printed)}]
    }, truth


def polynomial(rng):
    """With y' = y (c x^k - d), the prey solves an irreducible equation of the degree k."""
    (ledger, _, _, c), truth, k = _ledger(rng), rng.random() < 0.5, rng.randint(1, 3)
    ledger["equations"]["y"], printed = f"y*({c}*x^{k} - d)", f"{c}*x^{k} - d"
    stated = rng.choice(
        [{"degree": k + (not truth)}, {"printed": printed if truth else _spoilt(rng, printed)}]
    )
    return ledger | {"claim": [{"kind": "polynomial", "at": "E", "variable": "x", **stated}]}, truth


def scaling(rng):
    (ledger, a, b, c), truth = _ledger(rng), rng.random() < 0.5
    printed = {"x": f"B*N/({a}*T)", "y": f"A*P/({b}*T)", "r": "R/T", "d": "D/T"}
    if not truth:
        name = rng.choice([*printed])
        printed[name] += rng.choice(["*2", "*T"])
    entry = {
        "kind": "scaling",
        "original": {"N": "N*(R - B*N - A*P)", "P": f"P*({c}*B*N/{a} - D)"},
        "constants": ["R", "B", "A", "D", "T"],
        "time": "T",
    }
    return ledger | {"claim": [entry | {"printed": printed}]}, truth


def _digits(value):
    """Four of them, and no tie."""
    return f"{value * (1 + 1e-9):#.4g}".rstrip(".")


def number(rng):
    (ledger, a, b, c), truth = _ledger(rng), rng.random() < 0.5
    r, d = ledger["params"].values()
    x, y, off = d / c, (r - a * d / c) / b, 1 if truth else rng.choice([0.5, 1.5, -1])
    trace, determinant = -a * x, b * c * x * y
    roots = [(trace + s * cmath.sqrt(trace**2 - 4 * determinant)) / 2 for s in (1, -1)]
    values = [_digits(off * z.real) + (f"{z.imag:+#.4g}i" if z.imag else "") for z in roots]
    sink = "spiral sink" if roots[0].imag else "nodal sink"
    wrong = rng.choice(["source", "unstable", "nodal sink" if roots[0].imag else "spiral sink"])
    entry = rng.choice(
        [
            {"kind": "equilibrium", "state": [_digits(x), _digits(abs(off) * y * (1 + (off < 0)))]},
            {"kind": "eigenvalues", "at": [round(x, 2), round(y, 2)], "values": values},
            {"kind": "routh-hurwitz", "quantity": "a2", "value": _digits(off * determinant)},
            {
                "kind": "census",
                "among": "all",
                "count": 3 if truth else rng.choice([2, "at least four"]),
            },
            {
                "kind": "census",
                "among": "boundary",
                "types": ["saddle", "unstable" if truth else "sink"],
            },
            {"kind": "census", "among": "interior", "types": [sink if truth else wrong]},
        ]
    )
    return ledger | {"claim": [entry]}, truth
