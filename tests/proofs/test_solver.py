"""Ctrl-C stops Z3, and is not mistaken for an answer."""

import os
import random
import signal
import threading

import pytest

from refugia.proofs import solver
from refugia.proofs.solver import check


def endless():
    """Twelve pigeons in eleven holes, which takes exponentially many steps."""
    pigeons = [f"p{i}" for i in range(12)]
    text = "".join(f"(declare-const {p} Real)" for p in pigeons)
    for p in pigeons:
        text += f"(assert (or {' '.join(f'(= {p} {hole})' for hole in range(11))}))"
    return f"{text}(assert (distinct {' '.join(pigeons)}))"


def test_a_count_ends_an_endless_question():
    assert check(endless(), 10_000) == "unknown"


def test_the_backstop_ends_what_no_count_does_and_the_next_question_is_answered(monkeypatch):
    monkeypatch.setattr(solver, "BACKSTOP", 0.3)
    with pytest.raises(solver.SolverStopped):
        check(endless(), 10**9)
    assert check("(declare-const x Real)(assert (< x 0))", 1000) == "sat"


@pytest.mark.skipif(os.name == "nt", reason="a process cannot send itself Ctrl-C there")
@pytest.mark.parametrize("query", [endless(), "(declare-const x Real)(assert (< (* x x) 0))"])
def test_ctrl_c_is_never_lost(query):
    delays = random.Random(0)
    for _ in range(10):
        timer = threading.Timer(delays.uniform(0.01, 0.1), os.kill, [os.getpid(), signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            for _ in range(5000):
                assert solver.ask(query, 10**9)[0] == "unsat"


def test_a_solution_is_read_although_the_solver_adds_a_rule_for_division():
    query = """(declare-const a Real)(declare-const b Real)(declare-const y Real)
    (assert (and (> a 0) (> b 0) (> y 0) (< (* a y) 1) (= (+ (* a b y) (- b) (- y) 1) 0)
    (= (* a b) 1) (or (<= a 1) (<= b 1)) (or (>= a 1) (>= b 1))))"""
    answer, solution = solver.ask(query, 10**6)
    assert (answer, solution["a"], solution["b"]) == ("sat", "1", "1")
