"""Running pieces of work in order: here, on threads, or on the caller's executor."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from refugia.errors import InputError, RefugiaError
from refugia.progress import Advance, progress

T = TypeVar("T")

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tick() -> None:
    """Called now and then by long work, to raise if nobody waits for it any more."""
    if check := _check.get():
        check()


@contextmanager
def checking(check: Callable[[], None]) -> Iterator[None]:
    """Have `tick` call `check` in this thread, besides what it calls already."""
    outer = _check.get()

    def both() -> None:
        check()
        if outer:
            outer()

    token = _check.set(both)
    try:
        yield
    finally:
        _check.reset(token)


@contextmanager
def reporting(total: float, label: str) -> Iterator[Advance]:
    """`progress`, with a chance to cancel at every `tick`."""
    with progress(total, label) as advance, checking(lambda: advance(0)):
        yield advance


@contextmanager
def results(
    function: Callable[[Any], T],
    pieces: Iterable[Any],
    *,
    workers: int = 1,
    executor: Executor | None = None,
) -> Iterator[Iterator[T]]:
    """Give `function(piece)` for each piece, in order.

    Only a few pieces are under way at once, so memory does not grow with their number. Leaving
    the block, as Ctrl-C does, cancels the rest.
    """
    if executor is None and workers == 1:
        yield map(function, pieces)
        return
    pending: deque[Future[T]] = deque()
    abandoned = threading.Event()

    def check() -> None:
        if abandoned.is_set():
            raise CancelledError

    def cancellable(piece: Any) -> T:
        with checking(check):
            return function(piece)

    pool = executor or ThreadPoolExecutor(workers, thread_name_prefix="refugia")
    task, ahead = (function, 256) if executor else (cancellable, 3 * workers)

    def collect() -> Iterator[T]:
        for piece in pieces:
            pending.append(submitted(piece))
            if len(pending) >= ahead:
                yield oldest()
        while pending:
            yield oldest()

    def submitted(piece: Any) -> Future[T]:
        try:
            future = pool.submit(task, piece)
        except RuntimeError as error:
            raise RefugiaError(
                f"The executor takes no work: {error}. Give a running one."
            ) from None
        if not isinstance(future, Future):
            raise InputError(
                f"executor must be a concurrent.futures.Executor; {executor!r} has other futures."
            )
        return future

    def oldest() -> T:
        while not pending[0].done():  # `wait` never hears of one that a shutdown has cancelled
            wait([pending[0]], timeout=0.05)
            tick()
        if pending[0].cancelled():
            raise RefugiaError(
                "The executor cancelled its work. Keep it running until the call has returned."
            )
        return pending.popleft().result()

    try:
        yield collect()
    finally:
        abandoned.set()
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown()
