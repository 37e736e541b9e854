"""Fixed vocabularies, such as the ends of a branch."""

from enum import StrEnum


class Word(StrEnum):
    """Equal to its text, and shown as it, so that users' comparisons and stored files hold."""

    __repr__ = str.__repr__
