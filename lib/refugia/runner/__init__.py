"""Runs the notebooks through papermill, and publishes what they draw."""
