"""`refugia explore`: the explorer as a page of its own, served by Voila from a scratch folder."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from refugia.compendium import folders
from refugia.compendium.kernel import KERNEL, PYTHON, absolute_paths
from refugia.compendium.loading import load
from refugia.errors import RefugiaError

FIRST_PORT = 8866  # Voila's own; it tries the next ones if this is taken
# Voila's page would fetch icons, which we do not use, from another host.
HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
}
KERNELS = {
    # One whose page left without a word, as when a browser crashes, ends after two minutes.
    "MappingKernelManager": {"cull_idle_timeout": 120, "cull_interval": 30},
    # One that has died would come back without its widgets, and the page could not tell.
    "KernelRestarter": {"restart_limit": 0},
}


def serve(source: str | None, *, port: int | None = None, browser: bool = True) -> None:
    """Serve until Ctrl-C, to this machine only, and only to a browser that has the token."""
    if source is not None:
        load(source)  # a bad file is refused here, in the terminal
        source = os.path.abspath(source) if os.path.isfile(source) else source
    code = f"import refugia as rf\nrf.explore({source!r}, folder={str(Path.cwd() / 'saved')!r})"
    about = {"name": "refugia", "display_name": "refugia", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code)], metadata={"kernelspec": about, "title": "refugia"}
    )
    with TemporaryDirectory(prefix="refugia-") as scratch:
        page, kernel = Path(scratch, "explore.ipynb"), Path(scratch, "kernels", "refugia")
        kernel.mkdir(parents=True)
        (kernel / "kernel.json").write_text(json.dumps(about | {"argv": KERNEL}))
        nbformat.write(notebook, page)
        own = {"JUPYTER_PATH": scratch, "REFUGIA_BATCH": "0", folders.VARIABLE: str(folders.own())}
        settings = {
            "ip": "127.0.0.1",
            "port": port or FIRST_PORT,
            "auto_token": True,
            "open_browser": browser,
            "connection_dir_root": scratch,
            "tornado_settings": {"headers": HEADERS},
        }
        # Voila reads its settings from its working folder, and would run a user's voila.py there.
        Path(scratch, "voila.json").write_text(json.dumps({"Voila": settings, **KERNELS}))
        command = [*PYTHON, str(Path(__file__).with_name("server.py")), str(page)]
        server = subprocess.Popen(command, cwd=scratch, env=os.environ | absolute_paths() | own)
        try:
            status = server.wait()
        finally:
            server.terminate()
            server.wait()
    if status:
        raise RefugiaError("The explorer's server stopped. Its last lines, above, say why.")
