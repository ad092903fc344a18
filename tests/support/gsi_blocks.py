"""GSI blocks of a small survey without errors, from closed forms that share nothing with the product."""

import numpy as np
from numpy.testing import assert_allclose

import geodesy
from tests.support.field_books import GON, SETTINGS, TRUE, folder
from trussnet.formats import load


def word(head, data):
    text = str(data if isinstance(data, str) else round(data))
    return f"{head}{'-' if text[0] == '-' else '+'}{text.lstrip('-'):0>16}"


def code(*data):
    return " ".join(word(f"{41 + at}....", value) for at, value in enumerate(data))


def coordinates(name, first=81, mode="1", shift=0.0):
    return " ".join(word(f"{first + axis}..{mode}0", 1e3 * value) for axis, value in enumerate(TRUE[name] + shift))


def record(name, hi=1.55, mode="1", turn=None):
    """`turn` is in gon."""
    turned = [] if turn is None else [word("25.342", 1e5 * turn)]
    return " ".join([word("110001", name), *turned, coordinates(name, 84, mode), word("88..10", 1e3 * hi)])


def sight(station, target, hi=1.55, ht=1.3, zero=0.0, with_ht=True, located=False, ranged=True, name=None):
    """`zero` is the azimuth of the circle's zero, in gon."""
    east, north, up = TRUE[target] - TRUE[station] + [0, 0, ht - hi]
    hz, v = (np.arctan2(east, north) / GON - zero) % 400, np.arctan2(np.hypot(east, north), up) / GON
    words = [word("110002", name or target), word("21.322", 1e5 * hz), word("22.322", 1e5 * v)]
    words += [word("31..06", 1e4 * np.linalg.norm([east, north, up]))] * ranged
    return " ".join(words + [word("87..10", 1e3 * ht)] * with_ht + [coordinates(target)] * located)


def job(path, lines, setting="", **tables):
    return folder(path, gsi="".join(f"*{line} \n" for line in lines), settings=f"{SETTINGS}{setting}\n", **tables)


def adjusted(path):
    """The source, and the coordinates by name."""
    source = load(path)
    return source, dict(zip(source.model.points, geodesy.adjust(source.model).coordinates, strict=True))


def assert_placed(path, names):
    source, places = adjusted(path)
    assert_allclose([places[name] for name in names], [TRUE[name] for name in names], atol=1e-3)
    return source
