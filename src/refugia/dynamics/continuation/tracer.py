"""Predictor-corrector continuation: the one loop that steps along a curve of solutions.

Equilibria, cycles and the curves of their bifurcations are each a `Problem`. It predicts and
corrects in its own unknowns, and the tracer chooses the length of each step.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import brentq

from refugia.dynamics.continuation.ends import End

Solution = TypeVar("Solution")

GROWTH = (0.6, 2.0)  # the least and the greatest factor between two successful steps


@dataclass(frozen=True)
class StepControl:
    """Lengths are in the problem's own norm, in which a parameter counts in its unit."""

    longest: float
    shortest: float  # a shorter step would be within the corrector's own error
    parameter: float  # the most that a free parameter may change in one step
    steps: int  # the most that are taken in one direction
    aimed: float = 0.13  # the predictor's error, as a share of the step
    tolerated: float = 0.3  # with more, the corrector may have found another curve
    shrink: float = 2.5  # by which a step that failed is shortened


class Ended(Exception):
    """Raised by a problem whose curve ends."""

    def __init__(self, end: str) -> None:
        self.end = end


class Problem(ABC, Generic[Solution]):
    """A curve that is followed in one direction. It keeps the solutions met so far."""

    control: StepControl

    @abstractmethod
    def speed(self) -> float:
        """The fastest parameter's change for each unit of length, at the last solution."""

    def shortened(self, step: float) -> float:
        """The step, kept short of anything that must not be passed."""
        return step

    @abstractmethod
    def attempt(self, step: float) -> tuple[Solution | None, float]:
        """The solution one step on, if it is fit to be kept, and the predictor's error."""

    def refused(self) -> None:
        """Called when a step has failed, before a shorter one is tried."""

    @abstractmethod
    def accept(self, new: Solution, step: float) -> None:
        """Keep the solution, with the special points on the way to it."""

    def given_up(self, end: End) -> str:
        """Why the curve ends, if there is a better reason than that the tracer can do no more."""
        return end


def trace(problem: Problem[Solution], step: float) -> str:
    """Follow the curve, with this first step, until it ends; and say why it does."""
    control, taken = problem.control, 0
    try:
        while step >= control.shortest and taken < control.steps:
            limit = control.parameter / (problem.speed() + 1e-300)
            step = problem.shortened(min(step, control.longest, limit))
            new, error = problem.attempt(step)
            if new is None or not error <= control.tolerated:
                problem.refused()
                step /= control.shrink
            else:
                problem.accept(new, step)
                step *= min(max(control.aimed / (error + 1e-300), GROWTH[0]), GROWTH[1])
                taken += 1
    except Ended as reached:
        return reached.end
    return problem.given_up(End.STALLED if taken < control.steps else End.TOO_LONG)


def sign_change(test: Callable[[float], float], within: float = 1e-14) -> float:
    """The share of a step at which a test function changes sign, or is found to be undefined."""

    def defined(share: float) -> float:
        return value if np.isfinite(value := test(share)) else 0.0

    return float(brentq(defined, 0, 1, xtol=within, disp=False))
