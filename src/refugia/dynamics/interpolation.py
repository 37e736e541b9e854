"""Between two samples of a curve."""

from refugia.model.system import Array


def hermite(start: Array, chord: Array, first: Array, second: Array, share: float | Array) -> Array:
    """The cubic along a step, whose derivatives at the two ends are given."""
    bend = (1 - share) * (first - chord) - share * (second - chord)
    return start + share * chord + share * (1 - share) * bend
