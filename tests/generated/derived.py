"""Each derived theorem against the numerical engine: `python -m tests.generated --derived`.

A theorem is tried at seeded parameter values on both sides of its conditions. Where they hold, its
conclusion must; where they fail and it says "only if", its conclusion must fail too. What the
engine cannot tell clearly is passed over.
"""

import random
import re
import tempfile
import time
import traceback
import warnings
from collections import Counter
from functools import cache, cached_property

import numpy as np
import sympy as sp

import refugia as rf
from refugia.claims.amounts import StatedCount

from . import models
from .models import Specimen
from .trial import OutOfTime, limited

DRAWS = 10  # parameter sets for each model, within a factor of SPREAD of its own
SPREAD = 4
CLEAR = 1e-4  # of the largest eigenvalue: a real part that is clearly not zero
LONG = 400  # times the slowest time scale of the equilibria, for a run to settle
FAMILIES = {
    "competitors": {"x": "r*x*(1 - x/K - a*y)", "y": "s*y*(1 - y/c - n*x)"},
    "an epidemic": {"x": "r - a*x*y/(1 + h*y) - u*x", "y": "a*x*y/(1 + h*y) - (d + u)*y"},
    "a food chain": {"x": "x*(r - x/K - a*y)", "y": "y*(e*x - d - v*z)", "z": "z*(b*y - u)"},
    "a harvested stock": {"x": "r*x*(1 - x/K) - q*x/(c + x)"},
    "a map of prey and predator": {"x": "x*(1 + r*(1 - x/K) - a*y)", "y": "y*(e*x + u)"},
    "a map with stages": {"x": "v*y/(1 + h*y)", "y": "e*x + u*y"},
    "Ricker's competitors, a map": {"x": "x*exp(r - x - a*y)", "y": "y*exp(s - y - n*x)"},
}


class Map(Specimen):
    def model(self) -> rf.Model:
        return rf.Model(self.equations, self.params, discrete=True)


def generate(seed: int) -> Specimen:
    """Three in four are those of the engine's own check. The others are of further families."""
    if seed % 4 < 3:
        return models.generate(seed - seed // 4)
    draw, name = random.Random(seed).random, [*FAMILIES][seed // 4 % len(FAMILIES)]
    equations = dict(FAMILIES[name])
    changed = [*equations][int(draw() * len(equations))]
    if (
        loss := ["", f" - w*{changed}^2", f" - w*{changed}"][int(draw() * 3)]
    ) and "map" not in name:
        equations[changed] += loss
    used = {*models.NAME.findall(" ".join(equations.values()))}
    ranges = ((p, *models.VALUES[p]) for p in models.VALUES if p in used)
    params = {p: float(f"{low * (high / low) ** draw():.3g}") for p, low, high in ranges}
    kind = Map if "map" in name else Specimen
    return kind((name + loss,), equations, params, (), (1.0,) * len(equations), "", (0, 1))


class Engine:
    """What the numerical engine finds at one parameter set."""

    def __init__(self, model: rf.Model) -> None:
        self.model = model

    @cached_property
    def equilibria(self) -> list[rf.Equilibrium]:
        return list(rf.equilibria(self.model))

    def on(self, present: tuple[str, ...]) -> list[rf.Equilibrium]:
        wanted = [x in present for x in self.model.variables]
        return [e for e in self.equilibria if [*(e.state > 0)] == wanted]

    def rates(self, state: np.ndarray) -> np.ndarray:
        """The eigenvalues, or the logarithms of a map's."""
        roots = np.linalg.eigvals(self.model.jacobian(state)).astype(complex)
        return np.log(roots + 1e-300) if self.model.discrete else roots

    def type_of(self, state: np.ndarray) -> str | None:
        real = (rates := self.rates(state)).real
        if np.abs(real).min() < CLEAR * min(1, np.abs(rates).max()):
            return None
        return "stable" if real.max() < 0 else "source" if real.min() > 0 else "saddle"

    @cached_property
    def tails(self) -> list[np.ndarray]:
        """The last tenth of a few runs that are long enough to settle, and stay in the domain."""
        sizes = np.max([e.state for e in self.equilibria] + [np.ones(len(self.model.variables))], 0)
        finite = (
            e.state for e in self.equilibria if np.isfinite(self.model.jacobian(e.state)).all()
        )
        slowest = min((np.abs(self.rates(state).real).min() for state in finite), default=1)
        starts = sizes * np.random.default_rng(0).uniform(0.05, 1, (12, len(sizes)))
        found = []
        for start in starts[self.model.contains(starts)][: 2 * (slowest > 0.01)]:
            run = rf.simulate(self.model, start, LONG / min(slowest, 1))
            found += [run.states[run.t >= 0.9 * run.t[-1]]] * bool(
                run.status == "ok" and self.model.contains(run.states).all()
            )
        return found


def holds(theorem, derived, engine: Engine) -> bool | None:
    """Its conclusion, by the engine; None if that cannot tell."""
    model, kind, claim = engine.model, theorem.conclusion, theorem.claim
    if kind == "equilibria":
        face = theorem.proof.statement.conclusion.counts[0].faces[0]
        found = engine.on(tuple(model.variables[i] for i in face))
        is_defined = bool(face) or np.isfinite(model.rhs(np.zeros(len(model.variables)))).all()
        return bool(StatedCount.read(claim["count"]).allows(len(found))) if is_defined else None
    if kind in ("stable", "saddle", "source", "globally stable", "inequalities"):
        if (state := theorem.state(model)) is None:
            return None
        if not any(np.allclose(e.state, state, rtol=1e-6) for e in engine.equilibria):
            return False
        if kind in ("stable", "saddle", "source"):
            return (found := engine.type_of(state)) and found == kind
        if kind == "inequalities":  # which give the state
            return True
        ends = [np.allclose(tail[-1], state, rtol=1e-3, atol=1e-4) for tail in engine.tails]
        return all(ends) if ends else None
    if kind == "non-negative":
        corners = np.random.default_rng(0).uniform(0, 1, (20, len(model.variables)))
        edges = [(i, corners * (np.arange(corners.shape[1]) != i)) for i in range(corners.shape[1])]
        return not any((model.rhs(x[model.contains(x)])[:, i] < 0).any() for i, x in edges)
    if kind == "persistent":
        boundary = (e.state for e in engine.equilibria if (e.state == 0).any())
        return all(engine.type_of(state) != "stable" for state in boundary) and all(
            (tail.max(axis=0) > 1e-12).all() for tail in engine.tails
        )
    if not engine.tails:
        return None
    if kind == "no cycles":
        settled = (np.allclose(tail, tail[-1], rtol=1e-3, atol=1e-4) for tail in engine.tails)
        return (
            None if claim.get("without") else all(settled) or max(map(np.max, engine.tails)) > 1e6
        )
    return all(
        _below(text, derived, model, tail)
        for text in claim.get("then", [])
        for tail in engine.tails
    )


@cache
def _sides(text: str, names: tuple[str, ...], notation: tuple[tuple[str, str], ...]):
    """The lesser and the greater side of a bound, as a function of those names."""
    meanings, symbols = dict(notation), {name: sp.Symbol(name) for name in names}

    def read(formula: str) -> sp.Expr:
        used = {name: read(meanings[name]) for name in {*re.findall(r"\w+", formula)} & {*meanings}}
        return sp.sympify(formula.replace("min(", "Min("), symbols | used)

    sides = text.split("<=") if "<=" in text else text.split(">=")[::-1]
    return sp.lambdify(names, [*map(read, sides)])


def _below(text: str, derived, model: rf.Model, states: np.ndarray) -> bool:
    sides = _sides(text, (*model.variables, *model.params), (*derived.notation.items(),))
    low, high = sides(*states.T, *model.values)
    return bool(np.all(low <= high + 1e-4 * (1 + np.abs(high))))


def at_threshold(theorem, derived, model: rf.Model) -> bool | None:
    """Whether continuation finds such a point where the theorem's witness has it."""
    witness, name = theorem.proof.witness, theorem.claim["parameter"]
    there = model.with_params({p: float(witness[p]) for p in model.params})
    if (value := there.params[name]) <= 0:
        return None
    points = rf.bifurcations(
        there.with_params({name: 0.99 * value}), name, 0.95 * value, 1.05 * value, cycles=False
    ).points
    return any(p.kind == theorem.conclusion and abs(p.value / value - 1) < 1e-4 for p in points)


def tried(derived, model: rf.Model, seed: int, draws: int = DRAWS) -> tuple[list[str], Counter]:
    """What is refuted, and how often each conclusion was seen to hold, or its converse."""
    rng, refuted, seen = np.random.default_rng(seed), [], Counter()
    for theorem in (t for t in derived.theorems if "when" in t.claim):
        found = at_threshold(theorem, derived, model)
        refuted += [f"{theorem.id}: continuation has no such point at its witness"] * (
            found is False
        )
        seen[theorem.conclusion] += bool(found)
    general = [t for t in derived.theorems if "when" not in t.claim]
    drawn = (
        {p: x * SPREAD ** rng.uniform(-1, 1) for p, x in model.params.items()} for _ in range(draws)
    )
    # The witnesses put each theorem's conditions to the test, however narrow they are.
    witnesses = ({p: float(t.proof.witness[p]) for p in model.params} for t in general)
    for values in dict.fromkeys((*v.items(),) for v in (*drawn, *witnesses)):
        engine = Engine(model.with_params(dict(values)))
        if not all(
            float(r.left.subs(values) - r.right) * sum(r.signs) > 0
            for t in general[:1]
            for r in t.proof.statement.ranges
        ):
            continue
        for theorem in general:
            applies = theorem.applies(engine.model)
            is_asserted = applies or theorem.claim.get("only_if")
            if is_asserted and (found := holds(theorem, derived, engine)) is not None:
                seen[theorem.conclusion + " (only if)" * (not applies)] += 1
                refuted += [f"{theorem.id} at {dict(values)}"] * (bool(found) != applies)
    return refuted, seen


def trial(seed: int, limit: float = 30, cross_checks: None = None) -> dict:
    """`limit` is ten times what it is for one result of the engine."""
    record = {"seed": seed, "finished": False, "findings": [], "cross_checks": []}
    begun, model = time.process_time(), generate(seed).model()
    try:
        with (
            limited(10 * limit),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            derived = rf.derive(model)
            record |= {"theorems": len(derived.theorems), "derive": time.process_time() - begun}
            repr(derived), derived.latex(), derived._repr_html_(), repr(derived.equilibria)
            with tempfile.TemporaryDirectory() as folder:
                derived.save(folder)
                assert rf.derive(model, stored=folder).ledger() == derived.ledger()
            refuted, seen = tried(derived, model, seed)
        record["findings"] += [["wrong", text] for text in refuted]
        record |= {"finished": True, "cross_checks": [*seen.elements()]}
    except OutOfTime:
        record["findings"].append(["out of time", ""])
    except Exception:
        record["findings"].append(["traceback", traceback.format_exc(limit=-6)])
    return record | {"seconds": time.process_time() - begun}
