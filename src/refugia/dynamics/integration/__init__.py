"""The solvers of differential equations, for one run or many at once, on heyoka or SciPy."""

from refugia.aliases import moved_from
from refugia.dynamics.integration.backends import choose_backend

__all__ = ["Trajectory", "choose_backend", "final_states", "simulate"]
__getattr__ = moved_from(__name__)
