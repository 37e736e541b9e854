"""One generated statement, judged; its certificate is replayed, and its snippet is run."""

import contextlib
import io
import json
import random
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import refugia as rf

from . import printed, thresholds, unaided

MAKERS = {
    thresholds.theorem: 54,
    unaided.theorem: 8,
    thresholds.bifurcation: 10,
    printed.formula: 14,
    printed.polynomial: 3,
    printed.scaling: 2,
    printed.number: 9,
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def statement(seed):
    """The ledger's text and its one claim. It is true if the seed is even."""
    rng = random.Random(seed)
    (make,) = rng.choices([*MAKERS], [*MAKERS.values()])
    while (made := make(rng))[1] != (seed % 2 == 0):
        pass
    return written(made[0]), made[0]["claim"][0]


def written(ledger):
    ledger["claim"][0] |= {"id": "claim", "where": "here"}
    return "".join(f"{name} = {toml(value)}\n" for name, value in ledger.items())


@dataclass(frozen=True)
class Trial:
    seed: int
    sort: str
    verdict: str
    basis: str
    seconds: float
    remark: str

    @property
    def is_true(self):
        return self.seed % 2 == 0

    @property
    def is_proved(self):
        return (self.verdict, self.basis) == ("confirmed", "proved")

    @property
    def is_right(self):
        return self.is_proved if self.is_true else self.verdict == "contradicted"

    @property
    def is_wrong(self):
        unfair = self.verdict in ("contradicted", "approximate")
        return self.verdict == "crashed" or (unfair if self.is_true else self.is_proved)


def judged(seed):
    (text, claim), began = statement(seed), time.perf_counter()
    sort = claim.get("conclusion", claim["kind"])
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "ms.toml").write_text(text)
        try:
            result = (audit := rf.claims.audit(path))["claim"]
            for name, content in audit.files().items():
                (path.parent / name).write_text(content, encoding="utf-8")
            assert (verified := rf.claims.verify(path, folder)).valid, verified["claim"].reason
            assert not result.proof or result.proof.latex()
            with contextlib.redirect_stdout(io.StringIO()):
                exec(result.snippet, {})
        except Exception as error:
            return Trial(seed, sort, "crashed", "", time.perf_counter() - began, repr(error))
    remark = f"{result.computed}. {result.explanation}"
    return Trial(seed, sort, result.verdict, result.basis, time.perf_counter() - began, remark)
