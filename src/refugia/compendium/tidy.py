"""An executed notebook, less what differs between two runs or two machines."""

import copy
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from refugia.compendium import folders

KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
INJECTED = "injected-parameters"  # papermill's tag
WIDGET = "application/vnd.jupyter.widget-view+json"


def tidy(notebook: NotebookNode, *, keep_parameters: bool = False) -> str:
    """The notebook's text without timestamps, versions, widget state and this machine's paths.

    Papermill's injected cell goes too, unless `keep_parameters`; then only its `out` does, which
    named a scratch folder.
    """
    notebook = copy.deepcopy(notebook)
    notebook.metadata = {"kernelspec": KERNELSPEC, "language_info": {"name": "python"}}
    notebook.cells = [cell for cell in notebook.cells if keep_parameters or not _injected(cell)]
    count = 0
    for cell in notebook.cells:
        if _injected(cell):
            cell.id, cell.source = INJECTED, re.sub(r"(?m)^out = .*\n", "", cell.source).rstrip()
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if cell.cell_type == "code":
            count += 1
            cell.execution_count = count
            cell.outputs = _outputs(cell.outputs, count)
    return nbformat.writes(nbformat.from_dict(notebook)) + "\n"


def _injected(cell: NotebookNode) -> bool:
    return INJECTED in cell.metadata.get("tags", ())


def _outputs(outputs: list[NotebookNode], count: int) -> list[NotebookNode]:
    kept: list[NotebookNode] = []
    for output in outputs:
        if WIDGET in output.get("data", {}):
            continue
        if "execution_count" in output:
            output.execution_count = count
        # Where the kernel cuts a stream into messages depends on timing.
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        else:
            kept.append(output)
    for output in kept:
        if output.output_type == "stream":
            output.text = without_paths(output.text)
        for kind, content in output.get("data", {}).items():
            if kind.startswith("text/"):
                output.data[kind] = without_paths(content)
    return kept


def without_paths(text: str) -> str:
    """Text in which the folders of this machine have neutral names."""
    names = {
        Path.home(): "~",
        Path(tempfile.gettempdir()): "<tmp>",
        Path(sys.base_prefix): "<python>",
        Path(sys.prefix): "<python>",
        folders.checkout(): ".",
        folders.current(): ".",
    }
    neutral = {str(folder): name for folder, name in names.items() if folder and folder.name}
    for folder in sorted(neutral, key=len, reverse=True):
        text = re.sub(rf"(?<![\w/]){re.escape(folder)}(?![\w-])", neutral[folder], text)
    return re.sub(r"ipykernel_\d+", "ipykernel", text)
