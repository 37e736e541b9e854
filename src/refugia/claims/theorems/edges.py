"""Draws at which statements tend to fail, and which chance seldom reaches."""

import numpy as np

from refugia.claims.algebra.draws import Block
from refugia.claims.scope import parameter_range
from refugia.claims.theorems.candidates import windows
from refugia.claims.theorems.entry import TheoremEntry
from refugia.claims.theorems.search import SampleBlock
from refugia.model import Model
from refugia.model.system import Array

PAIRS, HALVINGS = 40, 7  # of a draw within the hypothesis and one outside, and of their distance
NEAR_LIMIT = 1e-3  # of the way from a limit to the base value; its inverse where there is none
MULTIPLE = ("globally stable", "no cycles", "persistent", "equilibria")  # at odds with bistability


def samples(entry: TheoremEntry, drawn: SampleBlock, converse: bool) -> list[SampleBlock]:
    """Just within the hypothesis; near the parameters' limits; and between bifurcations."""
    model = drawn.block.model
    rows = [_on_border(entry, drawn, converse), _near_limits(model)]
    rows += [windows(model)] if entry.claim["conclusion"] in MULTIPLE and not converse else []
    return [SampleBlock.of(entry.hypothesis, Block.of(model, part)) for part in rows if len(part)]


def _on_border(entry: TheoremEntry, drawn: SampleBlock, converse: bool) -> Array:
    values, model = drawn.block.values, drawn.block.model
    meets = np.isin(np.arange(len(values)), drawn.meeting(converse=converse).draw)
    count = min(PAIRS, meets.sum(), (~meets).sum())
    inside, outside = values[meets][:count], values[~meets][:count]
    for _ in range(HALVINGS * bool(count)):
        middle = _three_digits((inside + outside) / 2, model, inside)
        found = SampleBlock.of(entry.hypothesis, Block.of(model, middle)).meeting(converse=converse)
        meets = np.isin(np.arange(count), found.draw)[:, None]
        inside, outside = np.where(meets, middle, inside), np.where(meets, outside, middle)
    return np.asarray(inside)


def _near_limits(model: Model) -> Array:
    """Each parameter alone, and then all at once."""
    ranges = np.reshape([parameter_range(model, name) for name in model.params], (-1, 2)).T
    base, rows = model.values, []
    for ends in ranges:
        far = np.sign(ends) * np.maximum(abs(base), 1) / NEAR_LIMIT
        near = np.where(
            np.isfinite(ends), np.nan_to_num(ends) * (1 - NEAR_LIMIT) + NEAR_LIMIT * base, far
        )
        rows += [*np.where(np.eye(len(base), dtype=bool), near, base), near]
    return _three_digits(np.reshape(rows, (len(rows), len(base))), model, base)


def _three_digits(values: Array, model: Model, otherwise: Array) -> Array:
    """Or as many more as keep a value within its range."""
    low, high = np.reshape([parameter_range(model, name) for name in model.params], (-1, 2)).T
    found = np.broadcast_to(otherwise, values.shape)
    for digits in (6, 4, 3):
        short = np.reshape([float(f"{x:.{digits}g}") for x in values.flat], values.shape)
        found = np.where((low < short) & (short < high), short, found)
    return found
