"""Imports point one way: from the command line down to the model."""

import ast
import graphlib
import subprocess
import sys

from refugia.compendium import folders

PACKAGE = folders.checkout() / "src" / "refugia"

# A part may import only the parts on the lines above its own.
LAYERS = [
    {"errors", "eigen", "latex", "words"},
    {"files", "progress"},
    {"tables"},
    {"model"},
    {"dynamics"},
    {"formats"},
    {"proofs"},
    {"compendium"},
    {"claims", "papers", "plots"},
    {"study"},
    {"analysis", "widgets"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
MODULES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}


def imported(nodes):
    """The dotted names that the import statements among `nodes` bring in."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def everywhere(module):
    return list(imported(ast.walk(ast.parse(MODULES[module].read_bytes()))))


def test_each_part_imports_only_lower_layers():
    upward = []
    for module in MODULES:
        part = module.split(".")[0]
        assert part in LEVEL, f"give {part} its place in LAYERS"
        used = {name.split(".")[1] for name in everywhere(module) if name.startswith("refugia.")}
        # A name such as `refugia.load` comes from the top of the package, which only cli may use.
        levels = {other: LEVEL.get(other, LEVEL["analysis"]) for other in used - {part}}
        upward += [(module, other) for other, level in levels.items() if level >= LEVEL[part]]
    assert not upward


def test_modules_import_each_other_in_no_circle():
    def home(name):
        while name and name not in MODULES and f"{name}.__init__" not in MODULES:
            name = name.rpartition(".")[0]
        return name if name in MODULES else f"{name}.__init__"

    graph = {}
    for module, path in MODULES.items():
        names = imported(ast.parse(path.read_bytes()).body)
        graph[module] = {
            home(n.removeprefix("refugia.")) for n in names if n.startswith("refugia.")
        }
        graph[module].discard(module)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(MODULES)


def test_dynamics_draws_nothing_and_touches_no_file():
    for module in (module for module in MODULES if module.startswith("dynamics.")):
        packages = {name.split(".")[0] for name in everywhere(module)}
        assert not packages & {"matplotlib", "pathlib", "shutil", "tempfile", "IPython"}, module


def test_importing_the_package_loads_nothing_heavy():
    code = "import refugia.cli, sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "sympy", "matplotlib", "papermill"} & set(run.stdout.split())
