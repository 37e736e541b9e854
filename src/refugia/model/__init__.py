"""A model: its equations as typed, their parser, and every derivative."""

from refugia.model.model import Formula, Interval, Model, finite, place_of
from refugia.model.pulses import Pulse

__all__ = ["Formula", "Interval", "Model", "Pulse", "finite", "place_of"]
