"""A model file runs no code, reads no other file, and is refused past the limits."""

import os

import pytest
import sympy as sp

import refugia as rf
from refugia.formats import to_ode, to_sbml
from refugia.model import limits

DECAY = to_sbml(rf.Model({"x": "-x"}, start=[1]))
RATE = "<ci>x</ci>"


@pytest.mark.parametrize(
    "line",
    [
        "#include {other}",
        "table f {other}",
        "options {other}",
        "export {{x}} {{y}}",
        "@ dll_lib={other}, dll_fun=f",
        "y'=open('{other}','w')",
        "par a=__import__('os').remove('{other}')",
        "# refugia: domain = [\"x < __import__('os').remove('{other}')\"]",
    ],
)
def test_a_ode_file_touches_no_other_file(load, tmp_path, line):
    other = tmp_path / "other.ode"
    other.write_text("z'=1")
    with pytest.raises(rf.ModelFileError, match="line 2"):
        load(f"x'=-x\n{line.format(other=other)}")
    assert other.read_text() == "z'=1"


def test_options_that_name_files_write_nothing(load, tmp_path):
    load(f"x'=-x\n@ output={tmp_path / 'out.dat'}, logfile={tmp_path / 'log'}")
    assert [file.name for file in tmp_path.iterdir()] == ["model.ode"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no differential equation"),
        (b"PK\x03\x04\0\0\0\0\xff", "not a text file"),
        (b"\xff\xfex\0'", "damaged"),
        ("@\n" * (limits.FILE_LINES + 1), "file is too long"),
        ("#" * (limits.FILE_BYTES + 1), "file is too large"),
        ("".join(f"x{i}'=1\n" for i in range(300)), "line 201: too many variables"),
        ("".join(f"par a{i}=1\n" for i in range(6000)), "line 5001: too many parameters"),
        ("x'=" + "sin(" * 9999 + "x" + ")" * 9999, "line 1: .*nested too deeply"),
        ("x'=x" + "^x" * 9999, "line 1: .*nested too deeply"),
        ("x'=u999\nu0=x\n" + "".join(f"u{i + 1}=sin(u{i})\n" for i in range(999)), "too deeply"),
        ("x'=f999(x)\nf0(u)=u\n" + "".join(f"f{i + 1}(u)=f{i}(u)\n" for i in range(999)), "deeply"),
        ("x'=u40\nu0=x\n" + "".join(f"u{i + 1}=u{i}*(u{i}+1)\n" for i in range(40)), "too large"),
        (
            "x'=f9(x)\nf0(u)=u+u\n" + "".join(f"f{i + 1}(u)=f{i}(f{i}(u))\n" for i in range(9)),
            "large",
        ),
        ("x'=1\nf0(u)=1\n" + "".join(f"f{i + 1}(u)=f{i}(f{i}(u))\n" for i in range(40)), "large"),
        ("".join(f"x{i}'={'+'.join(['1'] * 9000)}\n" for i in range(99)), "line 12: .*together"),
        ("x'=1\n# refugia: domain = " + "[" * 1500, "line 2: .*nested too deeply"),
        ("x'=1\n# refugia: domain = [,]", "line 2: .*not valid TOML"),
        ("x'=y\ny'=x\n# refugia: names.x = 'y'", "one name"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_limits_of_a_ode_file(load, text, cause):
    with pytest.raises(rf.ModelFileError, match=cause):
        load(text)


def test_the_largest_models_within_the_limits_work(load):
    deep = "x'=" + "sin(" * limits.NESTING + "x" + ")" * limits.NESTING
    assert load(deep).jacobian([0]).item() == 1
    chain = "x'=u300\nu0=x\n" + "".join(f"u{i + 1}=u{i}+1\n" for i in range(300))
    assert load(chain).rhs([1]).item() == 301
    wide = "".join(f"x{i}'=-x{i}\n" for i in range(limits.VARIABLES))
    assert len(load(wide).variables) == limits.VARIABLES


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(rf.ModelFileError, match=r"gone\.ode: .*no such file"):
        rf.load(tmp_path / "gone.ode")
    with pytest.raises(rf.ModelFileError, match="folder"):
        rf.load(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.ode")
        with pytest.raises(rf.ModelFileError, match="pipe"):
            rf.load(tmp_path / "pipe.ode")


def nested(operator, depth):
    return f"<apply><{operator}/>" * depth + RATE + "</apply>" * depth


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.xml">]><sbml', "line 2: a DOCTYPE"),
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml', "DOCTYPE"),
        (
            "</sbml>",
            '<listOfExternalModelDefinitions xmlns="http://www.sbml.org/sbml/level3/version1/comp/'
            'version1"><externalModelDefinition source="other.xml"/>'
            "</listOfExternalModelDefinitions></sbml>",
            "package comp",
        ),
        (RATE, nested("sin", 60), "nested too deeply"),
        (RATE, nested("sin", 20_000), "nested too deeply"),
        (RATE, f"<apply><plus/>{RATE * 100_000}</apply>", "too large"),
        (RATE, "<apply><power/><cn>9</cn><cn>1000000000</cn></apply>", "range of floating point"),
        ("<annotation>", "<annotation>" + "<a/>" * limits.XML_ELEMENTS, "too many XML elements"),
        (DECAY, "<html></html>", "not SBML"),
    ],
    ids=lambda value: value[:24],
)
def test_limits_of_an_sbml_file(load, old, new, cause):
    pytest.importorskip("libsbml")
    with pytest.raises(rf.ModelFileError, match=cause):
        load(DECAY.replace(old, new), "model.xml")


@pytest.mark.parametrize("count", [250, 9000])
def test_a_long_sum_in_sbml_is_not_taken_for_a_deep_one(load, count):
    pytest.importorskip("libsbml")
    pairs = "<apply><plus/>" * (count - 1) + RATE + f"{RATE}</apply>" * (count - 1)
    total = pairs if count < limits.XML_NESTING else f"<apply><plus/>{RATE * count}</apply>"
    assert load(DECAY.replace(RATE, total), "model.xml").rhs([1]).item() == -count


def test_comments_stay_text(load):
    words = r"<script>alert(1)</script> =1+1 $x$ & %"
    model = load(f"# {words}\x1b\nx'=-x # {words}\n")
    assert model.name == model.meanings["x"] == words
    assert "<script>" not in model._repr_latex_() + to_sbml(model)
    assert all(line.startswith("#") for line in to_ode(model).splitlines() if "script" in line)


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "model.ode"
    path.write_text("earlier")
    with pytest.raises(rf.ModelError, match="gamma"):
        rf.save(rf.Model({"x": sp.gamma(sp.Symbol("x"))}), path)
    with pytest.raises(rf.InputError, match=r"\.ode, \.xml, \.sbml"):
        rf.save(rf.Model({"x": "-x"}), tmp_path / "model.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
