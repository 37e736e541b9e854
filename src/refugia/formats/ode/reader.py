"""The statements of a `.ode` file, read as XPPAUT means them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from refugia.errors import ModelError, ModelFileError
from refugia.formats.contents import Contents
from refugia.formats.extras import read_extras
from refugia.formats.naming import plain
from refugia.formats.ode.events import LEAPS, Global, SymbolicGlobal, as_pulses, read_global
from refugia.formats.ode.formulas import parse_formula, respell
from refugia.formats.ode.lines import EXTRAS, Line, code_lines
from refugia.formats.supplied import is_builtin
from refugia.model import Pulse, arithmetic, limits
from refugia.model.forcing import TIME
from refugia.model.lags import DELAY, Lagged
from refugia.model.parsing import is_name
from refugia.model.scope import Definition, Scope
from refugia.model.syntax import NAME, NUMBER, quote

_COMMAND = r"(?=\s+[^\s='(/]|\s*$)"  # a first word that is not being defined
_OPTIONS_OF_VERSION_2 = "@ total=100, dt=0.05, meth=cvode, tol=1e-10, atol=1e-14, bounds=1e30,"
_OTHER_FILE = "no other file is read, and no code is run"
_REFUSED = {
    re.compile(pattern, re.IGNORECASE): message
    for pattern, message in {
        rf"(?:w|wi\w*){_COMMAND}": "noise (wiener) is not supported.",
        rf"ma(?:r\w*)?{_COMMAND}": "noise (a Markov process) is not supported.",
        rf"ta(?:b\w*)?{_COMMAND}": "look-up tables (table) are not supported.",
        rf"special{_COMMAND}": "arrays (special) are not supported.",
        rf"ex(?:p\w*)?{_COMMAND}": f"compiled code (export) is not supported: {_OTHER_FILE}.",
        rf"op(?:t\w*)?{_COMMAND}": f"an options file is not supported: {_OTHER_FILE}.",
        rf"0\s*=|so(?:l\w*)?{_COMMAND}": "algebraic equations (0= and solve) are not supported.",
        rf"(?:v|vo\w*){_COMMAND}|[^@]*\bint\s*[\[{{]": (
            "Volterra integral equations (distributed delays) are not supported."
        ),
        r"\w+\s*\(\s*(?!t\s*\+\s*1\s*\))[a-z]\s*[-+]\s*\d+\s*\)\s*="
        r"|(\w+)\(t\+1\)\s*=.*\b\1\(t\)": (
            "a map's equation is written x(t+1)=r*x*(1-x), with t+1 on the left and no time on the "
            "right."
        ),
        r"[^@]*\[\s*(?:j\b|-?\d+\s*(?:\.\.|\]))": "arrays (x[1..9]) are not supported.",
        r"\w+\s*'\s*'": "second derivatives are not supported. Write x'=v and v'=... instead.",
    }.items()
}
_STATEMENTS = {
    kind: re.compile(pattern, re.IGNORECASE)
    for kind, pattern in {
        "options": r"@(.*)",
        "parameters": rf"(?:p|pa|par\w*|n|nu|num\w*){_COMMAND}(.*)",
        "history": rf"({NAME})\s*\(\s*0\s*\)\s*=([^=]*)",
        "start": rf"(?:(?:i|in|ini\w*){_COMMAND}|(?={NAME}\s*\(\s*0\s*\)))(.*)",
        "output": rf"au(?:x\w*)?{_COMMAND}([^=]+)=(.*)",
        "event": rf"(?:g|gl\w*){_COMMAND}(.*)",
        "boundary": rf"(?:b|bd\w*|bn\w*|bound\w*){_COMMAND}.*",
        "set": rf"set?{_COMMAND}.*",
        "only": rf"only{_COMMAND}.*",
        "equation": rf"(?:({NAME})\s*'|d({NAME})\s*/\s*d{NAME})\s*=(.*)",
        "step": rf"({NAME})\s*\(\s*t\s*\+\s*1\s*\)\s*=(.*)",
        "function": rf"({NAME})\s*\(([^()]*)\)\s*=(.*)",
        "quantity": rf"(!?)\s*({NAME})\s*=(.*)",
    }.items()
}


def read_ode(text: str, *, discrete: bool = False) -> Contents:
    """`discrete` says that it is a map, whatever its equations look like."""
    reader = _OdeReader(ours=_OPTIONS_OF_VERSION_2 in text and EXTRAS in text)
    reader.contents.discrete = discrete
    for line in code_lines(text, reader.contents):
        try:
            reader.read(line)
        except ModelError as error:
            raise ModelFileError(str(error), line=line.number) from None
    return reader.finish()


class _OdeReader:
    """Collects the statements first, since a name may be used before it is declared."""

    def __init__(self, *, ours: bool) -> None:
        self.ours = ours
        self.contents = Contents()
        self.line = Line(0, "", "")
        self.declared: dict[str, tuple[str, int]] = {}  # spelling and line, by lower case
        self.definitions: dict[str, Definition] = {}  # a rate is "x'" and an output "aux y"
        self.variables: list[str] = []
        self.outputs: list[str] = []
        self.derived: list[str] = []
        self.start: dict[str, tuple[str, float, int]] = {}
        self.histories: dict[str, tuple[str, Line]] = {}  # the formula of each x(0)=, by lower case
        self.remembers = False  # whether XPPAUT is told to keep the past
        self.events: list[tuple[str, Global]] = []  # each with the key of its condition
        self.leaps: set[str] = set()  # those of our conditions that the file defines
        self.leaps_at: dict[str, str] = {}  # and which one an event has, by its key
        self.rate: Line | None = None  # an equation that is written as one
        self.stepped = False  # whether any is written as a step
        self.iterated = False  # whether the last method named is the discrete one
        self.t0: Line | None = None
        self.size = 0

    def read(self, line: Line) -> None:
        self.line = line
        for pattern, message in _REFUSED.items():
            if pattern.match(line.code):
                raise ModelError(message)
        for kind, pattern in _STATEMENTS.items():
            if match := pattern.fullmatch(line.code):
                getattr(self, f"read_{kind}")(*match.groups())
                return
        if word := re.match(rf"{NAME}{_COMMAND}", line.code):
            raise ModelError(
                f"syntax error: {quote(word[0])} does not start a statement of XPPAUT's, such as "
                "par a=1, init x=0 or aux y=2*x. Start a comment with #."
            )
        raise ModelError(
            f"syntax error in {quote(line.code)}: expected x'=..., dx/dt=..., f(u)=... or y=..., "
            "with a name of letters, digits and _."
        )

    def read_parameters(self, text: str) -> None:
        names = []
        for name, value in _items(text):
            infinite = re.fullmatch(r"[-+]?inf(inity)?", value or "", re.IGNORECASE)
            self.contents.params[name] = float(infinite[0]) if infinite else _number(name, value)
            self.declare(name)
            names.append(name)
        if len(names) == 1:
            self.explain(names[0])

    def read_start(self, text: str) -> None:
        for name, value in _items(re.sub(r"\(\s*0\s*\)(?=\s*=)", "", text)):
            self.start[name.lower()] = name, _number(name, value), self.line.number
            self.count(1)

    def read_history(self, name: str, formula: str) -> None:
        """XPPAUT takes the number that the formula begins with for the start."""
        first = re.match(rf"\s*([-+]?{NUMBER})", formula)
        self.read_start(f"{name}={first[1] if first else 0}")
        self.histories[name.lower()] = formula, self.line

    def read_equation(self, primed: str | None, differential: str, formula: str) -> None:
        self.rate = self.line
        self.add_variable(primed or differential, formula)

    def read_step(self, name: str, formula: str) -> None:
        self.contents.discrete = self.stepped = True
        self.add_variable(name, formula)

    def add_variable(self, name: str, formula: str) -> None:
        self.declare(name)
        self.variables.append(name)
        if len(self.variables) > limits.VARIABLES:
            raise ModelError(limits.TOO_MANY_VARIABLES)
        self.define(f"{name}'", formula)
        self.explain(name)

    def read_function(self, name: str, listed: str, formula: str) -> None:
        arguments = tuple(argument.strip() for argument in listed.split(","))
        if not all(map(is_name, arguments)) or len({*map(str.lower, arguments)}) < len(arguments):
            raise ModelError(
                f"the arguments of {name} must be distinct names; got {quote(listed)}."
            )
        if is_builtin(name.lower(), arguments, parse_formula(formula)):
            return
        if self.line.code.replace(" ", "") == LEAPS.get(name):
            self.leaps.add(name)
        self.declare(name.lower() if name.lower() in arithmetic.FUNCTIONS else name)
        self.define(self.declared[name.lower()][0], formula, arguments)

    def read_quantity(self, derived: str, name: str, formula: str) -> None:
        self.declare(name)
        self.define(name, formula)
        if derived:
            self.derived.append(name)

    def read_output(self, label: str, formula: str) -> None:
        label = plain(label[: limits.NAME_LENGTH])
        if earlier := self.definitions.get(f"aux {label}"):
            raise ModelError(f"aux {quote(label)} is already defined on line {earlier.line}.")
        self.outputs.append(label)
        self.define(f"aux {label}", formula)

    def read_event(self, text: str) -> None:
        event, key = read_global(text), f"global {len(self.events)}"
        self.events.append((key, event))
        self.define(key, event.condition)
        call = (condition := self.definitions[key]).body
        if event.sign > 0 and call.text in self.leaps and len(call.args) == 1:
            self.definitions[key] = replace(condition, body=call.args[0])
            self.leaps_at[key] = call.text
        for i, (_, formula) in enumerate(event.assignments):
            self.define(f"{key} {i}", formula)

    def read_options(self, text: str) -> None:
        """Options set up XPPAUT's solver and windows. These few change what the file means."""
        for option, value in _items(text.lower()):
            if option.startswith("meth"):
                self.iterated = _is_discrete(value or "")
            if option.startswith("dll_"):
                raise ModelError(f"compiled code ({option}) is not supported: {_OTHER_FILE}.")
            if option == "delay":
                self.remembers = True
            if option == "t0":
                self.t0 = self.line._replace(code=value or "0")
            if option == "fold":
                self.note(f"fold={value} is left out: the angle is not wrapped to one turn.")
            self.count(1)

    def read_boundary(self) -> None:
        self.note("a boundary condition does not change the equations; it is left out.")

    def read_set(self) -> None:
        self.note("a named set of other values is left out; the file's own values are used.")

    def read_only(self) -> None:
        """This picks the columns of XPPAUT's output, and says nothing of the model."""

    def declare(self, name: str) -> None:
        if not is_name(name):
            raise ModelError(f"{quote(name)} is not a name: use letters, digits and _.")
        if name.lower() in self.declared:
            spelling, line = self.declared[name.lower()]
            case = "" if spelling == name else f" as {spelling} (letter case does not count)"
            raise ModelError(
                f"{name} is already declared on line {line}{case}. Rename one of them."
            )
        self.declared[name.lower()] = name, self.line.number
        if len(self.declared) > limits.NAMES:
            raise ModelError(limits.TOO_MANY_NAMES)

    def define(self, key: str, formula: str, arguments: tuple[str, ...] | None = None) -> None:
        tree = parse_formula(formula, self.note, alone=arguments is None, ours=self.ours)
        self.count(sum(1 for _ in tree.walk()) + len(arguments or ()))
        self.definitions[key] = Definition(tree, arguments, self.line.number)

    def count(self, size: int) -> None:
        self.size += size
        if self.size > limits.MODEL_SIZE:
            raise ModelError(limits.MODEL_TOO_LARGE)

    def explain(self, name: str) -> None:
        if self.line.remark:
            self.contents.meanings[name] = self.line.remark

    def note(self, text: str) -> None:
        self.contents.notes.append((self.line.number, plain(text[:200])))
        self.count(1)

    def finish(self) -> Contents:
        if not self.variables:
            raise ModelFileError("the file has no differential equation, such as x'=r*x*(1-x).")
        self.settle_kind()
        pulsed = self.pulsed_parameters()
        self.define_histories()
        contents, scope = self.contents, self.scope()
        contents.equations = {name: scope[f"{name}'"] for name in self.variables}
        contents.keep_order(scope)
        kept = [label for label in self.outputs if f"aux {label}" not in scope.unsupported]
        contents.outputs = {label: scope[f"aux {label}"] for label in kept}
        contents.pulses = self.pulses(scope, pulsed)
        self.take_histories(scope)
        contents.note_unsupported(scope)
        self.count_from_t0()
        moving = [sp.Symbol(name) for name in self.variables if name not in pulsed]
        for name in self.derived:
            if name not in scope.unsupported and scope[name].has(*moving):
                message = f"the derived parameter !{name} uses a variable. Remove the !."
                raise ModelFileError(message, line=self.definitions[name].line)
        contents.put_in_infinities(dict(self.declared.values()))
        contents.start = dict.fromkeys(self.variables, 0.0) | pulsed
        variables = {name.lower(): name for name in self.variables}
        for key, (name, value, line) in self.start.items():
            if key not in variables:
                message = f"{quote(name)} has an initial value but no differential equation."
                raise ModelFileError(message, line=line)
            contents.start[variables[key]] = value
        return contents

    def define_histories(self) -> None:
        """Only in a file with a delay does x(0)= give a formula."""
        delayed = any(
            n.text.lower() == DELAY for d in self.definitions.values() for n in d.body.walk()
        )
        for key, (formula, line) in self.histories.items():
            self.line = line
            try:
                if delayed:
                    self.define(f"{key}(0)", formula)
                else:
                    _number(self.start[key][0], formula.strip(" \t,;"))
            except ModelError as error:
                raise ModelFileError(str(error), line=self.line.number) from None

    def take_histories(self, scope: Scope) -> None:
        """Without x(0)=, XPPAUT has x at zero before the start, whatever init says."""
        contents, states = self.contents, list(map(sp.Symbol, self.variables))
        lagged = {f.args[0].name for f in contents.formulas().atoms(Lagged)}
        for name in self.variables if lagged else ():
            line = self.start.get(key := name.lower(), (name, 0, 1))[2]
            self.line = self.line._replace(number=line)
            if key in self.histories:
                contents.history[name], definition = (
                    scope[f"{key}(0)"],
                    self.definitions[f"{key}(0)"],
                )
                used = {self.declared.get(n.text.lower(), "-")[0] for n in definition.body.walk()}
                fixed = {k for k, d in self.definitions.items() if d.arguments is None}
                if contents.history[name].has(*states) or used & (fixed - {*self.derived}):
                    message = f"the history of {name} may use only t, parameters and functions."
                    raise ModelFileError(message, line=definition.line)
            elif name in lagged:
                contents.history[name] = sp.S.Zero
                if self.start.get(key, (name, 0))[1]:
                    self.note(f"{name} is 0 for t < 0, as in XPPAUT. {name}(0)= gives a history.")
        if lagged and not self.remembers:
            self.line = self.line._replace(number=1)
            self.note("the delays are kept, though XPPAUT ignores them without @ delay=.")

    def settle_kind(self) -> None:
        """As in XPPAUT, one x(t+1) or the discrete method makes every equation a next value."""
        self.contents.discrete |= self.iterated
        if self.stepped and self.rate and not self.iterated:
            self.line = self.rate
            self.note("this gives a next value and no rate, since another equation has (t+1).")
        if self.contents.discrete and self.events:
            message = "a map with events (global) is not supported. Write the change with if."
            raise ModelFileError(message, line=self.definitions["global 0"].line)

    def pulsed_parameters(self) -> dict[str, float]:
        """Those that an event changes, with their first values. They are variables too."""
        pulsed = {}
        for key, event in self.events:
            self.line = Line(self.definitions[key].line or 0, "", "")
            for typed, _ in event.assignments:
                name = self.declared.get(typed.lower(), (typed,))[0]
                if name in self.contents.params and name not in pulsed:
                    pulsed[name] = self.contents.params[name]
                    self.variables.append(name)
                    self.define(f"{name}'", "0")
                    if math.isinf(pulsed[name]):
                        message = f"an event changes {name}, which is infinite. Give a number."
                        raise ModelFileError(message, line=self.line.number)
                elif name not in self.variables:
                    message = (
                        f"an event can set a variable or a parameter, and {quote(name)} is neither."
                    )
                    raise ModelFileError(message, line=self.line.number)
        return pulsed

    def pulses(self, scope: Scope, pulsed: dict[str, float]) -> list[Pulse]:
        if not self.events:
            return []
        fixed = [k for k, d in self.definitions.items() if is_name(k) and d.arguments is None]
        fixed = [name for name in fixed if name not in scope.unsupported]
        quantities, opaque = {sp.Symbol(k): scope[k] for k in fixed}, self.scope(fixed)
        statements = []
        for key, (sign, _, assignments) in self.events:
            targets = (sp.Symbol(self.declared[name.lower()][0]) for name, _ in assignments)
            sets = [(target, opaque[f"{key} {i}"]) for i, target in enumerate(targets)]
            line, leap = self.definitions[key].line, self.leaps_at.get(key, "")
            statements.append(SymbolicGlobal(line, sign, scope[key], sets, leap))
        scratch = set(map(sp.Symbol, read_extras(self.contents.extras).get("scratch", ())))
        late = set(map(sp.Symbol, pulsed))
        return list(as_pulses(statements, late, quantities, scratch, self.contents.notes))

    def count_from_t0(self) -> None:
        """Our runs start at t = 0."""
        contents = self.contents
        if self.t0 is None or not sp.Tuple(contents.formulas(), *contents.history.values()).has(
            TIME
        ):
            return
        self.line = self.t0
        try:
            t0 = arithmetic.number(repr(_number("t0", self.t0.code)))
        except ModelError as error:
            raise ModelFileError(str(error), line=self.t0.number) from None
        if t0:
            contents.substitute(lambda formula: formula.xreplace({TIME: TIME + t0}))
            contents.pulses = [replace(pulse, at_start=False) for pulse in contents.pulses]
            self.note(f"runs start at t = 0, so the formulas have t + {self.t0.code} for t.")

    def scope(self, opaque: Sequence[str] = ()) -> Scope:
        """The `opaque` quantities stay symbols."""
        spellings = {key: spelling for key, (spelling, _) in self.declared.items()}
        hidden = {label.lower() for label in self.outputs} - {*spellings, "t", "pi"}
        definitions = {}
        for key, definition in self.definitions.items():
            local = {name.lower(): name for name in definition.arguments or ()}
            for node in definition.body.walk():
                name = node.text.lower()
                if node.kind == "name" and name in hidden and name not in local:
                    message = f"unknown name {node.text!r}: a formula cannot use an aux. "
                    raise ModelFileError(f"{message}Remove the word aux.", line=definition.line)
            definitions[key] = replace(definition, body=respell(definition.body, spellings, local))
            for value in (n.args[0] for n in definitions[key].body.walk() if n.kind == "lagged"):
                if (
                    self.contents.discrete
                    or value.kind != "name"
                    or value.text not in self.variables
                ):
                    message = (
                        "XPPAUT's delay takes a variable of a differential equation, and a lag."
                    )
                    raise ModelFileError(message, line=definition.line)
        symbols = {k: sp.Symbol(k) for k in [*self.variables, *self.contents.params, *opaque]}
        definitions = {key: each for key, each in definitions.items() if key not in opaque}
        known = symbols if "pi" in spellings else symbols | {"pi": sp.pi}
        return Scope(known, definitions, lagging=[symbols[name] for name in self.variables])


def _is_discrete(method: str) -> bool:
    """XPPAUT goes by the first letter, and so takes "dopri" for "discrete"."""
    if method.startswith("d") and not "discrete".startswith(method[:4]):
        raise ModelError(
            f"XPPAUT takes meth={quote(method)} for a map. Write meth=discrete if it is one, or "
            "meth=5dp for Dormand-Prince."
        )
    return method.startswith(("d", "0"))


def _items(text: str) -> Iterator[tuple[str, str | None]]:
    """The names and values of `a=1, b = 2 c`."""
    for item in re.finditer(r"([^\s,;=]+|=)(?:\s*=\s*([^\s,;]*))?", text):
        yield item[1], item[2]


def _number(name: str, text: str | None) -> float:
    if text is None and is_name(name):
        return 0.0
    if text is None:
        raise ModelError(
            f"syntax error at {quote(name)}: expected name=number. Write decimals with a point."
        )
    if not re.fullmatch(rf"[-+]?{NUMBER}", text):
        raise ModelError(
            f"the value of {quote(name)} must be a plain number, not {quote(text)}: XPPAUT works "
            "out no formula here. A derived parameter is written !a=1/2."
        )
    return float(arithmetic.number(text))
