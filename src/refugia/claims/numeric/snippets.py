"""A few lines for a doubter: the steps of `independent.py`, needing only NumPy and SciPy."""

import inspect
import keyword
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from refugia.claims.numeric import doubter
from refugia.claims.numeric.independent import RANDOM_STARTS, State, formulas
from refugia.claims.numeric.routes import route_of
from refugia.model import Model

_ROOTS = """\
def equilibria({arguments}):  # each with its {eigenvalues}
    field = {field}
    starts = [*guesses, *np.random.default_rng(0).uniform(0, top, ({count}, len(top)))]
    roots = [root(field, start, tol=1e-12).x for start in starts]
    exact = [x.round(7) + 0 for x in roots if np.allclose(field(x), 0, atol=1e-12)]
    inside = sorted({{tuple(x.tolist()) for x in exact if all(x >= 0) and all(x <= top)}})
    return {{x: {spectrum} for x in inside}}
"""

_TYPE_OF = """\
def type_of(eigenvalues):{leading}
    if all({growth} < 0):
        return "spiral sink" if any(eigenvalues.imag) else "nodal sink"
    return "source" if all({growth} > 0) else "saddle"
"""

_IMPORTS = {
    "bisect": ["bisect"],
    "itertools": ["combinations"],
    "scipy.integrate": ["LSODA", "solve_ivp"],
    "scipy.linalg": ["eig", "eigvals"],
    "scipy.optimize": ["root"],
}


class _Printer(SciPyPrinter):
    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        return self._hprint_Pow(expr, rational=rational, sqrt="np.sqrt")


def name(symbol: str) -> str:
    """A model's name as a Python variable."""
    ours = ("np", "scipy", "state", "past", "start", "t_end")
    return symbol + "_" if keyword.iskeyword(symbol) or symbol in ours else symbol


def literal(values: Iterable[float]) -> str:
    return "[" + ", ".join(f"{value:g}" for value in values) + "]"


def array(values: Iterable[float]) -> str:
    return "np.array([" + ", ".join(f"{value:.9g}" for value in values) + "])"


def growth(model: Model, eigenvalues: str = "eigenvalues") -> str:
    """What is positive for an eigenvalue that is unstable."""
    return route_of(model).growth_code.format(eigenvalues)


def type_of(model: Model) -> str:
    leading = f"\n    eigenvalues = eigenvalues[:{len(model.variables)}]  # the rightmost"
    return _TYPE_OF.format(growth=growth(model), leading=leading * bool(model.system.delays))


def _wrapped(text: str, indent: int) -> str:
    return textwrap.fill(text, 96, subsequent_indent=" " * indent, break_on_hyphens=False) + "\n"


def _program(model: Model, imports: str, *parts: str) -> str:
    """The imports, the model as a function `rates` or `step`, and the parts."""
    symbols = model.system.states + model.system.parameters
    names = {symbol: sp.Symbol(name(symbol.name)) for symbol in symbols}
    for lagged in model.system.pasts:
        x, lag = lagged.args
        earlier = f"past({_Printer().doprint(lag.xreplace(names))})[{symbols.index(x)}]"
        names[lagged] = sp.Symbol(earlier)
    lines = [_Printer().doprint(f.xreplace(names)) for f in formulas(model).field]
    body = "".join(f"        {line.replace('numpy.', 'np.')},\n" for line in lines)
    defaults = "".join(f", {name(p)}={value:.12g}" for p, value in model.params.items())
    looks_back = bool(model.system.delays)
    rates = (
        _wrapped(
            f"def {route_of(model).right_side}(state{', past=None' * looks_back}{defaults}):", 10
        )
        + "    past = past or (lambda lag: state)  # the state a lag ago\n" * looks_back
        + f"    [{', '.join(map(name, model.variables))}] = state\n    return [\n{body}    ]\n"
    )
    special = "import scipy.special\n" if "scipy." in body else ""
    return "\n".join([f"import numpy as np\n{special}{imports}\n", rates, *parts]).rstrip()


def with_equilibria(
    model: Model, guesses: Sequence[State], top: State, *parts: str, varied: bool = False
) -> str:
    """A program that defines `equilibria()`; if `varied`, that takes changes of parameters."""
    route, changes = route_of(model), ", **changes" * varied
    state = "*state" if route.roots else "state"
    field = f"lambda {state}: rates({state}{changes})" if varied else "rates"
    spectrum = "np.linalg.eigvals(np.atleast_2d(approx_fprime(x, field)))" + " + 1" * route.iterates
    search = _ROOTS.format(
        eigenvalues=route.eigenvalues,
        arguments="**changes" if varied else "",
        field=f"lambda state: np.subtract(step(state{changes}), state)"
        if route.iterates
        else field,
        spectrum=f"{route.roots.__name__}(field, x)" if route.roots else spectrum,
        count=RANDOM_STARTS,
    )
    data = _wrapped(f"guesses = [{', '.join(map(literal, guesses))}]", 11)
    imports = "from scipy.optimize import approx_fprime, root"
    if route.roots:
        imports = "from scipy.linalg import eigvals\nfrom scipy.optimize import root"
    helpers = [source(route.roots)] if route.roots else []
    return _program(model, imports, f"{data}top = {literal(top)}\n", *helpers, search, *parts)


def source(function: Callable[..., object]) -> str:
    """A function of `doubter.py`, after those that it calls, without their annotations."""
    texts, waiting = dict[str, str](), [function]
    while waiting:
        each = waiting.pop()
        text = re.sub(r"def .*", _bare, inspect.getsource(each))
        texts = {each.__name__: text} | {k: v for k, v in texts.items() if k != each.__name__}
        called = (vars(doubter).get(word) for word in re.findall(r"(?<!def )\b(\w+)\(", text))
        waiting += [f for f in called if f and getattr(f, "__module__", "") == doubter.__name__]
    return "\n".join(texts.values())


def _bare(signature: re.Match[str]) -> str:
    return re.sub(r": [\w\[\]]+(?=[,)])| -> [^:]+", "", signature[0])


def with_route(model: Model, function: Callable[..., object], *parts: str) -> str:
    """A program that defines a function of `doubter.py`."""
    text = source(function)
    used = {m: [n for n in names if re.search(rf"\b{n}\(", text)] for m, names in _IMPORTS.items()}
    imports = "\n".join(f"from {m} import {', '.join(names)}" for m, names in used.items() if names)
    return _program(model, imports, text, *parts)


def with_long_run(model: Model, *parts: str) -> str:
    """A program that defines `long_run(start, t_end, **changes)`."""
    route = route_of(model)
    x = "*x" if model.system.delays else "x"
    changed = f"lambda {x}: {route.right_side}({x}, **changes)"
    call = f"{route.ending.__name__}({changed}, {list(model.variables)}, start, t_end)"
    helper = f"def long_run(start, t_end, **changes):\n    return {call}\n"
    return with_route(model, route.ending, helper, *parts)


def with_solver(model: Model, *parts: str) -> str:
    return _program(model, "from scipy.integrate import solve_ivp", *parts)
