"""The analysis of any model, for `notebooks/your_model.ipynb` and `refugia analyse`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from refugia.analysis.steps import Analysis

__all__ = ["Analysis"]


def __getattr__(name: str) -> Any:
    if name != "Analysis":  # imported late, so that the command checks its input without matplotlib
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from refugia.analysis.steps import Analysis

    return Analysis
