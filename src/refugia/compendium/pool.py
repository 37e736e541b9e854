"""Several notebooks side by side, with progress, a time limit, and no kernel left behind."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from papermill.exceptions import PapermillExecutionError
from tqdm import tqdm

from refugia import errors
from refugia.compendium.kernel import Job
from refugia.errors import RefugiaError
from refugia.files import uninterrupted
from refugia.progress import progress

# Notebooks to a core. Five of like length, run two at a time, would leave a core idle for the last.
SHARING = 3
HEARTBEAT = 15  # seconds between lines of progress, where there is no terminal for a bar


def say(message: str) -> None:
    """A line for the user, above any progress bar."""
    tqdm.write(message)
    sys.stdout.flush()


@contextmanager
def workspace() -> Iterator[Path]:
    """A scratch folder for jobs."""
    with tempfile.TemporaryDirectory(prefix="refugia-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).resolve()


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(jobs: Sequence[Job], *, timeout: float, workers: int | None = None) -> None:
    """Run the jobs, starting them in order, each within `timeout` seconds.

    The first failure, or Ctrl-C, stops them all.
    """
    waiting = list(jobs)
    running: dict[Future[None], tuple[Job, float]] = {}
    workers = workers or SHARING * cores()
    total, shown, told, spoke = sum(job.cells for job in jobs), 0, 0, time.monotonic()
    with ThreadPoolExecutor(workers) as pool, progress(total, "notebook cells") as advance:
        try:
            while waiting or running:
                while waiting and len(running) < workers:
                    job = waiting.pop(0)
                    say(f"{job.name}: started")
                    running[pool.submit(job.run)] = job, time.monotonic()
                wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
                now, done = time.monotonic(), sum(job.cells_done for job in jobs)
                advance(done - shown)
                shown = done
                if now - spoke > HEARTBEAT and done > told and not sys.stderr.isatty():
                    say(f"{done} of {total} cells have run")
                    spoke, told = now, done
                for future, (job, began) in list(running.items()):
                    if future.done():
                        if error := future.exception():
                            raise _explained(job, error) from error
                        say(f"{job.name}: done in {now - began:.0f} s")
                        del running[future]
                    elif now - began > timeout:
                        raise RefugiaError(
                            f"{job.name} was stopped after {timeout:g} s, with {job.cells_done} "
                            f"of its {job.cells} cells run. Allow it longer with --timeout."
                        )
        finally:
            with uninterrupted():
                for job in jobs:
                    job.stop()
                pool.shutdown()


def _explained(job: Job, error: BaseException) -> RefugiaError:
    """A failure in a few lines. For one that is not ours, the notebook is kept as evidence."""
    if not isinstance(error, PapermillExecutionError):
        log = job.log.read_text(errors="replace").splitlines() if job.log.exists() else []
        return RefugiaError("\n".join([f"{job.name} could not be run: {error}", *log[-5:]]))
    if error.ename in vars(errors):
        return RefugiaError(f"{job.name}: {error.evalue}")
    kept = Path(tempfile.mkdtemp(prefix="refugia-failed-")) / "failed.ipynb"
    shutil.copyfile(job.executed, kept)
    return RefugiaError(
        f"{job.name} failed in cell {error.exec_count} with {error.ename}: {error.evalue}\n"
        f"The notebook, as far as it ran, is in {kept}"
    )
