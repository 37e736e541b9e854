"""Users' text in a Markdown page."""

import re


def literal(text: str) -> str:
    """On one line, and with nothing in it that Markdown, HTML or MathJax would act on."""
    text = re.sub(r"([\\`*_\[\]<>$&~#!])", r"\\\1", re.sub(r"\s+", " ", text))
    return re.sub(r"^(\d+(?=[.)] )|(?=[-+] ))", r"\1\\", text)  # or it would begin a list
