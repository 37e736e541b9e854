"""Analyse ODE models of populations, redraw a paper's figures, and check its claims.

    import refugia as rf

    model = rf.Model({"x": "x*(1 - x/K) - 2*x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4)"}, {"K": 3})
    rf.simulate(model, (1, 1), 100)       # one solution
    rf.equilibria(model)                  # every equilibrium, with its stability
    rf.attractors(model)                  # where solutions end up
    rf.bifurcations(model, "K", 0.2, 5)   # how that changes with a parameter
    rf.derive(model)                      # theorems for all parameters, with proofs
    rf.explore(model)                     # sliders, in Jupyter

Every result prints as a table and has `to_pandas()`. `rf.plots` draws it. `rf.load` reads a
paper's model or an XPPAUT or SBML file, and `rf.claims.audit` checks a paper's claims.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from refugia.compendium.loading import load
    from refugia.derivation import derive
    from refugia.dynamics.continuation import Diagram, bifurcations
    from refugia.dynamics.equilibria import Equilibrium
    from refugia.dynamics.longrun import Attractor, attractors, basins, lyapunov, orbit_diagram
    from refugia.dynamics.regimes import regimes
    from refugia.dynamics.simulation import Trajectory, final_states, simulate
    from refugia.errors import (
        InputError,
        ModelError,
        ModelFileError,
        NotApplicableError,
        RefugiaError,
        RefugiaWarning,
    )
    from refugia.formats import write as save
    from refugia.model import Model, Pulse
    from refugia.steady import equilibria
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
    "NotApplicableError",
    "Pulse",
    "RefugiaError",
    "RefugiaWarning",
    "Study",
    "Trajectory",
    "attractors",
    "basins",
    "bifurcations",
    "derive",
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
    "dynamics.simulation": ("Trajectory", "final_states", "simulate"),
    "dynamics.longrun": ("Attractor", "attractors", "basins", "lyapunov", "orbit_diagram"),
    "dynamics.regimes": ("regimes",),
    "dynamics.equilibria": ("Equilibrium",),
    "steady": ("equilibria",),
    "errors": (
        "InputError",
        "ModelError",
        "ModelFileError",
        "NotApplicableError",
        "RefugiaError",
        "RefugiaWarning",
    ),
    "formats": ("save",),
    "compendium.loading": ("load",),
    "model": ("Model", "Pulse"),
    "derivation": ("derive",),
    "study": ("Study",),
    "widgets": ("explore",),
}


_PACKAGES = ("claims", "papers", "plots", "widgets")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib import metadata

        try:
            return metadata.version(__name__)
        except metadata.PackageNotFoundError:
            return "(not installed)"
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            module = import_module(f"{__name__}.{home}")
            globals()[name] = getattr(module, "write" if name == "save" else name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
