"""Critical lags by formula, against known values and against the engine's roots and diagrams."""

import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
import sympy as sp

import refugia as rf

MODELS = {
    "Hutchinson": ({"x": "r*x*(1 - x(t - 1))"}, {"r": 1}),
    "Mackey-Glass": ({"x": "b*x(t - tau)/(1 + x(t - tau)^n) - x"}, {"b": 2, "n": 10, "tau": 1}),
    "switches": (
        {
            "x": "x*(10.5 - 4.5*x) - 12*x*y/(1 + x)",
            "y": "y*(0.3 - y(t - tau)) + 1.4*x*y/(1 + x)",
        },
        {"tau": 1},
    ),
    "twice the lag": ({"x": "x*(2 - x - 3*y(t - s))", "y": "y*(x(t - s) - 1 - y/9)"}, {"s": 1}),
    "two terms": (
        {"x": "x*(1 - x(t - tau) - x/5 - a*y)", "y": "r*y*(1 - y(t - tau) - b*x)"},
        {"r": 1.5, "a": 0.5, "b": 0.4, "tau": 1},
    ),
    "a double frequency": (
        {"x": "x*(1 - x(t - tau) - a*y)", "y": "r*y*(1 - y(t - tau) - b*x)"},
        {"r": 1.5, "a": 0.5, "b": 0.4, "tau": 1},
    ),
    "names like ours": (
        {"theta": "omega*theta*(1 - pi*theta(t - 2*lambda)) - j*theta^2"},
        {"omega": 1, "pi": 2, "j": 0.5, "lambda": 1},
    ),
    "survival": (
        {"x": "b*exp(-g*tau)*x(t - tau)*exp(-x(t - tau)) - x"},
        {"b": 40, "g": 0.3, "tau": 1},
    ),
}


@cache
def derived(name):
    return (model := rf.Model(*MODELS[name])), rf.derive(model)


def inside(model):
    (point,) = (e for e in rf.equilibria(model) if e.interior)
    return point


def critical(name, most):
    """Each lag up to `most`, with its crossing."""
    model, found = derived(name)
    crossings = found.critical_lags[-1].crossings(model, inside(model).state)
    return sorted((lag, c) for c in crossings for lag in np.arange(c.first, most, c.spacing))


@pytest.mark.parametrize(
    ("name", "most", "lags", "directions"),
    [
        ("Hutchinson", 2, [np.pi / 2], [1]),
        ("Mackey-Glass", 1, [0.4708196], [1]),
        ("switches", 8, [1.9993800, 2.2689074, 6.9666742, 7.6766123], [1, -1, 1, -1]),
    ],
)
def test_known_values(name, most, lags, directions):
    found = critical(name, most)
    assert [lag for lag, _ in found] == pytest.approx(lags, abs=1e-7)
    assert [c.direction for _, c in found] == directions


@pytest.mark.parametrize("name", list(MODELS)[1:-1])
def test_the_formulas_account_for_every_unstable_root(name):
    model, found = derived(name)
    lags, formulas, unstable = critical(name, 12), found.critical_lags[-1], 0
    (parameter,) = (lag := model.system.lags[0]).free_symbols
    ends = [*(lag for lag, _ in lags), 12]
    assert lags and not formulas.depends_on_lag
    for (length, crossing), following in zip(lags, ends[1:], strict=True):
        value = length / float(lag / parameter)
        there = {**model.params, parameter.name: value, formulas.omega.name: crossing.frequency}
        there[formulas.theta.name] = formulas.multiple * crossing.frequency * length
        there = {sp.Symbol(k): x for k, x in there.items()}
        there |= dict(zip(formulas.coordinates, inside(model).state, strict=True))
        (root,) = formulas.characteristic.free_symbols - there.keys()
        there[root] = sp.I * crossing.frequency
        for zero in (formulas.characteristic, formulas.frequency, *formulas.angle):
            assert abs(complex(zero.subs(there))) < 1e-7
        unstable += 2 * crossing.direction
        after = model.with_params({parameter.name: value * (1 + following / length) / 2})
        assert sum(inside(after).eigenvalues.real > 0) == unstable


def test_coefficients_that_depend_on_the_lag_give_an_equation_and_no_numbers():
    model, found = derived("survival")
    assert found.critical_lags[-1].depends_on_lag
    assert "E1-values" not in str(found) and "is a zero of S" in str(found)

    def gap(tau):
        changed = model.with_params(tau=tau)
        (crossing,) = found.critical_lags[-1].crossings(changed, inside(changed).state)
        return tau - crossing.first

    points = [p for p in rf.bifurcations(model, "tau", 0, 6).points if p.kind == "hopf"]
    assert [gap(p.value) for p in points] == pytest.approx([0, 0], abs=1e-6)
    assert gap(np.mean([p.value for p in points])) > 0  # it rises, and then falls


def test_the_printed_formulas_are_those_of_the_textbooks():
    said = str(derived("Hutchinson")[1])
    assert "lambda + r*exp(-lambda*tau) = 0" in said and "omega^2 - r^2 = 0" in said
    assert "cos(theta) = 0 and sin(theta) = omega/r" in said


def test_nothing_is_called_a_theorem(tmp_path):
    found = derived("switches")[1]
    assert not found.theorems and "theorem" not in (found.latex() + found._repr_html_()).lower()
    with pytest.raises(rf.NotApplicableError, match="nothing is proved"):
        found.ledger()
    found.save(tmp_path)
    assert (tmp_path / "derived.tex").read_text(encoding="utf-8") == found.latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_section_compiles(tmp_path):
    body = "".join(derived(name)[1].latex() for name in MODELS)
    head = r"\documentclass{article}\usepackage{amsmath}"
    (tmp_path / "paper.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
