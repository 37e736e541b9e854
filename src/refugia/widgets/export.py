"""A view as files, and as the Python that draws it again."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.longrun import BasinMap, OrbitDiagram
from refugia.dynamics.regimes import RegimeMap
from refugia.errors import RefugiaError
from refugia.model import Model
from refugia.model.printing import to_text, to_tree
from refugia.tables import Listing, Table
from refugia.widgets.scene import SOLVER, Scene


def python(
    scene: Scene, starts: Iterable[Any], panels: Mapping[str, str], paper: Model | None
) -> str:
    """Lines that compute and show a scene. `panels` holds further options of `draw_view`.

    `paper` is the published model with the same equations, if there is one.
    """
    options = {"limits": repr(scene.limits.tolist()), "t_end": "t_end"}
    if len(scene.model.variables) > 2 or scene.variables != scene.model.variables:
        options["variables"] = repr(scene.variables)
    if len(scene.variables) == 3:
        options["azimuth"] = repr(scene.azimuth)
    solver = ", ".join(f"{name}={value}" for name, value in SOLVER.items())
    lines = [
        "import matplotlib.pyplot as plt",
        "import refugia as rf",
        "",
        f"model = {_model(scene.model, paper)}",
        f"starts, t_end = {list(starts)!r}, {scene.t_end!r}",
        f"runs = [rf.simulate(model, x, t_end, {solver}) for x in starts]",
        f"equilibria = {'rf.equilibria(model)' if scene.equilibria else []}",
        f"attractors = {'rf.attractors(model)' if scene.attractors else []}",
        "figure = rf.widgets.draw_view(",
        "    model, runs, equilibria, attractors, figure=plt.figure(),",
        *(f"    {name}={value}," for name, value in {**options, **panels}.items()),
        ")",
        'plt.show()  # or figure.savefig("view.pdf")',
    ]
    return "\n".join(lines)


def with_params(model: Model, base: Model) -> str:
    """What to write after `base` to make `model` of it."""
    changes = {name: x for name, x in model.params.items() if x != base.params[name]}
    return f".with_params({changes!r})" if changes else ""


def _model(model: Model, paper: Model | None) -> str:
    """An expression for the model. Names and texts appear only inside quotes."""
    if (
        paper is not None
        and model.limits == paper.limits
        and paper.with_params(model.params) == model
    ):
        return f"rf.load({paper.key!r}){with_params(model, paper)}"
    options = {
        "params": dict(model.params),
        "domain": list(model.domain),
        "box": model.box,
        "start": model.start,
        "outputs": {name: to_text(tree) for name, tree in model.trees("outputs").items()},
        "history": {name: to_text(tree) for name, tree in model.trees("history").items()},
        "meanings": dict(model.meanings),
    }
    lines = [repr(dict(model.formulas))]
    lines += [f"{name}={value!r}" for name, value in options.items() if value]
    if model.pulses:
        lines.append(f"pulses=[{', '.join(_pulses(model))}]")
    if model.stated_period is not None:
        lines.append(f"period={to_text(to_tree(model.stated_period))!r}")
    lines += ["discrete=True"] * model.discrete
    lines += [] if model.nonnegative else ["nonnegative=False"]
    return "rf.Model(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _pulses(model: Model) -> Iterator[str]:
    for pulse, (word, test, sets) in zip(model.pulses, model.pulse_trees(), strict=True):
        when = "every " * (word == "every") + to_text(test)
        parts = [repr(when), repr({name: to_text(formula) for name, formula in sets.items()})]
        for option in fields(pulse)[2:]:
            value = getattr(pulse, option.name)
            parts += [f"{option.name}={value!r}"] * (value != option.default)
        yield f"rf.Pulse({', '.join(parts)})"


def tables(
    scene: Scene,
    diagram: Diagram | OrbitDiagram | None,
    basins: BasinMap | None,
    regimes: RegimeMap | None = None,
) -> dict[str, Table]:
    """The numbers of a view, by name."""
    model = scene.model
    paths = [
        (number, t, *state)
        for number, run in enumerate(scene.runs, 1)
        for t, state in zip(run.t, run.observed, strict=True)
    ]
    found = {
        "trajectories": Table(("trajectory", "t", *model.quantities), paths),
        "equilibria": Listing(scene.equilibria).table(),
        "parameters": Table(("parameter", "value"), list(model.params.items())),
    }
    if isinstance(diagram, OrbitDiagram):
        found["orbits"] = diagram.data()
    elif diagram is not None:
        found |= {"bifurcations": diagram.table(), "branches": _branches(diagram)}
    if basins is not None:
        found["basins"] = basins.data()
    if regimes is not None:
        found["curves"] = regimes.data()
    return found


def _branches(diagram: Diagram) -> Table:
    """Equilibria and cycles alike, by the least and the greatest value of each variable."""
    spans = [("equilibrium", b, b.states, b.states) for b in diagram.branches]
    spans += [("cycle", b, b.low, b.high) for b in diagram.cycles]  # type: ignore[misc]
    rows = [
        (number, kind, value, bool(stable), *least, *most)
        for number, (kind, branch, low, high) in enumerate(spans, 1)
        for value, stable, least, most in zip(branch.values, branch.stable, low, high, strict=True)
    ]
    ends = [f"{end} {name}" for end in ("min", "max") for name in diagram.model.variables]
    return Table(("branch", "kind", diagram.parameter, "stable", *ends), rows)


def save(folder: Path, model: Model, files: Mapping[str, bytes]) -> list[Path]:
    """Write files, given by their endings, under the first number that none of them has yet.

    No file is ever replaced, and a failure leaves none of the new ones behind.
    """
    stem = re.sub(r"[^\w-]+", "-", model.key or "view")[:40]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = [path.name for path in folder.iterdir()]
        for number in count(1):
            name = f"{stem}-{number}"
            if not any(other.startswith((f"{name}.", f"{name}-")) for other in taken):
                break
        return _create({folder / (name + ending): content for ending, content in files.items()})
    except OSError as error:
        raise RefugiaError(
            f"Cannot save in {folder}: {error.strerror}. Give explore() another folder."
        ) from None


def _create(files: Mapping[Path, bytes]) -> list[Path]:
    made: list[Path] = []
    try:
        for path, content in files.items():
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
    except BaseException:
        for path in made:
            path.unlink()
        raise
    return made
