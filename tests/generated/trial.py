"""One model's trial: every result, its checks, and the cross-check whose turn it is."""

import os
import signal
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

import refugia as rf

from . import auto, checks, twins
from .models import generate

TWINS = {
    "units": twins.in_other_units,
    "order": twins.in_reverse_order,
    "last bits": twins.with_other_last_bits,
    "SciPy": twins.on_scipy,
}
CROSS_CHECKS = (*TWINS, "AUTO")
# A model's cross-check goes by its seed. The length shares no factor with the ten responses.
ROTATION = (*CROSS_CHECKS, "AUTO", "AUTO", *[""] * 22)
PARTS = ("equilibria", "trajectory", "attractors", "diagram")
STARTS = 24  # of a search for attractors
TOO_DEEP = "a trough is too deep to compute"


class OutOfTime(BaseException):
    """Not an Exception, so that the code under test cannot swallow it."""


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """A limit on processor time, where the system has such a timer."""

    def expire(*_):
        raise OutOfTime

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def trial(seed: int, limit: float = 30, cross_checks: tuple[str, ...] | None = None) -> dict:
    """The record of a model. Each of its `findings` is [outcome, part, text]."""
    specimen, begun = generate(seed), _clock()
    record = {"seed": seed, "findings": [], "auto": []}
    record["times"] = {}

    def wrong(part: str, texts: Iterator[str]) -> None:
        with np.errstate(all="ignore"), _watched(record, f"check of {part}", limit):
            record["findings"] += [["wrong", part, text] for text in dict.fromkeys(texts)]

    results = _results(twins.Twin(specimen), PARTS, record, limit)
    for part, found in results.items():
        extra = [results.get("attractors", ())] if part == "diagram" else []
        wrong(part, getattr(checks, part)(specimen, found, *extra))
    record["finished"] = "diagram" in results and not _loose_ends(results["diagram"])
    if "diagram" in results:
        record["points"] = [point.kind for point in results["diagram"].points]
        curves = (*results["diagram"].branches, *results["diagram"].cycles)
        record["ends"] = sorted({end for curve in curves for end in curve.ends})
        ends = _loose_ends(results["diagram"])
        record["findings"] += [["unfinished", "diagram", end] for end in ends]
    if "attractors" in results:
        record["undecided"] = results["attractors"].undecided
    if cross_checks is None:  # AUTO is cheap, and most telling where there are cycles
        cross_checks = (
            ROTATION[seed % len(ROTATION)],
            "AUTO" * ("hopf" in record.get("points", ())),
        )
    possible = (c for c in cross_checks if c in TWINS or (c and auto.installed()))
    record["cross_checks"] = list(dict.fromkeys(possible))
    for name in record["cross_checks"]:
        if name in TWINS:
            twin = TWINS[name](specimen)
            starts = twin.there(results["attractors"].starts) if "attractors" in results else None
            theirs = _results(twin, results, record, limit, f" ({name})", starts)
            for part in (p for p in results if p in theirs):
                if _complete(part, results[part]) and _complete(part, theirs[part]):
                    found = twins.differences(twin, part, results[part], theirs[part])
                    wrong(f"{part} ({name})", found)
                elif _complete(part, results[part]):
                    record["findings"].append(["unfinished", f"{part} ({name})", "only the twin"])
        elif record["finished"]:
            wrong("diagram (AUTO)", auto.compare(specimen, results["diagram"], record["auto"]))
    return record | {"seconds": round(_clock() - begun, 2)}


def _results(
    twin: twins.Twin, parts, record: dict, limit: float, tag: str = "", starts=None
) -> dict:
    """The parts that could be computed. What else happened goes on record."""
    specimen, results = twin.specimen, {}
    model = specimen.model().replace(name=tag)  # a twin is not to get a remembered diagram
    times = checks.TIMES * twin.clock
    calls = {
        "equilibria": lambda: rf.equilibria(model),
        "trajectory": lambda: rf.simulate(model, None, times[-1], samples=times, warn=False),
        "attractors": lambda: rf.attractors(model, starts=STARTS if starts is None else starts),
        "diagram": lambda: rf.bifurcations(model, specimen.parameter, *specimen.span),
    }
    backend = {"REFUGIA_BACKEND": twin.backend} if twin.backend else {}
    for part in parts:
        with _watched(record, part + tag, limit), patch.dict(os.environ, backend):
            results[part] = calls[part]()
    return results


@contextmanager
def _watched(record: dict, part: str, limit: float) -> Iterator[None]:
    """Record the time, the warnings and any exception of a block."""
    findings, begun = record["findings"], _clock()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with limited(limit):
                yield
        except OutOfTime:
            findings.append(["out of time", part, f"over {limit:g} s"])
        except rf.RefugiaError as error:
            findings.append(["refused", part, str(error)])
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "refugia" in Path(frame.filename).parts]
            last = (ours or frames)[-1]
            place = f"{Path(last.filename).name}:{last.lineno}"
            findings.append(["traceback", part, f"{error!r} at {place}"])
    findings += [["warning", part, text] for text in dict.fromkeys(str(w.message) for w in caught)]
    record["times"][part] = round(_clock() - begun, 2)


def _clock() -> float:
    """Processor time, with that of the compiler and of AUTO."""
    return sum(os.times()[:4])


def _loose_ends(diagram) -> list[str]:
    """The notes on what is unfinished, which include a family that could not be started."""
    notes = [note for note in diagram.notes if "unfinished" in note]
    notes += [TOO_DEEP for family in diagram.cycles if TOO_DEEP in family.ends]  # it may go on
    finished = all(branch.finished for branch in (*diagram.branches, *diagram.cycles))
    return notes or ([] if finished else ["A branch is unfinished, and no note says so."])


def _complete(part: str, found) -> bool:
    """A result that says it is partial need not equal its twin."""
    if part == "diagram":
        return not _loose_ends(found)
    return not (part == "attractors" and found.undecided)
