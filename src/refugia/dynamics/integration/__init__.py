"""Solving the equations: one start in detail, or many at once, on heyoka or SciPy."""

from refugia.dynamics.integration.backends import choose_backend
from refugia.dynamics.integration.ensemble import final_states
from refugia.dynamics.integration.trajectory import Trajectory, simulate

__all__ = ["Trajectory", "choose_backend", "final_states", "simulate"]
