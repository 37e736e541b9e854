"""Every equilibrium of a model, found without a guess."""

from refugia.dynamics.equilibria.listing import equilibria, known_equilibria
from refugia.dynamics.equilibria.results import Equilibria, Equilibrium

__all__ = ["Equilibria", "Equilibrium", "equilibria", "known_equilibria"]
