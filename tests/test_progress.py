import io
import sys

import pytest

from refugia import progress as module
from refugia.progress import progress, watching


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "batch", "shown"),
    [(Terminal, "", True), (Terminal, "1", False), (io.StringIO, "", False)],
)
def test_a_bar_is_shown_only_to_a_person(monkeypatch, stream, batch, shown):
    monkeypatch.setenv("REFUGIA_BATCH", batch)
    monkeypatch.setattr(module, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    with progress(2, "Working") as advance:
        advance()
    assert ("Working" in sys.stderr.getvalue()) == shown


def test_a_watcher_hears_of_the_outermost_work_only():
    heard = []
    with watching(lambda *news: heard.append(news)), progress(4, "outer") as advance:
        advance()
        with progress(2, "inner") as inner:
            inner()
        advance(99)
    assert heard == [("outer", 0.25), ("outer", 0.25), ("outer", 1)]
