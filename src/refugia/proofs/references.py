"""The classical theorems that conclude a proof, and where to read of them."""

_PERKO = "Perko, Differential Equations and Dynamical Systems, 3rd ed."
_HOFBAUER = "Hofbauer and Sigmund, Evolutionary Games and Population Dynamics"
# The kernel's name for each method: how a sentence names it, and where to read of it.
THEOREMS = {
    "algebra": ("exact algebra", ""),
    "evaluation": ("evaluation in exact and interval arithmetic", ""),
    "Routh-Hurwitz": (
        "the Routh-Hurwitz criterion",
        "Gantmacher, The Theory of Matrices, vol. 2, ch. XV",
    ),
    "Jury": ("Jury's criterion", "Jury, Inners and Stability of Dynamic Systems"),
    "Sotomayor": ("Sotomayor's theorem", f"{_PERKO}, sect. 4.2"),
    "Hopf": (
        "Hopf's theorem with Liu's criterion",
        "Guckenheimer and Holmes, Nonlinear Oscillations, Dynamical Systems, and Bifurcations of "
        "Vector Fields, sect. 3.4; Liu, J. Math. Anal. Appl. 182 (1994), 250-256",
    ),
    "Nagumo": ("Nagumo's theorem", "Blanchini and Miani, Set-Theoretic Methods in Control, ch. 4"),
    "comparison": ("a differential inequality", "Khalil, Nonlinear Systems, 3rd ed., sect. 4.8"),
    "barrier": ("a barrier within which time runs out", f"{_PERKO}, sect. 2.4"),
    "Dulac": ("the Bendixson-Dulac criterion", f"{_PERKO}, sect. 3.9"),
    "Hutson": (
        "Hutson's theorem on average Lyapunov functions",
        f"Hutson, Monatsh. Math. 98 (1984), 267-275; {_HOFBAUER}, sect. 12.2",
    ),
    "LaSalle": (
        "a Lyapunov function with LaSalle's principle",
        "Khalil, Nonlinear Systems, 3rd ed., sect. 4.2",
    ),
    "Poincare-Bendixson": (
        "a Lyapunov function with the Poincare-Bendixson theorem",
        f"{_PERKO}, sects. 3.7 and 3.9",
    ),
    "planar": ("the Poincare-Bendixson theorem", f"{_PERKO}, sects. 3.7 and 3.9"),
    "index": ("the theorem that a cycle surrounds an equilibrium", f"{_PERKO}, sect. 3.12"),
    "rival": ("the principle of linearised stability", f"{_PERKO}, sect. 2.9"),
    "Descartes": (
        "Descartes' rule of signs",
        "Basu, Pollack and Roy, Algorithms in Real Algebraic Geometry, sect. 2.2",
    ),
    "isolation": (
        "exact root isolation",
        "Basu, Pollack and Roy, Algorithms in Real Algebraic Geometry, sect. 10.2",
    ),
    "intermediate values": (
        "the intermediate value theorem",
        "Rudin, Principles of Mathematical Analysis, 3rd ed., Theorem 4.23",
    ),
    "Krawczyk": (
        "Krawczyk's test",
        "Moore, Kearfott and Cloud, Introduction to Interval Analysis, sect. 8.2",
    ),
}
