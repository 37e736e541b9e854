"""The `refugia` command. Imports come late, so that help and refusals come at once."""

import argparse
import io
import math
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from refugia import __version__
from refugia.errors import InputError, RefugiaError
from refugia.files import STOPS

Command = Callable[[argparse.Namespace], None]

TIMEOUT = 3600  # seconds for one notebook


def figures(args: argparse.Namespace) -> None:
    """Redraw the papers' figures, and check their claims."""
    from refugia.compendium.choices import plan

    options = {name: getattr(args, name) for name in ("out", "formats", "dpi", "figures")}
    runs = plan(args.paper, overrides=args.set, **options)
    from refugia import claims
    from refugia.compendium.figures import draw

    _announce_backend()
    draw(runs, claims, timeout=args.timeout, workers=args.jobs)


def analyse(args: argparse.Namespace) -> None:
    """Write a report on a model: equilibria, attractors and bifurcation diagrams."""
    from refugia.analysis.request import Request

    options = {name: getattr(args, name) for name in ("vary", "plane", "out", "formats", "dpi")}
    request = Request.checked(source=args.model, overrides=args.set, **options)
    from refugia.analysis.command import analyse

    _announce_backend()
    analyse(request, timeout=args.timeout)


def derive(args: argparse.Namespace) -> None:
    """Derive a model's theorems, and write them with their proofs as LaTeX and as a ledger."""
    from refugia import load
    from refugia.compendium import folders
    from refugia.compendium.settings import parse_folder
    from refugia.derivation.deriving import check_folder, derive

    model = load(args.model)
    check_folder(
        out := parse_folder(args.out, folders.scratch() / "derived" / Path(args.model).stem)
    )
    print(derived := derive(model))
    derived.save(out)
    print(f"Wrote {', '.join(derived.files)} in {out}")


def explore(args: argparse.Namespace) -> None:
    """Open a model's sliders in the browser. Without a model, choose among the papers."""
    from refugia.widgets.serving import serve

    serve(args.source, port=args.port, browser=not args.no_browser)


def export(args: argparse.Namespace) -> None:
    """Write a model as an XPPAUT or SBML file."""
    from refugia import load, save
    from refugia.compendium.settings import parse_overrides

    model = load(args.model)
    model = model.with_params(parse_overrides(args.set, model))
    if os.path.lexists(args.file) and not args.force:
        raise InputError(f"{args.file} exists. Give another name, or --force to replace it.")
    save(model, args.file)
    print(f"Wrote {args.file}")


def audit(args: argparse.Namespace) -> None:
    """Check the claims of papers or of ledger files, searching deeply for counterexamples."""
    from refugia.claims.command import write_audits
    from refugia.compendium import folders
    from refugia.compendium.choices import chosen_papers
    from refugia.compendium.settings import parse_folder, words

    keys = chosen_papers(args.paper) if words(args.paper) or not args.ledgers else []
    write_audits([*args.ledgers, *keys], parse_folder(args.out, folders.scratch() / "audit"))


def verify(args: argparse.Namespace) -> None:
    """Replay the certificates of an audit through the kernel, with no search."""
    from refugia.claims import verify

    print(found := verify(args.ledger, args.folder))
    if not found.valid:
        raise RefugiaError("Not every proved verdict is verified.")


def schema(args: argparse.Namespace) -> None:
    """Print the JSON Schema of a ledger, from which an editor completes its fields."""
    from refugia.claims.schema import schema_text

    print(schema_text(), end="")


def new(args: argparse.Namespace) -> None:
    """Start a compendium in this folder, or add a paper to the one that it lies in."""
    from refugia.compendium.creating import add_paper

    for path in add_paper(args.key, Path.cwd()):
        print(f"Wrote {os.path.relpath(path)}")
    print(f"They hold a working example. Edit them, then run: refugia figures --paper {args.key}")


def refresh(args: argparse.Namespace) -> None:
    """Run notebooks of the compendium, and store their outputs in place."""
    from refugia.compendium.choices import chosen_notebooks

    names = chosen_notebooks(args.names)
    from refugia.compendium.figures import refresh

    _announce_backend()
    refresh(names, timeout=args.timeout, workers=args.jobs)


def _announce_backend() -> None:
    """Say so once if heyoka is missing, which the notebooks' kernels do not."""
    from refugia.dynamics.integration import choose_backend

    choose_backend()


def _positive(kind: type) -> Callable[[str], Any]:
    def positive(text: str) -> Any:
        if not 0 < kind(text) < math.inf:
            raise ValueError(text)
        return kind(text)

    return positive


def _repeated(metavar: str, help: str) -> dict[str, Any]:
    return {"action": "append", "default": [], "metavar": metavar, "help": help}


ARGUMENTS: dict[str, dict[str, Any]] = {
    "model": {"metavar": "MODEL", "help": "a paper's key, or a .ode or SBML file"},
    "source": {"metavar": "MODEL", "nargs": "?", "help": "a paper's key, or a .ode or SBML file"},
    "file": {"metavar": "FILE", "type": Path, "help": "ends in .ode, .xml or .sbml"},
    "key": {"metavar": "KEY", "help": "the paper's short name, such as smith2026"},
    "ledgers": {"metavar": "LEDGER", "nargs": "*", "help": "a .toml file of claims, or a key"},
    "ledger": {"metavar": "LEDGER", "help": "a .toml file of claims, or a key"},
    "folder": {"metavar": "FOLDER", "type": Path, "help": "that an audit wrote, or figures"},
    "names": {"metavar": "NOTEBOOK", "nargs": "*", "help": "without .ipynb (default: all)"},
    "--paper": _repeated("KEY", "only this paper; may be repeated (default: all)"),
    "--set": _repeated("NAME=VALUE", "change a parameter; may be repeated"),
    "--vary": _repeated("NAME=LOW:HIGH", "draw a bifurcation diagram; may be repeated"),
    "--plane": _repeated("NAME=LOW:HIGH", "give twice, for a two-parameter diagram"),
    "--out": {"metavar": "DIR", "default": "", "help": "the output folder"},
    "--figures": {"metavar": "LIST", "default": "all", "help": "as in 1,3-5,beyond (default: all)"},
    "--formats": {
        "metavar": "LIST",
        "default": "png",
        "help": "of png,pdf,svg,eps,tiff (default: png)",
    },
    "--dpi": {
        "metavar": "N",
        "default": "150",
        "help": "of PNG and TIFF, 20 to 1200 (default: 150)",
    },
    "--port": {"metavar": "N", "type": _positive(int), "help": "(default: a free one from 8866)"},
    "--no-browser": {"action": "store_true", "help": "only print the address"},
    "--force": {"action": "store_true", "help": "replace FILE if it exists"},
    "--jobs": {
        "metavar": "N",
        "type": _positive(int),
        "help": "notebooks at a time (default: up to three to a core)",
    },
    "--timeout": {
        "metavar": "SECONDS",
        "type": _positive(float),
        "default": TIMEOUT,
        "help": f"for each notebook (default: {TIMEOUT})",
    },
}

COMMANDS: dict[Command, str] = {
    figures: "--paper --set --out --figures --formats --dpi --jobs --timeout",
    analyse: "model --set --vary --plane --out --formats --dpi --timeout",
    derive: "model --out",
    explore: "source --port --no-browser",
    export: "model file --set --force",
    audit: "ledgers --paper --out",
    verify: "ledger folder",
    schema: "",
    new: "key",
    refresh: "names --jobs --timeout",
}


def parser() -> argparse.ArgumentParser:
    """The command line."""
    top = argparse.ArgumentParser(
        prog="refugia", description="Predator-prey models with fear and refuge, and your own."
    )
    top.add_argument("--version", action="version", version=f"refugia {__version__}")
    subparsers = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command, arguments in COMMANDS.items():
        about = command.__doc__
        subparser = subparsers.add_parser(command.__name__, help=about, description=about)
        subparser.set_defaults(command=command)
        for name in arguments.split():
            subparser.add_argument(name, **ARGUMENTS[name])
    return top


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"refugia: note: {message}", file=sys.stderr)


@contextmanager
def _tidy_stops() -> Iterator[None]:
    """Have `kill` and a closed terminal tidy up as Ctrl-C does. Under `nohup` the work goes on."""
    kinds = [k for k in STOPS if k != signal.SIGINT and signal.getsignal(k) != signal.SIG_IGN]

    def stop(*_: object) -> None:
        for kind in kinds:  # a closed terminal signals twice, and would interrupt the tidying
            signal.signal(kind, lambda *_: None)
        raise KeyboardInterrupt

    previous = {kind: signal.signal(kind, stop) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 2 for bad input, 1 for a failed run, 130 if stopped."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Windows pipes have no Greek letters
    args = parser().parse_args(argv)
    try:
        with _tidy_stops(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args.command(args)
    except (RefugiaError, OSError) as error:
        print(f"refugia: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be gone
            print("refugia: stopped", file=sys.stderr)
        return 130
    return 0
