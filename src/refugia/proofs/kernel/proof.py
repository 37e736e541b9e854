"""From a statement and an argument to a `Proof`, which nothing else can make."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from refugia.model.balls import precision
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import counts, jury, local, longrun, roots, spectra
from refugia.proofs.kernel.enclosures import BITS
from refugia.proofs.kernel.facts import Facts, Question, Trail
from refugia.proofs.logic import FALSE, Formula, Unproved, at, each, fails, implication
from refugia.proofs.reading import Readable
from refugia.proofs.statement import Condition, Statement

Oracle = Callable[[Question, bool], str]
_SINGULAR, _PLAIN = ("transcritical", "fold"), ("inequalities", "identity")
LOCAL = (*local.TYPES, *_SINGULAR, "hopf")
_PROVING = {
    **dict.fromkeys(local.TYPES, local.prove_type),
    **dict.fromkeys(_SINGULAR, local.prove_singular),
    "hopf": local.prove_hopf,
    "positive roots": roots.prove_roots,
    "equilibria": counts.prove,
    "degree": roots.prove_degree,
}
_REFUTING = {
    **dict.fromkeys(LOCAL, local.refute),
    "positive roots": roots.refute_roots,
    "equilibria": counts.refute,
}


class Proof(Readable):
    """That a `statement` holds, is vacuous or fails, as its `argument.shows`."""

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("Only the kernel makes a Proof. An audit gives one as result.proof.")

    def __init_subclass__(cls) -> None:
        raise TypeError("Only the kernel makes a Proof, and so it has no subclass.")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Proof cannot be changed.")


def prove(statement: Statement, argument: Argument, oracle: Oracle) -> Proof:
    """The proof, if the argument and the oracle's derivations make one; else raises `Unproved`."""
    if isinstance(statement.flow, jury.Step):
        jury.admit(statement, argument)
    with precision(BITS):
        start = blank(statement, Trail(oracle))
        instance = None if argument.witness is None else at_witness(start, statement, argument)
        start.trail.steps.clear()
        if argument.shows == "holds":
            method = _holds(start, statement, argument)
        elif argument.shows == "vacuous":
            chosen = (*statement.setting, *(statement.given[k] for k in argument.excluding))
            facts = premises(start, statement, chosen).given().with_steps(argument.steps)
            facts.require(FALSE, "the conditions exclude each other")
            method = "algebra"
        elif argument.shows == "converse holds" and statement.converse:
            method = "Routh-Hurwitz" if statement.conclusion.kind in LOCAL else "algebra"
        elif instance is not None:
            method = _fails(start, instance, statement, argument)
        else:
            raise Unproved("a counterexample needs its values")
        if statement.converse and argument.shows in ("holds", "vacuous", "converse holds"):
            _converse(start, statement)
    proof, trail = object.__new__(Proof), start.trail
    made = {"answers": tuple(trail.answers), "queries": tuple(dict.fromkeys(trail.queries))}
    vars(proof).update(made, statement=statement, argument=argument, method=method)
    vars(proof).update(notes=tuple(trail.steps), names=start.names)
    return proof


def blank(statement: Statement, trail: Trail) -> Facts:
    """No fact yet, and a name for each entry of the Jacobian matrix."""
    point = statement.point
    entries = zip(point.named, point.jacobian, strict=True) if point else ()
    names = (*statement.names, *(pair for pair in entries if pair[0].is_Symbol))
    return Facts(trail, names, statement.values, is_instance=True)


def premises(facts: Facts, statement: Statement, conditions: tuple[Condition, ...]) -> Facts:
    """A condition that holds throughout some states is known of any state, and of the point."""
    point, kind, known = statement.point, statement.conclusion.kind, list(statement.ranges)
    if point is not None:
        known += [point.exists]
        if statement.stable:
            known += [local.smooth_at(point), spectra.has_type(point.named, "stable")]
    for condition in (condition for condition in conditions if condition.every is None):
        if condition.throughout is None:
            known.append(condition.formula)
            continue
        anywhere = implication(condition.throughout, condition.formula)
        known += [anywhere] * (kind not in LOCAL)
        known += [at(anywhere, point.place)] if point and kind in (*LOCAL, *_PLAIN) else []
    return replace(facts.given(*known), is_instance=not statement.variables)


def equations(statement: Statement) -> list[Formula]:
    """Those that may fix the part of a witness that is no fraction."""
    point, setting = statement.point, [condition.formula for condition in statement.setting]
    return [*(point.equations[i] for i in point.face), *setting] if point else []


def at_witness(start: Facts, statement: Statement, argument: Argument) -> Facts:
    """The instance at which every premise holds, or for a converse those of the setting."""
    point, witness, flow = statement.point, argument.witness or (), statement.flow
    if [symbol for symbol, *_ in witness] != list(statement.variables):
        raise Unproved("a witness must give a value to each variable")
    instance = start.at_place(witness, equations(statement))
    conditions = statement.setting if argument.shows == "converse fails" else statement.conditions
    plain = tuple(c for c in conditions if c.throughout is None)
    instance.require(each(premises(start, statement, plain).known), "the premises hold there")
    for condition in conditions:
        if condition.throughout is not None:
            instance.require(condition.formula, f"{condition.label} holds", condition.throughout)
        elif condition.every is not None:
            other = flow.equilibrium(condition.every.face)
            met = at(condition.formula, condition.every.renamed(other))
            for there in counts.enclosed(instance, other, argument.equilibria, every=True):
                there.require(met, f"{condition.label} holds")
    if statement.unique and point:
        other = flow.equilibrium(point.face)
        if len(counts.enclosed(instance, other, argument.equilibria, every=True)) != 1:
            raise Unproved("the equilibrium is not the only one")
    return instance


def _holds(start: Facts, statement: Statement, argument: Argument) -> str:
    facts, conclusion = premises(start, statement, statement.conditions), statement.conclusion
    if conclusion.kind in _PLAIN:
        facts.with_steps(argument.steps).require(conclusion.formula, "{}")
        return "algebra"
    return _PROVING.get(conclusion.kind, longrun.prove)(facts, statement, argument)


def _converse(start: Facts, statement: Statement) -> None:
    if any(c.throughout is not None or c.every is not None for c in statement.given):
        raise Unproved("a converse is proved only of conditions at the equilibrium itself")
    facts = premises(start, statement, statement.setting).given(found := local.necessary(statement))
    facts.note("conversely, the conclusion gives {}", found)
    for condition in statement.given:
        facts.require(condition.formula, f"{condition.label} is necessary")


def _fails(start: Facts, instance: Facts, statement: Statement, argument: Argument) -> str:
    conclusion, kind = statement.conclusion, statement.conclusion.kind
    if argument.shows == "converse fails":
        if not statement.converse or kind not in (*local.TYPES, "inequalities"):
            raise Unproved("it rests on a computed solution")
        plain = each(c.formula for c in statement.given if c.throughout is None and c.every is None)
        instance.require(fails(plain), "a condition fails")
        if kind in local.TYPES:
            return local.prove_type(instance, statement, Argument())
        instance.require(conclusion.formula, "the conclusion holds")
        return "evaluation"
    if argument.shows != "fails":
        raise Unproved("nothing is said to be shown")
    if kind in _PLAIN:
        state = zip(statement.flow.states, argument.state * (kind != "identity"), strict=False)
        instance.require(at(fails(conclusion.formula), dict(state)), "the conclusion fails")
        return "evaluation"
    if kind == "degree":
        return roots.refute_degree(instance, premises(start, statement, ()), statement, argument)
    return _REFUTING.get(kind, longrun.refute)(instance, statement, argument)
