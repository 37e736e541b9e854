"""`rf.equilibria(prove=True)`, by branch and prune. No verdict on a claim rests on it."""
