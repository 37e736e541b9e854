"""The thresholds that decide what is an equilibrium, and which are the same one.

All are relative: a residual to the sizes of its equation's terms, a distance to the state.
Constants that only steer a search stand beside that search.
"""

ROUNDING = 1e-14  # the rounding error of an equation's value: some fifty operations' worth
RESIDUAL = 1e-11  # a root's residual is below this, which leaves room for ill-conditioning
BACKWARD = 1e-12  # a state is a root if a change this small in it and the parameters makes it one
CONFIRMED = 1e-9  # a Newton step from the exact residual, below which a root needs no closer look
ON_POLE = 1e-9  # a denominator this small has lost too many digits to be told from zero
ON_EDGE = 1e-13  # a constraint this close to zero, ten times rounding, is not strictly met

RANK = 1e-11  # a singular value below this is zero: the residual says nothing along it
SINGULAR = 1e-7  # sqrt(ROUNDING): below this, a singular value may belong to a double root
SAME_ROOT = 1e-9  # two polished copies of a simple root agree better than this
MULTIPLE_ROOT = 1e-2  # ROUNDING^(1/7): how widely the copies of a multiple root can scatter
TINY = (1e-4, 1e-7, 1e-12)  # of the typical scale: how near a triple, double, simple zero is found
