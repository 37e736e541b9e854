"""Two-parameter diagrams against `bifurcations` on seeded lines through them.

`python -m tests.generated.planes 0 100` tries generated models, and prints what disagrees.
"""

import sys
import time
import warnings

import numpy as np

import refugia as rf

from .models import generate

SLACK = 3e-4  # share of the plane's sides
MARGIN = 5e-3  # so near an edge, a curve may lie on either side of it
LOOPS = {"heteroclinic": "homoclinic", "pitchfork": "transcritical"}


def crossings(plane, axis, level):
    """Where the curves cross a line along an axis, each with its kind."""
    for curve in plane.curves:
        across = curve.values[:, 1 - axis] - level
        for i in np.flatnonzero((across[:-1] < 0) != (across[1:] < 0)):
            share = across[i] / (across[i] - across[i + 1])
            if curve.kind != "sampled border":
                yield curve.kind, np.interp(share, [0, 1], curve.values[i : i + 2, axis])


def disagreements(plane, seed, lines=2):
    """A sentence for each point of a line that no curve passes, and each crossing with no point."""
    bounds = np.array([plane.x[[0, -1]], plane.y[[0, -1]]])
    spans = bounds[:, 1] - bounds[:, 0]
    for k, share in enumerate(np.random.default_rng(seed).uniform(0.03, 0.97, lines)):
        axis = k % 2
        level = bounds[1 - axis, 0] + share * spans[1 - axis]
        model = plane.model.with_params({plane.parameters[1 - axis]: level})
        diagram = rf.bifurcations(model, plane.parameters[axis], *bounds[axis])
        theirs = [(point.kind, point.value) for point in diagram.points]
        ours = list(crossings(plane, axis, level))
        for listed, other, lack in ((theirs, ours, "no curve"), (ours, theirs, "no point")):
            for kind, value in listed:
                gaps = [
                    abs(value - x) for k, x in other if LOOPS.get(k, k) == LOOPS.get(kind, kind)
                ]
                inside = np.abs(value - bounds[axis]).min() > MARGIN * spans[axis]
                if inside and min(gaps, default=np.inf) > SLACK * spans[axis]:
                    yield (
                        f"{lack} for the {kind} at {plane.parameters[axis]} = {value:.6g}, "
                        f"{plane.parameters[1 - axis]} = {level:.6g}"
                    )


def plane_of(seed):
    """A generated model's own range, and a threefold one each way of another parameter."""
    specimen = generate(seed)
    model = specimen.model()
    others = [name for name, x in model.params.items() if name != specimen.parameter and x > 1e-3]
    second = others[np.random.default_rng(seed).integers(len(others))]
    value = model.params[second]
    return rf.regimes(model, {specimen.parameter: specimen.span, second: (value / 3, value * 3)})


def main(first, last):
    warnings.simplefilter("ignore", rf.RefugiaWarning)
    agreeing = finished = 0
    for seed in range(first, last):
        begun, plane = time.process_time(), plane_of(seed)
        seconds, found = time.process_time() - begun, list(disagreements(plane, seed))
        loose = [note for note in plane.notes if "unfinished" in note]
        agreeing, finished = agreeing + (not found), finished + (not loose)
        print(
            seed,
            f"{seconds:.1f} s",
            f"{len(plane.curves)} curves",
            *found,
            *loose,
            sep="; ",
            flush=True,
        )
    print(f"{last - first} planes: {agreeing} agree on both lines, {finished} are finished.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
