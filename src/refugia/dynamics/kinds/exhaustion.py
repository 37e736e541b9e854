"""A harvest that takes more than there is. The equations go on below zero; a population cannot."""

from dataclasses import replace

import numpy as np
import sympy as sp

from refugia.model import Model
from refugia.model.switches import SWITCHES, Switch
from refugia.model.system import Array

_ROUNDING = 1e-9  # of a variable's largest rate


def held_at_zero(model: Model, x: Array) -> tuple[Model, tuple[str, ...]]:
    """The model in which no rate and no pulse takes a population below zero; and the populations
    that would go there from some of the inner states `x`."""
    system = model.system.suspended
    noise = _ROUNDING * np.fmax.reduce(np.abs(system.rhs(x, model.values)), initial=0)
    equations, pulses, names = dict(model.equations), list(model.pulses), []
    for i, (name, state) in enumerate(zip(model.variables, system.states, strict=False)):
        empty = np.where(np.arange(x.shape[1]) == i, 0.0, x)
        if (system.rhs(empty, model.values)[:, i] < -noise[i]).any():
            for other, rate in equations.items():
                if other == name:
                    equations[name] = Switch(-state, rate, _positive_part(_without(rate, state)))
                elif any(p.base.has(state) and not p.exp.is_Integer for p in rate.atoms(sp.Pow)):
                    # A root of what has run out has no derivative, and the solvers need one.
                    equations[other] = Switch(-state, rate, _without(rate, state))
            names.append(name)
        for k, jump in enumerate(system.pulses):
            after = system.function([jump.after[i], jump.trigger])(x, model.values)
            if (after[:, 0] < 0).any():
                sets = {**pulses[k].sets, name: _positive_part(jump.after[i])}
                pulses[k] = replace(pulses[k], sets=sets)
                names.append(name)
    held = model.replace(equations=equations, pulses=pulses) if names else model
    return held, tuple(dict.fromkeys(names))


def _positive_part(formula: sp.Expr) -> sp.Expr:
    return SWITCHES["max"].build(formula, sp.S.Zero)


def _without(rate: sp.Expr, state: sp.Symbol) -> sp.Expr:
    """What is left of a rate once there is nothing to take."""
    at_zero = rate.xreplace({state: sp.S.Zero})
    return rate if at_zero.has(sp.nan, sp.zoo) else at_zero
