import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

import refugia as rf
from refugia.formats import to_sbml

libsbml = pytest.importorskip("libsbml", reason="python-libsbml is not installed")

TIMES = np.linspace(0, 5, 11)
LEVELS = [(2, 4), (3, 1), (3, 2)]


class Builder:
    """A lake with algae and grazers, made with libsbml's own constructors."""

    def __init__(self, level=(3, 1)):
        self.document = libsbml.SBMLDocument(*level)
        self.model = self.add(self.document, "Model", Id="lake_model", Name="A lake")
        self.add(self.model, "FunctionDefinition", Id="holling", Math="lambda(u, h, u/(h + u))")
        self.compartment("lake", 2)
        self.compartment("shore", 0.5)
        self.species("algae", InitialConcentration=1.5, Name="green algae")
        self.species("grazers", InitialAmount=0.8)
        self.species("eggs", "shore", InitialConcentration=0.4, HasOnlySubstanceUnits=True)
        self.species("light", InitialConcentration=3, BoundaryCondition=True)
        self.parameter("k", 0.7)
        self.reaction(
            "growth", {"light": 1}, {"algae": 1}, "lake*k*light*algae/(1 + algae^2)", k=0.3
        )
        self.reaction("grazing", {"algae": 2}, {"eggs": 0.5}, "k*holling(algae, h)*grazers", h=1.2)
        self.reaction("hatching", {"eggs": 1}, {"grazers": 1}, "k*eggs", k=0.9)

    def add(self, parent, kind, **attributes):
        element = getattr(parent, f"create{kind}")()
        for key, value in attributes.items():
            getattr(element, f"set{key}")(libsbml.parseL3Formula(value) if key == "Math" else value)
        return element

    def compartment(self, name, size):
        self.add(self.model, "Compartment", Id=name, Size=size, Constant=True, SpatialDimensions=3)

    def species(self, name, compartment="lake", **attributes):
        plain = dict.fromkeys(["HasOnlySubstanceUnits", "BoundaryCondition", "Constant"], False)
        self.add(self.model, "Species", Id=name, Compartment=compartment, **plain | attributes)

    def parameter(self, name, value=None):
        given = {} if value is None else {"Value": value}
        self.add(self.model, "Parameter", Id=name, Constant=True, **given)

    def reaction(self, name, reactants, products, rate, **local):
        reaction = self.add(self.model, "Reaction", Id=name, Reversible=False, Fast=False)
        for kind, amounts in (("Reactant", reactants), ("Product", products)):
            for species, amount in amounts.items():
                self.add(reaction, kind, Species=species, Stoichiometry=amount, Constant=True)
        law = self.add(reaction, "KineticLaw", Math=rate)
        for key, value in local.items():
            kind = "LocalParameter" if self.document.getLevel() == 3 else "Parameter"
            self.add(law, kind, Id=key, Value=value)

    def rule(self, kind, target, formula):
        if self.model.getElementBySId(target) is None:
            self.parameter(target, 0.25)
        if kind == "InitialAssignment":
            self.add(self.model, kind, Symbol=target, Math=formula)
        else:
            self.model.getElementBySId(target).setConstant(False)
            self.add(self.model, kind, Variable=target, Math=formula)

    def event(self, trigger, sets, *, initial=True, persistent=True, from_trigger=True):
        name = f"event{self.model.getNumEvents()}"
        event = self.add(self.model, "Event", Id=name, UseValuesFromTriggerTime=from_trigger)
        self.add(event, "Trigger", Math=trigger, Persistent=persistent, InitialValue=initial)
        for target, formula in sets.items():
            self.model.getElementBySId(target).setConstant(False)
            self.add(event, "EventAssignment", Variable=target, Math=formula)
        return event

    def __str__(self):
        return libsbml.writeSBMLToString(self.document)


def with_rules(*rules, level=(3, 1)):
    lake = Builder(level)
    for rule in rules:
        lake.rule(*rule)
    return lake


@pytest.mark.parametrize("level", [(2, 1), *LEVELS])
def test_reactions_give_the_equations_worked_out_by_hand(load, level):
    model = load(str(Builder(level)), "lake.xml")
    grazing = "k*algae/(h + algae)*grazers"
    params = {"light": 3, "lake": 2, "k": 0.7, "growth_k": 0.3, "h": 1.2, "hatching_k": 0.9}
    rates = {
        "algae": f"growth_k*light*algae/(1 + algae^2) - 2*{grazing}/lake",
        "grazers": "hatching_k*eggs/lake",
        "eggs": f"{grazing}/2 - hatching_k*eggs",
    }
    extras = {"name": "A lake", "meanings": {"algae": "green algae"}}
    assert model == rf.Model(rates, params, start=(1.5, 0.4, 0.2), **extras)


RULES = {
    "none": [],
    "rate rules": [("RateRule", "light", "k - light*mood"), ("RateRule", "mood", "sin(algae)")],
    "assignments in any order": [
        ("AssignmentRule", "light", "2*shade"),
        ("AssignmentRule", "shade", "exp(-algae) + hatching"),
    ],
    "initial assignments": [
        ("InitialAssignment", "algae", "k + grazers"),
        ("InitialAssignment", "lake", "3*k"),
        ("InitialAssignment", "light", "2*algae"),
    ],
    "a compartment with a rate rule": [("RateRule", "lake", "0.1*algae")],
    "a compartment with an assignment rule": [("AssignmentRule", "lake", "1 + eggs^2")],
    "every function": [
        ("RateRule", "a", "log(2, 3 + algae) + log10(2 + a) - root(3, algae) - sqrt(algae) - a"),
        ("RateRule", "b", "sec(a/9) + csc(1 + a^2/99) + cot(1 + a^2/99) - sech(b)*coth(2)/csch(1)"),
        ("RateRule", "c", "arcsec(2 + c^2) + arccsc(3) + arccot(2) + arcsech(0.5) - arccsch(2)"),
        ("RateRule", "d", "arccoth(2 + d^2) - pi/exponentiale - -2.5e-1*(a - b - (c - d))/2/(3/4)"),
    ],
}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", RULES)
def test_rules_give_roadrunners_trajectory(load, roadrunner, gap, case, level):
    lake = with_rules(*RULES[case], level=level)
    model = load(str(lake), "lake.sbml")
    columns = [f"[{v}]" if v in ("algae", "grazers", "light") else v for v in model.variables]
    assert gap(model, TIMES, roadrunner(str(lake), TIMES, columns)) < 1e-7


EVENTS = {
    "a cull at a threshold": [("grazers > 0.45", {"grazers": "0.8*grazers", "eggs": "grazers"})],
    "a parameter changes": [("time >= 1.2", {"k": "2*k"}), ("time > 3.1", {"light": "1"})],
    "the lake shrinks": [("time >= 2.2", {"lake": "lake/2"})],
    "one event sets off another": [("time > 1.1", {"eggs": "3"}), ("eggs > 2", {"algae": "eggs"})],
    "a trigger of several tests": [("time > 1.1 && !(algae > 9 || time > 3.3)", {"algae": "2"})],
    "a trigger that holds at the start": [("algae > 1", {"eggs": "5"})],
}
SWITCHED = [
    "piecewise(1, algae > 1.45, time, time < 2 && eggs > 0, -z)",
    "abs(sin(time)) - z + floor(time/1.3) - ceil(algae)",
    "min(algae, 2*grazers, time) - max(z, 1)",
    "rem(-time, 1.1) + quotient(-time, 1.3)",
    "piecewise(1, xor(time > 1, time > 2, time > 3), 0)",
    "piecewise(1, implies(time > 1, false), 0)",
]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", EVENTS)
def test_events_give_roadrunners_trajectory(load, roadrunner, gap, case, level):
    lake = Builder(level)
    for event in EVENTS[case]:
        lake.event(*event)
    model = load(str(lake), "lake.xml")
    columns = [f"[{v}]" if v in ("algae", "grazers", "light") else v for v in model.variables]
    assert bool(rf.simulate(model, None, 5).pulses) == ("at the start" not in case)
    assert gap(model, TIMES, roadrunner(str(lake), TIMES, columns)) < 1e-6


@pytest.mark.parametrize("formula", SWITCHED)
def test_switches_and_time_give_roadrunners_trajectory(load, roadrunner, gap, formula):
    lake = with_rules(("RateRule", "z", formula), level=(3, 2))
    theirs = roadrunner(str(lake), TIMES, ["[algae]", "[grazers]", "eggs", "z"])
    assert gap(load(str(lake), "lake.xml"), TIMES, theirs) < 1e-6


def test_a_lake_that_rises_with_time_dilutes(load, roadrunner, gap):
    lake = with_rules(
        ("AssignmentRule", "lake", "2 + sin(time)"), ("InitialAssignment", "k", "1 + time")
    )
    model = load(str(lake), "lake.xml")
    columns = [v if v == "eggs" else f"[{v}]" for v in model.variables]
    assert gap(model, TIMES, roadrunner(str(lake), TIMES, columns)) < 1e-7


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([("z < 1", {"z": "z + 2"}, {"initial": False})], 2.25),
        ([("z < 1", {"z": "z + 2"}, {"initial": True})], 0.25),
        ([("time > 0", {"z": "1"}, {"initial": True})], 1),
        ([("time >= 0", {"z": "1"}, {"initial": True})], 0.25),
        ([("time == 2", {"z": "1"}, {})], 1),
        ([("time > 1", {"z": "z + 1"}, {"from_trigger": True})] * 2, 1.25),
        ([("time > 1", {"z": "z + 1"}, {"from_trigger": False})] * 2, 2.25),
        ([("time > 1 && z < 1", {"z": "z + 1"}, {"from_trigger": False})] * 2, 2.25),
        (
            [("time > 1 && z < 1", {"z": "z + 1"}, {"from_trigger": False, "persistent": False})]
            * 2,
            1.25,
        ),
    ],
)
def test_the_specification_on_initial_values_and_simultaneous_events(
    load, events, expected, backend
):
    lake = with_rules(("RateRule", "z", "0"))
    for trigger, sets, options in events:
        lake.event(trigger, sets, **options)
    model = load(str(lake), "lake.xml")
    for each in (model, load(to_sbml(model), "again.xml")):
        assert rf.simulate(each, None, 3, backend=backend)["z"][-1] == pytest.approx(expected)
        assert rf.final_states(each, [each.start], 3, backend=backend)[0, -1] == pytest.approx(
            expected
        )


def test_a_piecewise_without_otherwise_is_noted(load):
    with pytest.warns(rf.RefugiaWarning, match="no otherwise"):
        load(str(with_rules(("RateRule", "z", "piecewise(1, z < 1, 2, z >= 1)"))), "lake.xml")


def test_switches_seasons_and_pulses_open(load, roadrunner, gap, managed):
    text = to_sbml(managed)
    assert errors(text) == []
    theirs = roadrunner(text, TIMES, managed.variables)
    assert gap(managed, TIMES, theirs) < 1e-6
    assert gap(load(text, "again.xml"), TIMES, theirs) < 1e-6


def test_stoichiometry_and_conversion_factors_give_roadrunners_trajectory(load, roadrunner, gap):
    lake = Builder()
    lake.parameter("half", 0.5)
    lake.model.setConversionFactor("k")
    lake.model.getSpecies("eggs").setConversionFactor("half")
    lake.model.getReaction("grazing").getReactant(0).setId("bite")
    lake.add(lake.model, "InitialAssignment", Symbol="bite", Math="3*k")
    theirs = roadrunner(str(lake), TIMES, ["[algae]", "[grazers]", "eggs"])
    assert gap(load(str(lake), "lake.xml"), TIMES, theirs) < 1e-7


@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_the_models_that_roadrunner_ships_give_its_trajectories(load, roadrunner, gap):
    folder = Path(sys.modules["roadrunner"].__file__).parent
    files = sorted([*folder.rglob("*.xml"), *folder.rglob("*.rrtest")])
    texts = [m for f in files for m in re.findall(r"(?s)<sbml.*?</sbml>", f.read_text("utf-8"))]
    if not texts:
        pytest.skip("this libroadrunner ships no models")
    reasons = {  # the words of a refusal, and whether they are true of a text
        "distrib": lambda text: "drawFromDistribution" in text,
        "no kinetic law": lambda text: text.count("<reaction ") > text.count("<kineticLaw"),
        "no differential equation": lambda text: not re.search("<reaction |<rateRule", text),
    }
    gaps, tally = [], Counter()
    for text in dict.fromkeys(texts):
        try:
            model = load(text, "model.xml")
        except rf.ModelFileError as error:
            reason = next(words for words in reasons if words in error.cause)
            assert reasons[reason](text), error
            tally[reason] += 1
            continue
        if model.start is None:
            tally["read, but has no start"] += 1
            continue
        document = libsbml.readSBMLFromString(text)
        species = document.getModel().getListOfSpecies()
        dissolved = {each.getId() for each in species if not each.getHasOnlySubstanceUnits()}
        columns = [f"[{v}]" if v in dissolved else v for v in model.variables]
        gaps.append(gap(model, TIMES, roadrunner(text, TIMES, columns)))
    print(f"\n{len(gaps)} agree, to {max(gaps):.0e}; the others: {tally}")
    assert max(gaps) < 1e-6


def test_stoichiometry_as_a_formula(load):
    lake = Builder((2, 4))
    lake.add(lake.model.getReaction("hatching").getProduct(0), "StoichiometryMath", Math="3*algae")
    assert load(str(lake), "lake.xml").rhs([2, 1, 1])[1] == pytest.approx(3 * 2 * 0.9 / 2)


def test_a_constant_with_an_initial_assignment_follows_its_parameters(load):
    model = load(str(with_rules(("InitialAssignment", "lake", "3*k"))), "lake.xml")
    assert "lake" not in model.params
    assert model.with_params(k=2).rhs([1, 1, 1])[1] == pytest.approx(0.9 / 6)


def test_an_unsupported_output_and_a_constraint_are_left_out_with_a_warning(load):
    lake = with_rules(
        ("AssignmentRule", "ways", "factorial(k)"), ("AssignmentRule", "all", "2*eggs")
    )
    lake.add(lake.model, "Constraint", Math="algae > 0")
    with pytest.warns(rf.RefugiaWarning, match=r"(?s)'ways': the function factorial.*<constraint>"):
        assert list(load(str(lake), "lake.xml").outputs) == ["all"]


def test_a_species_without_a_value_leaves_no_start(load):
    lake = Builder()
    lake.species("fish")
    with pytest.warns(rf.RefugiaWarning, match="'fish': no value is given"):
        assert load(str(lake), "lake.xml").start is None


def events_with(part, *formulas):
    def change(lake):
        for k, formula in enumerate(formulas):
            event = lake.event("time > 1", {"eggs": f"10*eggs + {k}"}, from_trigger=False)
            lake.add(event, part, Math=formula)

    return change


def still_lake(change):
    """Nothing reacts."""
    lake = with_rules(("RateRule", "z", "0"))
    lake.model.getListOfReactions().clear()
    lake.parameter("none", 0)
    change(lake)
    return str(lake)


def test_events_of_one_moment_go_by_their_priorities(load):
    model = load(still_lake(events_with("Priority", "1", "3/2", "-4", "2")), "lake.xml")
    assert rf.simulate(model, None, 2)["eggs"][-1] == pytest.approx(0.2e4 + 3102)


def test_a_delay_of_zero_is_none(load):
    with pytest.warns(rf.RefugiaWarning, match="'event1': its delay is zero at the file's values"):
        model = load(still_lake(events_with("Delay", "1 - 1", "2*none")), "lake.xml")
    assert rf.simulate(model, None, 2)["eggs"][-1] == pytest.approx(21)
    lagged, plain = (with_rules(("RateRule", "z", f)) for f in ("delay(2*z, 0)", "2*z"))
    assert load(str(lagged), "lake.xml") == load(str(plain), "lake.xml")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{"algae": "10"}, {"lake": "4"}], 5),
        ([{"lake": "4"}, {"algae": "10"}], 10),
        ([{"lake": "2*lake"}, {"lake": "3*lake"}], 0.5),  # both from 2, and so it ends at 6
        ([{"algae": "10"}, {"lake": "2*algae"}], 20 / 3),
    ],
)
def test_a_new_size_keeps_the_amount_that_is_there_by_then(load, changes, expected):
    text = still_lake(lambda lake: [lake.event("time > 1", sets) for sets in changes])
    assert rf.simulate(load(text, "lake.xml"), None, 2)["algae"][-1] == pytest.approx(expected)


def test_a_parameter_that_an_event_sets_is_still_one(load):
    lake = with_rules(("RateRule", "z", "k"))
    lake.event("time > 1", {"k": "2*k"})
    model = load(str(lake), "lake.xml")
    assert (model.variables[3:], model.start[3:]) == (("k", "z"), (0.7, 0.25))
    assert (model.pulsed_params, model.params["k"]) == (("k",), 0.7)
    assert rf.simulate(model.with_params(k=1), None, 2)["z"][-1] == pytest.approx(3.25)


def test_only_what_the_start_needs_is_worked_out_there(load):
    lake = with_rules(("RateRule", "z", "1"), ("InitialAssignment", "z", "0"))
    lake.event("time > 1", {"eggs": "1/z"})
    lake.rule("AssignmentRule", "order", "ln(z)")
    assert load(str(lake), "lake.xml").start[-1] == 0


def test_a_named_stoichiometry_with_no_value_is_one(load):
    lake = Builder()
    (product := lake.model.getReaction("hatching").getProduct(0)).unsetStoichiometry()
    product.setId("brood")
    with pytest.warns(rf.RefugiaWarning, match="'grazers' has no stoichiometry; 1 is used"):
        assert load(str(lake), "lake.xml") == load(str(Builder()), "lake.xml")


def rate_rule(formula):
    return lambda lake: lake.rule("RateRule", "z", formula)


@pytest.mark.parametrize(
    ("change", "tag", "cause"),
    [
        (events_with("Delay", "1"), "event", "events with delays"),
        (events_with("Delay", "algae - 1.5"), "event", "events with delays"),
        (events_with("Priority", "1", "1"), "event", "events with priorities"),
        (events_with("Priority", "algae"), "event", "events with priorities"),
        (lambda lake: lake.event("time > 1", {"lake": "3", "algae": "1"}), "event", "two events"),
        (
            lambda lake: lake.add(lake.model, "AlgebraicRule", Math="k"),
            "algebraicRule",
            "algebraic",
        ),
        (lambda lake: lake.model.getReaction(0).setFast(True), "reaction", "'growth': fast"),
        (lambda lake: lake.model.getReaction(1).unsetKineticLaw(), "reaction", "no kinetic law"),
        (lambda lake: lake.model.getParameter("k").unsetValue(), "parameter", "'k': no value"),
        (rate_rule("delay(algae, algae)"), "rateRule", "'z': a lag that depends on the state"),
        (rate_rule("factorial(algae)"), "rateRule", "factorial is not supported"),
        (rate_rule("kappa"), "rateRule", "unknown name 'kappa'"),
        (rate_rule("t"), "rateRule", "unknown name 't'"),
        (rate_rule("holling(1)"), "rateRule", "takes 2 arguments"),
        (lambda lake: lake.rule("AssignmentRule", "z", "2*z"), "assignmentRule", "circular"),
        (
            lambda lake: lake.rule("RateRule", "algae", "1"),
            "rateRule",
            "also changed by a reaction",
        ),
        (lambda lake: lake.species("algae"), "species", "already used"),
    ],
)
def test_refusals_give_the_line_the_element_and_the_cause(load, change, tag, cause):
    lake = Builder()
    change(lake)
    with pytest.raises(rf.ModelFileError, match=f"in <{tag}>.*{cause}") as caught:
        load(str(lake), "lake.xml")
    assert f"<{tag}" in str(lake).split("\n")[caught.value.line - 1]


def test_a_volume_that_depends_on_its_own_contents_is_refused(load):
    lake = with_rules(("AssignmentRule", "lake", "1 + algae"))
    with pytest.raises(rf.ModelFileError, match=r"'lake': .*algebraic"):
        load(str(lake), "lake.xml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</listOfSpecies>", "</listOfSpecie>", "syntax error in the XML"),
        ('stoichiometry="2"', 'stoichometry="2"', "invalid SBML"),
        ('size="2"', 'size="2,5"', "invalid SBML"),
        ("<divide/>", "<gcd/>", "invalid SBML"),
    ],
)
def test_invalid_sbml(load, old, new, cause):
    text = str(Builder())
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(rf.ModelFileError, match=f"line {line}: {cause}"):
        load(text.replace(old, new), "lake.xml")


def test_an_unknown_element_is_not_skipped(load):
    with pytest.raises(rf.ModelFileError, match="listOfThings"):
        load(str(Builder()).replace("</model>", "<listOfThings/></model>"), "lake.xml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1251"])
def test_however_it_was_saved(load, encoding):
    text = str(Builder()).replace("A lake", "Озеро")
    saved = text.replace("UTF-8", encoding).replace("\n", "\r\n").encode(encoding)
    assert load(saved, "lake.txt") == load(text, "lake.xml")


def test_without_libsbml_the_error_says_what_to_install(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    monkeypatch.delitem(sys.modules, "refugia.formats.sbml.reader", raising=False)
    with pytest.raises(rf.ModelFileError, match="pip install python-libsbml"):
        load(to_sbml(rf.Model({"x": "-x"})), "decay.xml")


def errors(text):
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in found if error.isError() or error.isFatal()]


@pytest.mark.parametrize("key", rf.papers.keys())
def test_the_papers_models_give_our_trajectories(roadrunner, gap, key):
    model, times = rf.load(key), np.linspace(0, 100, 101)
    assert errors(to_sbml(model)) == []
    found = gap(model, times, roadrunner(to_sbml(model), times, model.variables))
    print(f"\n{key} in libroadrunner: {found:.0e}")
    assert found < 1e-7


def test_an_awkward_model_opens(roadrunner, gap, awkward):
    assert errors(to_sbml(awkward)) == []
    assert gap(awkward, TIMES, roadrunner(to_sbml(awkward), TIMES, ["x", "X", "time_2"])) < 1e-7


def test_the_error_function_is_written_to_full_precision(load):
    points = np.linspace(-30, 30, 6001)
    model = load(to_sbml(rf.Model({"x": "erf(x)"})), "erf.xml")
    assert abs(model.rhs(points[:, None])[:, 0] - erf(points)).max() < 1e-15
