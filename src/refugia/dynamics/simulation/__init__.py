"""Solutions from given starts: one in detail, or where each of many ends."""

from refugia.dynamics.simulation.ensemble import final_states
from refugia.dynamics.simulation.trajectory import Trajectory, simulate

__all__ = ["Trajectory", "final_states", "simulate"]
