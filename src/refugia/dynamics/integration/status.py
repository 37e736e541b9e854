"""How a run has ended; `Trajectory` explains each."""

from refugia.words import Word


class Status(Word):
    OK = "ok"
    SINGULAR = "singular"
    UNBOUNDED = "unbounded"
    STEP_LIMIT = "step-limit"
    ZENO = "zeno"
    SLIDING = "sliding"
    OUTSIDE = "outside"
