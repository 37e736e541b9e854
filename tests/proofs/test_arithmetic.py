"""Exact decisions: known inequalities follow, and nothing follows that fails at some point."""

import random
from contextlib import suppress

import mpmath
import pytest
import sympy as sp

from refugia.model.balls import precision
from refugia.proofs import logic, solver
from refugia.proofs.kernel import moves, spectra
from refugia.proofs.kernel.enclosures import BITS, BallEvaluator
from refugia.proofs.kernel.facts import Facts, Question, Trail, problem, replayed
from refugia.proofs.kernel.roots import descartes
from refugia.proofs.logic import FALSE, RELATIONS, Not, Unproved, at, compare, each, some
from refugia.proofs.statement import Amount
from refugia.proofs.tactics.derivations import Advice, derivation

from . import breaking

NAMES = a, b, x, y = sp.symbols("a b x y")
K = sp.Symbol("k")
POSITIVE = [compare(name, ">") for name in NAMES]


def follows(known, goal, *, names=(), kept=(), centres=(), quickly=False):
    advice = Advice(kept, (), (), centres)
    trail = Trail(lambda question, quick: derivation(question, quick, advice))
    return Facts(trail, names).given(*known).imply(goal, quickly=quickly)


KNOWN = [
    ([], compare(x**2 + y**2, ">=", 2 * x * y), True),
    ([], compare(x**2 + y**2, ">", 2 * x * y), False),
    ([compare(y, "<", 1)], compare(y * (1 - y), "<=", sp.S(1) / 4), True),
    ([compare(y, "<=", 1)], compare(y * (1 - y), ">"), False),
    ([compare(a * x, "=", b * (1 + x))], compare(a, ">", b), True),
    ([], compare(sp.exp(-a * y), "<", 1), True),
    ([], compare(sp.exp(-2 * y) * (1 + sp.exp(y)), ">", sp.exp(-y)), True),
    ([], compare(sp.exp(a - y), "<", 1), False),
    ([], compare(sp.exp(a), "=", sp.exp(y)), False),
    ([], compare(sp.Min(a, b), "<=", (a + b) / 2), True),
    ([], compare(sp.Min(a, b), "<", a), False),
    ([], compare(sp.Min(a, b), ">=", a), False),
    ([], compare(1 / (x - 1) ** 2, ">"), False),  # undefined at 1
    ([], compare(1 / (x - 1), "=", 1 / (x - 1)), False),
    ([], at(compare(x / (x + y - 1), "="), {x: sp.S.Zero}), False),  # SymPy would cancel the pole
    ([], at(compare(1 / x, "="), {x: sp.S.Zero}), False),
    ([compare(1 / (x - 1), "!=")], compare((x - 1) ** 2, ">"), True),
    ([Not(compare(1 / (x - 1) ** 2, "<="))], compare(x, "!=", 1), False),
    ([compare(sp.sin(x), "<", 2)], compare(x, "<", 1), False),
    ([], logic.defined(sp.tan(x)), False),
    ([], compare(sp.sqrt(x + y), "<", sp.sqrt(x) + sp.sqrt(y)), True),
    ([], compare(sp.sqrt(x - 1), ">="), False),
    ([compare(x, ">=", 1)], compare(sp.sqrt(x - 1), ">"), False),
    ([compare(x, ">=", 1)], logic.defined(1 / sp.sqrt(x - 1)), False),
    ([], compare(x**a, ">"), True),
    ([], logic.defined((x - 1) ** a), False),
    ([compare(x, ">", 1)], compare(sp.log(x), ">"), True),
    ([], logic.defined(sp.log(x - 1)), False),
    ([], compare((10**30 * x + y) * ((10**30 + 1) * x - y), "!="), False),
    ([compare(y, "<", x)], compare((10**30 * x - y) * ((10**30 + 1) * x - y), ">"), True),
]


def known_inequalities():
    for given, goal, truth in KNOWN:
        assert follows([*POSITIVE, *given], goal) == truth, goal
    assert not follows([compare(x, ">="), compare(y, ">=")], compare(x + y, ">"))
    for meaning, truth in [(x + 1, True), (1 / x, False)]:
        assert follows([], compare(K**2, ">="), names=((K, meaning),), kept=("k",)) == truth
    there = [at(compare(K, ">"), {x: a}), logic.defined(K)]  # which says nothing of k at another x
    assert not follows(there, compare(K, ">"), names=((K, x),), kept=("k",))


def bounds_on_exp():
    """e = 2.71828..., and 1/e = 0.367879..."""
    for u, low, high in [(1, "2.718", "2.719"), (-1, "0.3678", "0.3679"), (3, "20.08", "20.09")]:
        for centres, is_close in [((str(u),), True), (("0", "-4", "9/2"), False)]:
            shown = [
                follows(
                    [compare(x, "=", u)],
                    compare(sp.exp(x), side, sp.Rational(end)),
                    centres=centres,
                )
                for side in "><"
                for end in (low, high)
            ]
            assert shown == [True, False, False, True] if is_close else not any(shown[1:3])


def random_formula(rng, point):
    """One that is true at the point. Small whole numbers make ties and zeros common."""

    def polynomial():
        terms = (rng.choices(NAMES, k=rng.randint(0, 2)) for _ in range(rng.randint(1, 3)))
        return sp.Add(*(rng.choice([-2, -1, 1, 1]) * sp.Mul(*term) for term in terms))

    top, other = polynomial(), polynomial()
    if other.xreplace(point) != 0:
        top *= other ** rng.choice([-2, -1, 0, 0, 1, 2])
    if rng.random() < 0.3:
        top -= top.xreplace(point)
    sign = sp.sign(top.xreplace(point))
    true = compare(top, rng.choice([r for r, signs in RELATIONS.items() if sign in signs]))
    return some([compare(polynomial(), ">"), true]) if rng.random() < 0.2 else true


def solvable(seed, *, pinned=False):
    """Formulas with a common solution. If they are `pinned`, it is their only one."""
    rng = random.Random(seed)
    point = {name: sp.S(rng.choice([-2, 0, 1, 1, 2, 4])) / 2 for name in NAMES}
    signs = [
        compare(name, rng.choice([r for r, s in RELATIONS.items() if sp.sign(value) in s]))
        for name, value in point.items()
    ]
    signs += [compare(name, "=", value) for name, value in point.items() if pinned]
    return [*signs, *(random_formula(rng, point) for _ in range(rng.randint(2, 5)))]


def the_search_refutes_nothing_that_has_a_solution():
    for seed in range(150):
        *known, last = solvable(seed)
        assert not follows(known, Not(last), quickly=seed > 40), seed
        assert follows(known, known[0], quickly=True)


def no_move_loses_a_solution():
    """Whichever a certificate asks for. The formulas have one solution, for the solver to find."""
    pinned = [compare(name, "=", value) for name, value in zip(NAMES, (0, 0, 2, 4), strict=True)]
    awkward = [compare(a * x, "=", b), compare(x**2, "=", y), compare(x**3, "=", 8 + a * y)]
    either = some([compare(x, ">", y), compare(x * y, ">", 1)])
    for known in [(*pinned, *awkward, either), *(solvable(seed, pinned=True) for seed in range(6))]:
        task = problem(Question(tuple(known), FALSE, (), ()), (), ())
        case = task.case(2 ** len(task.parts) - 1)
        places = range(len(case.factors))
        options = [f"{kind}{k}.{i}" for kind in "dsqin" for k in places for i in range(4)]
        options += [f"{kind}{k}" for kind in "cof" for k in places] + [f"c{k}.2.0" for k in places]
        for move in options:
            with suppress(Unproved, LookupError, ValueError):
                answers = (
                    solver.check(moves.smtlib(left), 10**6) for left in moves.after(case, move)
                )
                assert any(answer != "unsat" for answer in answers), (known, move)


def a_derivation_must_close_every_case():
    question = Question((compare(x**2, "<", 1),), compare(x, ">"), (), ())
    for derived in ("u3", "u3 z", "u3 c0", "u3 o0"):
        with pytest.raises(Unproved):
            replayed(question, derived)


def eigenvalues_agree_with_mpmath():
    rng, plain = random.Random(0), BallEvaluator({}, {})
    for _ in range(150):
        n = rng.randint(1, 4)
        matrix = sp.Matrix(
            n, n, lambda i, j: rng.choice([0, 0, 1, -1, -1, 2, -2]) - (i == j) * rng.randint(0, 1)
        )
        roots = [complex(z) for z in matrix.charpoly().all_roots(radicals=False)] if n < 3 else None
        if roots is None:
            factors = matrix.charpoly().factor_list()[1]
            roots = [
                complex(z)
                for f, k in factors
                for z in mpmath.polyroots([*map(int, f.all_coeffs())], 200, extraprec=100) * k
            ]
        signs = {0 if abs(z.real) < 1e-9 else 1 if z.real > 0 else -1 for z in roots}
        for kind, wanted in {"stable": {-1}, "source": {1}, "saddle": {-1, 1}}.items():
            surely, possibly = (
                plain.decide(spectra.has_type(matrix, kind, surely=s)) for s in (True, False)
            )
            assert surely <= (signs == wanted) <= possibly and (surely == possibly or n > 3), matrix
        axis = [z for z in roots if abs(z.real) < 1e-9]
        has_pair = any(abs(z.imag) > 1e-9 for z in axis)
        assert not (has_pair and plain.decide(spectra.no_pair(spectra.characteristic(matrix))))
        is_hopf = has_pair and len(axis) == 2 and 1 not in signs
        assert plain.decide(spectra.pair_on_axis(matrix)) == is_hopf, matrix
        assert 1 in signs or not any(test < 0 for test in spectra.tests(matrix))
        with precision(BITS), suppress(Unproved):
            balls = [z for block in spectra.blocks(matrix) for z in plain.eigenvalues(block)]
            assert sum(z.imag.is_zero() for z in balls) <= sum(abs(z.imag) < 1e-9 for z in roots)


def balls_decide_only_what_holds_throughout():
    with precision(BITS):
        third, plain = BallEvaluator({}, {})(sp.Rational(1, 3)), BallEvaluator({}, {})
        there = BallEvaluator({K: 1 / (3 * x - 1)}, {x: third})
        assert (
            there.decide(compare(3 * x, "<", 2)) and there.decide(compare(3 * x, ">", 2)) is False
        )
        for formula in (
            compare(3 * x, "=", 1),
            compare(3 * x, "<", 1),
            at(compare(x, ">"), {y: K}),
        ):
            for open_one in (
                formula,
                Not(formula),
                some([FALSE, formula]),
                each([logic.TRUE, formula, formula]),
            ):
                assert there.decide(open_one) is None
        assert (
            abs(
                float(plain.zero([x**2 - 2], {x: (sp.Rational("1.4"), sp.Rational("1.5"))})(x))
                - 2**0.5
            )
            < 1e-15
        )
        for equations, low, high in [
            ([x**2 - 2], "1.42", "1.43"),
            ([x**2 - 2], "-2", "3"),
            ([], "1", "2"),
        ]:
            with pytest.raises(Unproved):
                plain.zero(equations, {x: (sp.Rational(low), sp.Rational(high))})


def descartes_vouches_for_no_count_that_isolation_denies():
    rng, plain = random.Random(0), BallEvaluator({}, {})
    amounts = [
        Amount((0,)),
        Amount((1,)),
        Amount((0, 1)),
        Amount((1, 3)),
        Amount((0, 2)),
        Amount(least=1),
    ]
    for amount in amounts:
        vouched = 0
        for _ in range(60):
            roots = rng.choices([-2, -1, 0, 1, 2], k=rng.randint(1, 4))
            coefficients = sp.Poly(
                sp.prod(x - r for r in roots) + rng.choice([0, 0, 1]), x
            ).all_coeffs()
            if plain.decide(descartes(coefficients, amount)):
                count = sum(bool(root > 0) for root in sp.Poly(coefficients, x).real_roots())
                assert count in amount.numbers or count >= (amount.least or 99), coefficients
                vouched += 1
        assert vouched


# For each check, the mistakes in the kernel that it must catch: a module, a text, and another.
MISTAKES = {
    known_inequalities: [
        ("terms", '(compare(base, "!="),) * bool(power < 0)', "()"),
        ("terms", "(FALSE,) * bool(power < 0)", "()"),
        ("terms", '">" if power < 0 else ">="', '">="'),
        ("terms", 'compare(root, ">=")', 'compare(root, ">")'),
        ("terms", "Term(value, (where,),", "Term(value, (),"),
        ("terms", '(compare(u, ">"),)', "()"),
        ("terms", "* unsure", "* 0"),
        ("cases", "self._shown[factor] = NOT_NEGATIVE", "self._shown[factor] = POSITIVE"),
        ("terms", '"<=" if name == "Min" else ">="', '">="'),
        ("terms", '_unknown("exp", u / times.q)', '_unknown("exp")'),
        ("terms", '(compare(is_defined, ">"),)', "()"),
        ("terms", '_unknown("name", whole.value)', '_unknown("name", e)'),
        ("terms", "found if holds else negated(found)", "found if holds else negated(each(own))"),
    ],
    bounds_on_exp: [("terms", "range(TAYLOR + 1)", "range(TAYLOR)")],
    the_search_refutes_nothing_that_has_a_solution: [
        ("polynomials", "sign = -sign", "pass"),
        ("polynomials", "2 - power % 2", "1"),
        ("cases", "ANY_SIGN if 0 in tree.signs else NOT_ZERO", "NOT_ZERO"),
        ("cases", "if any(-1 in self.range(i) for i in factor.degrees):", "if False:"),
        ("moves", "c if c > 0 else f'(- {-c})'", "abs(c)"),
    ],
    no_move_loses_a_solution: [
        ("moves", 'kind != "d" or case.signs(factor) == ZERO', "True"),
        ("moves", "[s, c, factor.polynomial]", "[s, c]"),
        ("moves", "[s, c, v]", "[s, c]"),
        ("moves", '"d": (-c, s, [s])', '"d": (-c, s, [])'),
        ("moves", "*[bottom] * (power % 2)", ""),
        ("moves", "r - times(lead, d)", "r + times(lead, d)"),
        ("moves", "in sorted(case.signs(factor)))", "in sorted(case.signs(factor) - {0}))"),
        ("moves", "for part in choice.parts]", "for part in choice.parts[:1]]"),
    ],
    a_derivation_must_close_every_case: [
        ("facts", "    if pending:", "    if False:"),
        ("moves", '== "unsat"', '!= ""'),
    ],
    eigenvalues_agree_with_mpmath: [
        ("spectra", "range(1, len(a) - 1)), a[-1]]", "range(2, len(a) - 1)), a[-1]]"),
        ("spectra", '[compare(a[2], "<=")] * (len(a) < 5)', '[compare(a[2], ">=")]'),
        ("spectra", 'compare(a[-1], ">"), *lower', "*lower"),
        ("spectra", '*(compare(a[-1], "!=") for a in polynomials),', ""),
        ("enclosures", "len(met) == 1 and met[0] is z", "len(met) == 1"),
    ],
    balls_decide_only_what_holds_throughout: [
        ("enclosures", "True if signs <= formula.signs else", "True if signs & formula.signs else"),
        ("enclosures", "if not all(part.is_finite() for part in parts):", "if False:"),
        ("enclosures", "None if None in found else not decisive", "not decisive"),
        ("enclosures", "not all(inside) or ", ""),
    ],
    descartes_vouches_for_no_count_that_isolation_denies: [
        ("roots", "if all(counts[1::2]):", "if counts[1]:"),
        ("roots", "if all(counts[::2]):", "if counts[0]:"),
    ],
}


@pytest.mark.parametrize("check", MISTAKES, ids=lambda check: check.__name__)
def test_the_kernel_passes(check):
    check()


@pytest.mark.parametrize(
    ("check", "mistake"),
    [(check, mistake) for check, mistakes in MISTAKES.items() for mistake in mistakes],
    ids=lambda part: part[1] if isinstance(part, tuple) else "",
)
def test_a_broken_kernel_fails(check, mistake):
    breaking.forget()
    try:
        with (
            breaking.running(mistake[0], breaking.with_text(*mistake)),
            pytest.raises((AssertionError, pytest.fail.Exception)),
        ):
            check()
    finally:
        breaking.forget()
