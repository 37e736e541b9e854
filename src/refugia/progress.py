"""Progress of long work: a bar in a terminal or in Jupyter, or a caller's own callback."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Advance = Callable[..., None]
Watcher = Callable[[str, float], None]

UNSEEN = "REFUGIA_UNSEEN"  # set for a notebook that is run only for the files that it writes
DELAY = 0.7  # seconds of work before a bar appears

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_outer: ContextVar[Advance | None] = ContextVar("outer", default=None)


def in_batch() -> bool:
    """Whether nobody is looking, as under papermill or nbval. REFUGIA_BATCH=0 or 1 overrules."""
    if setting := os.environ.get("REFUGIA_BATCH"):
        return setting != "0"
    # JupyterLab marks the kernels that it starts, and batch tools do not. The other marks are
    # those that VS Code and Colab are said to set; neither has been tried.
    front_ends = ("JPY_SESSION_NAME", "VSCODE_PID", "VSCODE_CWD", "COLAB_RELEASE_TAG")
    return _in_kernel() and not any(name in os.environ for name in front_ends)


def _in_kernel() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def watching(callback: Watcher) -> Iterator[None]:
    """Send progress to `callback(label, fraction)`. Raising in the callback cancels the work."""
    token = _watcher.set(callback)
    try:
        yield
    finally:
        _watcher.reset(token)


def _bar(total: float, label: str) -> Any:
    if in_batch() or not (_in_kernel() or (sys.stderr is not None and sys.stderr.isatty())):
        return None
    from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, desc=label, delay=DELAY, leave=False, bar_format=layout, miniters=0)


@contextmanager
def progress(total: float, label: str, enabled: bool = True) -> Iterator[Advance]:
    """Yield `advance(amount=1)`. Only the outermost piece of work shows its progress."""
    outer = _outer.get()
    if outer is not None or not enabled:
        # Inner work still gives the outer watcher its chance to cancel.
        yield lambda amount=1: outer(0) if outer else None
        return
    watcher = _watcher.get()
    bar = None if watcher else _bar(total, label)
    done = 0.0

    def advance(amount: float = 1) -> None:
        nonlocal done
        amount = min(amount, total - done)
        done += amount
        if watcher:
            watcher(label, done / total if total else 1.0)
        elif bar is not None:
            bar.update(amount)

    token = _outer.set(advance)
    try:
        yield advance
    finally:
        _outer.reset(token)
        if bar is not None:
            bar.close()
