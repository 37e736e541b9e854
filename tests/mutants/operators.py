"""Ways to corrupt a claim. Each yields the sort of change, and the fields that it replaces."""

import re
from decimal import Decimal

RELATION = re.compile(r"<=|>=|<|>")
OTHER = {  # what a careless author might have said in its place
    "equilibrium": "cycle",
    "cycle": "equilibrium",
    "nodal sink": "spiral sink",
    "spiral sink": "nodal sink",
    "persistence": "cycle",
    "sink": "saddle",
    "saddle": "source",
    "source": "sink",
    "unstable": "sink",
    "stable": "saddle",
    "transcritical": "hopf",
    "hopf": "transcritical",
    "fold": "hopf",
    "one": "none",
    "none": "one",
    "at least one": "none",
    "one or three": "one",
}


def mutations(claim, rng):
    if claim.kind in ("theorem", "condition"):
        return _theorem(claim, rng)
    if claim.kind in ("formula", "polynomial", "scaling"):
        return _formula(claim, rng)
    return _numeric(claim, rng)


def _change_one(value, change, rng):
    """A text, or a nest of lists and tables, with one of its texts changed; None if none can be."""
    if isinstance(value, str):
        return change(value, rng)
    keys = list(value) if isinstance(value, dict) else list(range(len(value)))
    for key in rng.sample(keys, len(keys)):
        if (new := _change_one(value[key], change, rng)) is not None:
            copy = value.copy()
            copy[key] = new
            return copy
    return None


def _replace(pattern, by):
    def change(text, rng):
        if not (matches := list(re.finditer(pattern, text))):
            return None
        match = rng.choice(matches)
        return text[: match.start()] + by(match[0], rng) + text[match.end() :]

    return change


def _other_digit(digit, rng):
    return str(rng.choice([d for d in range(1, 10) if 0 < abs(d - int(digit)) <= 3]))


_digit = _replace(r"\d", _other_digit)
_constant = _replace(r"(?<![\w.])\d(?![\w.])", _other_digit)
_plus_or_minus = _replace(r"[-+]", lambda sign, rng: "+" if sign == "-" else "-")
_reversed = _replace(RELATION, lambda sign, rng: sign.translate(str.maketrans("<>", "><")))
_negated = _replace(r"^-?(?=.*[1-9])", lambda sign, rng: "" if sign else "-")


def _scaled(factor):
    """Multiply the greater side of a single inequality."""

    def change(text, rng):
        if len(signs := RELATION.findall(text)) != 1 or re.search(r"\b(and|or)\b", text):
            return None
        small, large = (side.strip() for side in RELATION.split(text))
        if "<" not in signs[0]:
            small, large = large, small
        return (
            None
            if "0" in (small, large)
            else f"{small} {signs[0].replace('>', '<')} {factor}*({large})"
        )

    return change


def _swapped(values, rng):
    if not isinstance(values, list) or len(values) < 2:
        return None
    i, j = rng.sample(range(len(values)), 2)
    copy = list(values)
    copy[i], copy[j] = copy[j], copy[i]
    return copy


def _other_outcome(text, rng):
    """Another attractor, or the same with every population present."""
    sort, without, _ = text.partition(" without ")
    return sort if without else OTHER.get(sort)


def _each(claim, rng, *changes):
    for sort, field, change in changes:
        if field in claim:
            whole = change is _swapped
            new = change(claim[field], rng) if whole else _change_one(claim[field], change, rng)
            if new is not None and new != claim[field]:
                yield sort, {field: new}


def _numeric(claim, rng):
    for field in ("state", "values", "value"):
        yield from _each(claim, rng, ("digit", field, _digit))
        if claim.kind != "threshold":
            yield from _each(claim, rng, ("sign", field, _negated))
    yield from _each(
        claim,
        rng,
        ("order", "state", _swapped),
        ("order", "stages", _swapped),
        ("outcome", "outcome", _other_outcome),
        ("outcome", "stages", _other_outcome),
        ("outcome", "types", lambda text, rng: OTHER[text]),
        ("outcome", "bifurcation", lambda text, rng: OTHER[text]),
    )
    if "count" in claim:
        yield "digit", {"count": claim["count"] + 1}
    if claim.kind == "trend":
        yield "sign", {"rises": claim.get("falls"), "falls": claim.get("rises")}
    for end, factor in (("low", "0.7"), ("high", "1.3")):
        if claim.kind == "range" and isinstance(claim.get(end), str):
            printed = Decimal(claim[end])
            if (moved := (printed * Decimal(factor)).quantize(printed)) not in (printed, 0):
                yield "bound", {end: str(moved)}


def _formula(claim, rng):
    yield from _each(
        claim,
        rng,
        ("digit", "printed", _constant),
        ("sign", "printed", _plus_or_minus),
        ("order", "printed", _swapped),
    )
    if "degree" in claim:
        yield "digit", {"degree": claim["degree"] - 1}


def _theorem(claim, rng):
    yield from _each(
        claim,
        rng,
        ("sign", "given", _reversed),
        ("sign", "then", _reversed),
        ("bound", "given", _scaled(3)),
        ("bound", "then", _scaled("0.5")),
        ("digit", "when", lambda text, rng: "{} = 2*({})".format(*text.split(" = "))),
        ("outcome", "conclusion", lambda text, rng: OTHER.get(text)),
        ("outcome", "count", lambda text, rng: OTHER.get(text)),
    )
