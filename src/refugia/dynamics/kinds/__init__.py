"""The kinds of equation. An analysis asks a model's kind for what it needs, not which it is."""

from functools import lru_cache

from refugia.dynamics.kinds.delayed import Delayed, ForcedDelayed
from refugia.dynamics.kinds.discrete import Discrete, Iteration
from refugia.dynamics.kinds.forced import ForcedPulsed, ForcedSmooth, ForcedSwitched
from refugia.dynamics.kinds.kind import Kind
from refugia.dynamics.kinds.smooth import Smooth
from refugia.dynamics.kinds.switched import Pulsed, Switched
from refugia.model.system import System


@lru_cache(maxsize=256)
def kind_of(system: System) -> Kind:
    if system.delays:
        return ForcedDelayed(system) if system.forced else Delayed(system)
    if system.discrete:
        return Iteration(system) if system.clocked else Discrete(system)
    if system.pulses:
        return ForcedPulsed(system) if system.forced else Pulsed(system)
    if system.hybrid:
        return ForcedSwitched(system) if system.forced else Switched(system)
    return ForcedSmooth(system) if system.forced else Smooth(system)
