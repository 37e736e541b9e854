"""The kinds of bifurcation point. A curve in a plane has the kind of its points."""

from refugia.words import Word


class PointKind(Word):
    # Of equilibria
    TRANSCRITICAL = "transcritical"
    PITCHFORK = "pitchfork"
    FOLD = "fold"
    HOPF = "hopf"
    LINE = "line of equilibria"
    BORDER = "border"
    # Of cycles
    CYCLE_FOLD = "cycle-fold"
    CYCLE_BRANCH = "cycle-branch"
    CYCLE_FOLD_OR_BRANCH = "cycle-fold or cycle-branch"
    PERIOD_DOUBLING = "period-doubling"
    TORUS = "torus"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    GRAZING = "grazing"
    # Of codimension two
    BOGDANOV_TAKENS = "bogdanov-takens"
    CUSP = "cusp"
    GENERALIZED_HOPF = "generalized-hopf"
    ZERO_HOPF = "zero-hopf"
    DOUBLE_HOPF = "double-hopf"
    SADDLE_NODE_TRANSCRITICAL = "saddle-node-transcritical"
    DOUBLE_ZERO = "double-zero"
