"""Simulation, equilibria, continuation and the long run. No plots, no files, no paper."""
