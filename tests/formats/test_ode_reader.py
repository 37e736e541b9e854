import codecs
import warnings

import pytest
import sympy as sp

import refugia as rf

GRAZING = """\
# Algae, grazers and a café's 5 µg
dA/dT = g*A*(1 - a/Cap) - Bite(a, z)*dx
Z' = eff*bite(A,Z) - \\
     loss   # grazers
bite(u,V) = u**2*v/(half^2 + U^2)
loss=mort*z
!half=cap/4
PARAM g = 1.5, cap=4 eff =.5
p mort=2E-1   # death rate, ±10%
num dx=+1.
i z=0.25
a(0) = 2
aux Both=a+z
@ total=10, dt=.01
don
Notes after the end are not read.
"""


def test_a_file_as_people_write_it(load):
    expected = rf.Model(
        {
            "A": "g*A*(1 - A/cap) - A^2*Z/(cap^2/16 + A^2)*dx",
            "Z": "eff*A^2*Z/(cap^2/16 + A^2) - mort*Z",
        },
        {"g": 1.5, "cap": 4, "eff": 0.5, "mort": 0.2, "dx": 1},
        start=(2, 0.25),
        outputs={"Both": "A + Z"},
        meanings={"Z": "grazers", "mort": "death rate, ±10%"},
        name="Algae, grazers and a café's 5 µg",
    )
    model = load(GRAZING)
    assert model == expected
    assert (model.variables, list(model.params)) == (("A", "Z"), list(expected.params))


SAVED = {
    "utf-8 with a mark": GRAZING.encode("utf-8-sig"),
    "utf-16": GRAZING.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + GRAZING.encode("utf-16-be"),
    "utf-16 without a mark": GRAZING.encode("utf-16-le"),
    "utf-32": GRAZING.encode("utf-32"),
    "windows": GRAZING.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": GRAZING.replace("\n", "\r").encode(),
    "tabs": GRAZING.replace(" ", "\t").encode(),
    "padded": GRAZING.replace("\n", "  \n  ").encode(),
    "word processor": GRAZING.replace("Z'", "Z\u2019").replace(" - ", "\u00a0\u2013 ").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(load, how):
    assert load(SAVED[how]) == load(GRAZING)


@pytest.mark.parametrize(("encoding", "words"), [("cp1251", "хищник…"), ("cp932", "捕食者の表")])
def test_comments_in_other_code_pages_change_no_formula(load, encoding, words):
    assert load(f"x'=-x\n# {words}\ny'=x".encode(encoding)) == load("x'=-x\ny'=x")
    with pytest.warns(rf.RefugiaWarning, match="line 1: .*unknown code page"):
        assert load(f"# {words}\nx'=-x".encode(encoding)).variables == ("x",)


def test_a_stray_byte_spoils_no_other_letter(load):
    assert load("# Vétö ".encode() + b"caf\xe9\nx'=-x").name == "Vétö café"


@pytest.mark.parametrize(
    ("text", "rates", "params", "start"),
    [
        ("p' = -p*dx\np dx=2", {"p": "-p*dx"}, {"dx": 2}, (0,)),
        ("d = 2\ni = 3\np = d*i\nx'=p\nd\ny'=1", {"x": "6"}, {}, (0,)),
        ("d'=i\ni '=d\ni i=1 d=2", {"d": "i", "i": "d"}, {}, (2, 1)),
        ("dd/dt=1\ndone'=2", {"d": "1", "done": "2"}, {}, (0, 0)),
        ("x'=y\ny'=1\nx(0)=1, y(0) = -2", {"x": "y", "y": "1"}, {}, (1, -2)),
        ("x'=1\ninit x=1\nX(0)=2", {"x": "1"}, {}, (2,)),
        ("x'=a+b\npar a=1 \\\nb\ninit x", {"x": "a + b"}, {"a": 1, "b": 0}, (0,)),
        ("x'=al\\\npha\npar alpha=1;", {"x": "alpha"}, {"alpha": 1}, (0,)),
        ("x'=2^3^2 - 2^2*-x^2", {"x": "64 + 4*x^2"}, {}, (0,)),
        ("x'=LOG(x) + Pi", {"x": "ln(x) + pi"}, {}, (0,)),
        ("x'=f(2)\nf(a)=g(a)\ng(t)=t*a\npar a=5", {"x": "2*a"}, {"a": 5}, (0,)),
        ("x'=u\nu=v+1\nv=x", {"x": "x + 1"}, {}, (0,)),
        ("x'=-delay(x, 0.0)", {"x": "-x"}, {}, (0,)),
        ("dT/dt=-T", {"T": "-T"}, {}, (0,)),
        ("% a comment\n\" a note {a=1}\nx'=1\nonly x", {"x": "1"}, {}, (0,)),
    ],
)
def test_syntax(load, text, rates, params, start):
    model = load(text)
    assert model.equations == rf.Model(rates, params).equations
    assert (model.params, model.start) == (params, start)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("y'=delay(x,y)", "depends on the state"),
        ("aux y=DEL_SHFT(x,1,1)", "arrays"),
        ("y'=ran(1)", "noise"),
        ("wiener w", "noise"),
        ("markov z 2", "noise"),
        ("global 0 x-1 {x=0}", "Write global 1 or global -1"),
        ("global 0 t {x=x+1}", "may then fire twice"),
        ("global 0 x-1 {x=x/2}\nglobal 1 x-1 {x=x/2}", "may then fire twice"),
        ("global 0 x-1 {x=0}\nglobal 1 x-2 {x=0}", "Write global 1 or global -1"),
        ("y'=2+3*not(x)", r"Write \(not"),
        ("y'=2*(x&not(y))", r"Write \(not"),
        ("f(u)=3*not(u)", r"Write \(not"),
        ("global 1 x-1 {a=1}\npar a=inf", "a, which is infinite"),
        ("global 1 x-1 {arret=1}", "'arret' is neither"),
        ("global 2 x-1 {x=0}", "syntax error"),
        ("global 1 x-1 {x}", "expected name=formula"),
        ("y(n+1)=y/2", "on the left"),
        ("@ total=5, METH=dopri5", "5dp"),
        ("y[1..3]'=-y[j]", "arrays"),
        ("%[1..3]", "arrays"),
        ("y'=sum(0,2)of(shift(x,i'))", "arrays"),
        ("y(t)=int{exp(-t)#y}", "Volterra"),
        ("0=x+y", "algebraic"),
        ("y''=-y", "second derivatives"),
        ("y'=atan2(x,1)", "atan2 is not supported"),
        ("y'=if(x>1)then(1)", "syntax error"),
        ("y'=x" + "&x" * 5000, "nested too deeply"),
        ("y'=besselj(0,x)", "besselj is not supported"),
        ("y'=x*(1-", "syntax error"),
        ("y'=[x+1]*2", "syntax error"),
        ("y'=kappa", "unknown name 'kappa'"),
        ("f(u)=u*kappa", "unknown name 'kappa'"),
        ("y'=g(x)\ng(u,v)=u", "g takes 2 arguments, not 1"),
        ("f(u,U)=u", "distinct names"),
        ("y'=z\naux z=x", "cannot use an aux"),
        ("u=v\nv=f(1)\nf(z)=u", "circular definition: u -> v -> f -> u"),
        ("f(u)=f(u-1)", "circular definition: f -> f"),
        ("par X=1", r"already declared on line 2 as x \(letter case"),
        ("par a=1/2", "plain number"),
        ("par a=0,5", "decimals with a point"),
        ("par a=nan", "plain number"),
        ("par a=1e999", "range of floating point"),
        ("x(0)=2*pi", "plain number"),
        ("init y=1", "'y' has an initial value but no differential equation"),
        ("!a=2*x", "derived parameter !a uses a variable"),
        ("define a 1", "'define' does not start a statement"),
        ("# refugia: colour = 1", "unknown setting 'colour'"),
        ("# refugia: nonnegative = no", "not valid TOML"),
        ("# refugia: domain = 1", "write the setting domain"),
        ("# refugia: domain = ['z < 1']", "unknown name 'z'"),
    ],
)
def test_refusals_give_the_file_the_line_and_the_cause(load, line, cause):
    with pytest.raises(rf.ModelFileError, match=rf"model\.ode, line 4: .*{cause}"):
        load(f"# title\nx'=-x\\\n +1\n{line}\n")


def test_a_parameter_that_an_event_sets_is_still_one(load):
    with warnings.catch_warnings(action="error"):
        model = load("x'=a*b\npar a=1,b=2,c=3\nglobal 1 x-1 {c=0;b=b/2}\ninit x=0.5")
    assert (model.variables, model.start) == (("x", "c", "b"), (0.5, 3, 2))
    assert list(model.params.items()) == [("a", 1), ("b", 2), ("c", 3)]
    assert rf.simulate(model.with_params(b=0.5), None, 3)["x"][-1] == pytest.approx(1.5)


def test_a_fixed_quantity_reads_plainly_where_no_other_event_changes_it(load):
    model = load("n=x+y\nx'=1\ny'=1\nz'=1\nglobal 1 t-1 {x=n}\nglobal 1 t-1 {z=n}")
    assert repr(model).split("\n")[3:5] == [
        "when t >= 1: x becomes x + y",
        "when t >= 1: z becomes before(x + y)",
    ]


def test_not_in_an_export_of_version_2_is_what_it_was_meant_to_be(load):
    options = "@ total=100, dt=0.05, meth=cvode, tol=1e-10, atol=1e-14, bounds=1e30, maxstor=100000"
    model = load(f"dx/dt=1 + 3*not(x == 1)\n{options}\n# refugia: nonnegative = true")
    assert model.rhs([[0], [1]]).tolist() == [[4], [1]]


def test_an_unsupported_definition_is_refused_where_it_stands(load):
    with pytest.raises(rf.ModelFileError, match="line 3: the function atan2"):
        load("x'=u\nu=f(x)\nf(v)=atan2(v,1)")


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("bdry x-x'", "boundary condition"),
        ("set fast {x=2}", "named set"),
        ("@ fold=x", "not wrapped"),
        ("aux angle=atan2(x,1)", "atan2 is not supported"),
        ("unused(u)=lgamma(u)", "lgamma is not supported"),
    ],
)
def test_what_changes_no_equation_is_left_out_with_a_warning(load, line, note):
    with pytest.warns(rf.RefugiaWarning, match=f"line 2: .*{note}"):
        assert load(f"x'=-x\n{line}") == load("x'=-x")


def test_a_backslash_in_a_comment_loses_no_line_silently(load):
    with pytest.warns(rf.RefugiaWarning, match="line 3: .*part of it"):
        assert load("x'=-x\n# y'=1+\\\n  2\n").variables == ("x",)
    with pytest.warns(rf.RefugiaWarning, match="line 3: .*XPPAUT skips it"):
        assert load("x'=-x\n# at rate \\mu\ny'=1\n").variables == ("x", "y")


def test_a_clean_file_gives_no_warning(load):
    with warnings.catch_warnings(action="error"):
        assert load(GRAZING).outputs == {"Both": sp.Symbol("A") + sp.Symbol("Z")}


@pytest.mark.parametrize(
    ("text", "nonnegative"),
    [
        ("x'=x*(1-x)-x*y\ny'=x*y-y/2\ninit x=1,y=1", True),
        ("x'=x*(1-x)-x*y\ny'=x*y-y/2\ninit x=1,y=-1", False),
        ("s'=1-s-s*i\ni'=s*i-2*i", True),
        ("n'=1e-9*n*(1e8-n)-n*p/(n+p)\np'=n*p/(n+p)-p/2\ninit n=1e7,p=10", True),
        ("x'=x*(1-x)*(x-0.2)\ninit x=1", True),
        ("x'=-x*ln(x)\ninit x=2", True),
        ("x'=x*(1-x)-0.1\ninit x=1", False),
        ("x'=y\ny'=-x\ninit x=1", False),
        ("x'=x-x^3\ninit x=1", False),
        ("x'=0.1+x-x^3\ninit x=1", False),
        ("x'=1-x^2\ny'=-y\ninit x=1", False),
        ("x'=x*(1-x)\n# refugia: nonnegative = false", False),
        ("x'=x*(1-x)-0.1\n# refugia: nonnegative = true", True),
    ],
)
def test_only_populations_are_kept_non_negative(load, text, nonnegative):
    assert load(text).nonnegative is nonnegative
