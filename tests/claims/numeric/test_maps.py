"""Claims about maps whose truth is known in closed form.

The logistic map has the fixed point 1 - 1/r with multiplier 2 - r. It doubles at r = 3 and at
1 + sqrt(6), and has the exponent ln 2 at r = 4. The delayed logistic map has a supercritical
Neimark-Sacker point at r = 2, where its multipliers are (1 ± sqrt(5 - 4r))/2.
"""

import numpy as np
import pytest

import refugia as rf
from refugia import claims
from refugia.claims.numeric import doubter
from refugia.claims.statements.building import statement_of
from refugia.proofs.logic import Unproved

LOGISTIC = rf.Model(
    {"x(t+1)": "r*x*(1 - x)"}, {"r": 2.5}, start=[0.3], ranges={"r": (0.5, 4)}, limits={"r": (0, 4)}
)
DELAYED = rf.Model(
    {"x": "r*x*(1 - y)", "y": "x"},
    {"r": 1.8},
    discrete=True,
    start=[0.4, 0.4],
    ranges={"r": (0.5, 2.15)},
    limits={"r": (0, 2.15)},
)
YES, NO, NONE = "confirmed", "contradicted", "untestable"


def at(r, kind, **fields):
    return {"kind": kind, "params": {"r": r}, **fields}


def along(kind, **fields):
    return {"kind": kind, "parameter": "r", **fields}


def point(bifurcation, value, **fields):
    return along("threshold", bifurcation=bifurcation, value=value, **fields)


OF_LOGISTIC = [
    (at(2.5, "equilibrium", state=["0.600"]), YES),
    (at(2.5, "equilibrium", state=["1.000"]), NO),  # true of the flow
    (at(2.5, "eigenvalues", at=[0.6], values=["-0.50"]), YES),
    (at(2.5, "eigenvalues", at=[0.6], values=["-1.50"]), NO),  # that of the change in a step
    (at(1.5, "census", among="interior", types=["sink"]), YES),  # a positive multiplier
    (at(3.2, "census", among="interior", types=["sink"]), NO),  # a negative one
    (at(0.5, "census", among="origin", types=["source"]), NO),
    (at(3.2, "outcome", outcome=["2-cycle"]), YES),
    (at(3.2, "outcome", outcome=["cycle"], everywhere=True), YES),
    (at(3.2, "outcome", outcome=["4-cycle"]), NO),
    (at(3.2, "outcome", outcome=["equilibrium"]), NO),
    (at(3.2, "outcome", outcome=["chaos"], starts=[0.3]), NO),
    (at(3.2, "outcome", outcome=["cycle"], starts=[1.5]), NO),  # it runs to minus infinity
    (at(3.9, "outcome", outcome=["chaos"]), YES),
    (at(3.9, "outcome", outcome=["2-cycle"]), NO),
    (at(0.5, "outcome", outcome=["equilibrium without x"]), YES),
    (at(4, "lyapunov", value="0.693"), YES),
    (at(4, "lyapunov", value="-0.693"), NO),
    (at(2.5, "lyapunov", value="-0.693"), YES),
    (at(3.2, "lyapunov", value="0.50"), NO),
    (at(2, "lyapunov", value="-5.0"), NONE),
    (point("transcritical", "1.00"), YES),
    (point("transcritical", "1.50"), NO),
    (point("period-doubling", "3.00", criticality="supercritical"), YES),
    (point("period-doubling", "3.00", criticality="subcritical"), NO),
    (point("period-doubling", "3.449", criticality="subcritical"), NO),
    (point("period-doubling", "2.00"), NO),
    (point("period-doubling", "3.25"), NO),
    (point("torus", "3.00"), NO),
    (point("period-doubling", "3.8415"), NONE),  # true, of the 3-cycle
    (point("fold", "3.8284"), NONE),  # where that is born, at 1 + sqrt(8)
    (along("range", low="1.0", high="3.0", outcome=["equilibrium"]), YES),
    (along("range", low="1.0", high="3.40", outcome=["equilibrium"]), NO),
    (along("range", low="3.00", high="3.449", outcome=["2-cycle"]), YES),
    (along("range", low=3.7, high=3.97, outcome=["chaos"]), YES),  # but for its windows
    (along("range", low=3.832, high=3.84, outcome=["chaos"]), NO),  # within that of period 3
    (along("range", low=3.546, high=3.562, outcome=["8-cycle"]), YES),
    (along("sequence", low=2, stages=[["equilibrium"], ["2-cycle"], ["4-cycle"], ["chaos"]]), YES),
    (along("sequence", low=2, high=3.5, stages=[["2-cycle"], ["equilibrium"]]), NO),
    (along("changes", low=2, high=3.5, count=2), YES),
    (along("changes", low=2, high=3.5, count=1), NO),
    (along("changes", low=2, high=3.9, count=3), NONE),
    (along("trend", low=1.2, high=2.9, rises=["x"]), YES),
    (along("trend", low=1.2, high=2.9, falls=["x"]), NO),
]
OF_DELAYED = [
    (at(1.5, "eigenvalues", at=[0.3, 0.3], values=["0.50 ± 0.50i"]), YES),
    (at(1.5, "census", among="interior", types=["spiral sink"]), YES),
    (at(1.5, "census", among="interior", types=["source"]), NO),  # true of the flow
    (at(2.1, "outcome", outcome=["cycle"]), YES),
    (at(2.1, "outcome", outcome=["persistence"]), YES),
    (at(2.05, "outcome", outcome=["chaos"], starts=[0.4, 0.4]), NO),
    (at(1.5, "lyapunov", values=["-0.347", "-0.347"]), YES),
    (at(2.1, "lyapunov", value="0"), YES),
    (at(2.1, "lyapunov", value="0.10"), NO),
    (point("torus", "2.00", criticality="supercritical"), YES),
    (point("hopf", "2.00"), YES),
    (point("hopf", "2.00", criticality="subcritical"), NO),
    (point("torus", "1.50"), NO),
    (point("period-doubling", "2.00"), NO),
]


@pytest.mark.parametrize(
    ("model", "entry", "verdict"),
    [(LOGISTIC, *case) for case in OF_LOGISTIC] + [(DELAYED, *case) for case in OF_DELAYED],
)
def test_verdicts(judge, model, entry, verdict):
    result = judge(entry, model=model)
    assert result.verdict == verdict, (result.computed, result.explanation)
    assert result.basis != "proved"
    assert "solve_ivp" not in result.snippet


@pytest.mark.parametrize(
    ("step", "state", "expected"),
    [
        (lambda x: [-x[0] + x[0] ** 3], [0.0], -3),  # -3 (f''^2/4 + f'''/6)
        (lambda x: [-x[0] + x[0] ** 2 - 2 * x[0] ** 3], [0.0], 3),
        (lambda x: [2 * x[0] * (1 - x[1]), x[0]], [0.5, 0.5], -1),  # Kuznetsov's -2, at |q|^2 = 2
    ],
)
def test_the_second_route_to_a_criticality(step, state, expected):
    assert doubter.map_lyapunov(step, np.array(state), 1) == pytest.approx(expected, rel=1e-6)


LEDGER = """
{model}
[params]
r = 3.2
[points]
E = ["1 - 1/r"]
[[claim]]
id = "stable"
where = "Theorem 1"
kind = "theorem"
at = "E"
given = ["r > 1"]
conclusion = "stable"
[[claim]]
id = "jacobian"
where = "Eq. 2"
kind = "formula"
quantity = "eigenvalues"
at = "E"
printed = ["2 - r"]
[[claim]]
id = "coefficient"
where = "Eq. 3"
kind = "routh-hurwitz"
quantity = "a1"
value = "2.2"
[[claim]]
id = "state"
where = "Fig. 1"
kind = "equilibrium"
state = ["0.6875"]
"""


@pytest.mark.parametrize(
    "model",
    ['discrete = true\n[equations]\nx = "r*x*(1 - x)"', '[equations]\n"x(t+1)" = "r*x*(1 - x)"'],
)
def test_no_rule_for_flows_is_applied_to_a_map(tmp_path, model):
    path = tmp_path / "map.toml"
    path.write_text(LEDGER.format(model=model), encoding="utf-8")
    audit = claims.audit(path)
    assert [result.verdict for result in audit.results] == [NONE, NONE, NONE, YES]
    assert all("is a map" in result.explanation for result in audit.results[:3])
    for claim in audit.ledger.claims[1:]:
        with pytest.raises(Unproved, match="is a map"):
            statement_of(claim, audit.ledger)
    with pytest.raises(rf.InputError, match="is a map"):
        rf.equilibria(audit.ledger.model, prove=True)


def test_a_flows_certificate_does_not_verify_for_the_map_with_the_same_field(tmp_path):
    path = tmp_path / "ms.toml"
    path.write_text(LEDGER.format(model='[equations]\nx = "r*x*(1 - x) - x"'), encoding="utf-8")
    for name, text in claims.audit(path).files().items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert claims.verify(path, tmp_path)["stable"].valid
    path.write_text(LEDGER.format(model='[equations]\n"x(t+1)" = "r*x*(1 - x)"'), encoding="utf-8")
    assert not any(each.valid for each in claims.verify(path, tmp_path).values())
