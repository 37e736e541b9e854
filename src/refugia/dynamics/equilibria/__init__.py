"""Every equilibrium of a model, found without a guess."""

from refugia.dynamics.equilibria.classify import Equilibrium, equilibria

__all__ = ["Equilibrium", "equilibria"]
