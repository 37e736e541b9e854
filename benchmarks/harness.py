"""What every benchmark reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One piece of work beside its peer, both measured in this run. `met` is None if skipped."""

    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool | None

    def markdown(self) -> str:
        verdict = {True: "met", False: "**missed**", None: "skipped"}[self.met]
        return (
            f"| {' | '.join([self.work, self.ours, self.peer, self.ratio, self.target, verdict])} |"
        )
