"""Build the site. Any warning and any broken link is an error."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

from website import links

HERE = Path(__file__).resolve().parent


def build(checkout: Path, site: Path) -> int:
    """Into a folder that is replaced. Gives the exit status."""
    shutil.rmtree(site, ignore_errors=True)
    with TemporaryDirectory() as scratch:
        fresh = Path(scratch, "html")  # myst-nb leaves its own files beside this
        options = ["--quiet", "--fail-on-warning", "-c", HERE, "-d", Path(scratch, "trees")]
        status = build_main(list(map(str, [*options, checkout, fresh])))
        if not (fresh / "README.html").exists():
            return status or 1
        shutil.copytree(fresh, site)
    shutil.copy(site / "README.html", site / "index.html")
    faults = list(links.completed(site.resolve(), checkout))
    print(*faults or [f"Open {site / 'index.html'}."] * (not status), sep="\n")
    return int(bool(status or faults))


if __name__ == "__main__":
    sys.exit(build(HERE.parent, HERE.parent / "build" / "site"))
