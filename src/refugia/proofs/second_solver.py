"""A second opinion on a query, from cvc5. As a script, it answers the one on its input."""

import os
import subprocess
import sys
from importlib.util import find_spec

SECONDS = 10  # for each of its two procedures; what takes longer counts as undecided


def is_installed() -> bool:
    return find_spec("cvc5") is not None


def check(query: str) -> str:
    """One of "sat", "unsat" and "unknown"."""
    paths = os.pathsep.join(filter(None, sys.path))
    for procedure in ("nl-cov", "nl-ext"):  # cylindrical coverings, and incremental linearisation
        try:
            answer = subprocess.run(
                [sys.executable, "-P", __file__, procedure],
                input=query,
                capture_output=True,
                text=True,
                timeout=SECONDS,
                env={**os.environ, "PYTHONPATH": paths},
            ).stdout.strip()
        except subprocess.TimeoutExpired:
            continue
        if answer in ("sat", "unsat"):
            return answer
    return "unknown"


def _answer(procedure: str) -> None:
    import cvc5

    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("tlimit-per", str(1000 * SECONDS))  # should the parent be gone
    solver.setOption("nl-cov", "true" if procedure == "nl-cov" else "false")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, sys.stdin.read(), "query")
    while not (command := parser.nextCommand()).isNull():
        print(command.invoke(solver, parser.getSymbolManager()), end="")


if __name__ == "__main__":
    _answer(sys.argv[1])
