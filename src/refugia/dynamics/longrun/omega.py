"""What following one trajectory yields: its stretches, and in the end its omega-limit set."""

from dataclasses import dataclass, field

from refugia.dynamics.longrun.returns import Descent
from refugia.model.system import Array

# Why a start stays undecided. Each completes "those followed ...".
CLOSED = "lie on closed orbits that neither attract nor repel"
TORUS = "neither repeat nor separate, as on a torus"
SADDLE = "stay on an unstable equilibrium"
REPELLER = "stay on an unstable cycle"
HETEROCLINIC = "linger ever longer at saddles"
UNCONFIRMED = "seemed to settle, but that could not be confirmed"
UNSETTLED = "had not settled when the search ended"


@dataclass(frozen=True)
class Stretch:
    """A part of a trajectory, and the steps taken up to its end."""

    t: Array
    x: Array
    steps: int

    @property
    def duration(self) -> float:
        return float(self.t[-1] - self.t[0])

    @property
    def late(self) -> Array:
        """The second half of the states."""
        return self.x[len(self.t) // 2 :]


@dataclass(frozen=True)
class LimitSet:
    """Where a trajectory goes: the label of an attractor, or FAILED or UNDECIDED."""

    label: int
    last: Stretch
    reason: str = ""  # of a trajectory that failed or stayed undecided
    time: float = 0.0  # that it took to reach a trapping region, where it did
    orbit: Descent = field(default_factory=Descent)
