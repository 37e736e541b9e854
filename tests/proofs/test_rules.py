"""Every hypothesis of every rule is needed: without it, the kernel accepts a forgery."""

import pickle

import pytest

from refugia.proofs import Proof
from refugia.proofs.logic import Unproved
from refugia.proofs.tactics.attempts import attempt

from . import breaking
from .forgeries import (
    BARRIER,
    CURVE,
    CYCLING,
    ENDEMIC,
    ENDING,
    FORGERIES,
    INVADING,
    LOGISTIC,
    ONE,
    SIR,
    STAGES,
    TOUCHING,
    curve,
)
from .writing import argument, statement


def is_refused(forgery):
    try:
        attempt(*forgery)
    except Unproved:
        return True
    except Exception:  # which fails its test too
        return False
    return False


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    with pytest.raises(Unproved):
        attempt(*FORGERIES[name])


@pytest.mark.parametrize("module", breaking.RULES)
def test_without_any_one_check_a_forgery_gets_through(module):
    assert breaking.checks(module)
    idle = []
    for place, text in breaking.checks(module):
        with breaking.running(module, breaking.without_check(module, place)):
            idle += [text] * all(map(is_refused, FORGERIES.values()))
    assert not idle


MISTAKES = {  # for each forgery, a slip in a rule that lets it through
    "stages that cannot invade": ("persistence", '(absent), ">")', '(absent), ">=")'),
    "one stage that invades": (
        "persistence",
        '">") for x in absent)',
        '">") for x in [*absent][:1])',
    ),
    "a predator that comes before its prey": (
        "persistence",
        "if not {*face} &",
        "if face and not {*face} &",
    ),
    "a cycle on the boundary": ("persistence", "planes.no_cycle(convex, w", "(convex, w"),
    "a power of the wrong size": ("planes", "rest * power.exp *", "0 *"),
    "a power that is taken for a constant": ("planes", " and not factor.exp.has(*flow.states)", ""),
    "a second sink in the plane": (
        "planes",
        "if not facts.imply(FALSE, quickly=True)]",
        "if False]",
    ),
    "a population that may be absent": (
        "regions",
        'compare(flow.rate(e), "=")',
        'compare(flow.rate(e), "!=")',
    ),
    "bounds that each break the other": ("regions", '"<=", e * room', '"<", e * room'),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_slip_in_a_rule_lets_a_forgery_through(name):
    module, old, new = MISTAKES[name]
    with breaking.running(module, breaking.with_text(module, old, new)):
        assert attempt(*FORGERIES[name])


@pytest.mark.parametrize(
    ("stated", "argued", "theorem"),
    [
        (statement(ENDING, "bounded"), argument("fails", **BARRIER), "barrier"),
        (
            statement(f"p*{LOGISTIC}", "equilibria", "p > 0", **ONE),
            argument(**CURVE),
            "intermediate",
        ),
        (
            statement("x*(p**2 + 1 - x**3)", "equilibria", point="xs", count=1),
            curve("p**2 + 1 - x_**3", "0", most=1),
            "intermediate",
        ),
        (statement("-3*x/2", "stable", point="0", discrete=True), argument(), "Jury"),
        (statement("-3*x; -y/2", "saddle", point="0; 0", discrete=True), argument(), "Jury"),
        (statement("1 - x", "persistent"), argument(bounds="x <= 1"), "differential inequality"),
        (statement(STAGES, "persistent", "p > 2"), argument(**INVADING), "Hutson"),
        (
            statement(SIR, "globally stable", point="xs; ys"),
            argument(**ENDEMIC, resting="x = xs"),
            "LaSalle",
        ),
        (
            statement(SIR, "globally stable", point="xs; ys"),
            argument(
                bounds="x + y <= 1", steps="x + y >= 1", plane="1 - y; y", groups="y", dulacs="1"
            ),
            "Poincare",
        ),
        (statement(CYCLING, "hopf", point="xs; ys", when="p = 0"), argument(), "Hopf"),
        (
            statement(TOUCHING, "hopf", point="xs; ys", when="p = 0"),
            argument("fails", witness="p = 0; xs = 1; ys = 4"),
            "Hopf",
        ),
    ],
)
def test_what_the_forgeries_imitate_is_accepted(stated, argued, theorem):
    assert theorem in attempt(stated, argued).theorem


def test_only_the_kernel_makes_a_proof():
    proof = attempt(statement("-x", "stable", point="0"), argument(witness=""))
    with pytest.raises(TypeError, match="Only the kernel"):
        Proof(proof.statement, proof.argument)
    with pytest.raises(TypeError, match="Only the kernel"):
        type("Forged", (Proof,), {})
    with pytest.raises(AttributeError):
        proof.statement = statement("x", "stable", point="0")
    assert pickle.loads(pickle.dumps(proof)).steps == proof.steps
