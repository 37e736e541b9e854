"""Where the equations still read 0/0, so that an equilibrium lying there could not be seen."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from refugia.dynamics.integration import endings
from refugia.model import Model
from refugia.model.printing import to_text, to_tree
from refugia.model.special import Choice, Quotient

_LOOKS, _SPREAD = 64, 2.0  # states, and the deviation of their logarithms
_CROSSINGS = 3  # of one denominator's zeros that are tried


def _shown(formula: sp.Expr) -> str:
    plain = formula.replace(lambda f: isinstance(f, Choice), lambda f: f.args[3])
    return to_text(to_tree(plain.replace(lambda f: isinstance(f, Quotient), Quotient.elementary)))


def blind_spots(model: Model) -> Iterator[str]:
    """A sentence for each denominator that changes sign where the rates stay finite."""
    system, n = model.system.accurate, len(model.variables)
    if not (poles := [p for p in system.poles if not p.is_Symbol or not model.nonnegative]):
        return
    random = np.random.default_rng(0)
    x = np.exp(random.normal(0, _SPREAD, (_LOOKS, n)))
    x *= 1 if model.nonnegative else random.choice([-1, 1], x.shape)
    with np.errstate(all="ignore"):
        x = x[model.contains(x)]
        signs = np.sign(endings.denominators(system)(x, model.values))
        for pole in poles:
            k = endings.poles(system).index(pole)
            pairs = zip(x[signs[:, k] < 0][:_CROSSINGS], x[signs[:, k] > 0], strict=False)
            finite = [not endings.is_pole(system, model.values, a, b, k) for a, b in pairs]
            if finite and all(finite):
                yield (
                    f"The equations read 0/0 where {_shown(pole)} = 0, so the result may "
                    "be incomplete there. Write that term as one quotient, or cancel it."
                )
