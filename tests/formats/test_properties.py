"""Seeded properties: write then read gives the same model, and a mangled file our own error."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest

import refugia as rf
from refugia.formats import to_ode, to_sbml

NAMES = "x X y p d i t e E I S pi exp sum lambda μ N_1 _u dx time done one_long_name one_long_name2"
NUMBERS = ["2", "3", "0.5", "0.1", "1e-9", "1e8", "(1/3)", "0.30000000000000004"]
FORMS = [
    *("({} + {})", "({} - {})", "{}*{}", "{}/(1 + ({})^2)", "(-{})", "(-({})^2)", "({})^3"),
    *("(2 + sin({}))^cos({})", "(1 + ({})^2)^-0.37", "sqrt(1 + ({})^2)", "ln(2 + cos({}))"),
    *("exp(-({})^2)", "tanh({})", "atan({})", "erf({})", "asin(sin({})/2)", "cosh(tanh({}))"),
]
SCRAPS = [
    *"()[]{}<>=,;'\"#@!%&\\^*/+-.\n\t \0é\u2028",
    *("1e999", "9^9^9", "/0", "t", "done", "par ", "aux ", "(0)", "x", "f(", "nan", "true", "inf"),
    *("<ci>x</ci>", "<apply/>", "<apply><minus/></apply>", "<pi/>", "<cn/>", "<lambda/>", "<sep/>"),
]


@pytest.fixture(params=["ode", "xml"])
def suffix(request):
    if request.param == "xml":
        pytest.importorskip("libsbml")
    return request.param


def formula(draw, names, depth):
    if depth == 0:
        return draw.choice(names if draw.random() < 0.75 else NUMBERS[:4])
    form = draw.choice(FORMS)
    return form.format(*(formula(draw, names, depth - 1) for _ in range(form.count("{}"))))


def random_model(seed):
    draw = random.Random(seed)
    names = draw.sample(NAMES.split(), draw.randint(2, 8))
    count = draw.randint(1, min(4, len(names)))

    def rate():
        terms = range(draw.choice([1, 2, 3, 12]))
        return " - ".join(f"{draw.choice(NUMBERS)}*{formula(draw, names, 3)}" for _ in terms)

    return rf.Model(
        {name: rate() for name in names[:count]},
        {name: draw.uniform(-2, 2) for name in names[count:]},
        start=draw.choice([None, [draw.uniform(-1, 1) for _ in range(count)]]),
        nonnegative=draw.random() < 0.5,
    )


def round_trip(model, path):
    rf.save(model, path)
    return rf.load(path)


def assert_same(model, other):
    states = np.random.default_rng(0).uniform(0.1, 2, (20, len(model.variables)))
    scale = abs(model.rhs(states)).max(axis=0)
    assert (abs(other.rhs(states) - model.rhs(states)) <= 1e-12 * scale).all()
    assert (other.variables, list(other.params)) == (model.variables, list(model.params))
    assert other.replace(equations=model.equations) == model.replace(key="")


@pytest.mark.parametrize("seed", range(20))
def test_write_then_read_gives_the_same_vector_field(tmp_path, suffix, seed):
    model = random_model(seed)
    assert_same(model, round_trip(model, tmp_path / f"model.{suffix}"))


@pytest.mark.parametrize("key", rf.papers.keys())
def test_the_papers_models_come_back_exactly(tmp_path, suffix, key):
    model = rf.load(key)
    assert round_trip(model, tmp_path / f"{key}.{suffix}") == model.replace(key="")


def test_names_texts_and_bounds_come_back(tmp_path, suffix, awkward):
    assert_same(awkward, round_trip(awkward, tmp_path / f"model.{suffix}"))


def mangled(text, draw):
    pieces = re.findall(r"\w+|\W", text) if draw.random() < 0.6 else text.splitlines(True)
    for _ in range(draw.choice([1, 1, 2, 5])):
        here, there = draw.randrange(len(pieces)), draw.randrange(len(pieces))
        pieces[here] = draw.choice(
            ["", pieces[there], pieces[here] * 2, draw.choice(SCRAPS) + pieces[here]]
        )
    data = bytearray("".join(pieces).encode(draw.choice(["utf-8"] * 9 + ["utf-16"])))
    if draw.random() < 0.1:
        data[draw.randrange(len(data))] = draw.randrange(256)
    return bytes(data[: draw.randrange(len(data))] if draw.random() < 0.05 else data)


@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_mangled_file_gives_a_model_or_our_error(load, suffix):
    draw, models = random.Random(0), 0
    texts = [{"ode": to_ode, "xml": to_sbml}[suffix](rf.load("ibrahim2022"))]
    if suffix == "ode":
        texts.append(
            "x'=f(x,y)-u\ndy/dt=y*(\\\nx-b)\nf(p,q)=p*exp(-q)\nu=a*x^2\n!b=a/2\np a=1\nx(0)=1"
        )
    for _ in range(600):
        with suppress(rf.ModelFileError):
            model = load(mangled(draw.choice(texts), draw), f"model.{suffix}")
            with np.errstate(all="ignore"):
                assert model.rhs(np.ones(len(model.variables))).shape == (len(model.variables),)
            models += 1
    assert 30 < models < 570  # both outcomes were met
