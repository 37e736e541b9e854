"""The evidence for a bifurcation of equilibria.

For a zero eigenvalue these are Sotomayor's quantities, with `v` and `w` the right and left null
vectors (|v| = 1, w.v = 1). Where an oscillation sets in, the kind of equation has its own.
"""

from typing import Any

import numpy as np

from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.kinds.expansion import (
    CANCELLED,
    NONZERO_COMPONENT,
    Criticality,
    criticality,
    unless_rounding,
)
from refugia.dynamics.points import PointKind
from refugia.model.system import Array


def eigenvector(family: Family, x: Array, value: float, eigenvalue: complex) -> Any:
    return family.kind.expansion(family, x, value).eigenvectors(eigenvalue)[0][: len(x)]


def zero_eigenvalue(family: Family, x: Array, value: float, *, drift: Array | None) -> Point:
    """A fold, or with the branch's `drift` dx/dp a point where two branches cross."""
    at = family.kind.expansion(family, x, value)
    if not at.is_smooth(0.0, 2):  # as where a predator with interference y^g invades
        return Point(PointKind.FOLD if drift is None else PointKind.TRANSCRITICAL, value, x)
    v, w = at.eigenvectors(0.0)
    # Let v point into the domain: towards the populations that are absent, if it holds any.
    entering = np.where((at.x == 0) & (np.abs(v / at.units) > NONZERO_COMPONENT), v, 0)
    lead = entering if entering.any() else v
    v, w = (v, w) if lead[np.abs(lead).argmax()] > 0 else (-v, -w)
    quadratic = w @ at.form(v, v)
    if drift is None:
        return Point(
            PointKind.FOLD, value, x, None, {"w.Fp": w @ at.field_rate, "w.D2F(v,v)": quadratic}
        )
    rate = np.abs(w) @ np.abs(at.jacobian_rate)
    reach = np.abs(v / at.units).max()
    size = np.abs(w) @ (at.form(v, v, size=True) + np.abs(at.jacobian) @ np.abs(v) * reach)
    size += 1e-2 * np.abs(w) @ at.form(v, v, at.x, size=True)  # the state itself is rounded
    evidence = {
        "w.Fp": unless_rounding(
            w @ at.field_rate, rate @ at.units + np.abs(w) @ np.abs(at.field_rate)
        ),
        "w.DFp v": unless_rounding(w @ at.jacobian_rate @ v, rate @ np.abs(v)),
        "w.D2F(v,v)": unless_rounding(quadratic, size),
        "crossing speed": float(w @ (at.jacobian_rate @ v + at.form(v, at.resting(drift)))),
    }
    if evidence["w.D2F(v,v)"] != 0:
        return Point(PointKind.TRANSCRITICAL, value, x, None, evidence)
    if not at.is_smooth(0.0, 3):
        return Point(PointKind.TRANSCRITICAL, value, x, None, evidence, Criticality.DEGENERATE)
    bend = at.solve(at.form(v, v), rcond=CANCELLED)
    parts = w @ at.form(v, v, v), -3 * w @ at.form(v, bend - (w @ bend) * v)
    cubic = evidence["cubic coefficient"] = (
        unless_rounding(sum(parts), np.abs(parts).sum() + size * reach) / 6
    )
    return Point(
        PointKind.PITCHFORK if cubic else PointKind.TRANSCRITICAL,
        value,
        x,
        None,
        evidence,
        criticality(cubic),
    )


def hopf(family: Family, x: Array, value: float, frequency: float) -> Point:
    """A Hopf point, or what takes its place in the family's kind of equation."""
    form = family.kind.oscillation(family.kind.expansion(family, x, value), frequency)
    return Point(form.kind, value, x, form.period, form.evidence, form.criticality)
