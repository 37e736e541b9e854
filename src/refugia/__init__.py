"""Analyse ODE models of populations, redraw a paper's figures, and check its claims."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from refugia.compendium.loading import load
    from refugia.dynamics.continuation import Diagram, bifurcations
    from refugia.dynamics.equilibria import Equilibrium
    from refugia.dynamics.integration import Trajectory, final_states, simulate
    from refugia.dynamics.longrun import Attractor, attractors, basins, lyapunov, orbit_diagram
    from refugia.dynamics.regimes import regimes
    from refugia.errors import InputError, ModelError, ModelFileError, RefugiaError, RefugiaWarning
    from refugia.formats import write as save
    from refugia.model import Model
    from refugia.proofs import equilibria
    from refugia.study import Study
    from refugia.widgets import explore

__all__ = [
    "Attractor",
    "Diagram",
    "Equilibrium",
    "InputError",
    "Model",
    "ModelError",
    "ModelFileError",
    "RefugiaError",
    "RefugiaWarning",
    "Study",
    "Trajectory",
    "attractors",
    "basins",
    "bifurcations",
    "equilibria",
    "explore",
    "final_states",
    "load",
    "lyapunov",
    "orbit_diagram",
    "regimes",
    "save",
    "simulate",
]

# Each name is imported on first use, so that a script pays only for what it calls.
_HOMES = {
    "dynamics.continuation": ("Diagram", "bifurcations"),
    "dynamics.integration": ("Trajectory", "final_states", "simulate"),
    "dynamics.longrun": ("Attractor", "attractors", "basins", "lyapunov", "orbit_diagram"),
    "dynamics.regimes": ("regimes",),
    "dynamics.equilibria": ("Equilibrium",),
    "proofs": ("equilibria",),
    "errors": ("InputError", "ModelError", "ModelFileError", "RefugiaError", "RefugiaWarning"),
    "formats": ("save",),
    "compendium.loading": ("load",),
    "model": ("Model",),
    "study": ("Study",),
    "widgets": ("explore",),
}


def __getattr__(name: str) -> Any:
    if name in ("claims", "papers", "plots", "widgets"):
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            module = import_module(f"{__name__}.{home}")
            globals()[name] = getattr(module, "write" if name == "save" else name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
