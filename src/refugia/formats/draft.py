"""A model in the terms that both other tools follow: rates, and events that watch a test.

Those tools look at a test only now and then, and know no sliding. So a test that holds for an
instant is made to last, `every T` is counted, and a sliding border gets a thin layer. Each such
aid vanishes when the `scratch` names are zero, which is how a reader takes it out again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from refugia.errors import ModelError
from refugia.formats.naming import Namer
from refugia.formats.seasons import USUAL_SPAN, in_time, keeps_its_sign, seasons
from refugia.formats.trial import trial
from refugia.model import Model, pieces
from refugia.model.forcing import TIME, waves
from refugia.model.printing import decimal, renamed, to_text, to_tree
from refugia.model.scope import Definition, Scope
from refugia.model.switches import Remainder, Switch
from refugia.model.syntax import COMPARISONS, Node, parse

_EARLY = 1e-9  # of the time: over the rounding that 1e7 steps add up to, and under any tolerance
_ROUNDING = 1e-12  # of a value: nearer to it than this, a solver finds no side
_LAYER = 1e-5  # of a border's terms: a thinner one is lost in a solver's usual tolerance
_WINDOW = 1 / 2  # of the briefest spell: several steps, and yet shut before the next opens


@dataclass(frozen=True)
class Event:
    """A pulse under the written names. Those of one moment happen in their order."""

    test: Node
    sets: Mapping[str, Node]
    at_start: bool = False
    persistent: bool = True
    values_from_trigger: bool = False


def filled(template: str, **parts: Node | str | float) -> Node:
    """The tree of a formula in `t`, with trees, names or numbers for its other names."""

    def put(node: Node) -> Node:
        if node.kind != "name":
            return node._replace(args=tuple(map(put, node.args)))
        part = parts.get(node.text, Node("time", "t") if node.text == "t" else node)
        if isinstance(part, Node):
            return part
        return Node("name", part) if isinstance(part, str) else parse(decimal(part))

    return put(parse(template))


def names_in(*trees: Node) -> set[str]:
    return {node.text for tree in trees for node in tree.walk() if node.kind == "name"}


def _rough(value: float) -> float:
    return float(f"{value:.1g}")


class Draft:
    """What a writer puts into its file. It asks for the aids that its own tool needs."""

    def __init__(self, model: Model, namer: Namer) -> None:
        self.model, self.namer = model, namer
        self.names = namer.assign(dict.fromkeys([*model.variables, *model.params]))
        self.labels = namer.assign(model.outputs)
        self.rates = {self.names[v]: f for v, f in self._trees("equations").items()}
        self.outputs = {self.labels[k]: f for k, f in self._trees("outputs").items()}
        self.history = {self.names[v]: f for v, f in self._trees("history").items()}
        self.spares: dict[str, float] = {}  # scratch variables, with their first values
        self.constants: dict[str, float] = {}  # scratch parameters
        self.earlier: list[str] = []  # the spares that hold a value for `before`
        self.guards: list[str] = []  # a constant in the values of what is not `persistent`
        self.events: list[Event] = []
        self.chores: list[Event] = []  # these keep the spares up to date, after all the events
        self._sides: dict[str, Node] = {}
        self._kept: dict[str, str] = {}
        for pulse, (word, test, sets) in zip(model.pulses, model.pulse_trees(), strict=True):
            test = self._written(test)
            sets = {self.names[v]: self._written(f) for v, f in sets.items()}
            if word == "every":
                count = self.spare("count", -1 if pulse.at_start else 0)
                test = filled("t >= (n + 1)*T", n=count, T=test)
                sets[count] = filled("n + 1", n=count)
            options = pulse.at_start, pulse.persistent, pulse.values_from_trigger
            self.events.append(Event(test if word == "every" else self._seen(test), sets, *options))
        self.events = list(map(self._noting_sides, self.events))
        self._refuse_tests_on_slides()
        for name in trial(model).underflowing:
            raise ModelError(
                f"{name} falls below 1e-308 and comes back. Another tool would leave it at zero. "
                f"Add a little immigration, or write the equation of ln({name})."
            )

    def spare(self, wanted: str, first: float = 0) -> str:
        """A new scratch variable."""
        self.spares[name := self.namer.fresh(wanted)] = first
        return name

    def constant(self, wanted: str, value: float) -> str:
        """The scratch parameter for one purpose."""
        if wanted not in self._kept:
            self._kept[wanted] = self.namer.fresh(wanted)
        self.constants[self._kept[wanted]] = value
        return self._kept[wanted]

    def rivals(self, event: Event) -> set[str]:
        """What the other events set."""
        return {name for other in self.events if other is not event for name in other.sets}

    def is_positive(self, tree: Node) -> bool:
        """Whether it is a positive constant, at the model's values."""
        if names_in(tree) - {"pi", *self.names.values()} or any(
            n.text == "before" for n in tree.walk()
        ):
            return False
        formula = self._formula(tree)
        return not formula.has(*self.model.system.states) and bool(
            in_time(self.model, formula).is_positive
        )

    def hasten(self) -> None:
        """Let the events' clock run a little fast, so that rounding parts none that coincide."""

        def fast(tree: Node) -> Node:
            if tree.kind == "time":
                return filled("t*(1 + e)", e=self.constant("early", _EARLY))
            return tree._replace(args=tuple(map(fast, tree.args)))

        for events in (self.events, self.chores):
            events[:] = (
                replace(e, test=fast(e.test), sets={v: fast(f) for v, f in e.sets.items()})
                for e in events
            )

    def noted(self, event: Event) -> tuple[dict[str, Node], Event]:
        """What must be noted as an event falls due; and the event with those for `before(...)`."""
        notes: dict[Node, str] = {}

        def later(tree: Node, within: bool) -> Node:
            if tree.kind != "call" or tree.text != "before":
                return tree._replace(args=tuple(later(arg, within) for arg in tree.args))
            inner = later(tree.args[0], True)
            if not within and inner not in notes:
                self.earlier.append(notes.setdefault(inner, self.spare("was")))
            return inner if within else Node("name", notes[inner])

        sets = {v: later(f, event.values_from_trigger) for v, f in event.sets.items()}
        return {name: tree for tree, name in notes.items()}, replace(event, sets=sets)

    def add_layers(self, step: float = 0) -> None:
        """Just above a sliding border, mix the rates of both sides. That is Filippov's rule.

        A solver with a fixed `step` slides by crossing to and fro. It needs a layer only where
        nothing would bring it back, and one that it cannot cross in a step.
        """
        for slide in (each for each in trial(self.model).slides if each.rests or not step):
            width = _rough(max(_LAYER * slide.size, 2 * step * slide.leap))
            on, g = self.constant("layered", 1), self._tree(slide.border)
            share = filled("c*if(0 <= g and g < w, 1 - g/w, 0)", c=on, g=g, w=width)
            for name, low, high in zip(self.rates, slide.below, slide.above, strict=False):
                if low != high:
                    leap = self._tree(low - high)
                    self.rates[name] = filled("f + s*d", f=self.rates[name], s=share, d=leap)

    def _trees(self, part: str) -> dict[str, Node]:
        """As they were typed, unless more than a single variable is lagged."""
        single, trees = [Node("name", v) for v in self.model.variables], {}
        for key, tree in self.model.trees(part).items():
            whole = all(n.args[0] in single for n in tree.walk() if n.kind == "lagged")
            trees[key] = (
                self._written(tree) if whole else self._tree(getattr(self.model, part)[key])
            )
        return trees

    def _written(self, tree: Node) -> Node:
        return renamed(tree, self.names)

    def _tree(self, formula: sp.Expr) -> Node:
        return self._written(to_tree(formula, self.names))

    def _formula(self, tree: Node) -> sp.Expr:
        symbols = {written: sp.Symbol(name) for name, written in self.names.items()}
        return Scope(symbols | {"pi": sp.pi}, {"": Definition(tree)})[""]

    def _seen(self, test: Node) -> Node:
        """The test, with each comparison that holds or fails for an instant made to show."""
        if test.kind != "call" or test.text not in COMPARISONS:
            return test._replace(args=tuple(map(self._seen, test.args)))
        g = self._formula(test.args[0]) - self._formula(test.args[1])
        moving = {x for x, rate in self.model.equations.items() if rate != 0}
        causes = {x.name for x in g.free_symbols - {TIME} if g.diff(x) != 0} & moving
        equality = test.text in ("==", "!=")
        if causes and equality:
            instant = self._crossing(test, g)
        elif not causes and g.diff(TIME) != 0 and (equality or self._touches(g)):
            instant = self._moment(g)
        else:
            return test
        holds = test.text in ("==", "<=", ">=")
        return filled("a or b" if holds else "a and not(b)", a=test, b=instant)

    def _touches(self, g: sp.Expr) -> bool:
        timed = in_time(self.model, g)
        fixed = not g.has(*self.model.system.states)
        return fixed and timed.free_symbols == {TIME} and keeps_its_sign(timed)

    def _moment(self, g: sp.Expr) -> Node:
        """True at a zero of `g`: as a window opens there, and until a chore has seen that."""
        window = filled("0 <= u", u=(since := self._tree(g / g.diff(TIME))))
        if g.has(Switch, Remainder) or g.diff(TIME).has(TIME):  # it has further zeros
            spells, recurs = seasons(self.model).spells, bool(waves(sp.Tuple(g))[0])
            briefest = min((s.length for s in spells if s.recurs == recurs), default=USUAL_SPAN)
            window = filled("a and u < w", a=window, u=since, w=_rough(_WINDOW * briefest))
        armed = self.spare("armed", 1)
        self.chores.append(Event(window, {armed: filled("0")}, at_start=True))
        self.chores.append(Event(filled("not(a)", a=window), {armed: filled("1")}))
        return filled("a > 0 and b", a=armed, b=window)

    def _crossing(self, test: Node, g: sp.Expr) -> Node:
        """True as `g` passes zero: from then until a chore has forgotten its side.

        The next side is noted once it is further off than the solver overshot, or else a pulse
        that turns the motion back would be met again.
        """
        if not all(isinstance(s, Switch) and s.kink for s in g.atoms(Switch, Remainder)):
            raise ModelError(
                f"Other tools cannot find the instants of the test {to_text(test)}, which jumps "
                "with the state. Write it with < or >."
            )
        side, gap = self.spare("side"), self.spare("gap")
        parts: dict[str, Node | str] = {"g": self._tree(g), "s": side, "d": gap, "a": test.args[0]}
        self._sides[side] = filled("sign(g)", **parts)
        passed, away = filled("g*s < 0", **parts), filled("s == 0 and abs(g) > d", **parts)
        forget = {
            side: filled("if(g*s < 0, 0, s)", **parts),
            gap: filled(f"if(g*s < 0, 2*abs(g) + {_ROUNDING}*abs(a), 0)", **parts),
        }
        self.chores += [Event(passed, forget), Event(away, {side: self._sides[side]}, True)]
        return passed

    def _noting_sides(self, event: Event) -> Event:
        """A pulse that jumps over an equality does not meet it."""

        def after(tree: Node) -> Node:
            if tree.kind == "name":
                return event.sets.get(tree.text, tree)
            return tree._replace(args=tuple(map(after, tree.args)))

        sides = {name: after(f) for name, f in self._sides.items() if names_in(f) & {*event.sets}}
        return replace(event, sets={**event.sets, **sides})

    def _refuse_tests_on_slides(self) -> None:
        if self.model.system.continuous or not self.model.pulses:
            return
        tests = sp.Tuple(*(jump.trigger for jump in self.model.system.pulses))
        watched = {pieces.border_of(switch)[0].formula for switch in tests.atoms(Switch)}
        for slide in trial(self.model).slides:
            if slide.met and watched & {slide.border, -slide.border}:
                raise ModelError(
                    f"The run slides along {to_text(to_tree(slide.border))} = 0, where a pulse has "
                    "its threshold. Another tool would cross that again and again. Move the "
                    "pulse's threshold a little off that of the switch."
                )

    def settings(self) -> Iterator[tuple[str, list[str]]]:
        """What a reader needs to undo the aids."""
        pulsed = bool(self.model.pulsed_params)
        lists = {
            "scratch": [*self.spares, *self.constants],
            "earlier": self.earlier,
            "guards": self.guards,
            "variables": list(self.model.variables) * pulsed,
            "params": list(self.model.params) * pulsed,
        }
        yield from ((key, names) for key, names in lists.items() if names)
