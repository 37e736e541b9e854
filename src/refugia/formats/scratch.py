"""The way back from a file of ours: without the names that were added for another tool's sake.

Whatever a writer adds vanishes when those `scratch` names are zero. Three kinds say more. One that
holds an `earlier` value stands for `before(...)`, one that counts a pulse for its `every T`, and
one that `guards` a pulse's values for `persistent=False`.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import sympy as sp

from refugia.model import Pulse
from refugia.model.forcing import TIME
from refugia.model.printing import to_text, to_tree
from refugia.model.pulses import Before
from refugia.model.switches import Switch

_EVERY = sp.Function("every")


def restored(
    pulses: Iterable[Pulse],
    scratch: Collection[str],
    earlier: Collection[str],
    guards: Collection[str],
) -> Iterator[Pulse]:
    """The pulses as they were typed. They have SymPy's expressions for formulas."""
    zeros = dict.fromkeys(map(sp.Symbol, scratch), sp.S.Zero)
    known = dict(zeros)
    for pulse in pulses:
        new = {name: formula.xreplace(known) for name, formula in pulse.sets.items()}
        known |= {sp.Symbol(name): Before(new[name]) for name in new if name in earlier}
        sets = {name: formula for name, formula in new.items() if name not in scratch}
        counted = any(pulse.sets.get(count.name) == count + 1 for count in zeros)
        test = pulse.when.xreplace(zeros)
        if counted and isinstance(test, Switch) and not (TIME - test.args[0]).has(TIME):
            test = _EVERY(TIME - test.args[0])  # the first of them comes at t >= T
        guarded = sp.Tuple(*pulse.sets.values()).has(*map(sp.Symbol, guards))
        if sets:
            yield replace(pulse, when=test, sets=sets, persistent=pulse.persistent and not guarded)


def by_calendar(pulse: Pulse) -> Pulse:
    """With the text `every T` for one that was counted, once its names are final."""
    if pulse.when.func != _EVERY:
        return pulse
    taken = [symbol.name for symbol in pulse.when.free_symbols]
    return replace(pulse, when=f"every {to_text(to_tree(pulse.when.args[0], taken))}")
