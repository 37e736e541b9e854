import sys

import pytest

from refugia.dynamics.integration import backends
from refugia.errors import collecting


@pytest.mark.parametrize(("batch", "notices"), [("0", 1), ("1", 0)])
def test_the_notice_stays_out_of_a_batch_run(monkeypatch, request, batch, notices):
    monkeypatch.setitem(sys.modules, "heyoka", None)
    monkeypatch.delenv("REFUGIA_BACKEND", raising=False)
    monkeypatch.setenv("REFUGIA_BATCH", batch)
    backends._default.cache_clear()
    request.addfinalizer(backends._default.cache_clear)
    with collecting() as heard:
        assert backends.choose_backend() == backends.choose_backend() == "scipy"
    assert len(heard) == notices
