"""One run, against exact solutions and SciPy called directly, on both back ends."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.special import erf, erfc, expit
from scipy.stats import poisson

import refugia as rf
from refugia import Model

LOGISTIC = Model({"x": "r*x*(1 - x)"}, {"r": 1})
SPRING = Model({"x": "y", "y": "-x"}, nonnegative=False)
ROBERTSON = Model({"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"})


@pytest.mark.parametrize("key", rf.papers.keys())
def test_the_papers_models_agree_with_solve_ivp(key, backend):
    model = rf.load(key)
    run = rf.simulate(model, None, 100, samples=21, backend=backend)
    exact = solve_ivp(
        lambda t, x: model.rhs(x), (0, 100), model.start, "DOP853", run.t, rtol=1e-11, atol=1e-13
    )
    assert run.status == "ok"
    assert_allclose(run.states, exact.y.T, rtol=1e-7, atol=1e-10)


def test_default_samples_are_exact_ordered_and_close_enough_to_plot(backend):
    run = rf.simulate(SPRING, (1, 0), 30, backend=backend)
    assert (run.t[0], run.t[-1]) == (0, 30)
    assert 0 < np.diff(run.t).min() < np.diff(run.t).max() < 0.2
    assert_allclose(run["x"], np.cos(run.t), atol=1e-9)


@pytest.mark.parametrize("times", [[0, 0.5, 3], [1, 1, 2], [-1, -2.5], [0]])
def test_given_times_forward_and_backward(times, backend):
    run = rf.simulate(LOGISTIC, {"x": 0.5}, 1.5 * times[-1], samples=times, backend=backend)
    assert_array_equal(run.t, times)
    assert_allclose(run["x"], expit(times), rtol=1e-10)


@pytest.mark.parametrize("depth", [1e-10, 1e-40, 1e-300])
def test_a_rare_population_returns_on_time(depth, backend):
    run = rf.simulate(LOGISTIC, [depth], 800, backend=backend)
    assert_allclose(run["x"], expit(run.t + np.log(depth)), rtol=1e-8)


def test_a_population_returns_from_below_the_smallest_float(backend):
    # log x = t^2/2 - 50 t, which is -1250 at its lowest.
    model = Model({"x": "x*(s - 50)", "s": "1"})
    assert_allclose(rf.simulate(model, (1, 0), 100, backend=backend)["x"][-1], 1, rtol=1e-7)


def test_the_cycle_that_crawls_past_saddles(backend):
    run = rf.simulate(rf.load("ibrahim2022").with_params(w4=0.1), (0.5, 0.5), 400, backend=backend)
    late = run["x"][run.t > 250]
    assert 3.5e-10 < late.min() < 4.5e-10
    assert late.max() == pytest.approx(0.94, abs=0.01)


def test_life_stages_stay_accurate_as_they_vanish(backend):
    model = Model({"x": "x*(1 - x)", "y": "0.5*x*z - 2*y", "z": "y - z"})
    run = rf.simulate(model, (1, 0, 1), 300, samples=7, backend=backend)
    exact = [expm(np.array([[-2, 0.5], [1, -1]]) * t) @ [0, 1] for t in run.t]
    assert run.states[-1, 1] < 1e-80
    assert_allclose(run.states[:, 1:], exact, rtol=1e-7)


@pytest.mark.parametrize(
    ("key", "start"),
    [("abdulsada2025", (6, 0, 0)), ("ibrahim2022", (0, 0.5)), ("ibrahim2022", (0, 0))],
)
def test_absent_populations_stay_absent(key, start, backend):
    run = rf.simulate(rf.load(key), start, 300, backend=backend)
    assert run.status == "ok"
    assert not run.states[:, np.equal(start, 0)].any()


def test_powers_of_zero(backend):
    model = Model({"x": "1", "y": "x^n", "z": "(x - 1)^3", "w": "-w^1.5 - w*y"}, {"n": 2.5})
    end = rf.simulate(model, (0, 0, 1, 0), 2, backend=backend).states[-1]
    assert_allclose(end, [2, 2**3.5 / 3.5, 1, 0], rtol=1e-9)


def test_a_variable_may_leave_the_positive_orthant(backend):
    run = rf.simulate(SPRING.replace(nonnegative=True), (1, 1), 10, backend=backend)
    assert_allclose(run["x"], np.cos(run.t) + np.sin(run.t), atol=1e-9)


def test_a_negative_state_in_a_per_capita_equation(backend):
    model = Model({"x": "x - x^3"}, nonnegative=False)
    run = rf.simulate(model, [-0.1], 5, backend=backend)
    assert_allclose(run["x"], -1 / np.sqrt(1 + 99 * np.exp(-2 * run.t)), rtol=1e-9)


def test_the_pole_in_abdulsada2025(backend):
    model = rf.load("abdulsada2025").with_params(alpha=0.2)
    with pytest.warns(rf.RefugiaWarning, match="outside the domain"):
        run = rf.simulate(model, (6, 6, 6), 100, backend=backend)
    assert run.status == "singular"
    assert "pole" in run.message
    assert run.t[-1] == pytest.approx(0.2791527, abs=1e-7)
    assert np.isfinite(run.states).all()
    assert (np.diff(run.t) > 0).all()


@pytest.mark.parametrize("tol", [1e-12, 1e-6])
@pytest.mark.parametrize(
    ("rate", "status", "end"),
    [
        ("x^2", "unbounded", 1),
        ("exp(x)", "unbounded", np.exp(-1)),
        ("-1/x", "singular", 1 / 2),
        ("-1/x^2", "singular", 1 / 3),
        ("tan(x)", "singular", -np.log(np.sin(1))),
        ("-sqrt(x - 0.75)", "singular", 1),  # the series goes on, along the root's wrong branch
    ],
)
def test_a_run_ends_where_its_solution_does(rate, status, end, tol, backend):
    run = rf.simulate(Model({"x": rate}), [1], 5, tol=tol, samples=51, backend=backend)
    if "sqrt" in rate and run.status == "ok":  # to rest there is right too
        assert run["x"][-1] == pytest.approx(0.75, abs=1e-9)
        return
    assert run.status == status
    assert run.t[-1] == pytest.approx(end, abs=1e-2 if "sqrt" in rate else 100 * tol)
    assert_allclose(run.t[:-1], np.arange(len(run.t) - 1) / 10)


def test_growth_beyond_any_float_is_unbounded(backend):
    run = rf.simulate(Model({"x": "x"}), [1], 1e4, backend=backend)
    assert run.status == "unbounded"
    assert_allclose(run["x"], np.exp(run.t), rtol=1e-9)


def test_a_start_on_a_pole(backend):
    run = rf.simulate(Model({"x": "1/(x - 1)"}), [1], 1, backend=backend)
    assert (run.status, run.t.tolist(), run.states.tolist()) == ("singular", [0], [[1]])


@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        ("(s - 1)/(1 - exp(1 - s))", lambda s: (s - 1) / -np.expm1(1 - s)),  # removable
        ("1/(1 + exp(1000*(s - 1.2)))", lambda s: expit(1000 * (1.2 - s))),  # overflows
    ],
)
def test_harmless_singularities_are_passed(rate, exact, backend):
    model = Model({"s": "1", "x": rate}, nonnegative=False)
    expected = quad(exact, 0.1, 3.1, points=[1, 1.19, 1.2, 1.21])[0]
    assert rf.simulate(model, (0.1, 0), 3, backend=backend)["x"][-1] == pytest.approx(expected)
    assert rf.final_states(model, [(0.1, 0)], 3, backend=backend)[0, 1] == pytest.approx(expected)


def test_the_step_limit_keeps_what_was_computed(backend):
    run = rf.simulate(SPRING, (1, 0), 1000, max_steps=50, backend=backend)
    assert run.status == "step-limit"
    assert 1 < run.t[-1] < 1000
    assert_allclose(run["x"], np.cos(run.t), atol=1e-9)


def test_a_hopeless_run_is_given_up_early():
    run = rf.simulate(SPRING, (1, 0), 1e13, samples=2)
    assert run.status == "step-limit"
    assert run.t[-1] < 1e5


def test_a_stiff_model_finds_a_stiff_solver(backend):
    """Robertson's problem; the values at 1e11 are from the Test Set for IVP Solvers."""
    expected = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    run = rf.simulate(ROBERTSON, (1, 0, 0), 1e11, backend=backend)
    assert (run.status, run.method) == ("ok", "LSODA")
    assert_allclose(run.states[-1], expected, rtol=1e-6)
    assert_allclose(
        rf.final_states(ROBERTSON, [(1, 0, 0)], 1e11, backend=backend)[0], expected, 1e-6
    )


@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize("size", [1e8, 1e-12])
def test_the_units_do_not_matter(size, nonnegative, backend):
    equations = {"S": "-b*S*I", "I": "b*S*I - 0.02*I", "R": "0.02*I"}
    model = Model(equations, {"b": 0.1 / size}, nonnegative=nonnegative)
    run = rf.simulate(model, (size, size * 1e-8, 0), 1000, backend=backend)
    assert run["R"][-1] > 0.99 * size
    assert_allclose(run["S"], size * np.exp(-5 * run["R"] / size), rtol=1e-8)
    assert_allclose(run.states.sum(axis=1), size * (1 + 1e-8), rtol=1e-9)


def test_every_function(backend):
    names = "exp log log10 sqrt sin cos tan sinh cosh tanh"
    functions = {name: getattr(np, name) for name in names.split()} | {"erf": erf, "erfc": erfc}
    functions |= {f"a{n}": getattr(np, f"arc{n}") for n in ("sin", "cos", "tan", "sinh", "tanh")}
    integrands = {f"{name}(s)": function for name, function in functions.items()}
    integrands |= {"acosh(1 + s)": lambda s: np.arccosh(1 + s), "pi*s^s": lambda s: np.pi * s**s}
    equations = {"s": "1"} | {f"x{i}": text for i, text in enumerate(integrands)}
    model, start = Model(equations, nonnegative=False), [0.2] + [0] * len(integrands)
    expected = [0.8, *(quad(function, 0.2, 0.8)[0] for function in integrands.values())]
    assert_allclose(rf.simulate(model, start, 0.6, backend=backend).states[-1], expected, 1e-9)
    assert_allclose(rf.final_states(model, [start], 0.6, backend=backend)[0], expected, 1e-7)


def test_a_chain_of_forty_compartments(backend):
    model = Model({"x0": "-x0"} | {f"x{i}": f"x{i - 1} - x{i}" for i in range(1, 40)})
    run = rf.simulate(model, [1] + [0] * 39, 30, backend=backend)
    assert_allclose(run.states[-1], poisson.pmf(range(40), 30), rtol=1e-6)
    assert run.states.min() >= 0


def test_users_names_do_not_meet_ours(backend):
    model = Model({"u1": "-p0*u1", "u0": "g0*u1", "pace": "o0"}, {"g0": 2, "p0": 1, "o0": 3})
    end = rf.simulate(model, (1, 1, 1), 1, backend=backend).states[-1]
    assert_allclose(end, [np.exp(-1), 3 - 2 * np.exp(-1), 4], rtol=1e-10)


def test_parameters_change_without_compiling_and_threads_do_not_mix():
    pytest.importorskip("heyoka")
    from refugia.dynamics.integration import taylor

    def end(r):
        return rf.simulate(LOGISTIC.with_params(r=r), [0.5], 1, backend="heyoka").states[-1, 0]

    end(1)
    compiled, rates = taylor._compile.cache_info().misses, np.linspace(-3, 3, 60)
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(end, rates)), expit(rates), rtol=1e-10)
    assert taylor._compile.cache_info().misses == compiled


def test_the_environment_chooses_the_back_end(monkeypatch):
    monkeypatch.setenv("REFUGIA_BACKEND", "scipy")
    assert rf.simulate(LOGISTIC, [0.5], 1).backend == "scipy"
    monkeypatch.setenv("REFUGIA_BACKEND", "matlab")
    with pytest.raises(rf.InputError, match="REFUGIA_BACKEND must be"):
        rf.simulate(LOGISTIC, [0.5], 1)


def test_without_heyoka_there_is_one_notice():
    script = f"""
import os, sys, warnings
sys.modules["heyoka"] = None
sys.path.insert(0, {str(Path(rf.__file__).parents[1])!r})
os.environ.pop("REFUGIA_BACKEND", None)
warnings.simplefilter("always")
import refugia as rf
model = rf.Model({{"x": "1 - x"}})
rf.final_states(model, [[0.5]], 1), rf.attractors(model, starts=4)
print(rf.simulate(model, [0.5], 1).backend)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "scipy\n"
    assert done.stderr.count("heyoka is not installed") == 1


@pytest.mark.parametrize(
    "change",
    [
        {"start": [1, 2]},
        {"start": [np.nan]},
        {"start": None},
        {"t_end": np.inf},
        {"t_end": "10"},
        {"tol": 0},
        {"samples": 1},
        {"samples": 10**9},
        {"samples": [2, 1]},
        {"samples": [0, 11]},
        {"samples": [np.nan]},
        {"max_steps": 0},
        {"backend": "rk4"},
        {"model": "ibrahim2022"},
    ],
)
def test_bad_arguments_are_refused(change):
    with pytest.raises(rf.InputError):
        rf.simulate(**{"model": LOGISTIC, "start": [0.5], "t_end": 10} | change)


@pytest.mark.parametrize("tol", [1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("edge", np.linspace(0.11, 0.19, 5))
def test_a_run_into_the_edge_of_a_root_ends_there_and_does_not_creep(backend, tol, edge):
    model = Model({"x": "-0.01*x - y*sqrt(x - m)", "y": "y*(sqrt(x - m) - 0.4)"}, {"m": edge})
    run = rf.simulate(model, (0.6, 0.8), 100, tol=tol, max_steps=5000, backend=backend)
    assert run.status == "singular" and run["x"][-1] == pytest.approx(edge, abs=1e-5)


@pytest.mark.parametrize("ulps", [0, 1, 3])
def test_a_run_that_starts_on_the_edge_of_a_root_ends_there(ulps, backend):
    """The harvest takes x below m at once, where the root has no value."""
    model = rf.Model({"x": "-x/10 - sqrt(x - m)*y", "y": "y*(sqrt(x - m) - 1)"}, {"m": 0.174})
    start = (0.174 + ulps * np.spacing(0.174), 2)
    run = rf.simulate(model, start, 100, tol=1e-6, max_steps=2000, backend=backend)
    assert run.status == "singular" and run.t[-1] < 1e-9


@pytest.mark.filterwarnings("error")
def test_a_population_among_the_smallest_floats_raises_no_false_alarm(backend):
    """Both stages die out at the rate of their leading eigenvalue, and pass 1e-308 near t = 780."""
    model = rf.Model({"x": "x*(1 - x) - x*z", "y": "x*z/10 - 2*y", "z": "y - z"})
    runs = [rf.simulate(model, (1, 1, 1), t, tol=1e-8, backend=backend) for t in (806, 810, 814)]
    assert all(run.status == "ok" and run["z"][-1] < 1e-308 for run in runs)
