"""Maps: each formula is a variable's next value, and the time counts steps.

As a system, a map has the change in one step for its field, so its steady states are found as a
flow's are. Its inner state has a clock, and jumps whenever that passes a whole number.
"""

from refugia.dynamics.kinds.discrete.maps import Discrete, Iteration

__all__ = ["Discrete", "Iteration"]
