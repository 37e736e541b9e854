"""The search for a derivation: by exact algebra if that shows it, else by Z3.

But for the solver's backstop, every limit is a count, and each question gets a Z3 context of its
own. So the answer depends neither on the machine's speed nor on what was asked before.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import sympy as sp

from refugia.proofs import logic, solver
from refugia.proofs.kernel.cases import NOT_ZERO, ZERO, SignCase, factors_of
from refugia.proofs.kernel.facts import DecisionProblem, Question, problem
from refugia.proofs.kernel.moves import after, smtlib, whole
from refugia.proofs.kernel.polynomials import Junction, Literal, Tree
from refugia.proofs.logic import Formula, Unproved
from refugia.proofs.tactics import moves

STEPS = 100  # changes of variable and splits into cases, for one question
SHORT, LONG = 8, 60  # terms in a fact: one that is cheap to carry along, and one that is too dear
SINGLY = 3  # facts of a middling size that are also tried without the others
# Terms after a change of variable. An identity takes few changes, so each may cost more.
SIGN_TERMS, IDENTITY_TERMS = 600, 10_000
RESOURCES, PART_RESOURCES = 1_000_000, 100_000  # Z3's rlimit for a question, and for a case of one
# Z3 does not count the resultants that it takes, which on larger problems run for minutes.
# In one variable it takes none. These are the most terms, and the highest degree.
SOLVABLE, SOLVABLE_IN_ONE = (100, 10), (1000, 40)

Moves = list[str] | None
Names = tuple[str, ...]


class Advice(NamedTuple):
    """Symbols by their names."""

    kept: Names  # abbreviations that are tried as bare symbols first
    unread: Names  # those that are never written out
    unknowns: Names  # the coordinates of equilibria
    centres: Names = ()  # of Taylor polynomials for exp
    frugal: bool = False  # whether the goal is a guess, and so not worth the higher limits


@lru_cache(maxsize=4096)
def derivation(question: Question, quickly: bool, advice: Advice) -> str:
    """Empty if none is found. `quickly` leaves out Z3."""
    kept, unread, _, centres, _ = advice
    used = set(_symbols(question.goal))
    for name, meaning in reversed(question.names):
        used |= logic.symbols(meaning) if name in used else set()
    spoken = {symbol.name for symbol in used}
    for names, ts in [((*kept, *unread), ())] * bool(spoken & {*kept}) + [(unread, centres)]:
        task = problem(question, names, ts)
        places = _about(task) if names != unread else range(len(task.parts))
        for chosen, found in _attempts(task, list(places), quickly, bool(question.values), advice):
            if found is not None:
                words = [*(f"k{name}" for name in names), *(f"t{t}" for t in ts), f"u{chosen:x}"]
                return " ".join([*words, *found])
    return ""


def _symbols(formula: Formula) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(logic.symbols, logic.sides(formula)))


def _about(task: DecisionProblem) -> Iterator[int]:
    """The parts that speak of no more than the goal and the bare names do."""
    naming = (s for s in map(_symbols, task.parts) if any(x.name.startswith("name ") for x in s))
    wanted = _symbols(task.denial).union(*naming)
    for k, own in enumerate(map(_symbols, task.parts)):
        if all(s in wanted or s.name.startswith("defined ") for s in own):
            yield k


def _attempts(
    task: DecisionProblem, places: list[int], quickly: bool, numeric: bool, advice: Advice
) -> Iterator[tuple[int, Moves]]:
    """A fact that is not needed only makes the polynomials grow, so the likeliest come first."""
    denial = set(logic.conjuncts(task.denial))
    own = [k for k in places if task.parts[k] in denial]
    yield _mask(own), [] if task.case(_mask(own)).impossible else None
    trees, every = {k: task.tree(k) for k in places}, _mask(places)
    yield every, _at_a_glance(task.case(every))
    wanted = set().union(*(_variables(trees[k]) for k in own))
    usable = [k for k in places if k in own or _size(trees[k]) <= LONG]
    related = [k for k in usable if _variables(trees[k]) <= wanted]
    unequal = [k for k in related if k in own or not _is_equation(trees[k])]
    short = [k for k in usable if k in related or _size(trees[k]) <= SHORT]
    goal = task.case(_mask(related)).open
    is_identity = all(0 not in signs for signs in goal.values()) and _denies_equation(task.denial)
    # A long goal is seldom shown by its signs, and often restates a long fact.
    long_facts, long_goal = len(usable) < len(places), any(_size(trees[k]) > LONG for k in own)
    larger = [c for c in (related, short, usable) if len(c) > len(unequal)]
    terms, resources = (
        (SIGN_TERMS, PART_RESOURCES) if advice.frugal else (IDENTITY_TERMS, RESOURCES)
    )
    substituting = partial(_by_substitution, terms=terms)
    plan: list[tuple[list[int], Callable[[SignCase, bool], Moves]]]
    plan = [(unequal, _refuted), (usable, substituting)]
    plan = plan[::-1] if is_identity else plan
    plan += [(places, substituting)] * (long_facts and long_goal)
    plan = [(places, _by_elimination)] * (numeric and not quickly) + plan
    plan += [(chosen, _refuted) for chosen in larger]
    likeliest = sorted(
        (k for k in usable if k not in short), key=lambda k: -len(_variables(trees[k]) & wanted)
    )
    plan += [([*short, k], _refuted) for k in likeliest[:SINGLY] if not quickly]
    plan += [(places, substituting)] * (long_facts and not long_goal)
    steps = dict.fromkeys((_mask(c), method) for c, method in plan)
    for chosen, method in steps:
        yield chosen, method(task.case(chosen), True)
    if not (quickly or numeric):
        yield every, _by_cases(task.case(every), advice.unknowns)
    for chosen in (c for c, method in steps if method is _refuted and not quickly):
        yield chosen, _refuted(task.case(chosen), False, resources)  # Moves are remembered.
    # A bound that is not needed may use up the variable in which the goal shows its sign.
    latest = [k for k in reversed(unequal) if k not in own and 1 < _size(trees[k]) <= SHORT]
    for k in latest[:SINGLY] if not quickly else ():
        fewer = _mask(other for other in unequal if other != k)
        yield fewer, _refuted(task.case(fewer), True)


def _denies_equation(denial: Formula) -> bool:
    last = denial.parts[-1] if isinstance(denial, logic.Or) and denial.parts else denial
    return isinstance(last, logic.Sign) and last.signs == NOT_ZERO


def _mask(places: Iterable[int]) -> int:
    return sum(1 << k for k in places)


def _variables(tree: Tree) -> set[int]:
    return {i for factor in factors_of(tree) for i in factor.degrees}


def _size(tree: Tree) -> int:
    return max((factor.size for factor in factors_of(tree)), default=0)


def _is_equation(tree: Tree) -> bool:
    return isinstance(tree, Literal) and tree.signs == ZERO and _size(tree) > 2


def _at_a_glance(case: SignCase) -> Moves:
    if case.impossible:
        return []
    choices = (f"o{k}" for k, tree in enumerate(case.rest) if isinstance(tree, Junction))
    return next(([move] for move in choices if not after(case, move)), None)


def _substituted(case: SignCase, made: list[str], terms: int, only: str = "") -> SignCase | None:
    """What is left once the equations are solved and put in; `made` gets the moves."""
    for _ in range(STEPS * (not case.impossible)):
        if not (move := moves.solving(case)) or not move.startswith(only):
            break
        left = after(case, move, terms)
        made.append(move)
        if not left:
            return None
        (case,) = left
    return None if case.impossible else case


def _by_substitution(case: SignCase, quickly: bool, terms: int) -> Moves:
    """This brings out what facts and goal have in common."""
    with suppress(Unproved):
        if _substituted(case, made := list[str](), terms) is None:
            return made
    return None


def _by_elimination(case: SignCase, quickly: bool) -> Moves:
    """With numbers for the parameters, the equations leave the solver a variable or two."""
    with suppress(Unproved):
        if (left := _substituted(case, made := list[str](), IDENTITY_TERMS, "d")) is None:
            return made
        if len(_variables(whole(left))) <= 2 and ask(left, RESOURCES) == "unsat":
            return [*made, "z"]
    return None


def _by_cases(first: SignCase, unknowns: Names) -> Moves:
    """The equations solved for the coordinates, with a case for each factor that may be zero."""
    pending, made = [first] * (not first.impossible), list[str]()
    with suppress(Unproved):
        while pending and len(made) < STEPS:
            if move := moves.eliminating(pending[-1], unknowns):
                made.append(move)
                pending[-1:] = after(pending[-1], move, SIGN_TERMS)
                continue
            if not made or (found := _by_signs_or_short_facts(pending.pop())) is None:
                return None
            made += found
        return None if pending else made
    return None


def _by_signs_or_short_facts(case: SignCase) -> Moves:
    if (found := _refuted(case, True)) is not None:
        return found
    for size in (SHORT, 3 * SHORT):
        fewer = after(case, f"f{size}")
        if not fewer or ask(fewer[0], PART_RESOURCES) == "unsat":
            return [f"f{size}", *"z" * len(fewer)]
    return None


def _refuted(first: SignCase, quickly: bool, resources: int = RESOURCES) -> Moves:
    pending, made = [first] * (not first.impossible), list[str]()
    with suppress(Unproved):
        while pending and len(made) < STEPS:
            case = pending[-1]
            if not (move := moves.absorbing(case) or moves.splitting(case)):
                plain = not case.rest and all(signs == NOT_ZERO for signs in case.open.values())
                if quickly or plain or (answer := ask(case, PART_RESOURCES)) == "sat":
                    return None
                if answer != "unsat":
                    break
            pending[-1:] = after(case, move or "z", SIGN_TERMS)
            made.append(move or "z")
    if not pending:
        return made
    return ["z"] if not quickly and ask(first, resources) == "unsat" else None


def is_solvable(case: SignCase) -> bool:
    factors = dict.fromkeys(factors_of(whole(case)))
    terms, degree = SOLVABLE if len(_variables(whole(case))) > 1 else SOLVABLE_IN_ONE
    highest = max((f.polynomial.total_degree() for f in factors), default=0)
    return sum(f.size for f in factors) <= terms and highest <= degree


def ask(case: SignCase, resources: int) -> str:
    return solver.check(smtlib(case), resources) if is_solvable(case) else "unknown"
