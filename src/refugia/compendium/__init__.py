"""A compendium's files: finding them, running the notebooks, and publishing their output."""
