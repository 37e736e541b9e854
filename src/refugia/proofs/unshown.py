"""The words for a missing step. They are typeset only if someone asks, and decide nothing."""

from refugia.proofs.logic import Formula, Unproved
from refugia.proofs.typesetting import plain


class Unshown(Unproved):
    """A step is missing. `what` completes "that ...", and `{}` in it stands for the goal."""

    def __init__(self, what: str, goal: Formula) -> None:
        super().__init__(what, goal)
        self.what, self.goal = what, goal

    def __str__(self) -> str:
        shown = self.what.replace("{}", plain(self.goal)) if "{}" in self.what else self.what
        return f"it could not be shown that {shown}"
