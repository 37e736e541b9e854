"""A derived claim as a sentence. Its formulas stand between backticks, as a ledger writes them."""

import re
from collections.abc import Iterable

from refugia.claims.claim import Claim, Ledger
from refugia.claims.statements.notation import notation_of
from refugia.tables import plural

_OF_THE_POINT = {
    "stable": "is locally stable",
    "saddle": "is a saddle",
    "source": "is a source",
    "globally stable": "attracts every positive solution",
    "transcritical": "has a transcritical bifurcation",
    "fold": "has a saddle-node bifurcation",
    "hopf": "has a Hopf bifurcation",
}
SHORT = 30  # characters in all of a state that is written within its brackets
_NUMBERS = {"one": "exactly one", "two": "exactly two", "none": "no", "at most 1": "at most one"}


def listed(items: Iterable[str], word: str = "and") -> str:
    *first, last = [*items] or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def quoted(texts: Iterable[str]) -> str:
    return listed(f"`{text}`" for text in texts)


def hypothesis(claim: Claim) -> str:
    """Its conditions. Alternatives are bracketed where something stands beside them."""
    given, told = claim.get("given", []), []
    for text in given:
        cases = [quoted(case.split(" and ")) for case in text.split(" or ")]
        words = (", or " if " and " in text else " or ").join(cases)
        told.append(f"({words})" if cases[1:] and given[1:] else words)
    return listed(told)


def equations(claim: Claim, ledger: Ledger) -> dict[str, str]:
    """The coordinates that a claim on an equilibrium's state gives formulas for."""
    if "then" in claim:
        return {x: e for e, x, _ in (text.split(" <= ") for text in claim["then"])}
    pairs = zip(ledger.tables["points"][claim["at"]], claim["printed"], strict=True)
    return {x: e for x, e in pairs if x != e}


def vanishing(claim: Claim) -> str:
    """The left side of an equilibrium's one equation, whether a polynomial or not."""
    return str(claim.get("of", claim["printed"]))


def is_face_empty(claim: Claim) -> bool:
    """Whether it is about a face that never has an equilibrium, and so has no name for one."""
    return claim.get("count") == "none" and not claim["at"].startswith("E")


def is_of_place(claim: Claim) -> bool:
    """Whether it says where an equilibrium lies, or when it exists."""
    return claim.get("conclusion", "equilibria") in ("equilibria", "inequalities")


def point_names(ledger: Ledger) -> list[str]:
    return [name for name in ledger.tables.get("points", {}) if re.fullmatch(r"E\d+", name)]


def _noun(ledger: Ledger) -> str:
    return "fixed point" if ledger.model.discrete else "equilibrium"


def absent(ledger: Ledger) -> str:
    faces = [_face(claim, ledger) for claim in ledger.claims if is_face_empty(claim)]
    return f"There is no {_noun(ledger)} {', nor '.join(faces)}." if faces else ""


def _face(claim: Claim, ledger: Ledger) -> str:
    pairs = zip(ledger.model.variables, ledger.tables["points"][claim["at"]], strict=True)
    present = [f"`{x}`" for x, coordinate in pairs if coordinate != "0"]
    if len(present) in (0, len(ledger.model.variables)):
        return "with every population present" if present else "at the origin"
    return f"of {listed(present)} alone"


def summary(name: str, ledger: Ledger) -> str:
    """All the claims on where an equilibrium lies and when it exists, in few words."""
    own = {c.id.removeprefix(f"{name}-"): c for c in ledger.claims if c.get("at") == name}
    coordinates, formulas = ledger.tables["points"][name], {}
    if "state" in own and "given" not in own["state"]:
        formulas = equations(own.pop("state"), ledger)
    if "equation" not in own and len("".join(formulas.values())) <= SHORT:
        coordinates, formulas = [formulas.get(x, x) for x in coordinates], {}
    said = f"`{name} = [{', '.join(coordinates)}]`"
    where = [f"{x} = {e}" for x, e in formulas.items()]
    where += [f"{vanishing(own['equation'])} = 0"] if "equation" in own else []
    said += f", where {quoted(where)}," * bool(where)
    verb = ""
    if (exists := own.get("exists")) and not any("!=" in text for text in exists.get("given", [])):
        opposite = " ".join(own["absent"]["given"]) if "absent" in own else "<"
        if "given" not in exists or not re.search(r"[<>](?!=)", opposite):
            verb = "exists" + ", and is unique," * (exists["count"] == "one" and "equation" in own)
            verb += (
                f" if and only if {hypothesis(exists)}" if "given" in exists else " in all cases"
            )
            own = {key: claim for key, claim in own.items() if key not in ("exists", "absent")}
            if exists["count"] == "one":
                own.pop("number", None)
    rest = (c for key, c in own.items() if key == "state" or c.get("conclusion") == "equilibria")
    said = f"{said} {verb}." if verb else f"Write {said.removesuffix(',')}."
    return " ".join([said, *(sentence(claim, ledger) for claim in rest)])


def sentence(claim: Claim, ledger: Ledger) -> str:
    said, given = _conclusion(claim, ledger), hypothesis(claim)
    if given:
        said += f" if {'and only if ' * claim.get('only_if', False)}{given}"
    if others := _others(claim, ledger):
        said += f", at every {quoted(others)}"
    return f"{said[0].upper()}{said[1:]}."


def _others(claim: Claim, ledger: Ledger) -> list[str]:
    """The other equilibria whose coordinates its conditions hold."""
    notation = notation_of(ledger)
    names = {name for text in claim.get("given", []) for name in re.findall(r"[^\W\d]\w*", text)}
    used = {*notation.uses(notation.names[name] for name in names & notation.names.keys())}
    points = notation.points.items()
    return [name for name, point in points if used & {*point.symbols} and name != claim.get("at")]


def _conclusion(claim: Claim, ledger: Ledger) -> str:
    kind, at = claim.get("conclusion", claim.kind), f"`{claim.get('at')}`"
    confined = " that stay in the domain" * claim.get("within_domain", False)
    noun = _noun(ledger)
    if kind == "polynomial" or "of" in claim:
        return f"{at} has `{vanishing(claim)} = 0`"
    if kind in ("formula", "inequalities"):
        return f"{at} has {quoted(f'{x} = {e}' for x, e in equations(claim, ledger).items())}"
    if is_face_empty(claim):
        return f"there is no {noun} {_face(claim, ledger)}"
    if kind == "equilibria":
        number = _NUMBERS.get(claim["count"], claim["count"])
        is_one = number.endswith(("one", "no"))
        return f"there {'is' if is_one else 'are'} {number} {noun if is_one else plural(noun)} {at}"
    if kind in _OF_THE_POINT:
        critical = f" in `{claim['parameter']}` at `{claim['when']}`" if "when" in claim else ""
        return f"{at} {_OF_THE_POINT[kind]}{confined.replace('stay', 'stays')}{critical}"
    then, without = claim.get("then", []), quoted(claim.get("without", []))
    if kind == "eventually":
        dying = quoted(text.removesuffix(" <= 0") for text in then)
        return f"{dying} die{'s' * (len(then) == 1)} out" + f" in solutions{confined}" * bool(
            confined
        )
    return {
        "non-negative": f"solutions{confined} stay non-negative",
        "bounded": f"solutions{confined} are bounded"
        + f", and in the long run {quoted(then)}" * bool(then),
        "persistent": f"solutions{confined} are uniformly persistent",
        "no cycles": "there is no cycle"
        + f" without {without}" * bool(without)
        + " in the domain" * bool(confined),
    }[kind]
