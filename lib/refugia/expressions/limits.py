"""Limits on what is read, set well above real models. docs/formats.md states them."""

FILE_BYTES = 2_000_000
VARIABLES = 200
NAMES = 5_000  # parameters, functions and other definitions in one file
NAME_LENGTH = 200
NESTING = 50  # of brackets, powers and calls as written, and of operations once expanded
EXPRESSION_SIZE = 10_000  # numbers, names and operations, once definitions are expanded
MODEL_SIZE = 100_000  # the same, over all the formulas of a file
EXPONENT = 1_000  # the magnitude of a number that raises a variable or a parameter
