"""The examples in the pages of docs/, for tests that run them."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"


def page(name):
    """The text of a page."""
    return (DOCS / name).read_text(encoding="utf-8")


def section(name, title):
    """The text under one second-level heading of a page."""
    return re.search(rf"^## {title}\n(.*?)(?=^## |\Z)", page(name), re.M | re.S)[1]


def code_blocks(text, language):
    """The fenced blocks of one language."""
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
