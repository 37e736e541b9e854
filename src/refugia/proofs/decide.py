"""Whether a goal follows from some facts: by exact algebra if that shows it, else by Z3.

But for the solver's backstop, every limit is a count, and each question gets a Z3 context of its
own. So the answer depends neither on the machine's speed nor on what was asked before.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from refugia.proofs import changes, solver
from refugia.proofs.logic import RELATIONS, Formula, Unproved, negation
from refugia.proofs.polynomials import Junction, Literal, Tree, polynomial_form
from refugia.proofs.signs import NOT_ZERO, ZERO, Case, factors_of

STEPS = 100  # changes of variable and splits into cases, for one question
SHORT, LONG = 8, 60  # terms in a fact: one that is cheap to carry along, and one that is too dear
# Terms after a change of variable. An identity takes few changes, so each may cost more.
SIGN_TERMS, IDENTITY_TERMS = 600, 10_000
RESOURCES, PART_RESOURCES = 1_000_000, 100_000  # Z3's rlimit for a question, and for a case of one
# Z3 does not count the resultants that it takes, which on larger problems run for minutes.
MOST_TERMS, HIGHEST_DEGREE = 100, 10
_OPERATORS = {signs: name.replace("!=", "distinct") for name, signs in RELATIONS.items()}


@lru_cache(maxsize=4096)
def follows(known: tuple[Formula, ...], goal: Formula, *, quickly: bool = False) -> bool:
    """True only if the goal follows for all real values. `quickly` leaves out Z3.

    A fact that is not needed only makes the polynomials grow, so the likeliest are tried first.
    """
    ring, (denial, *others) = polynomial_form([negation(goal), *known])
    own = dict.fromkeys(_conjuncts(denial))
    facts = list(dict.fromkeys(part for tree in [*others, denial] for part in _conjuncts(tree)))
    whole = Case(ring, facts)
    choices = (tree.parts for tree in whole.rest if isinstance(tree, Junction))
    if whole.impossible or any(all(c.impossible for c in whole.branches(p)) for p in choices):
        return True
    wanted = _variables(denial)
    usable = [t for t in facts if t in own or _size(t) <= LONG]
    related = dict.fromkeys(t for t in usable if _variables(t) <= wanted)
    unequal = [t for t in related if t in own or not _is_equation(t)]
    short = [t for t in usable if t in related or _size(t) <= SHORT]
    if _refuted(Case(ring, unequal), quickly) or _by_substitution(Case(ring, usable)):
        return True
    # A long goal is seldom shown by its signs, and often restates a long fact.
    long_facts, long_goal = len(usable) < len(facts), _size(denial) > LONG
    if long_facts and long_goal and _by_substitution(whole):
        return True
    larger = dict.fromkeys(tuple(c) for c in (related, short, usable) if len(c) > len(unequal))
    if any(_refuted(Case(ring, chosen), quickly) for chosen in larger):
        return True
    return long_facts and not long_goal and _by_substitution(whole)


def _conjuncts(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, Junction) and (tree.every or len(tree.parts) == 1):
        for part in tree.parts:
            yield from _conjuncts(part)
    else:
        yield tree


def _variables(tree: Tree) -> set[int]:
    return {i for factor in factors_of(tree) for i in factor.degrees}


def _size(tree: Tree) -> int:
    return max((factor.size for factor in factors_of(tree)), default=0)


def _is_equation(tree: Tree) -> bool:
    return isinstance(tree, Literal) and tree.signs == ZERO and _size(tree) > 2


def _by_substitution(case: Case) -> bool:
    """Solve the equations and put them in, which brings out what facts and goal have in common."""
    with suppress(Unproved):
        for _ in range(STEPS):
            if case.impossible or not (change := changes.solving(case)):
                break
            case = change.applied(case, IDENTITY_TERMS)
    return case.impossible


def _refuted(whole: Case, quickly: bool) -> bool:
    pending = [whole]
    with suppress(Unproved):
        for _ in range(STEPS):
            if not pending:
                break
            if not (case := pending[-1]).impossible:
                if change := changes.absorbing(case):
                    pending[-1] = change.applied(case, SIGN_TERMS)
                    continue
                if cases := case.split():
                    pending[-1:] = cases
                    continue
                if quickly:
                    return False
                plain = not case.rest and all(signs == NOT_ZERO for signs in case.open.values())
                if (answer := "sat" if plain else _by_z3(case, PART_RESOURCES)) == "sat":
                    return False
                if answer != "unsat":
                    break
            pending.pop()
    return not pending or (not quickly and _by_z3(whole, RESOURCES) == "unsat")


def _by_z3(case: Case, resources: int) -> str:
    tree = Junction(True, (*(Literal(((f, 1),), s) for f, s in case.kept.items()), *case.rest))
    factors = dict.fromkeys(factors_of(tree))
    degree = max((f.polynomial.total_degree() for f in factors), default=0)
    if sum(f.size for f in factors) > MOST_TERMS or degree > HIGHEST_DEGREE:
        return "unknown"
    names = "".join(f"(declare-const v{i} Real)" for i in range(len(case.ring.variables)))
    return solver.check(f"{names}(assert {_smtlib(tree)})", resources)


def _smtlib(tree: Tree) -> str:
    if isinstance(tree, Junction):
        start = "and true" if tree.every else "or false"
        return f"({start} {' '.join(map(_smtlib, tree.parts))})"
    sums = []
    for factor, power in tree.factors:
        terms = []
        for powers, c in factor.polynomial.terms():
            variables = "".join(f" v{i}" * int(k) for i, k in enumerate(powers))
            terms.append(f"(* {c if c > 0 else f'(- {-c})'}{variables} 1)")
        sums += [f"(+ 0 {' '.join(terms)})"] * power
    return f"({_OPERATORS[tree.signs]} (* 1 {' '.join(sums)}) 0)"
