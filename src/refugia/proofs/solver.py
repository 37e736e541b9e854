"""One question to Z3, in a process of its own, which can be ended.

Z3 does not count all its work, and does not always heed an interrupt. Run as a script, this file
is that process: a question and an answer to a line.
"""

import atexit
import json
import os
import queue
import subprocess
import sys
import threading
import time
from functools import cache
from importlib.util import find_spec

# CPU-seconds. A question that Z3's own count ends takes under one.
BACKSTOP = 10.0
POLL = 0.1  # seconds between looks at that clock
_one_at_a_time = threading.Lock()
_refuted: set[str] = set()  # so that the kernel need not ask again what a search has asked


class SolverStopped(Exception):
    """The process was ended by the backstop, or failed. The message says which."""


@cache
def _worker(owner: int) -> "subprocess.Popen[str]":
    """`owner` keeps a forked process from sharing its parent's."""
    paths = os.pathsep.join(filter(None, sys.path))
    worker = subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env={**os.environ, "PYTHONPATH": paths},
        start_new_session=True,  # so that a Ctrl-C between two questions leaves it be
    )
    atexit.register(_end, worker)
    return worker


def _end(worker: "subprocess.Popen[str]") -> None:
    _worker.cache_clear()
    atexit.unregister(_end)
    worker.kill()
    worker.communicate()


def check(query: str, resources: int) -> str:
    """Whether an SMT-LIB text is "sat" or "unsat" in the reals; "unknown" past a resource count."""
    if query not in _refuted and (answer := ask(query, resources)[0]) != "unsat":
        return answer
    _refuted.add(query)
    return "unsat"


def ask(query: str, resources: int) -> tuple[str, dict[str, str]]:
    """The answer, and with "sat" a solution in fractions. One that ends in ? is rounded."""
    if find_spec("z3") is None:  # Some platforms have no wheel for it.
        raise SolverStopped("z3-solver is not installed")
    with _one_at_a_time:
        worker, answer = _worker(os.getpid()), ""
        assert worker.stdin and worker.stdout
        try:
            print(json.dumps([query, resources, BACKSTOP]), file=worker.stdin, flush=True)
            answer = worker.stdout.readline().strip()
        except OSError:
            pass
        finally:
            if not answer:  # also on Ctrl-C, or its answer would go to the next question
                _end(worker)
    if not answer:
        raise SolverStopped("the solver did not finish, and was stopped")
    verdict, solution = json.loads(answer)
    return verdict, solution


def _serve() -> None:
    """It ends when its time is up, and when its input closes, as when the parent is killed."""
    import z3

    questions, deadline = queue.SimpleQueue[str](), [float("inf")]

    def listen() -> None:
        for line in sys.stdin:
            questions.put(line)
        os._exit(0)

    def watch() -> None:
        while time.process_time() < deadline[0]:
            time.sleep(POLL)
        os._exit(1)

    for task in (listen, watch):
        threading.Thread(target=task, daemon=True).start()
    while True:
        query, resources, seconds = json.loads(questions.get())
        deadline[0] = time.process_time() + seconds
        solver = z3.Tactic("qfnra-nlsat", z3.Context()).solver()
        solver.set(rlimit=resources, ctrl_c=False)
        solver.from_string(query)
        answer, solution = solver.check(), {}
        names = (model := solver.model()).decls() if answer == z3.sat else ()
        for name in (name for name in names if not name.arity()):  # Z3 may add a rule for x/0.
            is_exact = z3.is_rational_value(value := model[name])
            solution[str(name)] = f"{value.as_fraction()}" if is_exact else value.as_decimal(30)
        deadline[0] = float("inf")
        print(json.dumps([str(answer), solution]), flush=True)


if __name__ == "__main__":
    _serve()
