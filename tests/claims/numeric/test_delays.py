"""Claims about delay equations whose truth is known.

Hutchinson's equation has the roots W(-r tau)/tau at x = 1, with Lambert's W, and a supercritical
Hopf point at r tau = pi/2. Mackey and Glass's has one at tau = 0.4708196. The point (1, 1) of the
third model changes its stability at tau = 1.9993800, 2.2689074, 6.9666742 and 7.6766123.
"""

import numpy as np
import pytest
from scipy.special import lambertw

import refugia as rf
from refugia import claims
from refugia.claims.numeric import doubter, independent

HUTCHINSON = rf.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 1}, ranges={"tau": (0, 2)})
MACKEY_GLASS = rf.Model(
    {"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, {"tau": 0.3}, ranges={"tau": (0.1, 0.7)}
)
SWITCHING = rf.Model(
    {"x": "x*(10.5 - 4.5*x) - 12*x*y/(1 + x)", "y": "y*(0.3 - y(t - tau)) + 1.4*x*y/(1 + x)"},
    {"tau": 2.1},
    ranges={"tau": (1.5, 3)},
)
YES, NO, NONE = "confirmed", "contradicted", "untestable"


def at(tau, kind, **fields):
    return {"kind": kind, "params": {"tau": tau}, **fields}


def along(kind, **fields):
    return {"kind": kind, "parameter": "tau", **fields}


def hopf(value, **fields):
    return along("threshold", bifurcation="hopf", value=value, **fields)


CASES = [
    (HUTCHINSON, at(1, "equilibrium", state=["1.000"]), YES),
    (HUTCHINSON, at(1, "equilibrium", state=["0.700"]), NO),
    (HUTCHINSON, at(1, "eigenvalues", at=[1], values=["-0.318 ± 1.337i"]), YES),
    (HUTCHINSON, at(1, "eigenvalues", at=[1], values=["-2.062 ± 7.589i"]), YES),
    (HUTCHINSON, at(1, "eigenvalues", at=[1], values=["-1.00"]), NO),  # true without the lag
    (HUTCHINSON, at(0, "eigenvalues", at=[1], values=["-1.00"]), YES),
    (HUTCHINSON, at(1, "eigenvalues", at=[1], values=["-4.137 ± 64.34i"]), NONE),
    (HUTCHINSON, at(0, "routh-hurwitz", quantity="a1", value="1.00"), YES),
    (HUTCHINSON, at(0, "routh-hurwitz", quantity="a1", value="3.00"), NO),
    (HUTCHINSON, at(1, "routh-hurwitz", quantity="a1", value="1.00"), NONE),
    (HUTCHINSON, at(1.5, "census", among="interior", types=["spiral sink"]), YES),
    (HUTCHINSON, at(0.3, "census", among="interior", types=["spiral sink"]), NO),  # below 1/e
    (HUTCHINSON, at(1.8, "census", among="interior", types=["sink"]), NO),
    (HUTCHINSON, at(1.8, "census", among="interior", types=["saddle"]), NONE),
    (HUTCHINSON, hopf("1.571", criticality="supercritical"), YES),
    (HUTCHINSON, hopf("1.571", criticality="subcritical"), NO),
    (HUTCHINSON, hopf("1.20"), NO),
    (HUTCHINSON, along("range", low=0, high="1.57", among="interior", types=["sink"]), YES),
    (HUTCHINSON, along("range", low=0, high="1.90", among="interior", types=["sink"]), NO),
    (HUTCHINSON, at(1.8, "outcome", outcome=["cycle"], starts=[0.5]), YES),
    (HUTCHINSON, at(1.8, "outcome", outcome=["equilibrium"], starts=[0.5]), NO),
    (HUTCHINSON, at(1, "outcome", outcome=["cycle"]), NO),
    (HUTCHINSON, at(1, "lyapunov", value="-0.318", start=[0.5]), YES),
    (HUTCHINSON, at(1, "lyapunov", value="0.50", start=[0.5]), NONE),  # with no second route
    (MACKEY_GLASS, hopf("0.4708", criticality="supercritical"), YES),
    (MACKEY_GLASS, hopf("0.600"), NO),
    (SWITCHING, hopf("1.9994"), YES),
    (SWITCHING, hopf("2.2689"), YES),
    (SWITCHING, hopf("2.600"), NO),
    (SWITCHING, at(2.1, "census", among="interior", types=["sink"]), NO),
    (SWITCHING, at(5, "census", among="interior", types=["sink"]), YES),
    (SWITCHING, at(7.3, "census", among="interior", types=["unstable"]), YES),
]


@pytest.mark.parametrize(("model", "entry", "verdict"), CASES)
def test_verdicts(judge, model, entry, verdict):
    result = judge(entry, model=model)
    assert result.verdict == verdict, (result.computed, result.explanation)
    assert result.basis != "proved"


@pytest.mark.parametrize("tau", [0.2, 1, 40])
def test_the_second_route_finds_the_roots_of_lamberts_function(tau):
    rates = independent.right_side(HUTCHINSON.with_params(tau=tau))
    exact = np.sort_complex(lambertw(-tau, np.arange(-30, 30)) / tau)[::-1]
    found = doubter.characteristic_roots(rates, [1.0])
    assert found[:4].real == pytest.approx(exact[:4].real, rel=1e-7)
    assert sum(found.real > 0) == sum(exact.real > 0)


def test_the_second_route_to_a_direction_gives_wrights_coefficient():
    """The cycle of x' = -r x(t - 1)(1 + x) has the squared amplitude 40 (r - pi/2)/(3 pi - 2)."""
    rates = independent.right_side(HUTCHINSON.with_params(r=np.pi / 2))
    speed = (np.pi / 2) / (1 + np.pi**2 / 4)  # of the roots' real part, in r
    l1 = -speed / (np.pi / 2) * (3 * np.pi - 2) / 10
    assert doubter.lagged_lyapunov(rates, np.ones(1)) == pytest.approx(l1, rel=1e-6)


@pytest.mark.parametrize(
    ("tau", "end"), [(0, "equilibrium"), (1.4, "equilibrium"), (1.6, "oscillation")]
)
def test_the_second_route_sees_where_oscillations_begin(tau, end):
    assert independent.long_run(HUTCHINSON.with_params(tau=tau), [0.5], 400) == end


LEDGER = """
[model]
equations = { x = "r*x*(1 - x(t - tau))" }
params = { r = 1.8, tau = 1 }
history = { x = "0.5 + t/10" }
[points]
E = ["1"]
[[claim]]
id = "stable"
where = "Theorem 1"
kind = "theorem"
at = "E"
conclusion = "stable"
[[claim]]
id = "bounded"
where = "Theorem 2"
kind = "theorem"
conclusion = "eventually"
then = ["x <= 1"]
[[claim]]
id = "root"
where = "Eq. 2"
kind = "formula"
quantity = "eigenvalues"
at = "E"
printed = ["-r"]
"""


def test_what_is_true_only_without_the_lag_is_not_proved(tmp_path):
    (path := tmp_path / "lag.toml").write_text(LEDGER, encoding="utf-8")
    audit = claims.audit(path)
    assert audit.ledger.model.start == (0.5,)
    assert [r.verdict for r in audit.results] == [NONE] * 3
    assert all("has a delay" in r.explanation for r in audit.results)
