"""Every equilibrium of a model, found without a guess."""

from refugia.dynamics.equilibria.listing import equilibria, equilibria_if_any, known_equilibria
from refugia.dynamics.equilibria.results import Equilibria, Equilibrium

__all__ = ["Equilibria", "Equilibrium", "equilibria", "equilibria_if_any", "known_equilibria"]
