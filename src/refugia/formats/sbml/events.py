"""SBML's events as pulses."""

import math

import sympy as sp

from refugia.formats.sbml.document import describe, refusal
from refugia.formats.sbml.network import Network, SbmlEvent
from refugia.model import Pulse
from refugia.model.forcing import TIME
from refugia.model.pulses import Before
from refugia.model.scope import Scope
from refugia.model.switches import truth


def pulses(network: Network, variables: list[str], scope: Scope, start: Scope) -> list[Pulse]:
    """By their priorities, and else in the file's order."""
    for event in network.events:
        _refuse_delay(network, event, variables, scope, start)
    events = _ranked(network, scope)
    changes = [_changes(network, event, variables, scope) for event in events]
    found = []
    for event, (sets, resized) in zip(events, changes, strict=True):
        rivals = {sp.Symbol(k) for a, b in changes if a is not sets for k in (*a, *b)}
        element, trigger = event.element, event.element.getTrigger()
        from_trigger = element.getUseValuesFromTriggerTime()
        # What is rescaled is the concentration as it is then, whenever the new size was fixed.
        if from_trigger and sp.Tuple(*map(sp.Symbol, resized), *resized.values()).has(*rivals):
            sets = {key: Before(f) if f.has(*rivals) else f for key, f in sets.items()}
            from_trigger = False
        new = {sp.Symbol(target): formula for target, formula in sets.items()}
        rescaled = {
            key: sp.Symbol(key) * size / size.xreplace(new) for key, size in resized.items()
        }
        found.append(
            Pulse(
                truth(scope[event.key]),
                sets | rescaled,
                at_start=element.getLevel() > 2 and not trigger.getInitialValue(),
                persistent=element.getLevel() < 3 or trigger.getPersistent(),
                values_from_trigger=from_trigger,
            )
        )
    return found


def _changes(
    network: Network, event: SbmlEvent, variables: list[str], scope: Scope
) -> tuple[dict[str, sp.Expr], dict[str, sp.Expr]]:
    """Its new values; and the volume of each species whose amount stays as that is changed."""
    sets = {target: scope[f"{event.key} {target}"] for target in event.targets}
    volumes = {key: scope[network.volumes[key]] for key in variables if key in network.volumes}
    resized = {key: size for key, size in volumes.items() if size.has(*map(sp.Symbol, sets))}
    for key in (key for key in resized if key in sets):
        cause = f"it sets both {key} and the size of its compartment. Use two events."
        raise refusal(event.element, cause)
    return sets, resized


def _refuse_delay(
    network: Network, event: SbmlEvent, variables: list[str], scope: Scope, start: Scope
) -> None:
    """A delay of zero is none."""
    if (key := f"delay of {event.key}") not in network.formulas or scope[key].is_zero:
        return
    delay = scope[key]
    constant = not delay.has(TIME, *map(sp.Symbol, variables))
    if not (constant and delay.xreplace({p: start[p.name] for p in delay.free_symbols}).is_zero):
        raise refusal(event.element, "events with delays are not supported.")
    note = "its delay is zero at the file's values, and stays zero at any others."
    network.notes.append((event.element.getLine(), f"in {describe(event.element)}: {note}"))


def _ranked(network: Network, scope: Scope) -> list[SbmlEvent]:
    """An event with no priority may come anywhere, and comes last."""
    ranks: dict[str, float] = {}
    for event in network.events:
        if (key := f"priority of {event.key}") in network.formulas:
            if not scope[key].is_comparable or float(scope[key]) in ranks.values():
                raise refusal(
                    event.element,
                    "events with priorities that vary, or that tie and so are drawn by lot, are "
                    "not supported. Give each event a number of its own.",
                )
            ranks[event.key] = float(scope[key])
    return sorted(network.events, key=lambda event: -ranks.get(event.key, -math.inf))
