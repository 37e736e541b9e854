"""`refugia figures` and `refugia refresh`: the papers' notebooks, run and published as one."""

import time
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from refugia import papers, resources
from refugia.errors import InputError
from refugia.runner import gallery
from refugia.runner.kernel import Job
from refugia.runner.pool import run_all, say, workspace
from refugia.runner.tidy import tidy
from refugia.settings import (
    Settings,
    figure_numbers,
    format_overrides,
)
from refugia.staging import publish, uninterrupted, write_whole


def draw(runs: Sequence[Settings], *, timeout: float, workers: int | None = None) -> None:
    """Run each paper's notebook in a scratch folder; publish only if all of them succeed."""
    began = time.monotonic()
    runs = sorted(runs, key=lambda run: -_cost(run.key))
    stages = [run.staging() for run in runs]
    with workspace() as scratch:
        jobs = [Job(run.key, _read(run.key), scratch / run.key, _parameters(run)) for run in runs]
        run_all(jobs, timeout=timeout, workers=workers)
        for run, job, stage in zip(runs, jobs, stages, strict=True):
            stage.adopt(job.folder / "out" / run.key)
            if run.overrides:  # its key numbers stand nowhere else
                stage.add(f"{run.key}.ipynb", tidy(job.notebook, keep_parameters=True))
    with uninterrupted():
        publish(*stages)
        _write_pages(runs[0].out)
    count = sum(len(stage.files) for stage in stages)
    say(f"Wrote {count} files to {runs[0].out} in {time.monotonic() - began:.0f} s")


def refresh(names: Sequence[str], *, timeout: float, workers: int | None = None) -> None:
    """Run notebooks of the checkout, and store their outputs in place."""
    chosen = sorted(names, key=lambda name: -_cost(name))
    with workspace() as scratch:
        jobs = [Job(name, _read(name), scratch / name) for name in chosen]
        run_all(jobs, timeout=timeout, workers=workers)
    write_whole({resources.notebook(job.name): tidy(job.notebook).encode() for job in jobs})
    for job in jobs:
        outputs = [output for cell in job.notebook.cells for output in cell.get("outputs", ())]
        warned = any(output.get("name") == "stderr" for output in outputs)
        say(f"Refreshed notebooks/{job.name}.ipynb" + ("; it now holds a warning" * warned))


def _read(name: str) -> NotebookNode:
    path = resources.notebook(name)
    try:
        return nbformat.read(path, as_version=4)
    except FileNotFoundError:
        raise InputError(f"{name} has no notebook. Write one as {path}.") from None
    except (ValueError, nbformat.ValidationError) as error:
        raise InputError(f"{path} is not a sound notebook: {error}") from None


def _cost(name: str) -> int:
    """A guess at a notebook's running time, so that the longest can start first."""
    if name not in papers.keys():  # noqa: SIM118
        return 0
    model = papers.load(name)
    return len(model.variables) * (len(model.ranges) + len(figure_numbers(name)))


def _parameters(run: Settings) -> dict[str, object]:
    return {
        "overrides": format_overrides(run.overrides),
        "out": "out",
        "formats": ",".join(run.formats),
        "dpi": run.dpi,
        "figures": "all" if run.figures is None else ",".join(sorted(map(str, run.figures))),
    }


def _write_pages(out: Path) -> None:
    pages = gallery.pages(out)
    for page in list(filter(gallery.is_foreign, pages)):
        say(f"Left {page} as it is, since refugia did not write it")
        del pages[page]
    write_whole({page: text.encode() for page, text in pages.items()})
