"""The words in which a ledger states behaviour, and what a model does, in the same words."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import permutations

import numpy as np

from refugia.claims.ledger import one_of
from refugia.claims.numeric.routes import route_of
from refugia.claims.printed import listed
from refugia.claims.scope import equilibria_within
from refugia.dynamics import longrun
from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.errors import InputError
from refugia.model import Model
from refugia.tables import plural

# Each word that a ledger may use, and the findings that meet it.
SINKS = {"nodal sink", "spiral sink", "equilibrium"}
STEADY = {"stable node", "stable focus", "equilibrium"}
OUTCOMES = {
    "equilibrium": SINKS,
    "nodal sink": {"nodal sink"},
    "spiral sink": {"spiral sink"},
    "cycle": {"cycle", "invariant curve"},
    "chaos": {"chaos"},
    "persistence": SINKS | {"cycle", "invariant curve", "torus", "chaos"},
}
_WITH_PERIOD = r"(?:[2-9]|[1-9][0-9]{1,3})-cycle"  # of a map
TYPES = {
    "sink": {"nodal sink", "spiral sink"},
    "nodal sink": {"nodal sink"},
    "spiral sink": {"spiral sink"},
    "saddle": {"saddle"},
    "source": {"source"},
    "unstable": {"saddle", "source"},
}
_TYPE_OF_KIND = {
    "stable node": "nodal sink",
    "stable focus": "spiral sink",
    "saddle-focus": "saddle",
    "unstable node": "source",
    "unstable focus": "source",
}
_PLAIN = {
    "equilibrium": "a steady state",
    "nodal sink": "a stable node",
    "spiral sink": "a stable focus",
    "cycle": "a cycle",
    "chaos": "chaos",
    "persistence": "coexistence",
}
NEUTRAL = 1e-6  # of the largest eigenvalue: a growth rate that may be a multiple zero, perturbed
MOST_UNDECIDED = 0.01  # share of the starts; more could hide an attractor


@dataclass(frozen=True, order=True)
class Behaviour:
    """Where solutions end up: `what`, with the populations in `without` extinct.

    One that was computed also has a `state` on it, and its `share` of the starts.
    """

    what: str
    without: tuple[str, ...] = ()
    state: tuple[float, ...] = field(default=(), compare=False)
    period: float | None = field(default=None, compare=False)
    share: float = field(default=0.0, compare=False)

    def __str__(self) -> str:
        return f"{self.what} without {', '.join(self.without)}" if self.without else self.what

    def meets(self, stated: "Behaviour") -> bool:
        is_met = self.what == stated.what or self.sort in OUTCOMES.get(stated.what, ())
        return is_met and self.without == stated.without

    @property
    def sort(self) -> str:
        """`what`, without a cycle's period."""
        return "cycle" if self.what.endswith("-cycle") else self.what

    def coarse(self) -> "Behaviour":
        """The same, with no distinction between nodal and spiral sinks."""
        what = "equilibrium" if self.what in SINKS else self.what
        return Behaviour(what, self.without, self.state, self.period, self.share)


def read_outcome(words: object, model: Model) -> tuple[Behaviour, ...]:
    """The attractors that a ledger lists, such as `["cycle", "nodal sink without y"]`."""
    words = [words] if isinstance(words, str) else words
    if not (isinstance(words, list) and words and all(isinstance(w, str) for w in words)):
        raise InputError(f'An outcome is a list such as ["equilibrium", "cycle"]; got {words!r}.')
    stated = []
    for what, _, rest in (word.partition(" without ") for word in words):
        if not route_of(model).iterates:
            one_of(what, OUTCOMES, "outcome")
        elif not re.fullmatch(_WITH_PERIOD, what):
            one_of(what, [*OUTCOMES, "2-cycle", "3-cycle"], "outcome")
        names = [name.strip() for name in rest.split(",")] if rest else []
        for name in names:
            one_of(name, model.variables, "variable")
        stated.append(Behaviour(what, tuple(v for v in model.variables if v in names)))
    return tuple(stated)


def tells_sinks_apart(stated: Iterable[Behaviour]) -> bool:
    return any(limit.what.endswith("sink") for limit in stated)


def usual_name(word: str) -> str:
    """A ledger's word as `rf.equilibria` has it, so that a reader meets only one of the two."""
    return {"nodal sink": "stable node", "spiral sink": "stable focus"}.get(word, word)


def describe(limits: Iterable[Behaviour]) -> str:
    """`equilibrium + cycle`, or `2 equilibria`."""
    limits = [replace(limit, what=usual_name(limit.what)) for limit in limits]
    counts = Counter(sorted(limits, key=lambda f: (f.what not in STEADY, f)))
    names = [
        str(limit) if n == 1 else f"{n} " + str(limit).replace(limit.what, _plural(limit.what))
        for limit, n in counts.items()
    ]
    return " + ".join(names) or "no attractor"


def _plural(what: str) -> str:
    return {"chaos": "chaotic attractors", "stable focus": "stable foci"}.get(what) or plural(what)


def all_present(stated: Sequence[Behaviour], found: Sequence[Behaviour]) -> bool:
    """Whether each stated attractor is met by one of its own."""
    pairings = permutations(found, len(stated))
    return any(all(map(Behaviour.meets, chosen, stated)) for chosen in pairings)


def unstated(stated: Sequence[Behaviour], found: Sequence[Behaviour]) -> list[Behaviour]:
    """The attractors of a sort that the statement does not name."""
    return [limit for limit in found if not any(map(limit.meets, stated))]


def is_exactly(stated: Sequence[Behaviour], found: Sequence[Behaviour]) -> bool:
    return all_present(stated, found) and not unstated(stated, found)


def besides(stated: Sequence[Behaviour], found: Sequence[Behaviour]) -> list[Behaviour]:
    """The attractors that remain when each stated one has been met. Persistence covers any."""
    rest = list(found)
    for limit in stated:
        met = [other for other in rest if other.meets(limit)]
        for other in met if limit.what == "persistence" else met[:1]:
            rest.remove(other)
    return rest


def in_words(limits: Sequence[Behaviour], model: Model) -> str:
    """For a reader who is no mathematician: `a steady state without the predator, or a cycle`."""
    phrases = []
    for limit, count in Counter(sorted(limits, key=lambda f: (f.what not in SINKS, f))).items():
        phrase = _PLAIN.get(limit.what, with_article(limit.what))
        if count > 1:
            phrase = f"one of {count} {_plural(re.sub('^an? ', '', phrase))}"
        absent = [f"the {model.meanings[v]}" if v in model.meanings else v for v in limit.without]
        if len(absent) == len(model.variables):
            phrase = "extinction"
        elif absent:
            phrase += f" without {listed(absent)}"
        phrases.append(phrase)
    return " or ".join(phrases) or "no attractor"


def with_article(noun: str) -> str:
    if noun.startswith("chaos"):
        return noun
    return f"an {noun}" if re.match("[aeiou8]|1[18]-", noun) else f"a {noun}"


def named(parameter: str, model: Model) -> str:
    """`w3 (predator death rate)`."""
    meaning = model.meanings.get(parameter)
    return f"{parameter} ({meaning})" if meaning else parameter


def type_of(equilibrium: Equilibrium) -> str:
    return _TYPE_OF_KIND.get(equilibrium.kind, equilibrium.kind)


def equilibria_of(model: Model) -> tuple[Equilibrium, ...]:
    return tuple(equilibria_within(model))


def nearest(among: Iterable[Equilibrium], state: Sequence[float]) -> Equilibrium | None:
    """The equilibrium nearest to a state, if there is any."""
    return min(among, key=lambda e: np.abs(e.state - state).sum(), default=None)


def as_limit_set(model: Model, attractor: longrun.Attractor) -> Behaviour:
    what: str = "chaos" if attractor.kind == AttractorKind.CHAOTIC else attractor.kind
    if attractor.kind == AttractorKind.EQUILIBRIUM:
        rest = nearest(equilibria_of(model), list(attractor.state))
        what = type_of(rest) if rest and rest.stable else what
    elif route_of(model).iterates and attractor.kind != AttractorKind.CHAOTIC:
        is_cycle = attractor.kind == AttractorKind.CYCLE
        what = f"{attractor.turns}-cycle" if is_cycle else "invariant curve"
    state = tuple(attractor.state.tolist())
    return Behaviour(what, attractor.absent, state, attractor.period, attractor.share)


def is_degenerate(equilibrium: Equilibrium) -> bool:
    return equilibrium.kind == "non-hyperbolic" or equilibrium.dimension > 0


def may_hide_a_sink(model: Model) -> bool:
    """Whether some equilibrium has an eigenvalue that counts as zero, and none clearly above it."""
    spectra = (e.exponents for e in equilibria_of(model) if is_degenerate(e))
    return any(values.real.max() <= NEUTRAL * abs(values).max() for values in spectra)


def sinks_of(model: Model) -> tuple[Behaviour, ...]:
    """The stable equilibria, which take a hundredth of the time that all attractors do."""
    return tuple(
        Behaviour(
            type_of(e),
            tuple(v for v, x in zip(model.variables, e.state, strict=True) if x == 0),
            tuple(e.state.tolist()),
        )
        for e in equilibria_of(model)
        if e.stable
    )


@lru_cache(maxsize=1024)
def attractors_of(model: Model) -> longrun.Attractors:
    return as_written(model)


def limit_sets(model: Model) -> tuple[Behaviour, ...]:
    """The attractors in the model's domain; none, if too many starts stayed undecided."""
    found = attractors_of(model)
    if found.undecided > MOST_UNDECIDED:
        return ()
    return tuple(sorted(as_limit_set(model, attractor) for attractor in found))
