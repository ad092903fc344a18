"""Reading what a command printed, as the fixture `run` returns it."""

import re

import numpy as np


def refused(done, status):
    """The error's message, once it is sure that no number came with it."""
    assert (done.status, done.out) == (status, "")
    return done.err


def movers(message):
    """The ids that the message of a mechanism names as able to move."""
    return re.findall(r"(?:node|point) '([^']+)' can move", message)


def column(mapping):
    """The values of a JSON mapping, as an array."""
    return np.array(list(mapping.values()))


def json_codes(document):
    """The codes of the diagnostics in a JSON document."""
    return [diagnostic["code"] for diagnostic in document["diagnostics"]]
