"""`refugia figures` and `refugia refresh`: the papers' notebooks, run and published as one."""

import time
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from refugia.compendium import drawings, folders, gallery, papers
from refugia.compendium.kernel import Job
from refugia.compendium.pool import run_all, say, workspace
from refugia.compendium.publishing import Staging
from refugia.compendium.settings import (
    Settings,
    figure_numbers,
    format_overrides,
)
from refugia.compendium.tidy import tidy
from refugia.errors import InputError, RefugiaError
from refugia.files import Changes, transaction, write_whole

ON_SCREEN = "on-screen"  # tags a cell that adds nothing to the files, and is left out for them


def draw(
    runs: Sequence[Settings],
    claims: gallery.Reporter,
    *,
    timeout: float,
    workers: int | None = None,
) -> None:
    """Run each paper's notebook in a scratch folder; publish only if all of them succeed."""
    began = time.monotonic()
    runs = sorted(runs, key=lambda run: -_cost(run))
    stages, out = [run.staging() for run in runs], runs[0].out
    with workspace() as scratch:
        jobs = [_job(run, scratch) for run in runs]
        across = _comparison(runs, scratch)
        run_all([*jobs, *across], timeout=timeout, workers=workers)
        stages += [Staging(out / job.name, root=out) for job in across]
        for job, stage in zip([*jobs, *across], stages, strict=True):
            stage.adopt(job.folder / "out" / job.name)
            if not stage.files:
                raise RefugiaError(
                    f"The notebook of {job.name} published nothing to the folder `out`, so no file "
                    f'was changed. It needs study = rf.Study("{job.name}", globals()), after the '
                    "cell of parameters, and at its end study.publish()."
                )
            if stage.overrides:  # its key numbers stand nowhere else
                stage.add(f"{job.name}.ipynb", tidy(job.notebook, keep_parameters=True))
        reports = [report for _, report in _drawings([*jobs, *across]).values() if report]
    with transaction(out) as write:
        write({path: content for stage in stages for path, content in stage.changes().items()})
        write(_pages(out, claims))
    remedy = "If that is intended, accept it with: refugia refresh"
    for note in [
        *(note for stage in stages for note in stage.notes),
        *reports,
        *[remedy] * bool(reports),
    ]:
        say(note)
    count = sum(len(stage.files) for stage in stages)
    say(f"Wrote {count} files to {out} in {time.monotonic() - began:.0f} s")


def _job(run: Settings, scratch: Path) -> Job:
    notebook, kept = _read(folders.notebook(run.key)), bool(run.overrides)
    if not kept:
        notebook.cells = [c for c in notebook.cells if ON_SCREEN not in c.metadata.get("tags", ())]
    return Job(run.key, notebook, scratch / run.key, _parameters(run), kept)


def _comparison(runs: Sequence[Settings], scratch: Path) -> list[Job]:
    """The notebook across the papers, if there is one and all of them are drawn in full."""
    name, first = folders.COMPARISON, runs[0]
    path, keys = folders.own() / "notebooks" / f"{name}.ipynb", set(papers.own_keys())
    whole = {run.key for run in runs if run.figures is None and not run.overrides} >= keys
    if not (whole and path.is_file()) or name in keys:
        return []
    parameters = {"out": "out", "formats": ",".join(first.formats), "dpi": first.dpi}
    return [Job(name, _read(path), scratch / name, parameters, kept=False)]


def refresh(paths: Sequence[Path], *, timeout: float, workers: int | None = None) -> None:
    """Run notebooks, store their outputs in place, and accept their figures as drawn."""
    with workspace() as scratch:
        jobs = [Job(path.stem, _read(path), scratch / path.stem) for path in paths]
        run_all(jobs, timeout=timeout, workers=workers)
        drawn = _drawings(jobs)
    earlier = (drawings.accepted_in(path.parent / "drawn" / path.stem) for path in paths)
    changes: dict[Path, bytes | None] = dict.fromkeys(chain.from_iterable(earlier))
    own = {path: text for path, (text, _) in drawn.items() if path.is_relative_to(folders.own())}
    changes |= own | {p: tidy(job.notebook).encode() for p, job in zip(paths, jobs, strict=True)}
    write_whole(changes)
    for report in (report for path, (_, report) in drawn.items() if report and path in own):
        say(f"Accepted: {report}")
    for job in jobs:
        outputs = [output for cell in job.notebook.cells for output in cell.get("outputs", ())]
        warned = any(output.get("name") == "stderr" for output in outputs)
        say(f"Refreshed notebooks/{job.name}.ipynb" + ("; it now holds a warning" * warned))


def _drawings(jobs: Sequence[Job]) -> dict[Path, tuple[bytes, str]]:
    return {path: x for job in jobs for path, x in drawings.handed_over(job.drawings).items()}


def _read(path: Path) -> NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except FileNotFoundError:
        raise InputError(f"{path.stem} has no notebook. Write one as {path}.") from None
    except (ValueError, nbformat.ValidationError) as error:
        raise InputError(f"{path} is not a sound notebook: {error}") from None


def _cost(run: Settings) -> int:
    """A guess at a notebook's running time, so that the longest can start first."""
    return len(run.model.variables) * (len(run.model.ranges) + len(figure_numbers(run.key)))


def _parameters(run: Settings) -> dict[str, object]:
    return {
        "overrides": format_overrides(run.overrides),
        "out": "out",
        "formats": ",".join(run.formats),
        "dpi": run.dpi,
        "figures": "all" if run.figures is None else ",".join(sorted(map(str, run.figures))),
    }


def _pages(out: Path, claims: gallery.Reporter) -> Changes:
    pages = gallery.pages(out, claims)
    for page in list(filter(gallery.is_foreign, pages)):
        say(f"Left {page} as it is, since refugia did not write it")
        del pages[page]
    pages |= gallery.front_page(out, claims)
    return {page: text.encode(errors="surrogateescape") for page, text in pages.items()}
