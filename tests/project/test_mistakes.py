"""Small mistakes in the notebooks, the plotting layer and the models. nbval must name each.

`make test` plants the first few, and `make mistakes` all. Each runs in a copy of the project whose
notebook keeps only the figure's own cell.
"""

import json
import os
import re
import shutil
import subprocess
import sys

from refugia.compendium import folders

# ruff: noqa: E501 (a mistake reads best with its text and its replacement on one line)
IN_CI = 4
MAJEED, IBRAHIM, ABDULSADA = "majeed2022", "ibrahim2022", "abdulsada2025"
ABDULLAH, ABDULGHAFOUR = "abdullah2024", "abdulghafour2024"
CELL, LIB = "the cell", "lib"

# The paper, the figure, the file, a text in it and its replacement, and what the report must say.
MISTAKES = [
    (MAJEED, "fig01", "plots/series.py", "run[name], **own", "run[names[0]], **own",
     r"panel c: adult predator y_2 has moved"),
    (MAJEED, "fig02", CELL, "(2, 0.8, 0.4)", "(2, 0.8, 0.45)", r"panel 1: start has moved"),
    (IBRAHIM, "fig03", LIB, "exp(-w0*y)", "exp(w0*y)", r"panel a: stable cycle .* is gone"),
    (MAJEED, "by-hand-1", CELL, 'run["y1"]', 'run["x"]', r"panel 1: juvenile predator has moved"),
    (MAJEED, "fig02", "plots/layout.py", 'list(found), loc="lower', 'list(found)[::-1], loc="lower',
     r"entry 1 of the legend"),
    (MAJEED, "fig01", "plots/layout.py", "list(found), **place", "list(found)[::-1], **place",
     r"entry 1 of the legend"),
    (MAJEED, "fig01", "plots/marks.py", 'zip("xyz", names,', 'zip("xyz", [*names[1::-1], names[2]],',
     r"panel a: the x axis is labelled 'juvenile predator y_1', and was 'prey x'"),
    (MAJEED, "fig06", "plots/sweep.py", '(("trough", low), ("peak", high))', '(("peak", high),)',
     r"panel a: trough of prey x .* is gone"),
    (MAJEED, "beyond/bifurcations_r", "plots/diagram.py", "_STABLE if stable else _UNSTABLE",
     "_UNSTABLE if stable else _STABLE", r"panel a: stable equilibrium is dashed.*was solid"),
    (MAJEED, "fig01", CELL, 'series("y1", "y2")', 'series("y1")', r"panel c: adult .* is gone"),
    (MAJEED, "fig04", CELL, "t_end=400", "t_end=4000", r"panel b: the x axis runs from 0 to 4000"),
    (MAJEED, "fig07", CELL, "0.15, 0.27", "0.27, 0.15", r"panel 3: title: now .*0.27"),
    (MAJEED, "fig01", LIB, '"y1": "juvenile predator"', '"y1": "young predator"',
     r"panel a: the y axis is labelled 'young predator y_1'"),
    (MAJEED, "fig02", LIB, "- c2*y1^2", "- c2*y1", r"panel 1: stable equilibrium has moved"),
    (MAJEED, "beyond/regimes_a_m_r-0.6", "plots/regimes.py", 'HOPF: ("#B33F00", ())',
     'HOPF: ("#B33F00", (2, 2))', r"supercritical Hopf is dashed"),
    (IBRAHIM, "fig01", CELL, 'series("y")', 'series("x")', r"panel c: predator y .* is gone"),
    (IBRAHIM, "fig02", "plots/field.py", "steps = 0.66 * flow", "steps = -0.66 * flow",
     r"panel b: direction of change has moved"),
    (IBRAHIM, "fig02", "plots/field.py", "color=variable_colour(i)", "color=variable_colour(1 - i)",
     r"panel b: x nullcline is .*#d55e00, and was .*#009e73"),
    (IBRAHIM, "fig03", "plots/marks.py", "ends = [tip - 0.02, tip]", "ends = [tip + 0.02, tip]",
     r"panel a: an unnamed arrow has moved"),
    (IBRAHIM, "fig02", "plots/marks.py", '"ms": 5.5, "mfc": "white"', '"ms": 5.5, "mfc": INK',
     r"panel a: unstable equilibrium is marker o.*#1a1a1a in"),
    (IBRAHIM, "fig02", LIB, '"y < 1"', '"y < 0.98"', r"panel a: outside the domain has"),
    (IBRAHIM, "beyond/basins_w0-0.25", "plots/maps.py", 'origin="lower"', 'origin="upper"',
     r"panel 1: basin of the cycle has moved"),
    (IBRAHIM, "beyond/bifurcations_w0", "plots/diagram.py", "[cycles.low[:, i], cycles.high[:, i]]",
     "[cycles.low[:, 0], cycles.high[:, i]]", r"panel b: stable cycle has"),
    (ABDULSADA, "fig01", CELL, '"maturation"', '"migration"', r"the text 'maturation' .* is gone"),
    (ABDULSADA, "fig02", "plots/marks.py", "ax.view_init(*camera)", "ax.view_init(*camera[::-1])",
     r"panel a: view: now elevation"),
    (ABDULSADA, "fig02", LIB, '"d1": 0.01', '"d1": 0.012', r"panel a: stable equilibrium has moved"),
    (ABDULSADA, "fig08", "study/artefact.py", "ax.axhline(level[0]", "ax.axhline(1.2 * level[0]",
     r"panel h: edge of the domain.* has moved"),
    (ABDULSADA, "fig08", CELL, "[outside], loose=True, zoom", "[outside], zoom",
     r"panel g: RK45 .* is gone"),
    (ABDULSADA, "fig05", "plots/series.py", "log and (early", "True and (early",
     r"panel .: the x axis is symlog.*, and was linear"),
    (ABDULLAH, "fig02", CELL, "starts[:1]", "starts[:2]", r"panel a: start has a new part"),
    (ABDULLAH, "fig03", CELL, "pair(w0=2),", "pair(w0=2)[::-1],", r"panel a: it has 2 axes, and had 3"),
    (ABDULLAH, "fig04", LIB, "+ w7*y", "+ w7*x", r"panel a: stable equilibrium has moved"),
    (ABDULLAH, "fig02", "plots/marks.py", "foot = [*state[:2],", "foot = [*state[1::-1],",
     r"panel a: drop line to the floor .* is gone"),
    (ABDULLAH, "beyond/bifurcations_w0", "plots/diagram.py", "ax.axvline(mark,", "ax.axvline(2 * mark,",
     r"panel a: value in use has moved"),
    (ABDULGHAFOUR, "fig01", CELL, "every start", "no start", r"the figure: caption: now"),
    (ABDULGHAFOUR, "fig07", CELL, "(0.8, 2.1)", "(0.8, 1.9)", r"inset 1: the y axis runs from"),
    (ABDULGHAFOUR, "fig02", "study/published.py", "point.state == 0", "point.state[::-1] == 0",
     r"panel a: the text 'P_2.* is gone"),
    (ABDULGHAFOUR, "fig11", LIB, '"a3": 0.1', '"a3": 0.2', r"panel b: X nullcline has moved"),
    ("comparison", "fear_and_refuge", CELL, "cycles.low[:, 0]", "cycles.low[:, 1]", r"swinging has"),
]  # fmt: skip


def pytest_generate_tests(metafunc):
    planted = MISTAKES if metafunc.config.getoption("all_mistakes") else MISTAKES[:IN_CI]
    metafunc.parametrize("mistake", planted, ids=lambda m: "-".join(m[:3]))


def shortened(key, figure):
    """The notebook with the cells that show nothing, and then the one that shows this figure."""
    notebook = json.loads(folders.notebook(key).read_bytes())
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    if not figure.startswith("by-hand"):  # a lesson's cells need each other
        cells = [cell for cell in cells if "on-screen" not in cell["metadata"].get("tags", ())]
    start = "<Figure" if figure.startswith("by-hand") else f"{figure}:"

    def shows(cell):
        texts = ("".join(o.get("data", {}).get("text/plain", "")) for o in cell["outputs"])
        return any(text.startswith(start) for text in texts)

    own = next(i for i, cell in enumerate(cells) if shows(cell))
    notebook["cells"] = [*(cell for cell in cells[:own] if not cell["outputs"]), cells[own]]
    return json.dumps(notebook, indent=1)


def test_nbval_names_the_panel_and_the_change(mistake, tmp_path):
    key, figure, place, right, wrong, report = mistake
    top, notebook = folders.checkout(), tmp_path / "notebooks" / "short.ipynb"
    for folder in ("src", "lib", "data", "notebooks/drawn"):
        shutil.copytree(top / folder, tmp_path / folder)
    (tmp_path / "pyproject.toml").touch()
    notebook.write_text(shortened(key, figure))
    others = {CELL: notebook, LIB: tmp_path / "lib" / f"{key}.py"}
    path = others.get(place, tmp_path / "src" / "refugia" / place)
    if place == CELL:
        right, wrong = (json.dumps(text)[1:-1] for text in (right, wrong))
    assert right in path.read_text(encoding="utf-8"), "the mistake no longer fits the code"
    path.write_text(path.read_text(encoding="utf-8").replace(right, wrong), encoding="utf-8")

    env = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    env.pop("MPLBACKEND")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", notebook]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert "1 failed" in run.stdout and f"{key}/{figure} differs" in run.stdout, run.stdout[-3000:]
    assert re.search(report, run.stdout), run.stdout[-3000:]
