"""`refugia analyse`: the notebook `your_model.ipynb`, run on a paper's key or a model file."""

from pathlib import Path

import nbformat

from refugia.analysis.request import NOTEBOOK, REPORT, Request, format_ranges
from refugia.compendium import folders, papers
from refugia.compendium.kernel import Job
from refugia.compendium.pool import run_all, say, workspace
from refugia.compendium.settings import format_overrides
from refugia.compendium.tidy import tidy

EXAMPLE = "example"  # tags the cells of the worked example, which a given model replaces
FINDINGS = "findings"  # tags the cell that prints what was found


def analyse(request: Request, *, timeout: float) -> None:
    """Write the executed notebook, the report, the figures and the tables, all or none."""
    source = request.source
    for limit in request.limits():
        say(limit)
    notebook = nbformat.read(folders.notebook("your_model"), as_version=4)
    notebook.cells = [c for c in notebook.cells if EXAMPLE not in c.metadata.get("tags", ())]
    parameters = {
        "source": source if source in papers.keys() else str(Path(source).absolute()),  # noqa: SIM118
        "overrides": format_overrides(request.overrides),
        "vary": format_ranges(request.vary),
        "plane": format_ranges(request.plane),
        "out": "out",
        "formats": ",".join(request.formats),
        "dpi": request.dpi,
    }
    stage = request.staging()
    with workspace() as scratch:
        job = Job(Path(source).name, notebook, scratch / "analysis", parameters)
        run_all([job], timeout=timeout)
        stage.adopt(job.folder / "out")
    stage.add(NOTEBOOK, tidy(job.notebook, keep_parameters=True))
    stage.publish()
    for note in stage.notes:
        say(note)
    for cell in job.notebook.cells:
        if FINDINGS in cell.metadata.get("tags", ()):
            printed = "".join(output.get("text", "") for output in cell.outputs)
            say("\n".join(printed.splitlines()[:-1]))  # the last line names the scratch folder
    say(f"Wrote {request.out / REPORT}, with its notebook, figures and tables")
