"""Delay equations, with constant lags.

As a system, one has its rates after a constant history for its field, so its steady states are
found as those of an ordinary equation are.
"""

from refugia.dynamics.kinds.delayed.delays import Delayed, ForcedDelayed

__all__ = ["Delayed", "ForcedDelayed"]
