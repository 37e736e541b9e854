"""Arguments that the kernel must refuse. Each meets all the hypotheses of a theorem but one."""

from refugia.proofs.logic import compare
from refugia.proofs.statement import Amount, eigenvalue

from .writing import argument as by
from .writing import formula, term
from .writing import statement as that

LOGISTIC, ALLEE, BISTABLE = "x*(1 - x)", "x*(x - 1)*(2 - x)", "x*(1 - x)*(x - 2)*(x - 3)"
RIVALS = "x*(1 - x - y/2); y*(1 - y - x/2)"
CYCLING = "x*((1 + x)*(3 + p - x) - y); y*(x - 1)"  # a Hopf point at p = 0
TOUCHING = CYCLING.replace("+ p", "- p**2")
ENDING = "-1/x"  # from x = 1 it reaches its pole at t = 1/2
BARRIER = {"witness": "", "state": "1", "walls": ["2 - x"], "time_left": "2*x"}
SOME, SQUARE = Amount(least=1), "x <= 1; y <= 1"
CURVE = {"curve": "x_", "between": "0; 2", "equation": "1 - x_", "polynomial": "1 - x_"}
FEW = Amount((0, 1))
SIR = "1 - 2*x*y - x; y*(2*x - 1)"  # endemic at (1/2, 1/2)
ENDEMIC = {"bounds": "x + y <= 1", "lyapunov": "(x - xs)**2 + y", "weights": "0; ys"}
STAGES = "x*(1 - x - z); p*x*z - 2*y; y - z"  # the predator invades just if p > 2
INVADING = {
    "bounds": "x <= 1; p*x + y + z <= 4*p",
    "groups": "x; 2*y + (2 + p)*z",
    "dulacs": "1; 1",
}
# y and z circle about y = 1. x can invade that equilibrium, but not the cycle, where y varies more.
UNSEEN = "x*(1/100 - (y - 1)**2/(1 + y**2) - x); y*(1 - y/4 - z/(1 + y)); z*(y/(1 + y) - 1/2)"
ONE = {"point": "xs", "count": SOME}


def curve(equation, between, **more):
    return by(**CURVE | {"equation": equation, "polynomial": equation, "between": between} | more)


def fails(witness="", **more):
    return by("fails", **{"witness": witness} | more)


FORGERIES = {
    # What every proof needs
    "a witness that leaves a variable out": (
        that("-x", "stable", "p > 0 or p <= 0", point="0"),
        by(witness=""),
    ),
    "a witness outside the hypothesis": (
        that("p*x", "stable", "p < 0", point="0"),
        by(witness="p = 1"),
    ),
    "a witness that is no equilibrium": (
        that(LOGISTIC, "stable", point="xs"),
        by(witness="xs = 2"),
    ),
    "a witness that is no fraction": (
        that("p*x", "stable", "p < 0", point="0"),
        by(witness="p = -sqrt(2)"),
    ),
    "a box without a zero": (that(LOGISTIC, "stable", point="xs"), by(witness="xs in 2 3")),
    "a box with two zeros": (that(ALLEE, "inequalities", point="xs"), by(witness="xs in 1/2 5/2")),
    "a condition that fails in a corner": (
        that("-x", "stable", point="0", throughout=("x < 1", "x <= 1")),
        by(witness=""),
    ),
    "a condition that fails at another equilibrium": (
        that(ALLEE, "source", point="0", every="x < 3/2"),
        fails(equilibria=["x_ = 1", "x_ = 2"]),
    ),
    "an equilibrium that is left out": (
        that(ALLEE, "source", point="0", every="x < 3/2"),
        fails(equilibria=["x_ = 1"]),
    ),
    "an equilibrium that is not alone": (
        that(ALLEE, "stable", point="xs", unique=True),
        fails("xs = 1", equilibria=["x_ = 1", "x_ = 2"]),
    ),
    "conditions that can hold": (
        that("p*x", "stable", "p > 0", point="0"),
        by("vacuous", excluding=(0,)),
    ),
    "a counterexample without values": (that("x", "stable", point="0"), by("fails")),
    "an outcome that is none": (that("x", "stable", point="0"), by("may hold", witness="")),
    "a false step": (that("p*x", "stable", "p < 1", point="0"), by(steps="p < 0")),
    "a false inequality": (that("-x", "inequalities", "p >= 0", then="p > 0"), by()),
    "an inequality that holds there": (
        that("-x", "inequalities", "p >= 0", then="p > 0"),
        fails("p = 1"),
    ),
    "an inequality without a value": (
        that("-x", "inequalities", "p >= 0", then="1/p > 0"),
        fails("p = 0"),
    ),
    "a condition that is not necessary": (
        that("p*x", "stable", "p < -1", point="0", converse=True),
        by(),
    ),
    "a converse that is asked throughout": (
        that("-x", "stable", point="0", throughout=("x**2 >= 0", "x <= 1"), converse=True),
        by(),
    ),
    "a converse without a method": (
        that("-x", "non-negative", "p > 0 or p <= 0", converse=True),
        by(),
    ),
    "a converse whose condition holds": (
        that("p*x", "stable", "p < 0", point="0", converse=True),
        by("converse fails", witness="p = -1"),
    ),
    "a converse whose conclusion fails": (
        that("-x", "inequalities", "p > 0", then="p > 0", converse=True),
        by("converse fails", witness="p = -1"),
    ),
    "a converse that is not claimed": (
        that("p*x", "stable", "p < -2", point="0"),
        by("converse fails", witness="p = -1"),
    ),
    # Routh and Hurwitz, Sotomayor, Hopf
    "no equilibrium is named": (that("-x", "stable"), by()),
    "a root at the equilibrium": (that("-x + x**(3/2)", "stable", point="0"), by()),
    "a zero eigenvalue": (that("p*x", "stable", "p <= 0", point="0"), by()),
    "a sink that is said to be none": (that("-x", "stable", point="0"), fails()),
    "no zero eigenvalue": (that("x*(p - x)", "transcritical", point="0", when="p = 1"), by()),
    "a second zero eigenvalue": (
        that("x*(p - x) + y; 0", "transcritical", point="0; 0", when="p = 0"),
        by(),
    ),
    "an imaginary pair beside the zero": (
        that("x*(p - x); z; -y", "transcritical", point="0; 0; 0", when="p = 0"),
        by(),
    ),
    "null vectors that may vanish": (
        that("p - q*x + (1 - q)*y + x**2; q*x + (q - 1)*y", "fold", point="0; 0", when="p = 0"),
        by(),
    ),
    "an isola": (that("p**2 + (x - 1)**2", "fold", point="xs", when="p = 0"), by()),
    "a fold for a transcritical point": (
        that("p - (x - 1)**2", "transcritical", point="xs", when="p = 0"),
        by(),
    ),
    "a pitchfork": (that("x*(p - x**2)", "transcritical", point="0", when="p = 0"), by()),
    "an eigenvalue that touches zero": (
        that("x*(p**2 - x)", "transcritical", point="0", when="p = 0"),
        by(),
    ),
    "a point that leaves its face": (
        that("x*(1 + p - x); p*x + y*(p - y)", "transcritical", point="xs; 0", when="p = 0"),
        by(),
    ),
    "no imaginary pair": (that(CYCLING, "hopf", point="xs; ys", when="p = 1"), by()),
    "a pair that turns back": (that(TOUCHING, "hopf", point="xs; ys", when="p = 0"), by()),
    "the speed of something else": (
        that(TOUCHING, "hopf", point="xs; ys", when="p = 0"),
        by(crossing="p"),
    ),
    "a crossing in the state": (
        that("p*x - y; x + p*y", "hopf", point="0; 0", when="p = 0"),
        by(crossing="(x + 1)**2 - x**2 - 2*x - 1 - 2*p"),
    ),
    "a Hopf point that is said to be none": (
        that(CYCLING, "hopf", point="xs; ys", when="p = 0"),
        fails("p = 0; xs = 1; ys = 4"),
    ),
    "a pair that turns back beside a growing mode": (
        that("-p**2*x - y; x - p**2*y; z", "hopf", point="0; 0; 0", when="p = 0"),
        fails("p = 0"),
    ),
    "a fold that is said to be none": (
        that("p - (x - 1)**2", "fold", point="xs", when="p = 0"),
        fails("p = 0; xs = 1"),
    ),
    # Descartes, and degrees
    "two changes of sign": (that("-x", "positive roots", coefficients="1; -3; 2", count=0), by()),
    "roots that are as stated": (
        that("-x", "positive roots", coefficients="1; -3; 2", count=2),
        fails(),
    ),
    "coefficients without a value": (
        that("-x", "positive roots", "p = 0", coefficients="1; 1/p; -1", count=0),
        fails("p = 0"),
    ),
    "coefficients that are all zero": (
        that("-x", "positive roots", coefficients="0; 0", count=1),
        fails(),
    ),
    "no polynomial": (that(LOGISTIC, "degree", point="xs", symbol="xs", count=1), by()),
    "a polynomial that has factors": (
        that(ALLEE, "degree", point="xs", symbol="xs", count=2),
        by(polynomial="(xs - 1)*(xs - 2)"),
    ),
    "a polynomial that misses a root": (
        that(ALLEE, "degree", point="xs", symbol="xs", count=1),
        by(polynomial="xs - 1"),
    ),
    "a polynomial of another degree": (
        that(LOGISTIC, "degree", point="xs", symbol="xs", count=2),
        by(polynomial="xs - 1"),
    ),
    "a polynomial in two coordinates": (
        that(RIVALS, "degree", point="xs; ys", symbol="xs", count=1),
        by(polynomial="xs - ys"),
    ),
    "a degree that is as stated": (
        that(LOGISTIC, "degree", point="xs", symbol="xs", count=1),
        fails("xs = 1", equilibria=["x_ = 1"]),
    ),
    "equilibria that do not persist": (
        that("x*(x - 1)*p", "degree", point="xs", symbol="xs", count=1),
        fails("p = 0; xs = 1", equilibria=["x_ = 1", "x_ = 2"]),
    ),
    # Counts of equilibria
    "one equilibrium twice": (
        that(LOGISTIC, "equilibria", point="xs", count=2),
        by(equilibria=["x_ = 1", "x_ in 9/10 11/10"]),
    ),
    "a state that is not at rest": (
        that(LOGISTIC, "equilibria", point="xs", count=2),
        by(equilibria=["x_ = 1", "x_ = 2"]),
    ),
    "a zero at a pole": (
        that("(x**2 - 2)*(1 + 1/(x**2 - 2)) - 1", "equilibria", **ONE),
        by(equilibria=["x_ in 1.4 1.5"]),
    ),
    "a count that is wrong": (
        that(LOGISTIC, "equilibria", point="xs", count=2),
        by(equilibria=["x_ = 1"]),
    ),
    "a count that is right": (
        that(LOGISTIC, "equilibria", point="xs", count=1),
        fails(equilibria=["x_ = 1"]),
    ),
    "eigenvalues at a root": (
        that(
            "-x + x**(3/2)",
            "equilibria",
            point="0",
            count=SOME,
            counting={"meeting": compare(eigenvalue(0)[0], "<")},
        ),
        by(equilibria=[""]),
    ),
    "not the nearest equilibrium": (
        that(
            ALLEE,
            "equilibria",
            **ONE,
            counting={"meeting": formula("x = 2"), "distance": term("x")},
        ),
        by(equilibria=["x_ = 1", "x_ = 2"]),
    ),
    "a closed form outside the domain": (that("x*(p - x)", "equilibria", **ONE), by(closed=["p"])),
    "a closed form that is the unknown": (
        that("0", "equilibria", "p > 0", **ONE),
        by(closed=["x**2 + 1"]),
    ),
    "closed forms that may meet": (
        that("x*(x - p)*(1 - x)", "equilibria", "p > 0", point="xs", count=Amount(least=2)),
        by(closed=["p", "1"]),
    ),
    "more equilibria than that": (
        that("x*(x - p)*(1 - x)", "equilibria", point="xs", count=1),
        by(closed=["1"], most=1),
    ),
    "no bound on the count": (
        that("x*(x - p)*(1 - x)", "equilibria", point="xs", count=1),
        by(closed=["1"]),
    ),
    "an empty interval": (
        that("x*(p**2 + 1)*(x + 1)", "equilibria", **ONE),
        curve("x_ + 1", "0; -2"),
    ),
    "a root of another equation": (that("x*(p**2 + 1)", "equilibria", **ONE), by(**CURVE)),
    "a change of sign at a pole": (
        that("x*(p**2 + 1)/(x - 1)", "equilibria", **ONE),
        curve("1/(x_ - 1)", "0; 2", polynomial="x_ - 1"),
    ),
    "a root that clearing adds": (
        that("x*(p**2 + 1)*x", "equilibria", **ONE),
        curve("x_", "0; 2", polynomial="x_ - 1"),
    ),
    "a jump for a root": (
        that("x*(p**2 + 1)*x", "equilibria", **ONE),
        curve("x_", "0; 2", polynomial="1/(x_ - 1)"),
    ),
    "no change of sign": (
        that("x*(p**2 + 1)*(3 - x)", "equilibria", **ONE),
        curve("3 - x_", "0; 2"),
    ),
    "a root outside the interval": (
        that(f"p*{ALLEE}", "equilibria", "p > 0", point="xs", count=1),
        curve("x_ - 1", "0; 3/2"),
    ),
    "roots crossed both ways": (
        that(f"p*{BISTABLE}", "equilibria", "p > 0", point="xs", count=1),
        curve("(1 - x_)*(x_ - 2)*(x_ - 3)", "0; 4"),
    ),
    "a change of sign that never comes": (
        that("x*(p**2 + 1)*(x + 1)", "equilibria", **ONE),
        curve("x_ + 1", "0"),
    ),
    "the roots of another polynomial": (
        that(f"(p**2 + 1)*{ALLEE}", "equilibria", point="xs", count=FEW),
        by(curve="x_", polynomial="x_ - 1", most=1),
    ),
    "a polynomial that may be zero": (
        that("p*x*(1 - x)", "equilibria", point="xs", count=FEW),
        by(curve="x_", polynomial="p*(1 - x_)", most=1),
    ),
    "two equilibria, as the signs allow": (
        that("x*(1 - p*x + x**2)", "equilibria", point="xs", count=FEW),
        by(curve="x_", polynomial="1 - p*x_ + x_**2", most=1),
    ),
    "an equation that is no polynomial": (
        that("x*(exp(x) - p*x)", "equilibria", point="xs", count=FEW),
        by(curve="x_", polynomial="exp(x_) - p*x_", most=1),
    ),
    # Maps, each given by its change in one step
    "a step that overshoots": (that("-3*x", "stable", point="0", discrete=True), by()),
    "a map's source that is a saddle": (
        that("x; -y/2", "source", point="0; 0", discrete=True),
        by(),
    ),
    "a map's saddle that is a source": (
        that("x; -3*y", "saddle", point="0; 0", discrete=True),
        by(),
    ),
    "a flow's bound on a map": (that("-3*x", "bounded", discrete=True), by(bounds="x <= 1")),
    # Nagumo, and bounds
    "states of any sign": (that("-x", "bounded", nonnegative=False), by(bounds="x <= 1")),
    "an edge with a pole": (that("-x", "non-negative", edges="1/x > 0"), by()),
    "a root that is reached in finite time": (that("-sqrt(x)", "non-negative"), by()),
    "a harvest": (that("x - 1", "non-negative"), by()),
    "a harvest beside a pole": (that("x - 1; y*(1 - y/x)", "non-negative"), by()),
    "an edge that leaks": (that("x/(2 - y); 3 - y", "smooth", edges="1 - y > 0"), by()),
    "a pole within the bounds": (that("x*(2 - x)/(1 - x)**2", "bounded"), by(bounds="x <= 3")),
    "a bound that is not linear": (that("-x", "bounded"), by(bounds="x <= 1; x**2 <= 1")),
    "a bound without a value": (
        that("-x; -y", "bounded"),
        by(bounds="x <= 1; y <= 1; x <= 1/((p + 1)**2 - p**2 - 2*p - 1)"),
    ),
    "a bound that is too tight": (
        that(LOGISTIC, "eventually", then="x <= 1/2"),
        by(bounds="x <= 1/2"),
    ),
    "bounds that each break the other": (  # Every state with x = y is at rest.
        that("x*(y - x); y*(x - y)", "bounded"),
        by(bounds="x <= 5; y <= 5", jointly=True),
    ),
    "joint bounds that leave out the origin": (
        that("1 + x", "bounded"),
        by(bounds="x <= 0; x >= 1", jointly=True),
    ),
    "a lower bound": (that("x", "bounded"), by(bounds="x >= -1")),
    "a step that fails on a limit set": (
        that(LOGISTIC, "eventually", then="x <= 1/2"),
        by(bounds="x <= 1", steps="x <= 1/2"),
    ),
    "a limit that is reached": (that(LOGISTIC, "eventually", then="x < 1"), by(bounds="x <= 1")),
    "a basin": (
        that("-x", "attracts the region", point="0"),
        by(bounds="x <= 1", lyapunov="x", weights="0"),
    ),
    # Dulac, Hutson, Lyapunov
    "a centre": (that("x*(1 - y); y*(x - 1)", "no cycles"), by()),
    "three dimensions": (that("-x; -y; -z", "no cycles"), by()),
    "a ring": (
        that(RIVALS, "no cycles", edges="(x - 1)**2 + (y - 1)**2 - 1/4 > 0", confined=True),
        by(),
    ),
    "a Dulac function with a root": (that("1 + y; 1", "no cycles"), by(dulac="x + x**(3/2)")),
    "no weights": (that("-x", "persistent"), by(bounds="x <= 1")),
    "a weight that varies": (that(LOGISTIC, "persistent"), by(bounds="x <= 1", weights="1 + x")),
    "a negative weight": (that("-x", "persistent"), by(bounds="x <= 1", weights="-1")),
    "a rate per head that is none": (that("1 - x", "persistent"), by(bounds="x <= 1", weights="1")),
    "no invasion": (
        that("x*(1 - x - y/2); y*(1 - y - 2*x)", "persistent"),
        by(bounds=SQUARE, weights="1; 1"),
    ),
    "a point that is not stable": (
        that(LOGISTIC, "globally stable", point="0"),
        by(bounds="x <= 1", steps="x <= 1", lyapunov="0", weights="0", dulac="1"),
    ),
    "a zero eigenvalue that attracts": (
        that("-x**2", "globally stable", point="0"),
        by(bounds="x <= 1", lyapunov="x", weights="0"),
    ),
    "no Lyapunov function": (that("-x", "globally stable", point="0"), by(bounds="x <= 1")),
    "a function that does not fall": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", lyapunov="x", weights="0"),
    ),
    "a function with a root": (
        that("-x", "globally stable", point="0"),
        by(bounds="x <= 1", lyapunov="x**(3/2)", weights="0"),
    ),
    "a form that is not the rate": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", lyapunov="x", weights="0", form="1"),
    ),
    "a form that is not definite": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", lyapunov="x**2", weights="0", form="2*(x - 1)*(x - 2)"),
    ),
    "a population that stays": (
        that("x*(1 - x); y*(y - 1)*(2 - y)", "globally stable", point="xs; 0"),
        by(bounds="x <= 1; y <= 2", lyapunov="0", weights="1; 0", dulac="1"),
    ),
    # Planes, invasions, and LaSalle's invariant set
    "a plane that is left": (that("-x; -y; x", "no cycles", face=(0, 1)), by(dulac="1")),
    "a power that is taken for a constant": (
        that("x*(1 - x); y*(1 - y)", "no cycles"),
        by(dulac="y**(x*y/(1 + x))/(x*y)"),
    ),
    "a power of the wrong size": (
        that("x*(1 - x); y*(1 - y)", "no cycles"),
        by(dulac="y**p/(x*y)"),
    ),
    "a population that may be absent": (
        that("-x", "eventually", then="x > 0"),
        by(bounds="x <= 1", steps="x > 0"),
    ),
    "a curved plane": (
        that("-x; -y", "globally stable", point="0; 0"),
        by(bounds=SQUARE, steps="x <= 0; y <= 0", plane="x; x**2"),
    ),
    "two states that eliminate each other": (
        that("-x; -y", "globally stable", point="0; 0"),
        by(bounds=SQUARE, steps="x <= 0; y <= 0", plane="y; x"),
    ),
    "a total that is not conserved": (
        that("1 - 4*x*y - x; y*(4*x - 2)", "globally stable", point="xs; ys"),
        by(bounds="x + y <= 1", plane="1 - y; y", groups="y", dulacs="1"),
    ),
    "three states in the plane": (
        that("-x; -y; -z", "globally stable", point="0; 0; 0"),
        by(bounds="x + y + z <= 0", plane="x; y; z"),
    ),
    "a second sink in the plane": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", plane="x"),
    ),
    "a total that is not linear": (
        that(LOGISTIC, "persistent"),
        by(bounds="x <= 1", groups="x + x**2", dulacs="1"),
    ),
    "a negative total": (that("-x", "persistent"), by(bounds="x <= 1", groups="-x", dulacs="1")),
    "an empty group": (that("-x", "persistent"), by(bounds="x <= 1", groups="1", dulacs="1")),
    "a stage that is taken for a group": (
        that("1 - x", "persistent"),
        by(bounds="x <= 1", groups="x", dulacs="1"),
    ),
    "a group that is left out": (
        that("x*(1 - x); -y", "persistent"),
        by(bounds=SQUARE, groups="x", dulacs="1"),
    ),
    "stages that cannot invade": (that(STAGES, "persistent", "p >= 2"), by(**INVADING)),
    "one stage that invades": (
        that(STAGES, "persistent", "p > 1"),
        by(**INVADING | {"groups": "x; y + 3*z"}),
    ),
    "a predator that comes before its prey": (
        that("x*(1 - x - y); y*(2*x - 1)", "persistent"),
        by(bounds="2*x + y <= 2", groups="y; x", dulacs="1; 1"),
    ),
    "a cycle on the boundary": (
        that(UNSEEN, "persistent"),
        by(bounds="x <= 1; y + z <= 5", groups="y; z; x", dulacs="1; 1; 1/(y*z)"),
    ),
    "a rate of either sign": (
        that("1 - x", "globally stable", point="xs"),
        by(bounds="x <= 2", lyapunov="x", weights="0", resting="x = xs"),
    ),
    "a second equilibrium where the rate is zero": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", lyapunov="0", weights="0", resting="x <= 2"),
    ),
    "an equation that the set does not meet": (
        that(ALLEE, "globally stable", point="0"),
        by(bounds="x <= 2", lyapunov="0", weights="0", resting="x = 0"),
    ),
    "a logarithm at the boundary": (
        that(SIR, "globally stable", point="xs; ys"),
        by(**ENDEMIC | {"lyapunov": "x - xs*log(x) + y", "resting": "x = xs"}),
    ),
    # Refutations of what solutions do
    "a field that points inward": (that("1 - x", "non-negative"), fails(state="0")),
    "a start that is no fraction": (that("x - 1; -y", "non-negative"), fails(state="0; sqrt(2)")),
    "a stable point that is said to be unstable": (
        that("-x", "globally stable", point="0"),
        fails(),
    ),
    "a rival that is a saddle": (that(LOGISTIC, "persistent"), fails(equilibria=["", "x_ = 1"])),
    "a rival outside the region": (
        that(ALLEE, "attracts the region", point="0", then="x < 1"),
        fails(equilibria=["x_ = 1", "x_ = 2"]),
    ),
    "a start outside the barrier": (that(ENDING, "bounded"), fails(**BARRIER | {"state": "3"})),
    "a wall that is crossed": (
        that("(2 - x)/x**2 - 1", "bounded"),
        fails(state="2", walls=["x - 3/2", "3 - x"], time_left="10*x"),
    ),
    "time that does not run out": (that("-x", "bounded"), fails(**BARRIER)),
    "a wall that is no polynomial": (
        that(ENDING, "bounded"),
        fails(**BARRIER | {"walls": ["1/x - 1/2"]}),
    ),
    "a solution that is not spoken of": (that(ENDING, "bounded", confined=True), fails(**BARRIER)),
}
