"""Why a branch, a family of cycles or a curve in a plane goes no further."""

from refugia.model.system import System
from refugia.words import Word


class End(Word):
    RANGE = "the range ends"
    EDGE = "it leaves the domain"
    BOUNDARY = "a population reaches zero"
    LOOP = "it closes on itself"
    ESCAPE = "it grows without bound"
    SINGULAR = "it meets a singularity"
    BORDER = "it meets a border"
    HOPF = "a Hopf point"
    HALVED = "a period doubling"
    AT_REST = "it shrinks to an equilibrium"
    HOMOCLINIC = "a homoclinic orbit"
    HETEROCLINIC = "a heteroclinic orbit"
    ENDLESS = "its period grows without bound"
    SNAKING = "it snakes through ever longer periods, unstable"
    NEUTRAL = "its cycles are neutral, all at one value"
    TOO_DEEP = "a trough is too deep to compute"
    DOUBLE_ZERO = "its frequency falls to zero"
    RESONANCE = "a strong resonance"
    STALLED = "the step became too small"
    TOO_LONG = "the step limit was reached"


UNFINISHED = frozenset({End.STALLED, End.TOO_LONG})


def edges(system: System) -> list[End]:
    """The end at which each constraint is broken. A piece's first ones are its borders."""
    borders = len(system.guards)
    return [End.BORDER] * borders + [End.EDGE] * (len(system.constraints) - borders)
