"""The quantities and formulas of an SBML model, by identifier."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import libsbml

from refugia.errors import ModelError
from refugia.formats.extras import Lines
from refugia.formats.naming import Namer
from refugia.formats.sbml import mathml
from refugia.formats.sbml.document import describe, refusal
from refugia.formats.sbml.mathml import ONE, name, number, over, product
from refugia.formats.supplied import DEFINITIONS, is_builtin
from refugia.model import limits
from refugia.model.parsing import is_name
from refugia.model.scope import Definition
from refugia.model.syntax import Node


class SbmlEvent(NamedTuple):
    element: libsbml.Event
    key: str  # of its trigger among the formulas; that of an assignment has the target after it
    targets: list[str]


class Network:
    """Everything that defines a value or a rate, as syntax trees.

    As in SBML's own formulas, a species stands for its concentration, unless it has only
    substance units: then it stands for its amount.
    """

    def __init__(self, model: libsbml.Model, notes: Lines) -> None:
        self.model, self.notes = model, notes
        self.elements: dict[str, libsbml.SBase] = {}
        self.stated: dict[str, Definition] = {}  # each quantity's value in its own attributes
        self.volumes: dict[str, str] = {}  # the compartment of each concentration
        self.formulas: dict[str, Definition] = {}  # of functions, reactions and events
        self.flows: dict[str, list[Node]] = defaultdict(list)  # amounts per time, by species
        self.assigned: dict[str, Definition] = {}
        self.rates: dict[str, Definition] = {}
        self.initial: dict[str, Definition] = {}
        for species in model.getListOfSpecies():
            self._add(species, self._quantity_of(species))
        for compartment in model.getListOfCompartments():
            self._add(compartment, _stated(compartment.isSetSize(), compartment.getSize()))
        for parameter in model.getListOfParameters():
            self._add(parameter, _stated(parameter.isSetValue(), parameter.getValue()))
        for builtin in DEFINITIONS:  # known even where the file does not define them
            call = Node("call", builtin, (name("u"),))
            self.formulas[mathml.function_key(builtin)] = Definition(call, ("u",))
        for function in model.getListOfFunctionDefinitions():
            self._add_function(function)
        for reaction, local in self._local_names():
            self._add_reaction(reaction, local)
        for rule in model.getListOfRules():
            self._add_rule(self.rates if rule.isRate() else self.assigned, rule)
        for assignment in model.getListOfInitialAssignments():
            self._add_rule(self.initial, assignment)
        self.events: list[SbmlEvent] = []
        for event in model.getListOfEvents():
            self._add_event(event)
        self._assume_sizes()

    def _register(self, element: libsbml.SBase, identifier: str) -> None:
        if not is_name(identifier):
            raise refusal(element, f"it needs an id of at most {limits.NAME_LENGTH} characters.")
        if identifier in self.elements:
            line = self.elements[identifier].getLine()
            raise refusal(element, f"this id is already used on line {line}.")
        self.elements[identifier] = element

    def _add(self, element: libsbml.SBase, value: Node, identifier: str = "") -> None:
        identifier = identifier or element.getId()
        self._register(element, identifier)
        self.stated[identifier] = defined(element, value)

    def _quantity_of(self, species: libsbml.Species) -> Node:
        compartment = self.model.getCompartment(species.getCompartment())
        if compartment is None:
            raise refusal(species, f"unknown compartment {species.getCompartment()!r}.")
        volume = name(compartment.getId())
        is_amount = species.getHasOnlySubstanceUnits() or _is_point(compartment)
        if not is_amount:
            self.volumes[species.getId()] = compartment.getId()
        if species.isSetInitialAmount():
            amount = number(species.getInitialAmount())
            return amount if is_amount else product(amount, over(volume))
        given = _stated(species.isSetInitialConcentration(), species.getInitialConcentration())
        return product(given, volume) if is_amount else given

    def _add_function(self, function: libsbml.FunctionDefinition) -> None:
        self._register(function, function.getId())
        count = function.getNumArguments()
        arguments = tuple(function.getArgument(index).getName() or "" for index in range(count))
        body = self._formula(function, function.getBody())
        if is_builtin(function.getId(), arguments, body):
            body = Node("call", function.getId(), (name(arguments[0]),))
        self.formulas[mathml.function_key(function.getId())] = defined(function, body, arguments)

    def _local_names(self) -> list[tuple[libsbml.Reaction, dict[str, str]]]:
        """A reaction's own parameter keeps its id if nothing else has it, else is `reaction_id`."""
        reactions = list(self.model.getListOfReactions())
        own = [[parameter.getId() for parameter in _parameters(r)] for r in reactions]
        others = [part.getId() for r in reactions for part in (r, *_references(r))]
        uses = Counter([*self.elements, *others, *(each for ids in own for each in ids)])
        namer = Namer(uses, length=limits.NAME_LENGTH, ignore_case=False)
        return [
            (
                r,
                {
                    each: each if uses[each] == 1 else namer.fresh(f"{r.getId()}_{each}")
                    for each in ids
                },
            )
            for r, ids in zip(reactions, own, strict=True)
        ]

    def _add_reaction(self, reaction: libsbml.Reaction, local: Mapping[str, str]) -> None:
        self._register(reaction, reaction.getId())
        for parameter in _parameters(reaction):
            value = _stated(parameter.isSetValue(), parameter.getValue())
            self._add(parameter, value, local[parameter.getId()])
        rate = self._formula(reaction, reaction.getKineticLaw().getMath(), local)
        self.formulas[reaction.getId()] = defined(reaction, rate)
        for index, reference in enumerate(_references(reaction)):
            species = self.elements.get(reference.getSpecies())
            if not isinstance(species, libsbml.Species):
                raise refusal(reaction, f"unknown species {reference.getSpecies()!r}.")
            flow = product(self._stoichiometry(reference, reaction), name(reaction.getId()))
            if factor := species.getConversionFactor() or self.model.getConversionFactor():
                flow = product(name(factor), flow)
            if not species.getBoundaryCondition():
                if species.getConstant():
                    raise refusal(species, "a constant species that reacts must be a boundary.")
                used_up = index < reaction.getNumReactants()
                self.flows[species.getId()].append(
                    Node("negative", args=(flow,)) if used_up else flow
                )

    def _stoichiometry(
        self, reference: libsbml.SpeciesReference, reaction: libsbml.Reaction
    ) -> Node:
        if reference.isSetStoichiometryMath():
            return self._formula(reaction, reference.getStoichiometryMath().getMath())
        if reference.getLevel() < 3:  # libsbml takes a rational formula apart
            value, below = number(reference.getStoichiometry()), reference.getDenominator()
            return value if below == 1 else product(value, over(number(below)))
        key = reference.getId()
        value = number(reference.getStoichiometry()) if reference.isSetStoichiometry() else ONE
        given = key and (self.model.getInitialAssignment(key) or self.model.getAssignmentRule(key))
        if not (reference.isSetStoichiometry() or given):
            note = f"{reference.getSpecies()!r} has no stoichiometry; 1 is used."
            self.notes.append((reference.getLine(), f"in {describe(reaction)}: {note}"))
        if key:
            self._add(reference, value)
        return name(key) if key else value

    def _add_rule(self, rules: dict[str, Definition], rule: libsbml.SBase) -> None:
        target = rule.getId()
        if target not in self.stated:
            raise refusal(rule, f"unknown name {target!r}.")
        for other in (rules, self.assigned, self.rates if rules is self.assigned else {}):
            if target in other:
                raise refusal(rule, f"{target} is already set on line {other[target].line}.")
        if rules is not self.initial and target in self.flows:
            raise refusal(rule, f"{target} is also changed by a reaction; make it a boundary.")
        rules[target] = defined(rule, self._formula(rule, rule.getMath()))

    def _add_event(self, event: libsbml.Event) -> None:
        """Level 3 version 2 lets a trigger or an assignment be empty, and then nothing happens."""
        if not (event.isSetTrigger() and event.getTrigger().isSetMath()):
            return
        key, targets = f"event {len(self.events)}", []
        for assignment in (a for a in event.getListOfEventAssignments() if a.isSetMath()):
            if (target := assignment.getVariable()) not in self.stated:
                raise refusal(event, f"unknown name {target!r}.")
            if target in self.assigned or target in targets:
                raise refusal(event, f"{target} is already set, by a rule or by this event.")
            targets.append(target)
            formula = self._formula(event, assignment.getMath())
            self.formulas[f"{key} {target}"] = defined(event, formula)
        if targets:
            self.formulas[key] = defined(event, self._formula(event, event.getTrigger().getMath()))
            for word, part in (("delay", event.getDelay()), ("priority", event.getPriority())):
                if part is not None and part.isSetMath():
                    formula = self._formula(event, part.getMath())
                    self.formulas[f"{word} of {key}"] = defined(event, formula)
            self.events.append(SbmlEvent(event, key, targets))

    def _formula(
        self,
        element: libsbml.SBase,
        ast: libsbml.ASTNode | None,
        local: Mapping[str, str] | None = None,
    ) -> Node:
        if ast is None:
            raise refusal(element, "the formula (<math>) is missing.")
        if mathml.lacks_otherwise(ast):
            note = "a piecewise has no otherwise, so its last piece holds wherever no other does."
            self.notes.append((element.getLine(), note))
        try:
            return mathml.convert(ast, local or {})
        except ModelError as error:
            raise refusal(element, str(error)) from None

    def _assume_sizes(self) -> None:
        for compartment in self.model.getListOfCompartments():
            key = compartment.getId()
            if not (compartment.isSetSize() or key in self.initial or key in self.assigned):
                self.stated[key] = defined(compartment, ONE)
                if key in self.volumes.values():
                    note = f"{describe(compartment)} has no size; 1 is used."
                    self.notes.append((compartment.getLine(), note))


def defined(
    element: libsbml.SBase, body: Node, arguments: tuple[str, ...] | None = None
) -> Definition:
    return Definition(body, arguments, element.getLine(), describe(element))


def _stated(is_set: bool, value: float) -> Node:
    return number(value) if is_set else Node("unsupported", "no value is given.")


def _is_point(compartment: libsbml.Compartment) -> bool:
    return bool(compartment.getSpatialDimensionsAsDouble() == 0)


def _parameters(reaction: libsbml.Reaction) -> list[libsbml.Parameter]:
    law = reaction.getKineticLaw()
    return list(
        law.getListOfLocalParameters() if law.getLevel() >= 3 else law.getListOfParameters()
    )


def _references(reaction: libsbml.Reaction) -> list[libsbml.SpeciesReference]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
