"""One notebook, run by papermill in a kernel of this very interpreter."""

import logging
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

import refugia
from refugia.compendium import folders
from refugia.compendium.drawings import HANDOVER
from refugia.errors import InputError
from refugia.progress import UNSEEN

PYTHON = [sys.executable, "-P"]  # a child process imports nothing from its working folder
KERNEL = [*PYTHON, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
# SymPy and matplotlib hold so many objects that collecting as often as usual takes 7% of the time.
FEWER_COLLECTIONS = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000, 20, 100)"

# Notebooks run side by side, and threads would change the order of sums.
SINGLE_THREADED = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(eq=False)
class Job:
    """A notebook with its parameters. It runs in `folder`, a scratch folder of its own."""

    name: str
    notebook: NotebookNode
    folder: Path
    parameters: Mapping[str, object] = field(default_factory=dict)
    kept: bool = True  # whether anyone will see its outputs
    cells_done: int = 0
    _stopped: bool = False
    _kernel: AsyncKernelManager | None = None

    def __post_init__(self) -> None:
        tagged = any("parameters" in cell.metadata.get("tags", ()) for cell in self.notebook.cells)
        if self.parameters and not tagged:  # papermill would only warn, and run with the defaults
            raise InputError(
                f"The notebook of {self.name} has no cell with the tag `parameters`, so it cannot "
                f"be given {', '.join(self.parameters)}. Tag the cell that sets them: in "
                "JupyterLab, under Common Tools in the property inspector."
            )

    @property
    def drawings(self) -> Path:
        """Where its figures are handed over, as they were drawn."""
        return self.folder / "drawings"

    @property
    def cells(self) -> int:
        """How many code cells will run, the injected parameters included."""
        return sum(cell.cell_type == "code" for cell in self.notebook.cells) + bool(self.parameters)

    @property
    def executed(self) -> Path:
        """Where the notebook is left with its outputs, also when a cell has failed."""
        return self.folder / "executed.ipynb"

    @property
    def log(self) -> Path:
        """What the kernel wrote outside any cell."""
        return self.folder / "kernel.log"

    def run(self) -> None:
        """Run every cell. The kernel has ended when this returns or raises."""
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are raised anyway
        self.folder.mkdir(parents=True)
        source = self.folder / "source.ipynb"
        nbformat.write(self.notebook, source)
        papermill.execute_notebook(
            _literal(source),
            _literal(self.executed),
            parameters=dict(self.parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
            kernel_manager_class=self._manager(),
            on_cell_executed=self._count,
            iopub_timeout=60,
            record_timing=False,
        )
        self.notebook = nbformat.read(self.executed, as_version=4)

    def stop(self) -> None:
        """Kill the kernel, from any thread; `run` then raises within a second or two."""
        self._stopped = True
        process = getattr(self._kernel and self._kernel.provisioner, "process", None)
        if process is not None:
            process.kill()

    def _count(self, **details: Any) -> None:
        self.cells_done += 1

    def _environment(self) -> dict[str, str]:
        """Ours, less the user's IPython profile and matplotlib settings."""
        settings = self.folder / "matplotlibrc"
        settings.touch()
        own = {
            "REFUGIA_BATCH": "1",
            HANDOVER: str(self.drawings),
            "IPYTHONDIR": str(self.folder / "ipython"),
            "MATPLOTLIBRC": str(settings),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PYTHONHASHSEED": "0",
            "MALLOC_TOP_PAD_": str(2**26),  # glibc then reuses the memory of NumPy's temporaries
        }
        if not self.kept:
            own[UNSEEN] = "1"
        if top := folders.current():
            own[folders.VARIABLE] = str(top)
        return {**os.environ, **SINGLE_THREADED, **absolute_paths(), **own}

    def _manager(self) -> type[AsyncKernelManager]:
        job = self

        class Manager(AsyncKernelManager):
            """Starts `sys.executable`, whatever the installed kernelspecs call python3."""

            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=[*KERNEL, FEWER_COLLECTIONS], language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                with job.log.open("wb") as log:
                    options |= {"cwd": job.folder, "env": job._environment()}
                    await super().start_kernel(**options, stdout=log, stderr=log)
                job._kernel = self
                if job._stopped:
                    job.stop()

        return Manager


def absolute_paths() -> dict[str, str]:
    """PYTHONPATH, if it is set, for a kernel that starts in another folder."""
    if "PYTHONPATH" not in os.environ:
        return {}
    given = map(os.path.abspath, os.environ["PYTHONPATH"].split(os.pathsep))
    return {"PYTHONPATH": os.pathsep.join([str(Path(refugia.__file__).parents[1]), *given])}


def _literal(path: Path) -> str:
    """Papermill reads braces in a path as fields to fill."""
    return str(path).replace("{", "{{").replace("}", "}}")
