"""Limits on what is read, set well above real models. docs/formats.md states the main ones."""

FILE_BYTES = 5_000_000
FILE_LINES = 200_000
VARIABLES = 200
NAMES = 5_000  # parameters, functions and other definitions in one file
NAME_LENGTH = 200
NESTING = 50  # of brackets, powers and calls as written, and of operations once expanded
EXPRESSION_SIZE = 10_000  # numbers, names and operations, once definitions are expanded
MODEL_SIZE = 100_000  # the same, over all the formulas of a file
EXPONENT = 1_000  # the magnitude of a number that raises a variable or a parameter
XML_NESTING = 300  # deeper than NESTING, since some tools write a long sum as nested pairs
XML_ELEMENTS = 200_000
XML_ATTRIBUTES = 100
TOML_NESTING = 16  # parts of a dotted key, and open brackets; a ledger needs 4
CLAIMS = 10_000  # in a ledger

_PARTS = "numbers, names and operations, counted with functions expanded"
EXPRESSION_TOO_LARGE = f"the formula is too large: the limit is {EXPRESSION_SIZE:,} {_PARTS}."
MODEL_TOO_LARGE = f"the formulas together are too large: the limit is {MODEL_SIZE:,} {_PARTS}."
TOO_DEEP = f"the formula is nested too deeply: the limit is {NESTING} levels."
TOO_MANY_VARIABLES = f"too many variables: the limit is {VARIABLES}."
TOO_MANY_NAMES = f"too many parameters and definitions: the limit is {NAMES:,}."
