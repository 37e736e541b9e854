"""When frames are drawn, and how slow work stays out of their way.

Messages from the page may arrive on a thread of their own, and slow work runs on others.
matplotlib is not safe across threads, so all drawing is handed to the event loop that runs the
notebook's cells. Where there is none, as in a script or a test, everything happens at once.
"""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any

import numpy as np

from refugia.errors import RefugiaError, collecting
from refugia.progress import watching

QUIET = 0.001  # seconds without a change, after which a frame is drawn
PATIENCE = 0.05  # seconds after which one is drawn anyway
SLOW_FRAME, LONGEST_FRAME = 1, 20  # seconds of the processor's time
REPORTS = 0.1  # seconds between two reports of progress


class Frames:
    """Calls `draw` once for any number of requests that come in a burst, or during a frame."""

    def __init__(self, draw: Callable[[], None]) -> None:
        self.loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self.loop = asyncio.get_running_loop()
        self.between_frames = threading.Event()
        self.between_frames.set()
        self._draw = draw
        self._timer: asyncio.TimerHandle | None = None
        self._due = 0.0

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        """Run a function on the drawing thread, from any thread."""
        if self.loop is None:
            function(*arguments)
        elif not self.loop.is_closed():
            self.loop.call_soon_threadsafe(function, *arguments)

    def request(self) -> None:
        self.between_frames.clear()
        self.call(self._schedule)

    def _schedule(self) -> None:
        if self.loop is None:
            self._frame()
            return
        if self._timer is None:
            self._due = self.loop.time() + PATIENCE
        else:
            self._timer.cancel()
        self._timer = self.loop.call_at(min(self.loop.time() + QUIET, self._due), self._frame)

    def _frame(self) -> None:
        self._timer = None
        try:
            self._draw()
        finally:
            self.between_frames.set()


class Cancelled(BaseException):
    """Unwinds work that is no longer wanted, past any `except Exception` in it."""


def hurried(outdated: Callable[[], bool]) -> AbstractContextManager[None]:
    """Give up a frame that is slow and outdated, and refuse one that would never end."""
    began = time.thread_time()

    def watch(label: str, fraction: float) -> None:
        spent = time.thread_time() - began
        if spent > SLOW_FRAME and outdated():
            raise Cancelled
        if spent > LONGEST_FRAME:
            raise RefugiaError("This takes too long to draw. Try a shorter time or fewer starts.")

    return watching(watch)


def _ignore(value: object) -> None:
    pass


class Worker:
    """Does one piece of slow work at a time in the background. A new one cancels the last."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._turn = threading.Lock()
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        """Stop the work at its next report of progress. None of its callbacks runs after this."""
        self._cancelled.set()

    def start(
        self,
        work: Callable[..., Any],
        *,
        done: Callable[[Any], None] = _ignore,
        failed: Callable[[Exception], None] = _ignore,
        progress: Callable[[float], None] = _ignore,
        preview: Callable[[Any], None] | None = None,
        warned: Callable[[list[str]], None] = _ignore,
        delay: float = 0,
        limit: float = math.inf,
    ) -> None:
        """Run `work` after `delay` seconds, and fail it after `limit` more.

        The callbacks run on the drawing thread. `warned` gets the warnings just before `done`.
        With `preview`, the work is given an option of that name, to call with unfinished results.
        """
        self.cancel()
        self._cancelled = cancelled = threading.Event()
        frames, reported, deadline = self._frames, -math.inf, time.monotonic() + delay + limit

        def report(callback: Callable[[Any], None], value: Any) -> None:
            frames.call(lambda: None if cancelled.is_set() else callback(value))

        def watch(label: str, fraction: float) -> None:
            nonlocal reported
            if frames.loop is not None:
                frames.between_frames.wait(1)  # leave the interpreter to a frame in the making
            if cancelled.is_set():
                raise Cancelled
            if time.monotonic() > deadline:
                report(failed, RefugiaError(f"The search was given up after {limit:g} seconds."))
                raise Cancelled
            if time.monotonic() - reported > REPORTS:
                reported = time.monotonic()
                report(progress, fraction)

        def run() -> None:
            try:
                with watching(watch), collecting() as warnings, np.errstate(all="ignore"):
                    result = work(preview=partial(report, preview)) if preview else work()
            except Cancelled:
                pass
            except Exception as error:
                report(failed, error)
            else:
                report(warned, warnings)
                report(done, result)

        def wait_and_run() -> None:
            if not cancelled.wait(delay):
                with self._turn:
                    if not cancelled.is_set():
                        run()

        if frames.loop is None:
            run()
        else:
            threading.Thread(target=wait_and_run, name="refugia-explore", daemon=True).start()


def sentence(error: Exception) -> str:
    """What the reader is told of a failure."""
    if isinstance(error, RefugiaError):
        return str(error)
    return f"This setting could not be computed ({type(error).__name__}: {error}). Try another."
