"""One question to Z3, which Ctrl-C can stop."""

from concurrent.futures import ThreadPoolExecutor, wait

import z3

POLL = 0.05  # seconds; on Windows a wait without a limit is deaf to Ctrl-C


def check(query: str, resources: int) -> z3.CheckSatResult:
    """Whether the assertions of an SMT-LIB text have a real solution, within a resource count.

    Z3 would take Ctrl-C for itself and answer "unknown", and Python drops one that arrives while
    it frees Z3's objects. So they live in a thread, and this one waits.
    """
    running: list[z3.Context] = []

    def ask() -> z3.CheckSatResult:
        running.append(context := z3.Context())
        try:
            solver = z3.Tactic("qfnra-nlsat", context).solver()
            solver.set(rlimit=resources, ctrl_c=False)
            solver.from_string(query)
            return solver.check()
        finally:
            running.clear()

    with ThreadPoolExecutor(1, thread_name_prefix="refugia-z3") as pool:
        answer = pool.submit(ask)
        try:
            while not wait([answer], POLL).done:
                pass
        finally:
            while not answer.done():
                for context in running[:]:
                    context.interrupt()
                wait([answer], POLL)
        return answer.result()
